//! The link that the engine gets. It shows the judge what is sent, and can play a PLC.

use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_protocol::Line;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

pub const GATEWAY_LINE: Line = Line::new(19_200);

/// Another master, which repeats one request that nobody answers.
pub struct Plc {
    pub frame: Vec<u8>,
    pub period: Duration,
    pub next: Instant,
}

pub struct Tap {
    link: Rc<dyn Link>,
    medium: Medium,
    clock: Rc<dyn Clock>,
    pub frames_sent: Cell<u64>,
    pub plc: RefCell<Option<Plc>>,
    /// Each frame with its time and its direction, if they are kept.
    pub frames: Option<RefCell<Vec<(Instant, String)>>>,
}

impl Tap {
    pub fn new(
        link: Rc<dyn Link>,
        medium: Medium,
        clock: Rc<dyn Clock>,
        keeps_frames: bool,
    ) -> Self {
        Self {
            link,
            medium,
            clock,
            frames_sent: Cell::default(),
            plc: RefCell::default(),
            frames: keeps_frames.then(RefCell::default),
        }
    }

    fn keep(&self, direction: &str, bytes: &[u8]) {
        if let Some(frames) = &self.frames {
            let line = format!("    {direction} {}", busbench_text::number::hex(bytes));
            frames.borrow_mut().push((self.clock.now(), line));
        }
    }

    fn plc_frame(&self) -> Option<Heard> {
        let (mut plc, at) = (self.plc.borrow_mut(), self.clock.now());
        let plc = plc.as_mut().filter(|plc| plc.next <= at)?;
        plc.next = at + plc.period;
        let bytes = plc.frame.clone();
        Some(Heard { at, bytes })
    }
}

impl Link for Tap {
    fn medium(&self) -> Medium {
        self.medium
    }

    fn open(&self, line: Line) -> Task<'_, Result<(), LinkError>> {
        // A gateway has line settings of its own.
        let line = if self.medium.is_network() {
            GATEWAY_LINE
        } else {
            line
        };
        self.link.open(line)
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        self.frames_sent.set(self.frames_sent.get() + 1);
        self.keep("->", bytes);
        self.link.send(bytes)
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            let heard = match self.plc_frame() {
                Some(heard) => Some(heard),
                None => self.link.receive(deadline).await?,
            };
            if let Some(heard) = &heard {
                self.keep("<-", &heard.bytes);
            }
            Ok(heard)
        })
    }

    fn close(&self) -> Task<'_, ()> {
        self.link.close()
    }
}
