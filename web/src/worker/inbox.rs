use super::clock::BrowserClock;
use busbench_link::{Clock, Heard, Instant, LinkError};
use futures_channel::oneshot;
use futures_util::future::select;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

/// Holds what a port or a socket has received until the engine asks for it.
pub struct Inbox {
    clock: Rc<BrowserClock>,
    batches: RefCell<VecDeque<Heard>>,
    failure: RefCell<Option<LinkError>>,
    /// Dropped to wake the reader.
    reader: RefCell<Option<oneshot::Sender<()>>>,
}

impl Inbox {
    pub fn new(clock: Rc<BrowserClock>) -> Rc<Self> {
        Rc::new(Self {
            clock,
            batches: RefCell::default(),
            failure: RefCell::default(),
            reader: RefCell::default(),
        })
    }

    pub fn push(&self, bytes: Vec<u8>) {
        self.batches.borrow_mut().push_back(Heard {
            at: self.clock.now(),
            bytes,
        });
        self.reader.take();
    }

    pub fn fail(&self, failure: LinkError) {
        self.failure.replace(Some(failure));
        self.reader.take();
    }

    pub fn check(&self) -> Result<(), LinkError> {
        self.failure.borrow().clone().map_or(Ok(()), Err)
    }

    pub async fn receive(&self, deadline: Instant) -> Result<Option<Heard>, LinkError> {
        if self.batches.borrow().is_empty() && self.check().is_ok() && self.clock.now() < deadline {
            let (wake, woken) = oneshot::channel();
            self.reader.replace(Some(wake));
            select(woken, self.clock.sleep_until(deadline)).await;
            // After a stall, the timer may run before bytes that came in good time.
            if self.batches.borrow().is_empty() {
                self.clock.yield_now().await;
            }
        }
        let batch = self.batches.borrow_mut().pop_front();
        if batch.is_none() {
            self.check()?;
        }
        Ok(batch)
    }
}
