//! What another master and its devices have said to each other.

use super::is_idle_junk;
use super::receiver::{Arrival, Receiver};
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Raw};
use busbench_link::Instant;
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, Line, Protocol, Query, Sniffed};
use core::time::Duration;

/// For each device. Past these, what is new is only counted.
const MOST_SUBJECTS: usize = 2000;
const MOST_REGISTERS: usize = 20_000;
/// The receiver takes so many bytes at a time, to stay quick on a file with no line ends.
const PIECE: usize = 256;

#[derive(Default)]
pub(crate) struct Overheard {
    pub devices: BTreeMap<(Protocol, u8), Conversation>,
    /// Those that were decoded.
    pub frames: u32,
    /// Stretches of bytes that were not.
    pub garbled: u32,
    /// The device that has yet to answer, and when it was asked.
    waiting: Option<((Protocol, u8), Instant)>,
}

/// The exchanges with one device.
#[derive(Default)]
pub(crate) struct Conversation {
    pub requests: u32,
    /// Refusals among them.
    pub answers: u32,
    pub unanswered: u32,
    pub refused: u32,
    pub last_refusal: Option<u8>,
    /// Requests in a row that it has left unanswered.
    pub silences: u32,
    pub has_checksum: bool,
    /// In microseconds. An adapter's batches can make one seem to be less than nothing.
    answer_times: i64,
    /// Each subject with whether it is written.
    pub topics: BTreeMap<(Subject, bool), Topic>,
    /// Each with whether it has been written.
    pub registers: BTreeMap<(Table, u16), (u16, bool)>,
}

/// What a request reads or writes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Registers(Table, u16, u16),
    Property(u8, u16),
    Command(String),
}

pub(crate) struct Topic {
    count: u32,
    first_asked: Instant,
    last_asked: Instant,
    /// What it was last seen to hold, when, and in which frame.
    pub content: Option<(Answer, Instant, u32)>,
}

impl Subject {
    fn of(query: &Query) -> Self {
        match query {
            Query::Modbus { request, .. } => {
                let (table, start, count) = request.extent();
                Self::Registers(table, start, count)
            }
            Query::ObjectNet { request, .. } => Self::Property(request.object, request.property),
            Query::Dcon { command, .. } => Self::Command(command.clone()),
        }
    }

    /// The part of its `content` that is in `cell`.
    pub fn part(&self, address: u8, content: &Answer, cell: &Cell) -> Option<Raw> {
        let whole = match *self {
            Self::Registers(table, start, count) => Cell::Registers {
                table,
                start,
                count,
            },
            Self::Property(object, property) => Cell::Property { object, property },
            Self::Command(ref command) if cell.is_read_by(command) => cell.clone(),
            Self::Command(_) => return None,
        };
        if !whole.covers(cell) {
            return None;
        }
        whole.part(&whole.content(address, content.clone())?, cell)
    }
}

impl Topic {
    pub fn period(&self) -> Option<Duration> {
        (self.last_asked - self.first_asked)
            .checked_div(self.count - 1)
            .filter(|period| !period.is_zero())
    }
}

impl Conversation {
    /// Of the request that is made most often.
    pub fn period(&self) -> Option<Duration> {
        self.topics
            .values()
            .max_by_key(|topic| topic.count)?
            .period()
    }

    /// The mean, from the end of a request to the start of its answer.
    pub fn answer_time(&self) -> Option<Duration> {
        let micros = self.answer_times.checked_div(self.answers.into())?;
        Some(Duration::from_micros(micros.max(0) as u64))
    }

    fn ask(&mut self, query: &Query, at: Instant) {
        self.requests += 1;
        self.has_checksum = matches!(query, Query::Dcon { checksum: true, .. });
        let subject = (Subject::of(query), written(query).is_some());
        if let Some(topic) = self.topics.get_mut(&subject) {
            (topic.count, topic.last_asked) = (topic.count + 1, at);
        } else if self.topics.len() < MOST_SUBJECTS {
            self.topics.insert(
                subject,
                Topic {
                    count: 1,
                    first_asked: at,
                    last_asked: at,
                    content: None,
                },
            );
        }
    }

