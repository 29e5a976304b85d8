//! The stations that have been asked of late, by how they fare.

use super::PATTERN;
use crate::bus::{Health, Outcome, Try};
use crate::module::Roster;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::time::Duration;

const HEARD_LATELY: Duration = Duration::from_secs(12);
/// A poor line spoils a few tries in a row now and then. This many are an outage.
const OUTAGE: usize = 4;
const MORE_THAN_NOISE: usize = 6;
/// A scan asks a garbled address only this often.
const GARBLED_IN_A_SCAN: usize = 2;

#[derive(Default)]
pub(super) struct Triage {
    /// They bring garbage alone, while the rest of the bus works.
    pub shared: Vec<Station>,
    /// They bring nothing, while the rest of the bus works.
    pub silent: Vec<Station>,
    pub slow: Vec<Station>,
    /// The tries of the stations that answer, oldest first.
    pub working: Vec<Try>,
    pub outage: Option<Outage>,
}

/// What comes back while nobody answers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outage {
    Garbage,
    Silence,
}

impl Triage {
    /// Tries before `since` are left out.
    pub fn new(roster: &Roster, health: &Health, since: Instant) -> Self {
        let now = roster.connection.now();
        let mut stations: Vec<(Station, Vec<Try>)> = health.recent(now).collect();
        let mut all = Vec::new();
        for (station, tries) in &mut stations {
            tries.retain(|attempt| attempt.at >= since);
            // The counters know a station without its stop bits.
            *station = roster
                .at(*station)
                .map_or(*station, |module| module.station.get());
            all.extend(tries.iter().map(|attempt| (*station, *attempt)));
        }
        all.sort_by_key(|(_, attempt)| attempt.at);

        let mut triage = Self {
            outage: outage(roster, &all),
            ..Self::default()
        };
        for (station, tries) in &stations {
            let is_heard_lately = health
                .answered_at(*station)
                .is_some_and(|at| now - at < HEARD_LATELY);
            if is_heard_lately && health.slow_answers(*station) >= PATTERN - 1 {
                triage.slow.push(*station);
            } else {
                triage.sort(roster, *station, tries, &all);
            }
        }
        triage.working.sort_by_key(|attempt| attempt.at);
        triage
    }

    fn sort(&mut self, roster: &Roster, station: Station, tries: &[Try], all: &[(Station, Try)]) {
        let (settled, failing) = tries.split_at(
            tries
                .iter()
                .rposition(is_answered)
                .map_or(0, |index| index + 1),
        );
        self.working.extend(since_last_outage(settled));
        let (Some(first), Some(last)) = (failing.first(), failing.last()) else {
            return;
        };
        let garbled = failing
            .iter()
            .rev()
            .take_while(|attempt| attempt.outcome == Outcome::Garbled)
            .count();
        if roster.at(station).is_none() {
            if garbled >= GARBLED_IN_A_SCAN && self.outage.is_none() {
                self.shared.push(station);
            }
            return;
        }
        // The fault is its own only if another module answered while it did not.
        let is_alone = roster
            .find(|other| !other.station.get().is_like(station))
            .is_none();
        let is_own_fault = is_alone && self.outage.is_none()
            || all
                .iter()
                .any(|(_, other)| is_answered(other) && (first.at..last.at).contains(&other.at));
        let silent = failing
            .iter()
            .rev()
            .take_while(|attempt| attempt.outcome == Outcome::Silent)
            .count();
        // A module that is asked seldom may have fewer tries in all.
        let is_lasting = |run: usize, needed: usize| run >= needed.min(tries.len()).max(2);
        if is_own_fault && is_lasting(garbled, MORE_THAN_NOISE) {
            self.shared.push(station);
        } else if is_own_fault && is_lasting(silent, OUTAGE) {
            self.silent.push(station);
        }
    }
}

fn is_answered(attempt: &Try) -> bool {
    matches!(attempt.outcome, Outcome::Answered | Outcome::Late)
}

/// Whether the whole bus is out: the tries since the last answer failed at several stations.
fn outage(roster: &Roster, all: &[(Station, Try)]) -> Option<Outage> {
    let answered = all.iter().rposition(|(_, attempt)| is_answered(attempt));
    let failing = &all[answered.map_or(0, |index| index + 1)..];
    let latest = &failing[failing.len().checked_sub(OUTAGE)?..];
    let is_everywhere = failing.iter().any(|(station, _)| *station != failing[0].0);
    let is_all_quiet = roster.find(|module| module.is_answering()).is_none();
    if latest.iter().all(|(_, attempt)| attempt.had_framing_errors) {
        (is_everywhere || is_all_quiet).then_some(Outage::Garbage)
    } else if !is_everywhere || !is_all_quiet {
        None
    } else if latest
        .iter()
        .all(|(_, attempt)| attempt.outcome == Outcome::Garbled)
    {
        Some(Outage::Garbage)
    } else {
        let is_silence =
            |attempt: &Try| attempt.outcome == Outcome::Silent && !attempt.had_framing_errors;
        latest
            .iter()
            .all(|(_, attempt)| is_silence(attempt))
            .then_some(Outage::Silence)
    }
}

/// Tries up to a long run of failures belong to an outage, not to a poor line. So may the oldest.
fn since_last_outage(tries: &[Try]) -> &[Try] {
    let outage = tries
        .windows(OUTAGE)
        .rposition(|run| !run.iter().any(is_answered));
    let after = &tries[outage.unwrap_or(0)..];
    &after[after.iter().position(is_answered).unwrap_or(after.len())..]
}
