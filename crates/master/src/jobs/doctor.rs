//! From the counters to a likely cause, and its cure.

use crate::bus::{Health, Outcome, Symptom, Try};
use crate::module::Roster;
use alloc::string::ToString;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// One mishap is chance. This many are a pattern.
const PATTERN: usize = 3;
/// A rest is the cure only if crowded requests fail, and others succeed, this many times as often.
const CLEAR_MAJORITY: usize = 4;
const STATIONS_NAMED: usize = 4;
const SLOW: Duration = Duration::from_millis(150);
const HEARD_LATELY: Duration = Duration::from_secs(12);

/// The most serious first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Cause {
    OtherMaster,
    SwappedWires,
    DeadBus,
    SharedAddress,
    SilentModule,
    NeedsRest,
    Noise,
    LostFrames,
    SlowModule,
    LateAnswers,
    NoBias,
    Echo,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Diagnosis {
    pub cause: Cause,
    /// The modules concerned, if it is not the whole bus.
    pub stations: Vec<Station>,
}

impl Diagnosis {
    /// What is seen, and what to do about it.
    pub fn words(&self) -> (Text, Text) {
        let who: Text = self
            .stations
            .iter()
            .take(STATIONS_NAMED)
            .map(|station| station.to_string())
            .collect();
        match self.cause {
            Cause::OtherMaster => (text!("doctor.other-master"), text!("cure.other-master")),
            Cause::SwappedWires => (text!("doctor.swapped"), text!("cure.swapped")),
            Cause::DeadBus => (text!("doctor.dead-bus"), text!("cure.dead-bus")),
            Cause::SharedAddress => (text!("doctor.shared", who = who), text!("cure.shared")),
            Cause::SilentModule => (text!("doctor.silent", who = who), text!("cure.silent")),
            Cause::NeedsRest => (text!("doctor.needs-rest"), text!("cure.needs-rest")),
            Cause::Noise => (text!("doctor.noise"), text!("cure.noise")),
            Cause::LostFrames => (text!("doctor.lost"), text!("cure.lost")),
            Cause::SlowModule => (text!("doctor.slow", who = who), text!("cure.slow")),
            Cause::LateAnswers => (text!("doctor.late"), text!("cure.late")),
            Cause::NoBias => (text!("doctor.no-bias"), text!("cure.no-bias")),
            Cause::Echo => (text!("doctor.echo"), text!("cure.echo")),
        }
    }
}

/// The stations that have been asked of late, by how they fare.
#[derive(Default)]
struct Triage {
    garbled: Vec<Station>,
    silent: Vec<Station>,
    slow: Vec<Station>,
    /// The tries of all the others.
    working: Vec<Try>,
}

impl Triage {
    fn new(roster: &Roster, health: &Health, now: Instant) -> Self {
        let mut triage = Self::default();
        for (station, tries) in health.recent(now) {
            let failing: Vec<&Try> = tries
                .iter()
                .rev()
                .take_while(|attempt| attempt.outcome != Outcome::Answered)
                .collect();
            let is_missed = roster
                .at(station)
                .is_some_and(|module| !module.is_answering());
            let is_garbled = failing.len() >= 2
                && failing
                    .iter()
                    .all(|attempt| attempt.outcome == Outcome::Garbled)
                && (is_missed || failing.len() == tries.len());
            let is_slow = health
                .latency(station)
                .is_some_and(|latency| latency > SLOW)
                && health
                    .answered_at(station)
                    .is_some_and(|at| now - at < HEARD_LATELY);
            if is_garbled {
                triage.garbled.push(station);
            } else if is_slow {
                triage.slow.push(station);
            } else if is_missed {
                triage.silent.push(station);
            } else {
                triage.working.extend(since_last_outage(&tries));
            }
        }
        // A module that is polled seldom may have no recent tries at all.
        for module in roster.all() {
            let station = module.station.get();
            if module.is_suspect.get() && !module.is_answering() && !triage.is_ailing(station) {
                triage.silent.push(station);
            }
        }
        triage
    }

