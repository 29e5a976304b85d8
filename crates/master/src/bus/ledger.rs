//! The requests that may yet be answered.
//!
//! Every request stays in the ledger until it is answered or too old to be. An answer is credited to
//! the oldest request that it fits, so a late one is never taken for a newer request's.

use super::USB_DELAY;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_protocol::{Answer, Line, Parsed, Query, Station};
use core::time::Duration;

/// Only the newest requests can still be on their way back through the adapter.
const ECHOES_UNDER_WAY: usize = 8;
/// An answer that begins this soon after a request is most likely that request's.
const PROMPT: Duration = Duration::from_millis(70);

/// A request that may yet be answered.
#[derive(Clone)]
pub(super) struct Owed {
    /// Shared by the tries of one exchange, any of whose answers will do.
    pub exchange: u64,
    pub station: Station,
    pub query: Rc<Query>,
    pub frame: Vec<u8>,
    /// A second address that may answer: a module's new one.
    pub also_from: Option<u8>,
    pub sent: Instant,
    pub expires: Instant,
    pub echoed: bool,
    pub is_scanning: bool,
    /// An exception was credited to it that may have been another request's.
    pub may_be_refused: bool,
    pub is_feeding: bool,
    /// An answer that came promptly after it was credited to an older request.
    pub was_passed_over: bool,
}

/// What some bytes are, with the index of their request.
pub(super) enum Claim {
    Echo(usize),
    /// With the address that answered. The answer is `None` if its checksum failed.
    Answer(usize, u8, Option<Answer>),
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Ledger(VecDeque<Owed>);

fn is_broadcast(query: &Query) -> bool {
    query.address() == 0 && !matches!(query, Query::Dcon { .. })
}

/// Whether an answer to the `earlier` query could pass for one to `query`.
pub(super) fn are_confusable(
    earlier_station: Station,
    earlier: &Query,
    station: Station,
    query: &Query,
) -> bool {
    let is_same_shape = match (earlier, query) {
        (Query::Modbus { request: own, .. }, Query::Modbus { request, .. }) => {
            let ((table, start, count), (other_table, other_start, other_count)) =
                (own.extent(), request.extent());
            own.function() == request.function()
                && (table, count) == (other_table, other_count)
                && (start == other_start || matches!(own, Request::Read { .. }))
        }
        (Query::ObjectNet { request: own, .. }, Query::ObjectNet { request, .. }) => {
            (own.write, own.object, own.property)
                == (request.write, request.object, request.property)
        }
        (Query::Dcon { checksum: own, .. }, Query::Dcon { checksum, .. }) => own == checksum,
        _ => false,
    };
    is_same_shape
        && earlier_station.line.is_like(station.line)
        && (earlier.address() == query.address() || is_broadcast(earlier))
}

impl Owed {
    fn is_broadcast(&self) -> bool {
        is_broadcast(&self.query)
    }

    fn is_confusable(&self, station: Station, query: &Query) -> bool {
        are_confusable(self.station, &self.query, station, query)
    }

    /// The answer at the front of `bytes`, if it is one to this request from that address.
    fn answer_in(&self, bytes: &[u8], from: u8) -> Parsed<Answer> {
        self.query.parse_answer(bytes, from).filter_map(|answer| {
            let is_second_refusal = self.may_be_refused && matches!(answer, Answer::Refused(_));
            (!is_second_refusal).then_some(answer)
        })
    }

    /// Whether the request's own bytes are a valid answer to it.
    fn mirrors(&self) -> bool {
        matches!(
            self.query.parse_answer(&self.frame, self.query.address()),
            Parsed::Complete(..)
        )
    }

    fn echo_in(&self, bytes: &[u8]) -> Parsed<()> {
        match bytes.starts_with(&self.frame) {
            _ if self.echoed => Parsed::Other,
            true => Parsed::Complete((), self.frame.len()),
            false if self.frame.starts_with(bytes) => Parsed::Partial,
            false => Parsed::Other,
        }
    }
}

impl Ledger {
    pub fn expect(&mut self, owed: Owed) {
        self.0.push_back(owed);
    }

    pub fn expire(&mut self, now: Instant) {
        self.0.retain(|owed| owed.expires > now);
    }

    pub fn is_expecting(&self) -> bool {
        !self.0.is_empty()
    }

    /// Whether another exchange's answer could still come, and pass for the one to `query`.
    /// One to `adopted` would do. Entries are only dropped by the turn's holder, who may be waiting
    /// for this very request, so those that are too old by `now` do not count.
    pub fn is_blocked(
        &self,
        exchange: u64,
        station: Station,
        query: &Query,
        adopted: Option<&Query>,
        now: Instant,
    ) -> bool {
        self.0
            .iter()
            .filter(|owed| owed.expires > now && Some(&*owed.query) != adopted)
            .any(|owed| owed.exchange != exchange && owed.is_confusable(station, query))
    }

