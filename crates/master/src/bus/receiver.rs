//! Sorts the incoming byte stream into echoes, answers and the rest.

use super::ledger::{Claim, Ledger, Owed};
use super::repeats::Repeats;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::{Answer, Line, Parsed, Query, Sniffed, sniff};

/// More stray bytes than this before an answer may be a spoilt echo.
const MOST_JUNK: usize = 3;
/// Noise may have spoilt one echo, so it takes several answers to unlearn it.
const ANSWERS_TO_UNLEARN: u8 = 3;
const LONGEST_FRAME: usize = 256;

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
    pub ledger: Ledger,
    /// Bytes that may be the start of an echo, or of an answer that is owed.
    pending: Vec<u8>,
    /// Bytes that match none of our requests. They may be the start of a foreign frame.
    unclaimed: Vec<u8>,
    foreign_query: Option<Query>,
    repeats: Repeats,
    /// When the newest bytes came.
    heard_at: Instant,
}

impl Receiver {
    /// For a link that neither echoes nor hands over an old request's answer.
    pub fn start_afresh(&mut self) {
        self.ledger = Ledger::default();
        self.echo = Echo::No;
    }

    /// Whether anything but the start of an echo is waiting for more bytes. An answer starts like
    /// its request, but by `now` an echo may be overdue.
    pub fn is_mid_frame(&self, now: Instant) -> bool {
        let is_echo = self.pending.is_empty()
            || self.echo != Echo::No && self.ledger.is_echoing(&self.pending, now);
        !is_echo || !self.unclaimed.is_empty()
    }

    pub fn feed(&mut self, bytes: &[u8], line: Line, at: Instant) -> Vec<Arrival> {
        self.heard_at = at;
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
            self.sniff(line, true, &mut arrivals);
            let bytes: Vec<u8> = self.pending.drain(..length).collect();
            arrivals.extend(self.settle(claim, bytes, is_clean));
        }
        self.sniff(line, is_final, &mut arrivals);
        arrivals
    }

    fn claim(&self, bytes: &[u8], line: Line) -> Parsed<Claim> {
        let echo = || self.ledger.find_echo(bytes, self.echo != Echo::No);
        let answer = || self.ledger.find_answer(bytes, line);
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
        self.ledger
            .find_damaged(&self.pending, length, line, self.echo != Echo::No)
    }

    fn settle(&mut self, claim: Claim, bytes: Vec<u8>, is_clean: bool) -> Option<Arrival> {
        match claim {
            Claim::Echo(index) => {
                if self.ledger.note_echo(index) {
                    self.echo = Echo::Yes(0);
                }
                Some(Arrival::Echo(bytes))
            }
            Claim::Answer(index, from, answer) => {
                let owed =
                    self.ledger
                        .take_answered(index, answer.as_ref(), &bytes, self.heard_at)?;
                self.echo = match self.echo {
                    _ if answer.is_none() => self.echo,
                    _ if owed.echoed => Echo::Yes(0),

                    Echo::Yes(clean) if is_clean && clean + 1 < ANSWERS_TO_UNLEARN => {
                        Echo::Yes(clean + 1)
                    }
                    _ if is_clean => Echo::No,
                    unchanged => unchanged,
                };
                let is_sole = !self.ledger.has_one_like(&owed);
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

    fn sniff(&mut self, line: Line, is_final: bool, arrivals: &mut Vec<Arrival>) {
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
                    let unanswered = self.foreign_query.as_ref();
                    let frame =
                        self.repeats
                            .judge(frame, &rest[..length], unanswered, self.heard_at, line);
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
