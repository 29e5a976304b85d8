//! Asynchronous work that a view starts.

use busbench_link::Task;
use busbench_master::Result;
use gloo_timers::future::sleep;
use leptos::prelude::*;
use send_wrapper::SendWrapper;
use std::rc::Rc;
use std::time::Duration;

/// An `async ||` closure as a prop. It may outlive its component, so after an `.await` it must
/// use the `try_` methods of that component's signals.
#[derive(Clone)]
pub struct Work(SendWrapper<Rc<Starter>>);

type Starter = dyn Fn() -> Task<'static, Result<()>>;

impl<F: AsyncFn() -> Result<()> + 'static> From<F> for Work {
    fn from(work: F) -> Self {
        let work = Rc::new(work);
        Self(SendWrapper::new(Rc::new(move || {
            let work = work.clone();
            Box::pin(async move { work().await })
        })))
    }
}

impl Work {
    pub fn start(&self) -> Task<'static, Result<()>> {
        let mut task = (self.0)();
        // Work reads signals for their present values, which a debug build would warn of.
        Box::pin(std::future::poll_fn(move |context| {
            untrack(|| task.as_mut().poll(context))
        }))
    }
}

/// Runs `work` now and then every `period`, for as long as the calling component lives. Errors are
/// the session's, and show there.
pub fn repeat_while_shown(period: Duration, work: impl Into<Work>) {
    let work = work.into();
    let alive = StoredValue::new(());
    wasm_bindgen_futures::spawn_local(async move {
        while !alive.is_disposed() {
            work.start().await.ok();
            sleep(period).await;
        }
    });
}
