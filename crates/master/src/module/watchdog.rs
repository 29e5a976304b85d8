//! The timeout for which a module's watchdog must be fed.

use super::Module;
use crate::bus::TimeoutChange;
use busbench_devices::{Param, Value, Values};
use core::time::Duration;

impl Module {
    /// `None` unless its watchdog runs, or may run after a write that has not been read back.
    pub fn watchdog_timeout(&self) -> Option<Duration> {
        let keys = self.description.as_ref()?.watchdog_keys();
        let read_at = keys.map(|key| self.read_at(key)).min()?;
        let bus = &self.connection.bus;
        let announced = bus.announced_timeout(self.station.get(), read_at);
        let known = self.timeout_in(&self.values());
        known.into_iter().chain(announced).min()
    }

    /// Call this before writing `value`, and hold the result until the write has ended. If the write
    /// starts the watchdog or shortens its timeout, the watchdog is fed first, and often enough.
    pub async fn prepare_watchdog(
        &self,
        param: &Param,
        value: &Value,
    ) -> Option<TimeoutChange<'_>> {
        let mut keys = self.description.as_ref()?.watchdog_keys();
        keys.find(|key| *key == param.key)?;
        let mut after = self.values().clone();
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
