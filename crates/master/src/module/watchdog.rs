//! The timeout for which a module's watchdog must be fed.

use super::{Module, Reading};
use crate::bus::TimeoutChange;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Value, Values};
use core::time::Duration;

impl Module {
    /// `None` unless its watchdog runs, or may run after a write that has not been read back.
    pub fn watchdog_timeout(&self) -> Option<Duration> {
        let read_at = self.watchdog_keys().map(|key| self.read_at(key)).min()?;
        let bus = &self.connection.bus;
        let announced = bus.announced_timeout(self.station.get(), read_at);
        let known = self.timeout_in(&self.last_watchdog_values());
        known.into_iter().chain(announced).min()
    }

    pub fn has_watchdog(&self) -> bool {
        self.watchdog_keys().next().is_some()
    }

    /// The command that feeds its watchdog. `None` also if a read does that.
    pub fn heartbeat(&self) -> Option<&Param> {
        let feed = self.description.as_ref()?.watchdog_feed();
        feed.filter(|feed| feed.role == Role::Command)
    }

    /// Whether it has a watchdog, and has never given some value that tells whether that runs.
    pub fn is_watchdog_unknown(&self) -> bool {
        let values = self.last_watchdog_values();
        self.watchdog_keys()
            .any(|key| *values.get(key) == Value::None)
    }

    /// Reads whether its watchdog is running, so that feeding starts at once.
    pub async fn meet_watchdog(&self) {
        if self.connection.control.is_on() && self.is_sound() {
            let keys: Vec<&str> = self.watchdog_keys().collect();
            let how = Reading {
                tries: 2,
                ..Reading::COMMAND
            };
            // If this fails, the poll reads the same keys later.
            self.reader(how).fetch_keys(&keys).await.ok();
        }
    }

    fn watchdog_keys(&self) -> impl Iterator<Item = &str> {
        self.description.iter().flat_map(|own| own.watchdog_keys())
    }

    /// A read that fails stops no watchdog, so the last good values stand in.
    fn last_watchdog_values(&self) -> Values {
        let known = self.known.borrow();
        let last = |key| match known.values.get(key) {
            Value::None => known.last_good.get(key).clone(),
            value => value.clone(),
        };
        self.watchdog_keys().map(|key| (key, last(key))).collect()
    }

    /// Call this before writing `value`, and hold the result until the write has ended. If the write
    /// starts the watchdog or shortens its timeout, the watchdog is fed first, and often enough.
    pub async fn prepare_watchdog(
        &self,
        param: &Param,
        value: &Value,
    ) -> Option<TimeoutChange<'_>> {
        self.watchdog_keys().find(|key| *key == param.key)?;
        let mut after = self.last_watchdog_values();
        after.set(&param.key, value.clone());
        let timeout = self.timeout_in(&after)?;
        if self.watchdog_timeout().is_some_and(|own| own <= timeout) {
            return None;
        }
        let bus = &self.connection.bus;
        Some(bus.announce_timeout(self.station.get(), timeout).await)
    }

    fn timeout_in(&self, values: &Values) -> Option<Duration> {
        let seconds = self.description.as_ref()?.watchdog_seconds(values)?;
        Duration::try_from_secs_f64(seconds).ok()
    }
}
