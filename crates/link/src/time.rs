use crate::Task;
use core::ops::{Add, Sub};
use core::time::Duration;

/// Microseconds on a clock that never goes back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(pub u64);

impl Add<Duration> for Instant {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(
            self.0
                .saturating_add(u64::try_from(duration.as_micros()).unwrap_or(u64::MAX)),
        )
    }
}

impl Sub for Instant {
    type Output = Duration;

    /// Zero if `earlier` is in fact later.
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_micros(self.0.saturating_sub(earlier.0))
    }
}

pub trait Clock {
    fn now(&self) -> Instant;

    /// Milliseconds since 1970, for dates on records.
    fn unix_ms(&self) -> u64;

    /// May wake a few milliseconds late.
    fn sleep_until(&self, deadline: Instant) -> Task<'_, ()>;

    /// Wakes within a fraction of a millisecond, at some cost in processor time.
    fn sleep_exactly_until(&self, deadline: Instant) -> Task<'_, ()> {
        self.sleep_until(deadline)
    }

    fn sleep(&self, duration: Duration) -> Task<'_, ()> {
        self.sleep_until(self.now() + duration)
    }
}
