//! The counters from which the doctor works.

use alloc::collections::BTreeMap;
use alloc::collections::VecDeque;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// How long a symptom counts, so that a diagnosis clears once its cause is mended.
const MEMORY: Duration = Duration::from_secs(20);
const SLOW: Duration = Duration::from_millis(150);
const TRIES_KEPT: usize = 64;
const SYMPTOMS_KEPT: usize = 8;
/// A symptom has ceased once it has stayed away for this many of its usual intervals, and this long.
const INTERVALS_TO_CEASE: u32 = 6;
const TIME_TO_CEASE: Duration = Duration::from_secs(4);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answered,
    Silent,
    /// It was silent, and its answer came afterwards.
    Late,
    Garbled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symptom {
    Echo,
    /// Bytes of 00 and FF.
    Junk,
    Garbage,
    FramingError,
    /// A whole request that is not ours.
    Foreign,
    /// Garbage while nothing was owed.
    Unasked,
    Late,
}

/// Totals since the connection was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counters {
    pub requests: u64,
    pub answers: u64,
    pub timeouts: u64,
    pub garbled: u64,
    pub late: u64,
    pub junk_bytes: u64,
    pub echoes: u64,
    pub framing_errors: u64,
    pub foreign: u64,
    /// How often the link went away.
    pub losses: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Try {
    pub at: Instant,
    pub outcome: Outcome,
    /// The silence before its request.
    pub rest: Duration,
    pub had_framing_errors: bool,
}

#[derive(Default)]
struct StationHealth {
    tries: VecDeque<Try>,
    latency: Option<Duration>,
    answered_at: Option<Instant>,
    /// How many of its latest answers in a row were slow.
    slow_answers: usize,
}

#[derive(Default)]
pub(crate) struct Health {
    pub counters: Counters,
    stations: BTreeMap<Station, StationHealth>,
    symptoms: BTreeMap<Symptom, VecDeque<Instant>>,
    last_rest: Duration,
    has_framing_errors: bool,
}

/// Stop bits do not tell stations apart.
pub(super) fn key(mut station: Station) -> Station {
    station.line.stop_bits = 1;
    station
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, limit: usize) {
    if queue.len() == limit {
        queue.pop_front();
    }
    queue.push_back(item);
}

impl Health {
    pub(super) fn sending(&mut self, rest: Duration) {
        self.counters.requests += 1;
        self.last_rest = rest;
        self.has_framing_errors = false;
    }

    /// `latency` is `None` where it is not certain which try was answered.
    pub(super) fn answered(
        &mut self,
        station: Station,
        at: Instant,
        latency: Option<Duration>,
        is_late: bool,
    ) {
        self.counters.answers += 1;
        if is_late && self.stations.contains_key(&key(station)) {
            self.note(at, Symptom::Late, 1);
        }
        let own = self.stations.entry(key(station)).or_default();
        own.answered_at = Some(at);
        if is_late
            && let Some(attempt) = own
                .tries
                .iter_mut()
                .rfind(|attempt| attempt.outcome == Outcome::Silent)
        {
            attempt.outcome = Outcome::Late;
        }
        // Up at once and down slowly: waiting too long costs little, and too short a second.
        if let Some(new) = latency {
            own.slow_answers = if new > SLOW { own.slow_answers + 1 } else { 0 };
            own.latency = Some(own.latency.map_or(new, |old| new.max((3 * old + new) / 4)));
        }
    }

    pub(super) fn tried(
        &mut self,
        station: Station,
        at: Instant,
        outcome: Outcome,
        is_probe: bool,
    ) {
        // Silence is a fair answer to a probe, unless the station had already stopped answering.

        if is_probe && outcome == Outcome::Silent && !self.is_failing(station) {
            return;
        }
        match outcome {
            Outcome::Silent => self.counters.timeouts += 1,
            Outcome::Garbled => self.counters.garbled += 1,
            Outcome::Answered | Outcome::Late => {}
        }
        let tries = &mut self.stations.entry(key(station)).or_default().tries;
        push_bounded(
            tries,
            Try {
                at,
                outcome,
                rest: self.last_rest,
                had_framing_errors: self.has_framing_errors,
            },
            TRIES_KEPT,
        );
    }

