//! All that is known of one unit, and how far that is trusted.

use super::identity::Identity;
use super::unsaved::Unsaved;
use super::{Grounds, Introduction};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Raw, Value, Values};
use busbench_link::Instant;
use busbench_protocol::modbus::Table;
use core::time::Duration;

/// A value that has been missed twice is asked for again after this long, and then ever later.
const FIRST_RETRY: Duration = Duration::from_secs(2);
const SLOWEST_RETRY: Duration = Duration::from_secs(30);
/// A device may lack hundreds of values, and asking for all would hold up those that it has. So one
/// is asked for at a time, with this long after each that is still missing.
const BETWEEN_RETRIES: Duration = Duration::from_secs(3);

/// A value that the unit has not given, while it answered for others.
#[derive(Clone, Copy, Default)]
struct Miss {
    /// In a row.
    count: u8,
    retry_at: Instant,
}

#[derive(Default)]
pub(crate) struct Knowledge {
    pub identity: Identity,
    /// As they are shown.
    pub values: Values,
    /// Rises whenever one of them changes.
    pub revision: u32,
    /// What each wired value was when it was last read well. No failure erases these.
    pub last_good: Values,
    read_at: BTreeMap<String, Instant>,
    /// When each of `last_good` was read.
    good_at: BTreeMap<String, Instant>,
    /// The values whose last read failed.
    pub stale_keys: BTreeSet<String>,
    misses: BTreeMap<String, Miss>,
    next_retry: Instant,
    pub unsaved: Unsaved,
    /// The local parameters that the driver has tried to work out.
    pub learned: BTreeSet<String>,
    /// When the readings that it has shown were last put in doubt.
    pub readings_doubted_at: Option<Instant>,
    pub grounds: BTreeMap<String, Grounds>,
    /// When its evidence, ranges and formats were last read, and when every setting was.
    pub checked_at: Option<Instant>,
    pub loaded_at: Option<Instant>,
    /// Its selectors could not be written then, so the values behind them were left out.
    pub lacks_selected: bool,
    /// `None` until an unknown device has been asked.
    pub introduction: Option<Introduction>,
    /// The table of the first read that an unknown device answered.
    pub probed_table: Option<Table>,
}

impl Knowledge {
    /// What a unit has shown while it was identified.
    pub fn of_newcomer(values: Values, serial: Option<Raw>) -> Self {
        let identity = Identity {
            serial,
            ..Identity::default()
        };
        Self {
            identity,
            last_good: values.clone(),
            values,
            revision: 1,
            ..Self::default()
        }
    }

    /// What still holds when the unit's description has been edited. The last good values keep its
    /// watchdog fed until it has been read again.
    pub fn under_new_description(&self) -> Self {
        Self {
            identity: self.identity.clone(),
            last_good: self.last_good.clone(),
            unsaved: self.unsaved.clone(),
            ..Self::default()
        }
    }

    /// Its serial number, if that is a real one and a number of 32 bits holds it whole.
    pub fn serial_number(&self) -> Option<u32> {
        match self.identity.serial {
            Some(Raw::Dword(number)) => Some(number),
            _ => None,
        }
    }
    pub fn set(&mut self, key: &str, value: Value) {
        if !self.values.contains(key) || *self.values.get(key) != value {
            self.values.set(key, value);
            self.revision = self.revision.wrapping_add(1);
        }
    }

    pub fn read_at(&self, key: &str) -> Option<Instant> {
        self.read_at.get(key).copied()
    }

    /// Takes a value that came from the wire at `at`.
    pub fn note_read(&mut self, key: &str, value: Value, at: Instant) {
        self.last_good.set(key, value.clone());
        self.set(key, value);
        self.stale_keys.remove(key);
        self.read_at.insert(key.into(), at);
        self.good_at.insert(key.into(), at);
        // One that is back shows that the others may have been missed in the same bad spell.
        if self.misses.remove(key).is_some_and(|miss| miss.count > 1) {
            for miss in self.misses.values_mut() {
                miss.count = 1;
            }
        }
    }

