//! What a check found, and the file that holds it.

use crate::module::driver::Verdict;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::Values;
use busbench_link::Medium;
use busbench_protocol::Station;
use busbench_text::{Phrasebook, Text};
use serde::{Deserialize, Serialize};
use serde_json::json;

const FILE_VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnitCheck {
    pub simulated: bool,
    pub unix_ms: u64,
    pub model: String,
    pub serial: Option<u32>,
    pub station: Station,
    pub medium: Medium,
    /// What had been stated or remembered about the unit when the check began.
    pub stated: Values,
    pub with_meter: bool,
    /// The user's replies, in order.
    pub meter_readings: Vec<f64>,
    /// Whether it has a channel that a meter or a source could check.
    pub can_measure: bool,
    pub findings: Vec<UnitFinding>,
    pub traffic: Vec<Exchange>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnitFinding {
    /// The same in every language and release.
    pub id: String,
    pub subject: Text,
    pub verdict: Verdict,
    /// What was seen, or how to settle it.
    pub detail: Text,
}

/// A request and its answer, in hex.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Exchange {
    pub unix_ms: u64,
    pub sent: String,
    pub is_write: bool,
    pub answer: Option<String>,
}

impl UnitCheck {
    /// The file to send in. It holds all that a replay needs.
    pub fn to_json(&self, words: &Phrasebook) -> String {
        let finding = |finding: &UnitFinding| {
            json!({
                "id": finding.id,
                "verdict": finding.verdict,
                "subject": words.render(&finding.subject),
                "detail": words.render(&finding.detail),
            })
        };
        let file = json!({
            "busbenchUnitCheck": FILE_VERSION,
            "simulated": self.simulated,
            "unixMs": self.unix_ms,
            "model": self.model,
            "serial": self.serial,
            "station": self.station,
            "medium": self.medium,
            "stated": self.stated,
            "withMeter": self.with_meter,
            "meterReadings": self.meter_readings,
            "findings": self.findings.iter().map(finding).collect::<Vec<_>>(),
            "traffic": self.traffic,
        });
        alloc::format!("{file:#}\n")
    }
}