    pub(super) fn note(&mut self, at: Instant, symptom: Symptom, bytes: usize) {
        match symptom {
            Symptom::Echo => self.counters.echoes += 1,
            Symptom::Junk | Symptom::Garbage => self.counters.junk_bytes += bytes as u64,
            Symptom::FramingError => {
                self.counters.framing_errors += 1;
                self.has_framing_errors = true;
            }
            Symptom::Foreign => self.counters.foreign += 1,
            Symptom::Late => self.counters.late += 1,
            Symptom::Unasked => {}
        }
        push_bounded(self.symptoms.entry(symptom).or_default(), at, SYMPTOMS_KEPT);
    }

    /// Takes back what was noted from `since` on.
    pub(super) fn retract(&mut self, symptom: Symptom, since: Instant) {
        if let Some(times) = self.symptoms.get_mut(&symptom) {
            times.retain(|&at| at < since);
        }
    }

    pub fn forget(&mut self, station: Station) {
        self.stations.remove(&key(station));
    }

    /// Whether the station's last try got no good answer.
    pub fn is_failing(&self, station: Station) -> bool {
        let last = self
            .stations
            .get(&key(station))
            .and_then(|own| own.tries.back());
        last.is_some_and(|last| last.outcome != Outcome::Answered)
    }

    /// When anybody last answered.
    pub fn last_answer(&self) -> Option<Instant> {
        self.stations
            .values()
            .filter_map(|own| own.answered_at)
            .max()
    }

    pub fn latency(&self, station: Station) -> Option<Duration> {
        self.stations.get(&key(station))?.latency
    }

    pub fn answered_at(&self, station: Station) -> Option<Instant> {
        self.stations.get(&key(station))?.answered_at
    }

    pub fn slow_answers(&self, station: Station) -> usize {
        self.stations
            .get(&key(station))
            .map_or(0, |own| own.slow_answers)
    }

    /// How often `symptom` was seen of late, up to [`SYMPTOMS_KEPT`].
    pub fn count(&self, symptom: Symptom, now: Instant) -> usize {
        self.count_since(symptom, Instant::default(), now)
    }

    pub fn count_since(&self, symptom: Symptom, since: Instant, now: Instant) -> usize {
        let times = self.symptoms.get(&symptom).into_iter().flatten();
        times
            .filter(|&&at| at >= since && now - at < MEMORY)
            .count()
    }

    pub fn last_seen(&self, symptom: Symptom) -> Option<Instant> {
        self.symptoms.get(&symptom)?.back().copied()
    }

    /// [`Self::count`], or 0 for a symptom that was frequent and has ceased.
    pub fn count_if_current(&self, symptom: Symptom, now: Instant) -> usize {
        let times = self
            .symptoms
            .get(&symptom)
            .filter(|times| times.len() == SYMPTOMS_KEPT);
        if let Some(times) = times
            && let (Some(&first), Some(&last)) = (times.front(), times.back())
            && now - last
                > TIME_TO_CEASE
                    .max(INTERVALS_TO_CEASE * (last - first) / (SYMPTOMS_KEPT as u32 - 1))
        {
            return 0;
        }
        self.count(symptom, now)
    }

    /// Each station's recent tries, oldest first.
    pub fn recent(&self, now: Instant) -> impl Iterator<Item = (Station, alloc::vec::Vec<Try>)> {
        let recent = move |own: &StationHealth| {
            own.tries
                .iter()
                .filter(|attempt| now - attempt.at < MEMORY)
                .copied()
                .collect()
        };
        self.stations
            .iter()
            .map(move |(&station, own)| (station, recent(own)))
    }
}