    /// What the user has stated stands. An old reading must not pass for a range or a format.
    pub fn note_miss(&mut self, key: &str, is_local: bool, now: Instant) {
        let miss = self.misses.entry(key.into()).or_default();
        miss.count = miss.count.saturating_add(1);
        let doublings = u32::from(miss.count.saturating_sub(2));
        miss.retry_at = now + SLOWEST_RETRY.min(FIRST_RETRY * 2u32.saturating_pow(doublings));
        if miss.count > 2 {
            self.next_retry = now + BETWEEN_RETRIES;
        }
        if !is_local {
            self.set(key, Value::None);
            self.read_at.remove(key);
        }
    }

    pub fn note_learned(&mut self, key: &str) {
        self.learned.insert(key.into());
        self.misses.remove(key);
    }

    /// Whether a value is shown for `key` that was read more than `limit` ago.
    pub fn is_older(&self, key: &str, limit: Duration, now: Instant) -> bool {
        *self.values.get(key) != Value::None
            && self.good_at.get(key).is_some_and(|&at| now - at > limit)
    }

    pub fn lacks(&self, key: &str) -> bool {
        self.misses.contains_key(key)
    }

    pub fn missing_keys(&self) -> impl Iterator<Item = &String> {
        self.misses.keys()
    }

    /// Those of `keys` that background work should ask for now. One miss may be a poor line.
    pub fn worth_asking<'k>(
        &self,
        keys: impl Iterator<Item = &'k str>,
        now: Instant,
    ) -> BTreeSet<&'k str> {
        let (mut asked, mut retries) = (BTreeSet::new(), Vec::new());
        for key in keys {
            match self.misses.get(key).filter(|miss| miss.count > 1) {
                Some(miss) if miss.retry_at.max(self.next_retry) <= now => {
                    retries.push((miss.count, miss.retry_at, key))
                }
                Some(_) => {}
                None => drop(asked.insert(key)),
            }
        }
        asked.extend(retries.into_iter().min().map(|(.., key)| key));
        asked
    }

    /// Has each value read again before another is decoded or checked by it.
    pub fn expire_readings(&mut self) {
        self.read_at.clear();
    }

    /// Has everything read again, for a unit whose settings may have changed.
    pub fn distrust_settings(&mut self) {
        self.expire_readings();
        self.misses.clear();
        self.checked_at = None;
        self.loaded_at = None;
    }

    /// Drops all that was found out, for a unit that may be another.
    pub fn doubt(&mut self) {
        self.distrust_settings();
        self.learned.clear();
        self.grounds.retain(|_, grounds| *grounds != Grounds::Shown);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> Instant {
        Instant::default() + Duration::from_secs(seconds)
    }

    fn is_asked(known: &Knowledge, seconds: u64) -> bool {
        !known
            .worth_asking(["a"].into_iter(), at(seconds))
            .is_empty()
    }

    #[test]
    fn a_missing_value_is_asked_for_ever_less_often_and_never_given_up() {
        let mut known = Knowledge::default();
        let asked: Vec<u64> = (0..130)
            .filter(|&second| {
                let is_asked = is_asked(&known, second);
                if is_asked {
                    known.note_miss("a", false, at(second));
                }
                is_asked
            })
            .collect();
        assert_eq!(asked, [0, 1, 3, 7, 15, 31, 61, 91, 121]);
    }

    #[test]
    fn a_miss_hides_a_value_and_keeps_its_last_good_reading() {
        let mut known = Knowledge::default();
        known.note_read("a", 5.0.into(), at(0));
        known.note_miss("a", false, at(1));
        assert_eq!(
            (known.values.get("a"), known.read_at("a")),
            (&Value::None, None)
        );
        assert_eq!(known.last_good.get("a"), &Value::Number(5.0));
    }

    #[test]
    fn one_is_retried_at_once_until_one_comes_back() {
        let keys = ["a", "b", "c", "d", "e", "f"];
        let mut known = Knowledge::default();
        for key in keys.iter().chain(&keys) {
            known.note_miss(key, false, at(0));
        }
        assert_eq!(known.worth_asking(keys.into_iter(), at(9)).len(), 1);
        known.note_read("a", 1.0.into(), at(9));
        assert_eq!(
            known.worth_asking(keys.into_iter(), at(9)).len(),
            keys.len()
        );
    }
}
