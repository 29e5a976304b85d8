//! The laptop's clocks.

use busbench_link::{Clock, Instant, Task, VirtualClock};
use std::cell::Cell;
use std::time::Duration;

/// A browser's timers fire late, and together. That also saves the search much of its time.
const TIMER_PERIOD_MICROS: u64 = 5000;

#[derive(Default)]
pub struct LaptopClock {
    pub time: VirtualClock,
    /// How far the date has moved on while the steady clock stood still.
    date_ahead: Cell<Duration>,
}

impl LaptopClock {
    /// Sleeps with nothing running. On some systems the steady clock stands still meanwhile.
    pub fn suspend(&self, duration: Duration, stands_still: bool) {
        if stands_still {
            self.date_ahead.set(self.date_ahead.get() + duration);
        } else {
            self.time.skip(duration);
        }
    }
}

impl Clock for LaptopClock {
    fn now(&self) -> Instant {
        self.time.now()
    }

    fn unix_ms(&self) -> u64 {
        self.time.unix_ms() + self.date_ahead.get().as_millis() as u64
    }

    fn sleep_until(&self, deadline: Instant) -> Task<'_, ()> {
        if deadline <= self.now() {
            return self.time.sleep_until(deadline);
        }
        let late = deadline.0.checked_next_multiple_of(TIMER_PERIOD_MICROS);
        self.time.sleep_until(late.map_or(deadline, Instant))
    }

    fn sleep_exactly_until(&self, deadline: Instant) -> Task<'_, ()> {
        self.time.sleep_until(deadline)
    }
}
