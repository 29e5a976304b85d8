//! A bounded history of the wire. Frames are put into words only when somebody looks.

use super::meaning;
use crate::Session;
use alloc::collections::VecDeque;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::{Answer, Line, Query, Sniffed, Station};
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};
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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TrafficFilter {
    pub address: Option<u8>,
    pub writes_only: bool,
    pub problems_only: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficRow {
    pub number: u64,
    pub unix_ms: u64,
    pub kind: FrameKind,
    pub is_problem: bool,
    pub is_write: bool,
    pub station: Option<Station>,
    pub bytes: Vec<u8>,
    pub meaning: Text,
    pub round_trip_ms: Option<f64>,
}

struct Frame {
    at: Instant,
    kind: FrameKind,
    bytes: Vec<u8>,
    station: Option<Station>,
    query: Option<Rc<Query>>,
    answer: Option<Answer>,
    round_trip: Option<Duration>,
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

    fn is_problem(&self) -> bool {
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
                (row.kind, row.query, self.foreign_asked) =
                    (FrameKind::ForeignQuery, Some(Rc::new(query)), at)
            }
            Sniffed::Answer(answer) => {
                (row.query, row.answer, row.round_trip) = (
                    asked.map(Rc::new),
                    Some(answer),
                    Some(at - self.foreign_asked),
                )
            }
            Sniffed::Orphan(protocol, address) => {
                row.station = Some(Station::new(protocol, address, line))
            }
        }
        row.station = row.station.or(row
            .query
            .as_ref()
            .map(|query| Station::new(query.protocol(), query.address(), line)));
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

impl Session {
    /// The newest `limit` frames that pass `filter` and are numbered below `before`, oldest first.
    pub fn traffic(
        &self,
        filter: TrafficFilter,
        before: Option<u64>,
        limit: usize,
    ) -> Vec<TrafficRow> {
        let traffic = self.bus.traffic.borrow();
        let numbered = traffic.frames.iter().rev().zip((0..traffic.total).rev());
        let passing = numbered.filter(|&(frame, number)| {
            before.is_none_or(|before| number < before)
                && filter.address.is_none_or(|address| {
                    frame
                        .station
                        .is_some_and(|station| station.address == address)
                })
                && (!filter.problems_only || frame.is_problem())
        });
        let rows = passing.filter_map(|(frame, number)| {
            let description = frame
                .station
                .and_then(|station| self.module_at(station)?.description.clone());
            let is_write = match &frame.query {
                Some(query) => self.may_write(query),
                None => frame.kind == FrameKind::Sent,
            };
            (is_write || !filter.writes_only).then(|| TrafficRow {
                number,
                unix_ms: traffic.origin.1 + (frame.at - traffic.origin.0).as_millis() as u64,
                kind: frame.kind,
                is_problem: frame.is_problem(),
                is_write,
                station: frame.station,
                bytes: frame.bytes.clone(),
                meaning: match (frame.kind, &frame.query, &frame.answer) {
                    (_, Some(query), Some(answer)) => meaning::of_answer(query, answer),
                    (FrameKind::Sent | FrameKind::ForeignQuery, Some(query), _) => {
                        meaning::of_query(query, description.as_deref())
                    }
                    (FrameKind::Stray, ..) if frame.bytes.is_empty() => {
                        text!("frame.framing-error")
                    }
                    _ => Text::default(),
                },
                round_trip_ms: frame
                    .round_trip
                    .map(|time| time.as_micros() as f64 / 1000.0),
            })
        });
        let mut rows: Vec<TrafficRow> = rows.take(limit).collect();
        rows.reverse();
        rows
    }

    pub fn clear_traffic(&self) {
        self.bus.traffic.borrow_mut().frames.clear();
    }

    /// `zone_ms` is what local time is ahead of UTC.
    pub fn traffic_csv(
        &self,
        filter: TrafficFilter,
        before: Option<u64>,
        words: &Phrasebook,
        dialect: Dialect,
        zone_ms: i64,
    ) -> String {
        let mut csv = Writer::new(dialect);
        let heading = [
            text!("column.time"),
            text!("column.direction"),
            text!("column.module"),
            text!("column.bytes"),
            text!("column.meaning"),
            text!("column.round-trip"),
        ];
        csv.row(heading.iter().map(|title| words.render(title)));
        for row in self.traffic(filter, before, FRAMES_KEPT) {
            csv.digits(&number::date_time_ms(row.unix_ms as i64 + zone_ms))
                .text(&words.render(&row.kind.label()))
                .text(
                    &row.station
                        .map(|station| alloc::format!("{station}"))
                        .unwrap_or_default(),
                )
                .text(&number::hex(&row.bytes))
                .text(&words.render(&row.meaning))
                .number(row.round_trip_ms)
                .end_row();
        }
        csv.finish()
    }
}
