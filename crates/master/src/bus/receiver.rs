//! Sorts the incoming byte stream into echoes, answers and the rest.
//!
//! Every request stays in a ledger until it is answered or too old to be. An answer is credited to
//! the oldest request that it fits, so a late one is never taken for a newer request's.

use super::USB_DELAY;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_protocol::{Answer, Line, Parsed, Query, Sniffed, Station, sniff};

/// More stray bytes than this before an answer may be a spoilt echo.
const MOST_JUNK: usize = 3;
/// Only the newest requests can still be on their way back through the adapter.
const ECHOES_UNDER_WAY: usize = 8;
/// Noise may have spoilt one echo, so it takes several answers to unlearn it.
const ANSWERS_TO_UNLEARN: u8 = 3;
const LONGEST_FRAME: usize = 256;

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
}

pub(super) enum Arrival {
    Echo(Vec<u8>),
    /// `answer` is `None` if the checksum failed.
    Answer {
        owed: Owed,
        from: u8,
        answer: Option<Answer>,
        bytes: Vec<u8>,
        is_sole: bool,
    },
    /// A frame of another master's conversation, with the query that it answers.
    Foreign {
        frame: Sniffed,
        query: Option<Query>,
        bytes: Vec<u8>,
    },
    Stray(Vec<u8>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Echo {
    #[default]
    Unknown,
    /// Counts the clean answers that have come without one since.
    Yes(u8),
    No,
}

#[derive(Default)]
pub(super) struct Receiver {
    pub echo: Echo,
    ledger: VecDeque<Owed>,
    /// May be the start of something in the ledger.
    pending: Vec<u8>,
    /// Is not, but may be the start of a foreign frame.
    unclaimed: Vec<u8>,
    foreign_query: Option<Query>,
}

enum Claim {
    Echo(usize),
    Answer(usize, u8, Option<Answer>),
}

impl Owed {
    fn is_broadcast(&self) -> bool {
        self.query.address() == 0 && !matches!(*self.query, Query::Dcon { .. })
    }

    /// Whether an answer to this could pass for one to `query`.
    fn is_confusable(&self, station: Station, query: &Query) -> bool {
        let is_same_shape = match (&*self.query, query) {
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
            && self.station.line.is_like(station.line)
            && (self.query.address() == query.address() || self.is_broadcast())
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

impl Receiver {
    pub fn expect(&mut self, owed: Owed) {
        self.ledger.push_back(owed);
    }

    /// For a link that neither echoes nor hands over an old request's answer.
    pub fn start_afresh(&mut self) {
        self.ledger.clear();
        self.echo = Echo::No;
    }

    pub fn expire(&mut self, now: Instant) {
        self.ledger.retain(|owed| owed.expires > now);
    }

    pub fn is_expecting(&self) -> bool {
        !self.ledger.is_empty()
    }

    /// Whether another exchange's answer could still come, and pass for the one to `query`.
    /// One to `adopted` would do.
    pub fn is_blocked(
        &self,
        exchange: u64,
        station: Station,
        query: &Query,
        adopted: Option<&Query>,
    ) -> bool {
        self.ledger
            .iter()
            .filter(|owed| Some(&*owed.query) != adopted)
            .any(|owed| owed.exchange != exchange && owed.is_confusable(station, query))
    }

    /// Counts earlier sendings of the very same query as tries of `exchange`.
    pub fn adopt(&mut self, exchange: u64, query: &Query) {
        for owed in &mut self.ledger {
            if *owed.query == *query {
                owed.exchange = exchange;
            }
        }
    }

    /// A scan's other tries, if they are answered at all, are answered about as fast as `answered`
    /// was at `now`. Waiting the full time for them would stall a scan at every module.
    pub fn hasten(&mut self, answered: &Owed, now: Instant) {
        for owed in self
            .ledger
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
        self.ledger.retain(|owed| *owed.query != *query);
    }

    /// Whether anything but the start of an echo is waiting for more bytes. An answer starts like
    /// its request, but by `now` an echo may be overdue.
    pub fn is_mid_frame(&self, now: Instant) -> bool {
        let is_echoing = |owed: &Owed| {
            now < owed.sent + USB_DELAY && owed.echo_in(&self.pending) == Parsed::Partial
        };
        let is_echo =
            self.pending.is_empty() || self.echo != Echo::No && self.ledger.iter().any(is_echoing);
        !is_echo || !self.unclaimed.is_empty()
    }

    pub fn feed(&mut self, bytes: &[u8], line: Line) -> Vec<Arrival> {
        self.pending.extend(bytes);
        self.sort(line, false)
    }

    /// The line has gone quiet, so what is incomplete will stay so.
    pub fn flush(&mut self, line: Line) -> Vec<Arrival> {
        self.sort(line, true)
    }

    fn sort(&mut self, line: Line, is_final: bool) -> Vec<Arrival> {
        let mut arrivals = Vec::new();
        while !self.pending.is_empty() {
            let (claim, length) = match self.claim(&self.pending, line) {
                Parsed::Complete(claim, length) => (claim, length),
                Parsed::Partial if !is_final => break,
                Parsed::Damaged(length) => match self.damaged(length, line, is_final) {
                    Parsed::Complete(claim, length) => (claim, length),
                    Parsed::Partial => break,
                    _ => {
                        self.unclaimed.push(self.pending.remove(0));
                        continue;
                    }
                },
                _ => {
                    self.unclaimed.push(self.pending.remove(0));
                    continue;
                }
            };
            let is_clean = self.unclaimed.len() <= MOST_JUNK;
            self.sniff(true, &mut arrivals);
            let bytes: Vec<u8> = self.pending.drain(..length).collect();
            arrivals.extend(self.settle(claim, bytes, is_clean));
        }
        self.sniff(is_final, &mut arrivals);
        arrivals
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
            self.ledger
                .iter()
                .enumerate()
                .filter(move |(_, owed)| owed.station.line.is_like(line))
        };
        (0..3).flat_map(move |wanted| on_line().filter(move |(_, owed)| rank(owed) == wanted))
    }

    fn claim(&self, bytes: &[u8], line: Line) -> Parsed<Claim> {
        let echo = || {
            let newest = self
                .ledger
                .iter()
                .enumerate()
                .rev()
                .take(ECHOES_UNDER_WAY)
                .rev();
            newest
                .filter(|(_, owed)| self.echo != Echo::No || !owed.mirrors())
                .fold(Parsed::Other, |best, (index, owed)| {
                    best.or_else(|| {
                        owed.echo_in(bytes)
                            .filter_map(|()| Some(Claim::Echo(index)))
                    })
                })
        };
        let answer = || {
            self.claimants(line)
                .fold(Parsed::Other, |best, (index, owed)| {
                    let own = if owed.is_broadcast() {
                        bytes[0]
                    } else {
                        owed.query.address()
                    };
                    [Some(own), owed.also_from]
                        .into_iter()
                        .flatten()
                        .fold(best, |best, from| {
                            best.or_else(|| {
                                owed.query.parse_answer(bytes, from).filter_map(|answer| {
                                    let is_second_refusal =
                                        owed.may_be_refused && matches!(answer, Answer::Refused(_));
                                    (!is_second_refusal).then_some(Claim::Answer(
                                        index,
                                        from,
                                        Some(answer),
                                    ))
                                })
                            })
                        })
                })
        };
        if self.echo == Echo::No {
            answer().or_else(echo)
        } else {
            echo().or_else(answer)
        }
    }

    /// A frame with the right header and a bad checksum is an answer, unless a good one starts inside it.
    fn damaged(&self, length: usize, line: Line, is_final: bool) -> Parsed<Claim> {
        for offset in 1..length {
            match self.claim(&self.pending[offset..], line) {
                Parsed::Complete(..) => return Parsed::Other,
                Parsed::Partial if !is_final => return Parsed::Partial,
                _ => {}
            }
        }
        // The echo of a mirrored request, with a bit flipped, would look the same.
        let is_answer = |owed: &Owed| owed.echoed || self.echo == Echo::No;
        let mut fitting = self.claimants(line).filter(|(_, owed)| {
            is_answer(owed)
                && owed.query.parse_answer(&self.pending, owed.query.address())
                    == Parsed::Damaged(length)
        });
        fitting.next().map_or(Parsed::Other, |(index, owed)| {
            Parsed::Complete(Claim::Answer(index, owed.query.address(), None), length)
        })
    }

    fn settle(&mut self, claim: Claim, bytes: Vec<u8>, is_clean: bool) -> Option<Arrival> {
        match claim {
            Claim::Echo(index) => {
                // Of several tries with the same bytes, the one that was just sent is being echoed.
                let frame = self.ledger[index].frame.clone();
                for owed in &mut self.ledger {
                    if owed.frame == frame {
                        owed.echoed = true;
                    }
                }
                if !self.ledger[index].mirrors() {
                    self.echo = Echo::Yes(0);
                }
                Some(Arrival::Echo(bytes))
            }
            Claim::Answer(index, from, answer) => {
                let owed = self.take_answered(index, answer.as_ref(), &bytes)?;
                self.echo = match self.echo {
                    _ if answer.is_none() => self.echo,
                    _ if owed.echoed => Echo::Yes(0),

                    Echo::Yes(clean) if is_clean && clean + 1 < ANSWERS_TO_UNLEARN => {
                        Echo::Yes(clean + 1)
                    }
                    _ if is_clean => Echo::No,
                    unchanged => unchanged,
                };
                let is_sole = !self
                    .ledger
                    .iter()
                    .any(|other| other.is_confusable(owed.station, &owed.query));
                Some(Arrival::Answer {
                    owed,
                    from,
                    answer,
                    bytes,
                    is_sole,
                })
            }
        }
    }

    /// An exception names no register. If it fits other requests too, its own answer may yet come,
    /// so the request stays in the ledger.
    fn take_answered(
        &mut self,
        index: usize,
        answer: Option<&Answer>,
        bytes: &[u8],
    ) -> Option<Owed> {
        let query = &self.ledger.get(index)?.query;
        let fits_too = |other: &Owed| {
            other.query != *query
                && matches!(
                    other.query.parse_answer(bytes, other.query.address()),
                    Parsed::Complete(..)
                )
        };
        if matches!(answer, Some(Answer::Refused(_))) && self.ledger.iter().any(fits_too) {
            self.ledger[index].may_be_refused = true;
            return Some(self.ledger[index].clone());
        }
        self.ledger.remove(index)
    }

    fn sniff(&mut self, is_final: bool, arrivals: &mut Vec<Arrival>) {
        let (mut stray_from, mut at) = (0, 0);
        while at < self.unclaimed.len() {
            let rest = &self.unclaimed[at..];
            let found = match sniff(rest, self.foreign_query.as_ref()) {
                Parsed::Partial if is_final => sniff(rest, None),
                found => found,
            };
            match found {
                Parsed::Complete(frame, length) => {
                    if stray_from < at {
                        arrivals.push(Arrival::Stray(self.unclaimed[stray_from..at].to_vec()));
                    }
                    let asked = if let Sniffed::Query(query) = &frame {
                        Some(query.clone())
                    } else {
                        None
                    };
                    let query = core::mem::replace(&mut self.foreign_query, asked);
                    arrivals.push(Arrival::Foreign {
                        frame,
                        query,
                        bytes: rest[..length].to_vec(),
                    });
                    at += length;
                    stray_from = at;
                }
                Parsed::Partial if !is_final => break,
                _ => at += 1,
            }
        }
        // Stray bytes are kept together until a frame or a pause ends them, or they fill a frame.
        if stray_from < at && (is_final || at - stray_from > LONGEST_FRAME) {
            arrivals.push(Arrival::Stray(self.unclaimed[stray_from..at].to_vec()));
            stray_from = at;
        }
        self.unclaimed.drain(..stray_from);
    }
}
