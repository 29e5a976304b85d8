//! A Modbus TCP gateway that serves one request at a time, at the end of a cable that can be cut.

use crate::Bus;
use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, ModbusTcp, Task};
use busbench_protocol::modbus::{rtu, tcp};
use busbench_protocol::{Line, Parsed};
use core::cell::{Cell, RefCell};
use core::time::Duration;

const ANSWER_TIME: Duration = Duration::from_millis(20);
const USUAL_WAIT_FOR_ABSENT: Duration = Duration::from_secs(2);
/// How often a cut cable is looked at, in case it has been mended.
const LOOK_AT_CABLE: Duration = Duration::from_millis(20);
const EXCEPTION: u8 = 0x80;
const TARGET_SILENT: u8 = 11;
const WRITE_FUNCTIONS: [u8; 4] = [5, 6, 15, 16];

/// A [`Link`] to the modules of a [`Bus`], which it reaches with no wire between.
pub struct Gateway {
    bus: Rc<Bus>,
    clock: Rc<dyn Clock>,
    envelope: RefCell<ModbusTcp>,
    /// Requests that the system holds, and sends once the cable is whole.
    unsent: RefCell<Vec<Vec<u8>>>,
    queue: RefCell<VecDeque<Vec<u8>>>,
    /// The answer to the request being served, and when it is sent.
    serving: RefCell<Option<(Instant, Vec<u8>)>>,
    pub is_cut: Cell<bool>,
    /// The module carries out a write, and the gateway says that it was silent.
    pub loses_acknowledgements: Cell<bool>,
    /// Added to the time of the next answer.
    pub delay: Cell<Duration>,
    /// How long it takes to say that a unit is silent.
    pub wait_for_absent: Cell<Duration>,
    /// The most requests that have waited behind the one being served.
    pub longest_queue: Cell<usize>,
}

impl Gateway {
    pub fn new(bus: Rc<Bus>, clock: Rc<dyn Clock>) -> Self {
        Self {
            bus,
            clock,
            envelope: RefCell::default(),
            unsent: RefCell::default(),
            queue: RefCell::default(),
            serving: RefCell::default(),
            is_cut: Cell::default(),
            loses_acknowledgements: Cell::default(),
            delay: Cell::default(),
            wait_for_absent: Cell::new(USUAL_WAIT_FOR_ABSENT),
            longest_queue: Cell::default(),
        }
    }

    /// Gives an answer that is due.
    fn advance(&self) -> Option<Vec<u8>> {
        let now = self.clock.now();
        let (mut queue, mut serving) = (self.queue.borrow_mut(), self.serving.borrow_mut());
        if !self.is_cut.get() {
            queue.extend(self.unsent.take());
        }
        let due = serving.take_if(|(at, _)| *at <= now);
        if serving.is_none() {
            *serving = queue
                .pop_front()
                .and_then(|request| self.serve(&request, now));
        }
        self.longest_queue
            .set(self.longest_queue.get().max(queue.len()));
        due.map(|(_, answer)| answer).filter(|_| !self.is_cut.get())
    }

    fn serve(&self, request: &[u8], now: Instant) -> Option<(Instant, Vec<u8>)> {
        let Parsed::Complete(request, _) = tcp::Frame::parse(request) else {
            return None;
        };
        let function = *request.pdu.first()?;
        let is_lost = self.loses_acknowledgements.get() && WRITE_FUNCTIONS.contains(&function);
        let answer = self.bus.answer(&rtu::frame(request.unit, &request.pdu));
        let (time, pdu) = match answer.as_deref().and_then(rtu::open) {
            Some((_, pdu)) if !is_lost => (ANSWER_TIME, pdu.to_vec()),
            _ => (
                self.wait_for_absent.get(),
                vec![function | EXCEPTION, TARGET_SILENT],
            ),
        };
        Some((
            now + time + self.delay.take(),
            tcp::Frame { pdu, ..request }.encode(),
        ))
    }

    /// When something may next happen.
    fn next_event(&self) -> Option<Instant> {
        if self.is_cut.get() {
            return Some(self.clock.now() + LOOK_AT_CABLE);
        }
        self.serving.borrow().as_ref().map(|(at, _)| *at)
    }
}

impl Link for Gateway {
    fn medium(&self) -> Medium {
        Medium::ModbusTcp
    }

    fn open(&self, _line: Line) -> Task<'_, Result<(), LinkError>> {
        let is_cut = self.is_cut.get();
        Box::pin(async move {
            if is_cut {
                Err(LinkError::Gone("The simulated cable is cut".into()))
            } else {
                Ok(())
            }
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        let request = self.envelope.borrow_mut().request(bytes);
        self.unsent.borrow_mut().extend(request);
        Box::pin(async { Ok(()) })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            loop {
                let at = self.clock.now();
                if let Some(answer) = self.advance()
                    && let Some(bytes) = self.envelope.borrow_mut().receive(&answer)?
                {
                    return Ok(Some(Heard { at, bytes }));
                }
                if at >= deadline {
                    return Ok(None);
                }
                let wake = self.next_event().map_or(deadline, |at| at.min(deadline));
                self.clock.sleep_until(wake).await;
            }
        })
    }

    /// A reset makes both ends drop what they hold for the connection.
    fn close(&self) -> Task<'_, ()> {
        self.unsent.take();
        self.queue.take();
        self.envelope.borrow_mut().reconnected();
        Box::pin(async {})
    }
}
