//! The wire's history, filtered and put into words.

use super::console::may_write;
use crate::bus::{Frame, FrameKind};
use crate::module::{Roster, asks_name};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_protocol::Station;
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TrafficFilter {
    pub address: Option<u8>,
    pub writes_only: bool,
    pub problems_only: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrafficRow {
    /// Counts every frame since the connection was made.
    pub number: u64,
    pub unix_ms: u64,
    pub kind: FrameKind,
    pub is_problem: bool,
    /// It may write, or answers a request that may.
    pub is_write: bool,
    pub station: Option<Station>,
    pub bytes: Vec<u8>,
    pub meaning: Text,
    pub round_trip_ms: Option<f64>,
}

impl TrafficFilter {
    fn passes(self, frame: &Frame, roster: &Roster) -> bool {
        let address = frame.station.map(|station| station.address);
        (self.address.is_none() || self.address == address)
            && (!self.problems_only || frame.is_problem())
            && (!self.writes_only || is_write(frame, roster))
    }
}

/// Bytes that are no known request may do anything.
fn is_write(frame: &Frame, roster: &Roster) -> bool {
    match &frame.query {
        Some(query) => may_write(roster, query),
        None => frame.kind == FrameKind::Sent && !asks_name(&frame.bytes),
    }
}

pub(crate) fn rows(
    roster: &Roster,
    filter: TrafficFilter,
    before: Option<u64>,
    limit: usize,
) -> Vec<TrafficRow> {
    let traffic = roster.connection.bus.traffic.borrow();
    let row = |(number, frame): (u64, &Frame)| {
        let module = frame.station.and_then(|station| roster.at(station));
        TrafficRow {
            number,
            unix_ms: traffic.unix_ms(frame),
            kind: frame.kind,
            is_problem: frame.is_problem(),
            is_write: is_write(frame, roster),
            station: frame.station,
            bytes: frame.bytes.clone(),
            meaning: frame.meaning(
                module
                    .as_ref()
                    .and_then(|module| module.description.as_deref()),
            ),
            round_trip_ms: frame
                .round_trip
                .map(|time| time.as_micros() as f64 / 1000.0),
        }
    };
    let mut rows: Vec<TrafficRow> = traffic
        .newest_first()
        .filter(|&(number, frame)| {
            before.is_none_or(|before| number < before) && filter.passes(frame, roster)
        })
        .take(limit)
        .map(row)
        .collect();
    rows.reverse();
    rows
}

pub(crate) fn csv(
    rows: &[TrafficRow],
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
    for row in rows {
        csv.digits(&number::date_time_ms(row.unix_ms as i64 + zone_ms))
            .text(&words.render(&row.kind.label()))
            .text(
                &row.station
                    .map(|station| station.to_string())
                    .unwrap_or_default(),
            )
            .text(&number::hex(&row.bytes))
            .text(&words.render(&row.meaning))
            .number(row.round_trip_ms)
            .end_row();
    }
    csv.finish()
}
