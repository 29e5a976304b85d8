//! From the counters to a likely cause, and its cure.

mod mishaps;
mod triage;
mod watchdogs;

use crate::bus::{LinkState, SLOWEST_MODULE, Symptom, Timing, place_name};
use crate::module::Roster;
use alloc::vec::Vec;
use busbench_link::{Instant, Medium};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::time::Duration;
use mishaps::Silences;
use serde::{Deserialize, Serialize};
use triage::{Outage, Triage};

/// One mishap is chance. This many are a pattern.
const PATTERN: usize = 3;
const STATIONS_NAMED: usize = 4;
/// For this long after another master's last request, mishaps may still be its doing.
const AFTERMATH: Duration = Duration::from_millis(1500);

/// The most serious first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Cause {
    OtherMaster,
    SwappedWires,
    DeadBus,
    WatchdogAtRisk,
    SharedAddress,
    SilentModule,
    NeedsRest,
    Noise,
    LostFrames,
    SlowModule,
    LateAnswers,
    NoBias,
    Echo,
    /// This and the rest are of another master's traffic.
    AbsentDevice,
    OftenUnanswered,
    OftenRefused,
    SlowToAnswer,
    Undecoded,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnosis {
    pub cause: Cause,
    /// The modules concerned, if it is not the whole bus.
    pub stations: Vec<Station>,
    /// The timing that should cure it, where a setting can.
    pub remedy: Option<Timing>,
}

impl Diagnosis {
    pub(crate) fn of_bus(cause: Cause) -> Self {
        Self {
            cause,
            stations: Vec::new(),
            remedy: None,
        }
    }

    /// What is seen, and what to do about it.
    pub fn words(&self, medium: Medium) -> (Text, Text) {
        let who: Text = self
            .stations
            .iter()
            .take(STATIONS_NAMED)
            .map(|&station| place_name(medium, station))
            .collect();
        match self.cause {
            Cause::OtherMaster => (text!("doctor.other-master"), text!("cure.other-master")),
            Cause::SwappedWires => (text!("doctor.swapped"), text!("cure.swapped")),
            Cause::DeadBus => (text!("doctor.dead-bus"), text!("cure.dead-bus")),
            Cause::WatchdogAtRisk => (text!("doctor.watchdog", who = who), text!("cure.watchdog")),
            Cause::SharedAddress => (text!("doctor.shared", who = who), text!("cure.shared")),
            Cause::SilentModule => (text!("doctor.silent", who = who), text!("cure.silent")),
            Cause::NeedsRest => (text!("doctor.needs-rest"), text!("cure.needs-rest")),
            Cause::Noise => (text!("doctor.noise"), text!("cure.noise")),
            Cause::LostFrames => (text!("doctor.lost"), text!("cure.lost")),
            Cause::SlowModule => (text!("doctor.slow", who = who), text!("cure.slow")),
            Cause::LateAnswers => (text!("doctor.late"), text!("cure.late")),
            Cause::NoBias => (text!("doctor.no-bias"), text!("cure.no-bias")),
            Cause::Echo => (text!("doctor.echo"), text!("cure.echo")),
            Cause::AbsentDevice => (text!("doctor.absent", who = who), text!("cure.absent")),
            Cause::OftenUnanswered => (
                text!("doctor.often-unanswered", who = who),
                text!("cure.often-unanswered"),
            ),
            Cause::OftenRefused => (
                text!("doctor.often-refused", who = who),
                text!("cure.often-refused"),
            ),
            Cause::SlowToAnswer => (
                text!("doctor.slow-to-answer", who = who),
                text!("cure.slow-to-answer"),
            ),
            Cause::Undecoded => (text!("doctor.undecoded"), text!("cure.undecoded")),
        }
    }
}

pub(crate) fn diagnose(roster: &Roster) -> Vec<Diagnosis> {
    let (bus, now) = (&roster.connection.bus, roster.connection.now());
    let health = bus.health.borrow();
    let seen = |symptom| health.count_if_current(symptom, now);
    let mut diagnoses = Vec::new();
    if matches!(bus.state(), LinkState::Lost(_)) {
        return diagnoses;
    }
    diagnoses.extend(watchdogs::diagnose(roster));
    // Its frames collide with ours and pass for answers, so nothing else can be told meanwhile.
    if seen(Symptom::Foreign) > 0 || seen(Symptom::Unasked) >= 2 {
        diagnoses.insert(0, Diagnosis::of_bus(Cause::OtherMaster));
        return diagnoses;
    }
    let since = health
        .last_seen(Symptom::Foreign)
        .map_or(Instant::default(), |at| at + AFTERMATH);
    let triage = Triage::new(roster, &health, since);
    // A scan's silent probes are not among the tries.
    let has_only_framing_errors = roster.all().is_empty() && seen(Symptom::FramingError) >= PATTERN;
    match triage.outage {
        Some(Outage::Silence) => diagnoses.push(Diagnosis::of_bus(Cause::DeadBus)),
        Some(Outage::Garbage) => diagnoses.push(Diagnosis::of_bus(Cause::SwappedWires)),
        None if has_only_framing_errors => diagnoses.push(Diagnosis::of_bus(Cause::SwappedWires)),
        None => {
            let is_late =
                seen(Symptom::Late).min(health.count_since(Symptom::Late, since, now)) >= PATTERN;
            diagnoses.extend(of_working_bus(
                triage,
                is_late,
                roster.connection.environment.timing.get(),
                now,
            ));
        }
    }
    if seen(Symptom::Junk) >= PATTERN {
        diagnoses.push(Diagnosis::of_bus(Cause::NoBias));
    }
    // Another master that asks what we do seems to echo.
    if bus.echoes() && seen(Symptom::Echo).min(health.count_since(Symptom::Echo, since, now)) > 0 {
        diagnoses.push(Diagnosis::of_bus(Cause::Echo));
    }
    diagnoses.sort_by_key(|diagnosis| diagnosis.cause);
    diagnoses
}

fn of_working_bus(triage: Triage, is_late: bool, timing: Timing, now: Instant) -> Vec<Diagnosis> {
    let mut diagnoses = Vec::new();
    let with_remedy = |cause, remedy: Timing| Diagnosis {
        remedy: (remedy != timing).then_some(remedy),
        ..Diagnosis::of_bus(cause)
    };
    match mishaps::silences(&triage.working, now) {
        Silences::AfterShortRests { cure_ms } if cure_ms > timing.gap_ms => {
            diagnoses.push(with_remedy(
                Cause::NeedsRest,
                Timing {
                    gap_ms: cure_ms,
                    ..timing
                },
            ));
        }
        Silences::AtRandom if !is_late && triage.slow.is_empty() => {
            diagnoses.push(Diagnosis::of_bus(Cause::LostFrames))
        }
        _ => {}
    }
    if mishaps::is_noisy(&triage.working) {
        diagnoses.push(Diagnosis::of_bus(Cause::Noise));
    }
    if is_late && triage.slow.is_empty() {
        let timeout_ms = timing
            .timeout_ms
            .max(Some(SLOWEST_MODULE.as_millis() as u32));
        diagnoses.push(with_remedy(
            Cause::LateAnswers,
            Timing {
                timeout_ms,
                ..timing
            },
        ));
    }
    for (cause, stations) in [
        (Cause::SharedAddress, triage.shared),
        (Cause::SilentModule, triage.silent),
        (Cause::SlowModule, triage.slow),
    ] {
        if !stations.is_empty() {
            diagnoses.push(Diagnosis {
                stations,
                ..Diagnosis::of_bus(cause)
            });
        }
    }
    diagnoses
}
