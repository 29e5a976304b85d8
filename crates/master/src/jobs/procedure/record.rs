//! What a calibration or a loop check found, to hand over.

use crate::bus::place_name;
use crate::connection::Connection;
use crate::module::Module;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::{Param, Range};
use busbench_link::Medium;
use busbench_protocol::Station;
use busbench_text::{Text, number, text};
use serde::{Deserialize, Serialize};

const VERSION: u32 = 1;
/// For a model that states no accuracy.
const USUAL_TOLERANCE_PERCENT: f64 = 0.1;

/// Who answers a procedure's questions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Operator {
    pub technician: String,
    pub meter: String,
    pub particulars: Particulars,
    /// A person: an implausible reading is asked for again, and typed ones are shown for a check.
    pub may_retry: bool,
}

/// What a certificate says that only a person knows. Dates are `2026-12-20`, and any may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Particulars {
    /// Given in turn, unless the user has typed one.
    pub number: String,
    pub site: String,
    pub tag: String,
    /// From the label, for a unit that cannot tell its own.
    pub serial: String,
    pub meter_due: String,
    pub ambient: String,
    pub next_due: String,
}

/// One series of a record's points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Stage {
    AsFound,
    AsLeft,
}

/// What some points show. The worse of two is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Judgement {
    Pass,
    /// None is outside the tolerance, and some were never measured.
    Incomplete,
    Fail,
}

impl Judgement {
    pub fn label(self) -> Text {
        match self {
            Self::Pass => text!("record.pass"),
            Self::Incomplete => text!("record.no-verdict"),
            Self::Fail => text!("record.fail"),
        }
    }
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

/// Stored and exported as it stands, so its fields are part of both promises. A new one needs a
/// default.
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
    /// The user's name for the channel.
    #[serde(default)]
    pub channel_name: String,
    /// The line settings in `station` are then a placeholder.
    #[serde(default)]
    pub over_network: bool,
    #[serde(default)]
    pub particulars: Particulars,
    /// When the run began, in Unix milliseconds. The records of one run share a certificate.
    #[serde(default)]
    pub run: Option<u64>,
    /// The key of every channel that the run was to cover.
    #[serde(default)]
    pub planned: Vec<String>,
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
        let labels = module.labels.borrow();
        let label = param
            .channel
            .and_then(|channel| labels.channels.get(&channel));
        Self {
            version: VERSION,
            kind,
            simulated: connection.is_simulated(),
            unix_ms: connection.unix_ms(),
            model: module.model().unwrap_or_default().into(),
            serial: module.serial,
            station: module.station.get(),
            name: labels.module.name.clone(),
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
            channel_name: label.map(|label| label.name.clone()).unwrap_or_default(),
            over_network: connection.is_network(),
            particulars: operator.particulars.clone(),
            run: None,
            planned: Vec::new(),
        }
    }

    pub fn is_within(&self, point: &Point) -> bool {
        point.error_percent.abs() <= self.tolerance_percent
    }

    pub fn points(&self, stage: Stage) -> &[Point] {
        match stage {
            Stage::AsFound => &self.as_found,
            Stage::AsLeft => &self.as_left,
        }
    }

    pub(super) fn points_mut(&mut self, stage: Stage) -> &mut Vec<Point> {
        match stage {
            Stage::AsFound => &mut self.as_found,
            Stage::AsLeft => &mut self.as_left,
        }
    }

    /// The series that a whole record of its kind has. The last decides.
    pub fn stages(&self) -> &'static [Stage] {
        match self.kind {
            RecordKind::Calibration => &[Stage::AsFound, Stage::AsLeft],
            RecordKind::LoopCheck => &[Stage::AsFound],
        }
    }

    pub fn stage_name(&self, stage: Stage) -> Text {
        match (self.kind, stage) {
            (RecordKind::LoopCheck, _) => text!("record.measured"),
            (_, Stage::AsFound) => text!("record.as-found"),
            (_, Stage::AsLeft) => text!("record.as-left"),
        }
    }

    pub fn title(&self) -> Text {
        match self.kind {
            RecordKind::Calibration => text!("record.calibration"),
            RecordKind::LoopCheck => text!("record.loop-check"),
        }
    }

    /// Whether fewer points were measured after a calibration than before it.
    pub fn is_cut_short(&self) -> bool {
        self.kind == RecordKind::Calibration && self.as_left.len() < self.as_found.len()
    }

    pub fn judgement_of(&self, stage: Stage) -> Judgement {
        let points = self.points(stage);
        if !points.iter().all(|point| self.is_within(point)) {
            Judgement::Fail
        } else if points.is_empty() || points.len() < self.as_found.len() {
            Judgement::Incomplete
        } else {
            Judgement::Pass
        }
    }

    pub fn judgement(&self) -> Judgement {
        match self.kind {
            RecordKind::Calibration => self.judgement_of(Stage::AsLeft),
            RecordKind::LoopCheck => self.judgement_of(Stage::AsFound),
        }
    }

    pub(crate) fn judge(&mut self) {
        self.passed = self.judgement() == Judgement::Pass;
    }

    /// What a reader must know to weigh its points.
    pub fn remarks(&self) -> Vec<Text> {
        let mut remarks = Vec::new();
        if self.is_cut_short() {
            remarks.push(text!(
                "record.cut-short",
                count = self.as_left.len(),
                wanted = self.as_found.len()
            ));
        }
        if self.at_meter_limit {
            remarks.push(text!("record.at-meter-limit"));
        }
        remarks
    }

    /// As typed, or else as the unit tells it.
    pub fn serial_number(&self) -> String {
        match self.serial {
            Some(serial) if self.particulars.serial.is_empty() => serial.to_string(),
            _ => self.particulars.serial.clone(),
        }
    }

    pub fn place(&self) -> String {
        place_name(
            if self.over_network {
                Medium::Gateway
            } else {
                Medium::Serial
            },
            self.station,
        )
    }
}
