//! From the counters to a likely cause, and its cure.

use crate::Session;
use crate::bus::{Outcome, Symptom};
use alloc::string::ToString;
use alloc::vec::Vec;
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// One mishap is chance. This many are a pattern.
const PATTERN: usize = 3;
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
            .take(4)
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

impl Session {
    pub fn diagnose(&self) -> Vec<Diagnosis> {
        let (health, now) = (self.bus.health.borrow(), self.now());
        let seen = |symptom| health.count(symptom, now);
        let (mut garbled, mut silent, mut slow, mut working) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (station, tries) in health.recent(now) {
            let failing: Vec<Outcome> = tries
                .iter()
                .rev()
                .map(|attempt| attempt.outcome)
                .take_while(|&outcome| outcome != Outcome::Answered)
                .collect();
            let is_listed = self
                .module_at(station)
                .is_some_and(|module| module.failures.get() > 0);
            if failing.len() >= 2
                && failing.iter().all(|&outcome| outcome == Outcome::Garbled)
                && (is_listed || failing.len() == tries.len())
            {
                garbled.push(station);
            } else if health
                .latency(station)
                .is_some_and(|latency| latency > SLOW)
                && health
                    .answered_at(station)
                    .is_some_and(|at| now - at < HEARD_LATELY)
            {
                slow.push(station);
            } else if is_listed {
                silent.push(station);
            } else {
                // Tries up to a long run of failures belong to an outage, not to a poor line.
                let outage = tries.windows(PATTERN + 1).rposition(|run| {
                    run.iter()
                        .all(|attempt| attempt.outcome != Outcome::Answered)
                });
                working.extend(
                    tries
                        .into_iter()
                        .skip(outage.map_or(0, |at| at + PATTERN + 1)),
                );
            }
        }
        // A module that is polled seldom may have no recent tries at all.
        for module in self
            .modules
            .borrow()
            .iter()
            .filter(|module| module.is_suspect.get() && module.failures.get() > 0)
        {
            let station = module.station.get();
            silent.extend(
                (!garbled
                    .iter()
                    .chain(&silent)
                    .chain(&slow)
                    .any(|own| own.is_like(station)))
                .then_some(station),
            );
        }
        let count = |outcome, crowded: Option<bool>| {
            working
                .iter()
                .filter(|attempt| {
                    attempt.outcome == outcome && crowded.is_none_or(|own| own == attempt.crowded)
                })
                .count()
        };
        let is_anyone_heard = count(Outcome::Answered, None) > 0 || !slow.is_empty();
        let needs_rest = count(Outcome::Silent, Some(true))
            >= PATTERN.max(4 * count(Outcome::Answered, Some(true)))
            && count(Outcome::Answered, Some(false)) > 4 * count(Outcome::Silent, Some(false));
        let has_other_master = seen(Symptom::Foreign) > 0 || seen(Symptom::Unasked) >= 2;
        let is_swapped = !has_other_master
            && (garbled.len() > 1 || !garbled.is_empty() && seen(Symptom::FramingError) >= PATTERN)
            && !self.has_responsive_module();
        let is_late = seen(Symptom::Late) >= PATTERN && slow.is_empty();
        let is_dead = silent.len() > 1 && !self.has_responsive_module();
        let explained = has_other_master || !is_anyone_heard;

        let findings = [
            (Cause::OtherMaster, has_other_master, Vec::new()),
            (Cause::SwappedWires, is_swapped, Vec::new()),
            (Cause::DeadBus, is_dead && !is_swapped, Vec::new()),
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
            (Cause::NeedsRest, needs_rest, Vec::new()),
            (
                Cause::Noise,
                count(Outcome::Garbled, None) >= PATTERN && !explained,
                Vec::new(),
            ),
            (
                Cause::LostFrames,
                count(Outcome::Silent, None) >= PATTERN + seen(Symptom::Late)
                    && !needs_rest
                    && !is_late
                    && !explained,
                Vec::new(),
            ),
            (Cause::LateAnswers, is_late, Vec::new()),
            (Cause::SlowModule, !slow.is_empty(), slow),
            (Cause::NoBias, seen(Symptom::Junk) >= PATTERN, Vec::new()),
            (Cause::Echo, self.bus.echoes(), Vec::new()),
        ];
        findings
            .into_iter()
            .filter(|(_, holds, _)| *holds)
            .map(|(cause, _, stations)| Diagnosis { cause, stations })
            .collect()
    }

    fn has_responsive_module(&self) -> bool {
        self.modules
            .borrow()
            .iter()
            .any(|module| module.failures.get() == 0)
    }
}