    fn is_ailing(&self, station: Station) -> bool {
        self.garbled
            .iter()
            .chain(&self.silent)
            .chain(&self.slow)
            .any(|own| own.is_like(station))
    }

    fn count(&self, outcome: Outcome) -> usize {
        self.working
            .iter()
            .filter(|attempt| attempt.outcome == outcome)
            .count()
    }

    fn needs_rest(&self) -> bool {
        let count = |outcome, crowded| {
            self.working
                .iter()
                .filter(|attempt| attempt.outcome == outcome && attempt.crowded == crowded)
                .count()
        };
        let crowded_ones_fail = count(Outcome::Silent, true)
            >= PATTERN.max(CLEAR_MAJORITY * count(Outcome::Answered, true));
        let rested_ones_succeed =
            count(Outcome::Answered, false) > CLEAR_MAJORITY * count(Outcome::Silent, false);
        crowded_ones_fail && rested_ones_succeed
    }
}

/// Tries up to a long run of failures belong to an outage, not to a poor line.
fn since_last_outage(tries: &[Try]) -> &[Try] {
    let run = PATTERN + 1;
    match tries.windows(run).rposition(|run| {
        run.iter()
            .all(|attempt| attempt.outcome != Outcome::Answered)
    }) {
        Some(start) => &tries[start + run..],
        None => tries,
    }
}

pub(crate) fn diagnose(roster: &Roster) -> Vec<Diagnosis> {
    let bus = &roster.connection.bus;
    let (health, now) = (bus.health.borrow(), roster.connection.now());
    let seen = |symptom| health.count(symptom, now);
    let triage = Triage::new(roster, &health, now);
    let Triage {
        garbled,
        silent,
        slow,
        ..
    } = &triage;

    let is_all_quiet = roster.find(|module| module.is_answering()).is_none();
    let has_other_master = seen(Symptom::Foreign) > 0 || seen(Symptom::Unasked) >= 2;
    let is_swapped = !has_other_master
        && is_all_quiet
        && (garbled.len() > 1 || seen(Symptom::FramingError) >= PATTERN);
    let is_dead = is_all_quiet && silent.len() > 1;
    let is_late = seen(Symptom::Late) >= PATTERN && slow.is_empty();
    let needs_rest = triage.needs_rest();
    // Mishaps speak of the line only while it is ours, and somebody answers on it.
    let is_line_judged =
        !has_other_master && (triage.count(Outcome::Answered) > 0 || !slow.is_empty());
    let is_noisy = is_line_judged && triage.count(Outcome::Garbled) >= PATTERN;
    let loses_frames = is_line_judged
        && !needs_rest
        && !is_late
        && triage.count(Outcome::Silent) >= PATTERN + seen(Symptom::Late);

    let whole_bus = &Vec::new();
    let findings = [
        (Cause::OtherMaster, has_other_master, whole_bus),
        (Cause::SwappedWires, is_swapped, whole_bus),
        (Cause::DeadBus, is_dead && !is_swapped, whole_bus),
        (
            Cause::SharedAddress,
            !garbled.is_empty() && !is_swapped && !has_other_master,
            garbled,
        ),
        (
            Cause::SilentModule,
            !silent.is_empty() && !is_dead && !is_swapped,
            silent,
        ),
        (Cause::NeedsRest, needs_rest, whole_bus),
        (Cause::Noise, is_noisy, whole_bus),
        (Cause::LostFrames, loses_frames, whole_bus),
        (Cause::LateAnswers, is_late, whole_bus),
        (Cause::SlowModule, !slow.is_empty(), slow),
        (Cause::NoBias, seen(Symptom::Junk) >= PATTERN, whole_bus),
        (Cause::Echo, bus.echoes(), whole_bus),
    ];
    findings
        .into_iter()
        .filter(|(_, holds, _)| *holds)
        .map(|(cause, _, stations)| Diagnosis {
            cause,
            stations: stations.clone(),
        })
        .collect()
}
