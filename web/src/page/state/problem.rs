use super::toasts::{Toasts, use_toasts};
use busbench_master::{Error, Result};
use leptos::prelude::*;

/// The error of a control's last piece of work, which a `ProblemNote` shows beside it.
#[derive(Clone, Copy)]
pub struct Problem {
    pub error: RwSignal<Option<Error>>,
    toasts: Toasts,
}

impl Problem {
    /// It lives as long as the calling component.
    pub fn new() -> Self {
        Self {
            error: RwSignal::new(None),
            toasts: use_toasts(),
        }
    }

    /// Runs `task` in the background. If the control has gone by its end, an error becomes a toast.
    pub fn spawn(self, task: impl Future<Output = Result<()>> + 'static) {
        self.toasts.spawn(async move {
            match task.await {
                Err(error) if !error.is_cancelled() && !self.error.is_disposed() => {
                    self.error.set(Some(error));
                    Ok(())
                }
                result => {
                    self.clear();
                    result
                }
            }
        });
    }

    pub fn clear(self) {
        self.error
            .try_maybe_update(|error| (error.take().is_some(), ()));
    }
}