    /// Counts earlier sendings of the very same query as tries of `exchange`.
    pub fn adopt(&mut self, exchange: u64, query: &Query) {
        for owed in &mut self.0 {
            if *owed.query == *query {
                owed.exchange = exchange;
            }
        }
    }

    /// A scan's other tries, if they are answered at all, are answered about as fast as `answered`
    /// was at `now`. Waiting the full time for them would stall a scan at every module.
    pub fn hasten(&mut self, answered: &Owed, now: Instant) {
        for owed in self
            .0
            .iter_mut()
            .filter(|owed| answered.is_scanning && owed.query == answered.query)
        {
            owed.expires = owed
                .expires
                .min(owed.sent + (now - answered.sent) * 3 / 2 + USB_DELAY);
        }
    }

    /// Takes `query` as answered, by bytes that a collision spoilt.
    pub fn write_off(&mut self, query: &Query) {
        self.0.retain(|owed| *owed.query != *query);
    }

    /// Indices into the ledger, in the order in which they may claim an answer. A DCON checksum is
    /// better evidence than none, and an address better than a broadcast.
    fn claimants(&self, line: Line) -> impl Iterator<Item = (usize, &Owed)> {
        let rank = |owed: &Owed| {
            if owed.is_broadcast() {
                2
            } else {
                u8::from(!owed.station.checksum)
            }
        };
        let on_line = move || {
            self.0
                .iter()
                .enumerate()
                .filter(move |(_, owed)| owed.station.line.is_like(line))
        };
        (0..3).flat_map(move |wanted| on_line().filter(move |(_, owed)| rank(owed) == wanted))
    }

    /// Gives `exchange` every request whose answer could pass for the one to `query`. A feeding
    /// cannot wait for them to expire, and uses no value, so none is taken from a doubtful answer.
    pub fn take_over(&mut self, exchange: u64, station: Station, query: &Query) {
        for owed in &mut self.0 {
            if owed.is_confusable(station, query) {
                owed.exchange = exchange;
            }
        }
    }

    /// Whether a request is left whose answer could pass for the one to `answered`.
    pub fn has_one_like(&self, answered: &Owed) -> bool {
        self.0
            .iter()
            .any(|other| other.is_confusable(answered.station, &answered.query))
    }

    /// Whether `bytes` are the start of an echo that is not yet overdue.
    pub fn is_echoing(&self, bytes: &[u8], now: Instant) -> bool {
        self.0
            .iter()
            .any(|owed| now < owed.sent + USB_DELAY && owed.echo_in(bytes) == Parsed::Partial)
    }

    /// Unless the adapter `may_echo`, a copy that is also a valid answer counts as no echo.
    pub fn find_echo(&self, bytes: &[u8], may_echo: bool) -> Parsed<Claim> {
        let oldest = self.0.len().saturating_sub(ECHOES_UNDER_WAY);
        let mut best = Parsed::Other;
        for (index, owed) in self.0.iter().enumerate().skip(oldest) {
            if may_echo || !owed.mirrors() {
                let found = owed
                    .echo_in(bytes)
                    .filter_map(|()| Some(Claim::Echo(index)));
                best = best.or_else(|| found);
            }
        }
        best
    }

    pub fn find_answer(&self, bytes: &[u8], line: Line) -> Parsed<Claim> {
        let mut best = Parsed::Other;
        for (index, owed) in self.claimants(line) {
            let own = if owed.is_broadcast() {
                bytes[0]
            } else {
                owed.query.address()
            };
            for from in core::iter::once(own).chain(owed.also_from) {
                let claim = |answer| Some(Claim::Answer(index, from, Some(answer)));
                best = best.or_else(|| owed.answer_in(bytes, from).filter_map(claim));
            }
        }
        best
    }

    /// The request to which the first `length` of `bytes` are an answer with a bad checksum.
    pub fn find_damaged(
        &self,
        bytes: &[u8],
        length: usize,
        line: Line,
        may_echo: bool,
    ) -> Parsed<Claim> {
        for (index, owed) in self.claimants(line) {
            let from = owed.query.address();
            // The echo of a mirrored request, with a bit flipped, would look the same.
            let is_answer = owed.echoed || !may_echo;
            if is_answer && owed.query.parse_answer(bytes, from) == Parsed::Damaged(length) {
                return Parsed::Complete(Claim::Answer(index, from, None), length);
            }
        }
        Parsed::Other
    }

    /// True if the copy proves that the adapter echoes, because it cannot be an answer.
    pub fn note_echo(&mut self, index: usize) -> bool {
        // Of several tries with the same bytes, the one that was just sent is being echoed.
        let frame = self.0[index].frame.clone();
        for owed in &mut self.0 {
            if owed.frame == frame {
                owed.echoed = true;
            }
        }
        !self.0[index].mirrors()
    }

