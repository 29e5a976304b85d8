use crate::{Clock, Instant, Task};
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::task::Wake;
use core::cell::Cell;
use core::future::poll_fn;
use core::pin::pin;
use core::sync::atomic::{AtomicBool, Ordering};
use core::task::{Context, Poll, Waker};
use core::time::Duration;

/// 2026-01-01 00:00 UTC.
const EPOCH_MS: u64 = 1_767_225_600_000;

/// A clock that jumps to the next deadline, so that a ten-minute scan takes milliseconds.
#[derive(Default)]
pub struct VirtualClock {
    now: Cell<Instant>,
    next_deadline: Cell<Option<Instant>>,
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl VirtualClock {
    /// Runs `work` to its end. Its combinators must poll all their children on every wake.
    ///
    /// # Panics
    /// If it waits for something that no deadline will bring.
    pub fn block_on<T>(&self, work: impl Future<Output = T>) -> T {
        let woken = Arc::new(Woken::default());
        let waker = Waker::from(woken.clone());
        let mut work = pin!(work);
        loop {
            self.next_deadline.set(None);
            if let Poll::Ready(result) = work.as_mut().poll(&mut Context::from_waker(&waker)) {
                return result;
            }
            if !woken.0.swap(false, Ordering::Relaxed) {
                let deadline = self.next_deadline.get().expect("the work waits for ever");
                // The work may have skipped past a deadline that it set before.
                self.now.set(deadline.max(self.now.get()));
            }
        }
    }

    /// Moves time on with nothing running, as a sleeping laptop does.
    pub fn skip(&self, duration: Duration) {
        self.now.set(self.now.get() + duration);
    }
}

impl Clock for VirtualClock {
    fn now(&self) -> Instant {
        self.now.get()
    }

    fn unix_ms(&self) -> u64 {
        EPOCH_MS + self.now().0 / 1000
    }

    fn sleep_until(&self, deadline: Instant) -> Task<'_, ()> {
        Box::pin(poll_fn(move |_| {
            if self.now() >= deadline {
                return Poll::Ready(());
            }
            let next = self
                .next_deadline
                .get()
                .map_or(deadline, |next| next.min(deadline));
            self.next_deadline.set(Some(next));
            Poll::Pending
        }))
    }
}
