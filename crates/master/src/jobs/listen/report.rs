//! What has been overheard, as the page shows it, and what the doctor makes of it.

use super::station_of;
use crate::bus::{Conversation, Overheard};
use crate::error::Error;
use crate::jobs::doctor::{Cause, Diagnosis};
use crate::jobs::explore::Word;
use alloc::vec::Vec;
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::Text;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// Fewer mishaps than this, or than this share in percent, are chance.
const PATTERN: u32 = 3;
const PERCENT_BORNE: u32 = 2;
/// Many masters give up on an answer that is not much slower than this.
const SLOW_ANSWER: Duration = Duration::from_millis(200);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Hearing {
    pub frames: u32,
    /// Stretches of bytes that are no frame.
    pub garbled: u32,
    pub devices: Vec<OverheardDevice>,
    pub diagnoses: Vec<Diagnosis>,
}

/// One address that the other master talks to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OverheardDevice {
    pub station: Station,
    pub requests: u32,
    pub unanswered: u32,
    pub refused: u32,
    pub last_refusal: Option<Text>,
    pub period_ms: Option<u32>,
    pub answer_ms: Option<u32>,
    pub registers: u32,
}

impl Hearing {
    pub(super) fn of(overheard: &Overheard, line: Line) -> Self {
        let millis = |time: Duration| (time.as_micros() as u64).div_ceil(1000) as u32;
        let device =
            |(&(protocol, address), own): (&(Protocol, u8), &Conversation)| OverheardDevice {
                station: station_of(protocol, address, own, line),
                requests: own.requests,
                unanswered: own.unanswered,
                refused: own.refused,
                last_refusal: own.last_refusal.map(|code| Error::refusal(code).text),
                period_ms: own.period().map(millis),
                answer_ms: own.answer_time().map(millis),
                registers: own.registers.len() as u32,
            };
        Self {
            frames: overheard.frames,
            garbled: overheard.garbled,
            devices: overheard.devices.iter().map(device).collect(),
            diagnoses: diagnose(overheard, line),
        }
    }
}

pub(super) fn words(overheard: &Overheard, address: u8) -> Vec<Word> {
    let registers = overheard
        .devices
        .get(&(Protocol::Modbus, address))
        .into_iter()
        .flat_map(|own| &own.registers);
    registers
        .map(|(&(table, register), &(value, is_written))| Word {
            table,
            register,
            value: Some(value),
            is_written,
        })
        .collect()
}

fn is_pattern(mishaps: u32, of: u32) -> bool {
    mishaps >= PATTERN && 100 * u64::from(mishaps) > u64::from(PERCENT_BORNE) * u64::from(of)
}

fn has(cause: Cause, own: &Conversation) -> bool {
    let is_absent = own.silences >= PATTERN;
    match cause {
        Cause::AbsentDevice => is_absent,
        Cause::OftenUnanswered => !is_absent && is_pattern(own.unanswered, own.requests),
        Cause::OftenRefused => is_pattern(own.refused, own.requests),
        Cause::SlowToAnswer => own.answer_time().is_some_and(|time| time > SLOW_ANSWER),
        _ => false,
    }
}

fn diagnose(overheard: &Overheard, line: Line) -> Vec<Diagnosis> {
    let mut diagnoses = Vec::new();
    for cause in [
        Cause::AbsentDevice,
        Cause::OftenUnanswered,
        Cause::OftenRefused,
        Cause::SlowToAnswer,
    ] {
        let concerned = overheard.devices.iter().filter(|(_, own)| has(cause, own));
        let stations: Vec<Station> = concerned
            .map(|(&(protocol, address), own)| station_of(protocol, address, own, line))
            .collect();
        if !stations.is_empty() {
            diagnoses.push(Diagnosis {
                stations,
                ..Diagnosis::of_bus(cause)
            });
        }
    }
    if is_pattern(overheard.garbled, overheard.frames) {
        diagnoses.push(Diagnosis::of_bus(Cause::Undecoded));
    }
    diagnoses
}