    /// An exception names no register. If it fits other requests too, its own answer may yet come,
    /// so the request stays in the ledger.
    pub fn take_answered(
        &mut self,
        index: usize,
        answer: Option<&Answer>,
        bytes: &[u8],
        at: Instant,
    ) -> Option<Owed> {
        let query = &self.0.get(index)?.query;
        let fits_too = |other: &Owed| {
            other.query != *query
                && matches!(
                    other.query.parse_answer(bytes, other.query.address()),
                    Parsed::Complete(..)
                )
        };
        if matches!(answer, Some(Answer::Refused(_))) && self.0.iter().any(fits_too) {
            self.0[index].may_be_refused = true;
            return Some(self.0[index].clone());
        }
        let index = self.credit_feeding(index, at).unwrap_or(index);
        self.0.remove(index)
    }

    /// After one lost feeding, each answer would go to the feeding before its own. One would be owed
    /// for ever, and block other reads. So the second prompt answer in a row goes to the newest
    /// feeding, whose index this gives, and the older one expires.
    fn credit_feeding(&mut self, oldest: usize, at: Instant) -> Option<usize> {
        let newest = self.0.len() - 1;
        let (old, new) = (&self.0[oldest], &self.0[newest]);
        let is_prompt =
            at - new.sent < PROMPT + new.station.line.time_of(new.query.answer_length());
        if !new.is_feeding || !is_prompt || old.exchange != new.exchange {
            return None;
        }
        if old.was_passed_over {
            return Some(newest);
        }
        self.0[newest].was_passed_over = true;
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use busbench_protocol::Protocol;
    use busbench_protocol::modbus::{Table, rtu};

    const LINE: Line = Line::new(115_200);

    fn station() -> Station {
        Station::new(Protocol::Modbus, 1, LINE)
    }

    fn read(start: u16, count: u16) -> Query {
        let table = Table::Holding;
        Query::Modbus {
            address: 1,
            request: Request::Read {
                table,
                start,
                count,
            },
        }
    }

    fn owed(exchange: u64, query: Query, ms: u64) -> Owed {
        Owed {
            exchange,
            station: station(),
            frame: query.frame(),
            query: Rc::new(query),
            also_from: None,
            sent: Instant(1000 * ms),
            expires: Instant(1000 * (ms + 1000)),
            echoed: false,
            is_scanning: false,
            may_be_refused: false,
            is_feeding: false,
            was_passed_over: false,
        }
    }

    /// The exchange that an answer with this data unit is credited to.
    fn credit(ledger: &mut Ledger, pdu: &[u8], ms: u64) -> Option<u64> {
        let bytes = rtu::frame(1, pdu);
        let Parsed::Complete(Claim::Answer(index, _, answer), _) = ledger.find_answer(&bytes, LINE)
        else {
            return None;
        };
        let owed = ledger.take_answered(index, answer.as_ref(), &bytes, Instant(1000 * ms))?;
        Some(owed.exchange)
    }

    #[test]
    fn an_answer_goes_to_the_oldest_request_that_it_fits() {
        let mut ledger = Ledger::default();
        ledger.expect(owed(1, read(0, 2), 0));
        ledger.expect(owed(2, read(5, 1), 10));
        ledger.expect(owed(3, read(6, 1), 20));
        let credited = [30, 40, 50].map(|ms| credit(&mut ledger, &[3, 2, 0, 7], ms));
        assert_eq!(credited, [Some(2), Some(3), None]);
    }

    #[test]
    fn a_request_blocks_others_of_its_shape_until_it_expires() {
        let mut ledger = Ledger::default();
        ledger.expect(owed(1, read(0, 1), 0));
        assert!(ledger.is_blocked(2, station(), &read(9, 1), None, Instant::default()));
        assert!(!ledger.is_blocked(2, station(), &read(9, 2), None, Instant::default()));
        assert!(!ledger.is_blocked(1, station(), &read(0, 1), None, Instant::default()));
        ledger.expire(Instant(1_000_000));
        assert!(!ledger.is_blocked(2, station(), &read(9, 1), None, Instant::default()));
    }

    #[test]
    fn an_exception_that_fits_two_requests_settles_neither() {
        let mut ledger = Ledger::default();
        ledger.expect(owed(1, read(0, 1), 0));
        ledger.expect(owed(2, read(0, 2), 10));
        assert_eq!(credit(&mut ledger, &[0x83, 2], 20), Some(1));
        assert_eq!(credit(&mut ledger, &[3, 2, 0, 7], 30), Some(1));
    }

    #[test]
    fn a_feeding_gives_no_value_to_a_lost_read_and_does_not_block_it_for_ever() {
        let mut ledger = Ledger::default();
        ledger.expect(owed(0, read(0, 1), 0));
        for exchange in 1..=6 {
            let ms = 300 * exchange;
            ledger.expire(Instant(1000 * ms));
            ledger.take_over(exchange, station(), &read(51, 1));
            ledger.expect(Owed {
                is_feeding: true,
                ..owed(exchange, read(51, 1), ms)
            });
            assert_eq!(credit(&mut ledger, &[3, 2, 0, 7], ms + 5), Some(exchange));
        }
        assert!(!ledger.is_expecting());
    }
}