    /// Takes what was read, or what was written and acknowledged.
    fn learn(&mut self, query: &Query, answer: &Answer, at: Instant, frame: u32) {
        let written = written(query);
        let (subject, is_write) = (Subject::of(query), written.is_some());
        let content = written.unwrap_or_else(|| answer.clone());
        if let (&Subject::Registers(table, start, _), Answer::Words(words)) = (&subject, &content) {
            for (register, &word) in (start..=u16::MAX).zip(words) {
                let was_written = self
                    .registers
                    .get(&(table, register))
                    .map(|&(_, was_written)| was_written);
                if was_written.is_some() || self.registers.len() < MOST_REGISTERS {
                    self.registers.insert(
                        (table, register),
                        (word, is_write || was_written == Some(true)),
                    );
                }
            }
        }
        if let Some(topic) = self.topics.get_mut(&(subject, is_write)) {
            topic.content = Some((content, at, frame));
        }
    }
}

/// What `query` writes, as the answer to a read would give it.
fn written(query: &Query) -> Option<Answer> {
    match query {
        Query::Modbus {
            request: Request::WriteOne { value, .. },
            ..
        } => Some(Answer::Words([*value].into())),
        Query::Modbus {
            request: Request::WriteMany { values, .. },
            ..
        } => Some(Answer::Words(values.clone())),
        Query::ObjectNet { request, .. } if request.write => Some(Answer::Dword(request.data)),
        _ => None,
    }
}

/// Nobody answers these.
fn is_broadcast(query: &Query) -> bool {
    query.protocol() == Protocol::Modbus && query.address() == 0
}

impl Overheard {
    /// Of recorded bytes, each piece with the time of its end. `line` gives the time that a frame takes.
    pub fn of_recording(pieces: &[(Instant, Vec<u8>)], line: Line) -> Self {
        let (mut overheard, mut receiver) = (Self::default(), Receiver::default());
        for (index, (at, bytes)) in pieces.iter().enumerate() {
            let mut arrivals: Vec<Arrival> = bytes
                .chunks(PIECE)
                .flat_map(|piece| receiver.feed(piece, line, *at))
                .collect();
            if index + 1 == pieces.len() {
                arrivals.extend(receiver.flush(line));
            }
            for arrival in &arrivals {
                overheard.note(arrival, *at, None);
            }
        }
        overheard
    }

    /// Without a `line`, an answer's own length counts towards its time.
    pub(super) fn note(&mut self, arrival: &Arrival, at: Instant, line: Option<Line>) {
        match arrival {
            Arrival::Foreign {
                frame,
                query,
                bytes,
            } => {
                self.frames += 1;
                match (frame, query) {
                    (Sniffed::Query(query), _) => self.note_query(query, at),
                    (Sniffed::Answer(answer), Some(query)) => {
                        let on_wire = line.map_or(Duration::ZERO, |line| line.time_of(bytes.len()));
                        self.note_answer(query, answer, at, on_wire);
                    }
                    _ => {}
                }
            }
            Arrival::Stray(bytes) if !is_idle_junk(bytes) => self.garbled += 1,
            _ => {}
        }
    }

    fn note_query(&mut self, query: &Query, at: Instant) {
        if let Some((silent, _)) = self.waiting.take() {
            let device = self.devices.entry(silent).or_default();
            device.unanswered += 1;
            device.silences += 1;
        }
        if super::wire::is_host_ok(query) {
            return;
        }
        let key = (query.protocol(), query.address());
        let device = self.devices.entry(key).or_default();
        device.ask(query, at);
        match query {
            Query::Modbus {
                request: Request::Read { .. },
                ..
            } if is_broadcast(query) => {}
            _ if is_broadcast(query) => device.learn(query, &Answer::Done, at, self.frames),
            _ => self.waiting = Some((key, at)),
        }
    }

    fn note_answer(&mut self, query: &Query, answer: &Answer, at: Instant, on_wire: Duration) {
        let Some((key, asked)) = self.waiting.take() else {
            return;
        };
        let device = self.devices.entry(key).or_default();
        device.answers += 1;
        device.silences = 0;
        device.answer_times += (at - asked).as_micros() as i64 - on_wire.as_micros() as i64;
        if let &Answer::Refused(code) = answer {
            device.refused += 1;
            device.last_refusal = Some(code);
        } else {
            device.learn(query, answer, at, self.frames);
        }
    }
}
