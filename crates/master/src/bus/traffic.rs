//! A bounded history of the wire. Frames are put into words only when somebody looks.

use super::meaning;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use busbench_devices::Description;

use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::{Answer, Line, Query, Sniffed, Station};
use busbench_text::{Text, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const FRAMES_KEPT: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FrameKind {
    Sent,
    Answer,
    Late,
    Damaged,
    /// No frame: the wait for one ran out.
    Silence,
    Echo,
    Stray,
    ForeignQuery,
    ForeignAnswer,
}

impl FrameKind {
    pub fn label(self) -> Text {
        match self {
            Self::Sent => text!("frame.sent"),
            Self::Answer => text!("frame.answer"),
            Self::Late => text!("frame.late"),
            Self::Damaged => text!("frame.damaged"),
            Self::Silence => text!("frame.silence"),
            Self::Echo => text!("frame.echo"),
            Self::Stray => text!("frame.stray"),
            Self::ForeignQuery => text!("frame.foreign-query"),
            Self::ForeignAnswer => text!("frame.foreign-answer"),
        }
    }
}

pub(crate) struct Frame {
    at: Instant,
    pub kind: FrameKind,
    pub bytes: Vec<u8>,
    pub station: Option<Station>,
    /// What it asks, or answers.
    pub query: Option<Rc<Query>>,
    answer: Option<Answer>,
    pub round_trip: Option<Duration>,
}

pub(crate) struct Traffic {
    frames: VecDeque<Frame>,
    /// How many frames there have been.
    total: u64,
    origin: (Instant, u64),
    foreign_asked: Instant,
}

impl Frame {
    fn new(at: Instant, kind: FrameKind, bytes: Vec<u8>) -> Self {
        Self {
            at,
            kind,
            bytes,
            station: None,
            query: None,
            answer: None,
            round_trip: None,
        }
    }

    /// `description` is that of the module at its station, whose keys are then named.
    pub fn meaning(&self, description: Option<&Description>) -> Text {
        match (self.kind, &self.query, &self.answer) {
            (_, Some(query), Some(answer)) => meaning::of_answer(query, answer),
            (FrameKind::Sent | FrameKind::ForeignQuery, Some(query), _) => {
                meaning::of_query(query, description)
            }
            (FrameKind::Stray, ..) if self.bytes.is_empty() => text!("frame.framing-error"),
            _ => Text::default(),
        }
    }

    pub fn is_problem(&self) -> bool {
        use FrameKind::{Damaged, Late, Silence, Stray};
        matches!(self.kind, Late | Damaged | Silence | Stray)
            || matches!(self.answer, Some(Answer::Refused(_)))
    }
}

impl Traffic {
    pub fn new(now: Instant, unix_ms: u64) -> Self {
        Self {
            frames: VecDeque::new(),
            total: 0,
            origin: (now, unix_ms),
            foreign_asked: now,
        }
    }

    /// The number that the next frame will have.
    pub fn total(&self) -> u64 {
        self.total
    }

    /// Each with its number.
    pub fn newest_first(&self) -> impl Iterator<Item = (u64, &Frame)> {
        (0..self.total).rev().zip(self.frames.iter().rev())
    }

    pub fn unix_ms(&self, frame: &Frame) -> u64 {
        let (instant, unix_ms) = self.origin;
        unix_ms + (frame.at - instant).as_millis() as u64
    }

    pub fn clear(&mut self) {
        self.frames.clear();
    }

    pub(super) fn sent(
        &mut self,
        at: Instant,
        station: Station,
        query: Option<Rc<Query>>,
        bytes: Vec<u8>,
    ) {
        self.push(Frame {
            station: Some(station),
            query,
            ..Frame::new(at, FrameKind::Sent, bytes)
        });
    }

    pub(super) fn answered(
        &mut self,
        at: Instant,
        (station, query): (Station, Rc<Query>),
        answer: Option<Answer>,
        bytes: Vec<u8>,
        round_trip: Duration,
        is_late: bool,
    ) {
        let kind = match answer {
            None => FrameKind::Damaged,
            Some(_) if is_late => FrameKind::Late,
            Some(_) => FrameKind::Answer,
        };
        self.push(Frame {
            station: Some(station),
            query: Some(query),
            answer,
            round_trip: Some(round_trip),
            ..Frame::new(at, kind, bytes)
        });
    }

    pub(super) fn silence(&mut self, at: Instant, station: Station) {
        self.push(Frame {
            station: Some(station),
            ..Frame::new(at, FrameKind::Silence, Vec::new())
        });
    }

    pub(super) fn unasked(&mut self, at: Instant, kind: FrameKind, bytes: Vec<u8>) {
        self.push(Frame::new(at, kind, bytes));
    }

    pub(super) fn foreign(
        &mut self,
        at: Instant,
        line: Line,
        frame: Sniffed,
        asked: Option<Query>,
        bytes: Vec<u8>,
    ) {
        let mut row = Frame::new(at, FrameKind::ForeignAnswer, bytes);
        match frame {
            Sniffed::Query(query) => {
                row.kind = FrameKind::ForeignQuery;
                row.query = Some(Rc::new(query));
                self.foreign_asked = at;
            }
            Sniffed::Answer(answer) => {
                row.query = asked.map(Rc::new);
                row.answer = Some(answer);
                row.round_trip = Some(at - self.foreign_asked);
            }
            Sniffed::Orphan(protocol, address) => {
                row.station = Some(Station::new(protocol, address, line))
            }
        }
        if let Some(query) = &row.query {
            row.station = Some(Station::new(query.protocol(), query.address(), line));
        }
        self.push(row);
    }

    fn push(&mut self, frame: Frame) {
        if self.frames.len() == FRAMES_KEPT {
            self.frames.pop_front();
        }
        self.frames.push_back(frame);
        self.total += 1;
    }
}
