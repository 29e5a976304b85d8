//! Copies one module's exchanges out of the traffic log, before a long check pushes them off it.

use super::Exchange;
use crate::bus::{Frame, FrameKind};
use crate::jobs::console::may_write;
use crate::module::{Module, Roster};
use alloc::vec::Vec;
use busbench_protocol::Station;
use busbench_text::number;
use core::cell::{Cell, RefCell};
use core::pin::pin;
use core::time::Duration;
use futures_util::future::{Either, select};

const COPY_EVERY: Duration = Duration::from_millis(250);

pub(super) struct Tape<'a> {
    roster: &'a Roster,
    station: Station,
    module: &'a Module,
    /// The number of the first frame that has not been looked at.
    next_frame: Cell<u64>,
    exchanges: RefCell<Vec<Exchange>>,
}

impl<'a> Tape<'a> {
    pub fn new(roster: &'a Roster, module: &'a Module) -> Self {
        Self {
            roster,
            station: module.station.get(),
            module,
            next_frame: Cell::new(roster.connection.bus.traffic.borrow().total()),
            exchanges: RefCell::default(),
        }
    }

    pub async fn record<T>(&self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            let pause = pin!(self.roster.connection.sleep(COPY_EVERY));
            let outcome = select(&mut work, pause).await;
            self.copy_new_frames();
            if let Either::Left((result, _)) = outcome {
                return result;
            }
        }
    }

    pub fn into_exchanges(self) -> Vec<Exchange> {
        self.exchanges.into_inner()
    }

    fn copy_new_frames(&self) {
        let traffic = self.roster.connection.bus.traffic.borrow();
        let first = self.next_frame.replace(traffic.total());
        let new: Vec<_> = traffic
            .newest_first()
            .take_while(|&(number, _)| number >= first)
            .map(|(_, frame)| frame)
            .filter(|frame| self.is_ours(frame))
            .collect();
        let mut exchanges = self.exchanges.borrow_mut();
        for frame in new.into_iter().rev() {
            let bytes = number::hex(&frame.bytes);
            match (frame.kind, exchanges.last_mut()) {
                (FrameKind::Sent, _) => exchanges.push(Exchange {
                    unix_ms: traffic.unix_ms(frame),
                    sent: bytes,
                    is_write: frame
                        .query
                        .as_ref()
                        .is_none_or(|query| may_write(self.roster, query)),
                    answer: None,
                }),
                (FrameKind::Answer | FrameKind::Late | FrameKind::Damaged, Some(last)) => {
                    last.answer.get_or_insert(bytes);
                }
                _ => {}
            }
        }
    }

    fn is_ours(&self, frame: &Frame) -> bool {
        let is_own = |station: Station| {
            station.protocol == self.station.protocol && station.address == self.station.address
        };
        // A heartbeat is no part of the check.
        let is_heartbeat = frame
            .query
            .as_ref()
            .is_some_and(|query| self.module.is_heartbeat(query));
        frame.station.is_some_and(is_own) && !is_heartbeat
    }
}
