//! Which stations have gone unheard for so long that another device may be there now.

use super::health::key;
use alloc::collections::BTreeMap;
use busbench_protocol::Station;

/// Nobody changes a module in less time than this.
const TIME_TO_SWAP_MS: u64 = 10_000;

/// Requests that are missed for less time than this may only have been lost on the wire.
const LOSSES_LAST_MS: u64 = 3000;

/// Why a station has not been heard for long.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Absence {
    /// Nobody spoke to it, as during a scan.
    Unasked,
    /// It did not answer, or the link was down, or the computer slept.
    Silent,
}

struct Entry {
    /// In Unix milliseconds: the other clock may stand still while the computer sleeps.
    heard_at: u64,
    /// When it first left a request unanswered since then.
    missed_at: Option<u64>,
    /// An absence that has ended, and that nobody has taken yet.
    ended: Option<Absence>,
}

impl Entry {
    fn present_absence(&self, now: u64) -> Option<Absence> {
        let absence = if self
            .missed_at
            .is_some_and(|at| now.saturating_sub(at) > LOSSES_LAST_MS)
        {
            Absence::Silent
        } else {
            Absence::Unasked
        };
        (now.saturating_sub(self.heard_at) > TIME_TO_SWAP_MS).then_some(absence)
    }
}

#[derive(Default)]
pub(crate) struct Attendance(BTreeMap<Station, Entry>);

impl Attendance {
    pub(super) fn heard(&mut self, station: Station, now: u64) {
        let known = self.0.get(&key(station));
        let entry = Entry {
            heard_at: now,
            missed_at: None,
            ended: known.and_then(|own| own.ended.max(own.present_absence(now))),
        };
        self.0.insert(key(station), entry);
    }

    pub(super) fn missed(&mut self, station: Station, now: u64) {
        if let Some(entry) = self.0.get_mut(&key(station)) {
            entry.missed_at.get_or_insert(now);
        }
    }

    /// Nobody can be heard, because the link is down.
    pub fn miss_all(&mut self) {
        for entry in self.0.values_mut() {
            entry.missed_at = Some(entry.heard_at);
        }
    }

    /// Anything may have happened, because the computer has slept.
    pub fn doubt_all(&mut self) {
        for entry in self.0.values_mut() {
            entry.ended = Some(Absence::Silent);
        }
    }

    /// Whether `station` is absent now, or has been since [`Self::take_ended`].
    pub fn has_been_absent(&self, station: Station, now: u64) -> bool {
        let entry = self.0.get(&key(station));
        entry.is_none_or(|own| own.ended.or(own.present_absence(now)).is_some())
    }

    /// The absence from which `station` has come back, if it has. Each is given once.
    pub fn take_ended(&mut self, station: Station) -> Option<Absence> {
        self.0.get_mut(&key(station))?.ended.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use busbench_protocol::{Line, Protocol};

    fn station() -> Station {
        Station::new(Protocol::Modbus, 1, Line::new(9600))
    }

    fn heard_at_start() -> Attendance {
        let mut attendance = Attendance::default();
        attendance.heard(station(), 0);
        attendance
    }

    #[test]
    fn a_station_that_was_never_heard_is_absent() {
        assert!(Attendance::default().has_been_absent(station(), 0));
        assert!(!heard_at_start().has_been_absent(station(), 0));
    }

    #[test]
    fn a_short_silence_is_no_absence() {
        let mut attendance = heard_at_start();
        attendance.missed(station(), 1000);
        assert!(!attendance.has_been_absent(station(), TIME_TO_SWAP_MS));
        attendance.heard(station(), TIME_TO_SWAP_MS);
        assert_eq!(attendance.take_ended(station()), None);
    }

    #[test]
    fn later_answers_do_not_hide_an_absence() {
        let mut attendance = heard_at_start();
        attendance.missed(station(), 1000);
        assert!(attendance.has_been_absent(station(), 10_001));
        attendance.heard(station(), 10_001);
        attendance.heard(station(), 10_002);
        attendance.heard(station(), 30_000);
        assert!(attendance.has_been_absent(station(), 30_000));
        assert_eq!(attendance.take_ended(station()), Some(Absence::Silent));
        assert!(!attendance.has_been_absent(station(), 30_000));
    }

    #[test]
    fn a_station_that_nobody_asked_was_not_silent() {
        let mut attendance = heard_at_start();
        attendance.missed(station(), 19_900);
        attendance.heard(station(), 20_000);
        assert_eq!(attendance.take_ended(station()), Some(Absence::Unasked));
    }

    #[test]
    fn a_lost_link_and_a_sleep_count_as_silence() {
        let mut attendance = heard_at_start();
        attendance.miss_all();
        attendance.heard(station(), 20_000);
        assert_eq!(attendance.take_ended(station()), Some(Absence::Silent));
        attendance.doubt_all();
        assert_eq!(attendance.take_ended(station()), Some(Absence::Silent));
    }
}
