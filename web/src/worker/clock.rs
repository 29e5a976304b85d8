use busbench_link::{Clock, Instant, Task};
use futures_channel::oneshot;
use gloo_timers::future::TimeoutFuture;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use wasm_bindgen::prelude::*;
use web_sys::{MessageChannel, Performance};

/// A timer fires up to this much after its time, in microseconds.
const TIMER_LATENESS: u64 = 1000;

/// A longer sleep takes several timers, since a browser's delay must fit 31 bits.
const LONGEST_TIMER_MS: u64 = 60_000;

pub struct BrowserClock {
    performance: Performance,
    channel: MessageChannel,
    yielded: Rc<RefCell<VecDeque<oneshot::Sender<()>>>>,
}

impl BrowserClock {
    pub fn new() -> Self {
        let channel = MessageChannel::new().expect("workers have message channels");
        let yielded = Rc::<RefCell<VecDeque<oneshot::Sender<()>>>>::default();
        let queue = yielded.clone();
        let wake = Closure::<dyn Fn()>::new(move || drop(queue.borrow_mut().pop_front()));
        channel
            .port2()
            .set_onmessage(Some(wake.into_js_value().unchecked_ref()));
        Self {
            performance: super::scope().performance().expect("workers have a clock"),
            channel,
            yielded,
        }
    }

    /// Lets the event loop turn once. Unlike a chain of timers, this is not slowed to 4 ms a turn.
    pub async fn yield_now(&self) {
        let (wake, woken) = oneshot::channel();
        self.yielded.borrow_mut().push_back(wake);
        self.channel
            .port1()
            .post_message(&JsValue::NULL)
            .expect("null can always be posted");
        woken.await.ok();
    }

    fn micros_until(&self, deadline: Instant) -> u64 {
        deadline.0.saturating_sub(self.now().0)
    }
}

impl Clock for BrowserClock {
    fn now(&self) -> Instant {
        Instant((self.performance.now() * 1000.0) as u64)
    }

    fn unix_ms(&self) -> u64 {
        js_sys::Date::now() as u64
    }

    fn sleep_until(&self, deadline: Instant) -> Task<'_, ()> {
        Box::pin(async move {
            while let micros @ 1.. = self.micros_until(deadline) {
                TimeoutFuture::new(micros.div_ceil(1000).min(LONGEST_TIMER_MS) as u32).await;
            }
        })
    }

    /// A timer covers the whole milliseconds, and turns of the event loop the rest.
    fn sleep_exactly_until(&self, deadline: Instant) -> Task<'_, ()> {
        Box::pin(async move {
            while self.micros_until(deadline) > 0 {
                // This also ends any chain of timers, so that the next one is not slowed.
                self.yield_now().await;
                if let millis @ 1.. =
                    self.micros_until(deadline).saturating_sub(TIMER_LATENESS) / 1000
                {
                    TimeoutFuture::new(millis.min(LONGEST_TIMER_MS) as u32).await;
                }
            }
        })
    }
}
