//! What a calibration or a loop check found, to hand over.

use crate::connection::Connection;
use crate::module::Module;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Range};
use busbench_protocol::Station;
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};
use serde::{Deserialize, Serialize};

pub(crate) const RECORDS: &str = "record/";
const VERSION: u32 = 1;
/// For a model that states no accuracy.
const USUAL_TOLERANCE_PERCENT: f64 = 0.1;

/// Who answers a procedure's questions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Operator {
    pub technician: String,
    pub meter: String,
    /// Ask again after an implausible reading, as a person would want, rather than give up.
    pub may_retry: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum RecordKind {
    Calibration,
    LoopCheck,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Point {
    pub expected: f64,
    pub measured: f64,
    /// Of the span.
    pub error_percent: f64,
}

/// Stored and exported as it stands, so its fields are part of both promises.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub version: u32,
    pub kind: RecordKind,
    pub simulated: bool,
    pub unix_ms: u64,
    pub model: String,
    pub serial: Option<u32>,
    pub station: Station,
    /// The user's name for the module.
    pub name: String,
    /// `None` for a value that belongs to no channel.
    pub channel: Option<u8>,
    pub key: String,
    pub range: Range,
    pub technician: String,
    pub meter: String,
    pub tolerance_percent: f64,
    pub as_found: Vec<Point>,
    /// Empty for a loop check.
    pub as_left: Vec<Point>,
    pub passed: bool,
    /// An input served as the meter, and read the end of its own range.
    #[serde(default)]
    pub at_meter_limit: bool,
}

impl Point {
    pub(crate) fn new(expected: f64, measured: f64, range: &Range) -> Self {
        let error_percent = libm::round(1e6 * (measured - expected) / range.span()) / 1e4;
        Self {
            expected: number::tidy(expected),
            measured: number::tidy(measured),
            error_percent,
        }
    }
}

impl Record {
    /// With no points yet.
    pub(super) fn begin(
        kind: RecordKind,
        connection: &Connection,
        module: &Module,
        param: &Param,
        range: Range,
        operator: &Operator,
    ) -> Self {
        let accuracy = module
            .description
            .as_ref()
            .and_then(|description| description.accuracy_on(&range));
        Self {
            version: VERSION,
            kind,
            simulated: connection.is_simulated(),
            unix_ms: connection.unix_ms(),
            model: module.model().unwrap_or_default().into(),
            serial: module.serial,
            station: module.station.get(),
            name: module.labels.borrow().module.name.clone(),
            channel: param.channel,
            key: param.key.clone(),
            range,
            technician: operator.technician.clone(),
            meter: operator.meter.clone(),
            tolerance_percent: accuracy.unwrap_or(USUAL_TOLERANCE_PERCENT),
            as_found: Vec::new(),
            as_left: Vec::new(),
            passed: false,
            at_meter_limit: false,
        }
    }

    pub(super) async fn keep(&self, connection: &Connection) {
        let storage = connection.storage();
        storage
            .keep(&storage.fresh_key(RECORDS, self.unix_ms), self)
            .await;
    }

    pub fn is_within(&self, point: &Point) -> bool {
        point.error_percent.abs() <= self.tolerance_percent
    }

    /// Each series of points that the record has, under its name.
    pub fn series(&self) -> Vec<(Text, &[Point])> {
        let first = if self.kind == RecordKind::Calibration {
            text!("record.as-found")
        } else {
            text!("record.measured")
        };
        [
            (first, &self.as_found[..]),
            (text!("record.as-left"), &self.as_left),
        ]
        .into_iter()
        .filter(|(_, points)| !points.is_empty())
        .collect()
    }

    pub fn title(&self) -> Text {
        if self.kind == RecordKind::Calibration {
            text!("record.calibration")
        } else {
            text!("record.loop-check")
        }
    }

    pub fn verdict(&self) -> Text {
        if self.passed {
            text!("record.pass")
        } else {
            text!("record.fail")
        }
    }

    /// What heads a certificate. `zone_ms` is what local time is ahead of UTC.
    pub fn facts(&self, zone_ms: i64) -> [(Text, Text); 12] {
        [
            (
                text!("record.date"),
                number::date_time(self.unix_ms as i64 + zone_ms).into(),
            ),
            (
                text!("record.source"),
                if self.simulated {
                    text!("record.simulated")
                } else {
                    text!("record.real")
                },
            ),
            (text!("record.model"), Text::from(&self.model)),
            (text!("record.name"), Text::from(&self.name)),
            (
                text!("label.serial"),
                self.serial.map(Text::from).unwrap_or_default(),
            ),
            (text!("label.line.address"), Text::plain(self.station)),
            (
                text!("record.channel"),
                self.channel
                    .map_or_else(|| Text::from(&self.key), Text::from),
            ),
            (text!("label.range"), Text::plain(&self.range)),
            (text!("record.technician"), Text::from(&self.technician)),
            (text!("record.meter"), Text::from(&self.meter)),
            (
                text!("record.tolerance"),
                format!("±{} %", number::shortest(self.tolerance_percent)).into(),
            ),
            (
                text!("record.remark"),
                if self.at_meter_limit {
                    text!("record.at-meter-limit")
                } else {
                    Text::default()
                },
            ),
        ]
    }

    pub(crate) fn judge(&mut self) {
        let last = if self.kind == RecordKind::Calibration {
            &self.as_left
        } else {
            &self.as_found
        };
        self.passed = !last.is_empty() && last.iter().all(|point| self.is_within(point));
    }

    /// One row for each point.
    pub fn to_csv(records: &[Self], words: &Phrasebook, dialect: Dialect, zone_ms: i64) -> String {
        let mut csv = Writer::new(dialect);
        let facts = records
            .iter()
            .take(1)
            .flat_map(|record| record.facts(zone_ms))
            .map(|(name, _)| name);
        let more = [
            text!("record.kind"),
            text!("record.verdict"),
            text!("record.series"),
            text!("record.expected"),
            text!("record.measured"),
            text!("record.error"),
        ];
        csv.row(facts.chain(more).map(|title| words.render(&title)));
        for record in records {
            for (series, points) in record.series() {
                for point in points {
                    let facts = record.facts(zone_ms).into_iter().map(|(_, value)| value);
                    for cell in facts.chain([record.title(), record.verdict(), series.clone()]) {
                        csv.text(&words.render(&cell));
                    }
                    csv.number(Some(point.expected))
                        .number(Some(point.measured))
                        .number(Some(point.error_percent))
                        .end_row();
                }
            }
        }
        csv.finish()
    }
}
