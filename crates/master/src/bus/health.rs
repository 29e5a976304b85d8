//! The counters from which the doctor works.

use alloc::collections::BTreeMap;
use alloc::collections::VecDeque;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// How long a symptom counts, so that a diagnosis clears once its cause is mended.
const MEMORY: Duration = Duration::from_secs(20);
const TRIES_KEPT: usize = 64;
const SYMPTOMS_KEPT: usize = 8;
/// A request that follows the last frame sooner than this is a crowded one.
const REST: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Answered,
    Silent,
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
    pub crowded: bool,
}

#[derive(Default)]
struct StationHealth {
    tries: VecDeque<Try>,
    latency: Option<Duration>,
    answered_at: Option<Instant>,
}

#[derive(Default)]
pub(crate) struct Health {
    pub counters: Counters,
    stations: BTreeMap<Station, StationHealth>,
    symptoms: BTreeMap<Symptom, VecDeque<Instant>>,
    is_crowded: bool,
}

/// Stop bits do not tell stations apart.
fn key(mut station: Station) -> Station {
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
        self.is_crowded = rest < REST;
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
        // Up at once and down slowly: waiting too long costs little, and too short a second.
        if let Some(new) = latency {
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
        if is_probe && outcome == Outcome::Silent {
            return;
        }
        match outcome {
            Outcome::Silent => self.counters.timeouts += 1,
            Outcome::Garbled => self.counters.garbled += 1,
            Outcome::Answered => {}
        }
        let tries = &mut self.stations.entry(key(station)).or_default().tries;
        push_bounded(
            tries,
            Try {
                at,
                outcome,
                crowded: self.is_crowded,
            },
            TRIES_KEPT,
        );
    }

    pub(super) fn note(&mut self, at: Instant, symptom: Symptom, bytes: usize) {
        match symptom {
            Symptom::Echo => self.counters.echoes += 1,
            Symptom::Junk | Symptom::Garbage => self.counters.junk_bytes += bytes as u64,
            Symptom::FramingError => self.counters.framing_errors += 1,
            Symptom::Foreign => self.counters.foreign += 1,
            Symptom::Late => self.counters.late += 1,
            Symptom::Unasked => {}
        }
        push_bounded(self.symptoms.entry(symptom).or_default(), at, SYMPTOMS_KEPT);
    }

    pub fn forget(&mut self, station: Station) {
        self.stations.remove(&key(station));
    }

    pub fn latency(&self, station: Station) -> Option<Duration> {
        self.stations.get(&key(station))?.latency
    }

    pub fn answered_at(&self, station: Station) -> Option<Instant> {
        self.stations.get(&key(station))?.answered_at
    }

    /// How often `symptom` was seen of late, up to [`SYMPTOMS_KEPT`].
    pub fn count(&self, symptom: Symptom, now: Instant) -> usize {
        self.symptoms.get(&symptom).map_or(0, |times| {
            times.iter().filter(|&&at| now - at < MEMORY).count()
        })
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
