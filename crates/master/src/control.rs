//! The "Take control" switch, and the permits that every write must show.

use crate::bus::{Bus, TICK};
use crate::error::{Code, Error, Result};
use alloc::rc::Rc;
use busbench_link::{Clock, Instant};
use busbench_text::text;
use core::cell::Cell;
use core::time::Duration;

/// A gap this long between two of [`Control::note_awake`] shows that the computer has slept.
const SHORTEST_SLEEP: Duration = Duration::from_secs(5);

pub(crate) struct Control {
    bus: Rc<Bus>,
    clock: Rc<dyn Clock>,
    /// While control is on, how many breaks there had been when it was taken. One more ends it.
    held: Cell<Option<u64>>,
    /// Rises whenever control is given up, which voids the permits given so far.
    epoch: Cell<u64>,
    is_releasing: Cell<bool>,
    /// Work under way that has something to put back.
    tidying: Cell<u32>,
    /// By both clocks, the second in Unix milliseconds. The first may stand still during a sleep.
    awake_at: Cell<Option<(Instant, u64)>>,
    sleeps: Cell<u64>,
}

/// The right to write, until control is given up or there is a break. It never comes back, so a
/// write that was waiting is not replayed later.
#[derive(Clone, Copy)]
pub(crate) struct Permit {
    /// `None` outlasts the request to give control up, until that has taken effect.
    epoch: Option<u64>,
    breaks: u64,
}

/// Holds off the end of control while its owner puts things back.
pub(crate) struct Tidying<'a> {
    control: &'a Control,
    pub permit: Permit,
}

impl Drop for Tidying<'_> {
    fn drop(&mut self) {
        self.control.tidying.set(self.control.tidying.get() - 1);
    }
}

impl Control {
    pub fn new(bus: Rc<Bus>, clock: Rc<dyn Clock>) -> Self {
        Self {
            bus,
            clock,
            held: Cell::default(),
            epoch: Cell::default(),
            is_releasing: Cell::default(),
            tidying: Cell::default(),
            awake_at: Cell::default(),
            sleeps: Cell::default(),
        }
    }

    pub fn is_on(&self) -> bool {
        self.held.get() == Some(self.breaks())
    }

    /// Call this every second or so. True if the computer has slept, and that has ended control.
    pub fn note_awake(&self) -> bool {
        let has_slept = self.has_slept();
        self.awake_at
            .set(Some((self.clock.now(), self.clock.unix_ms())));
        let has_ended = has_slept && self.is_on();
        if has_slept {
            self.sleeps.set(self.sleeps.get() + 1);
            self.bus.attendance.borrow_mut().doubt_all();
        }
        has_ended
    }

    fn has_slept(&self) -> bool {
        self.awake_at.get().is_some_and(|(instant, unix_ms)| {
            let by_calendar = Duration::from_millis(self.clock.unix_ms().saturating_sub(unix_ms));
            by_calendar.max(self.clock.now() - instant) > SHORTEST_SLEEP
        })
    }

    /// Waits for a release that is under way.
    pub async fn take(&self) -> Result<()> {
        self.finish_release().await;
        self.bus.check_open()?;
        self.held.set(Some(self.breaks()));
        Ok(())
    }

    /// Voids every permit at once, and resolves when all that was being put back has been.
    pub async fn release(&self) {
        self.epoch.set(self.epoch.get() + 1);
        self.is_releasing.set(true);
        self.finish_release().await;
    }

    async fn finish_release(&self) {
        while self.is_releasing.get() && self.tidying.get() > 0 {
            self.clock.sleep(TICK).await;
        }
        if self.is_releasing.replace(false) {
            self.held.set(None);
        }
    }

    pub fn permit(&self) -> Result<Permit> {
        if self.is_releasing.get() {
            return Err(read_only());
        }
        let permit = Permit {
            epoch: Some(self.epoch.get()),
            breaks: self.breaks(),
        };
        self.honour(permit)?;
        Ok(permit)
    }

    /// A permit for undoing what `permit` was used for, which outlasts the request to give control up.
    pub fn tidying(&self, permit: Permit) -> Tidying<'_> {
        self.tidying.set(self.tidying.get() + 1);
        Tidying {
            control: self,
            permit: Permit {
                epoch: None,
                ..permit
            },
        }
    }

    /// The permit to feed watchdogs, which lasts for as long as control does.
    pub fn feeding_permit(&self) -> Permit {
        Permit {
            epoch: None,
            breaks: self.breaks(),
        }
    }

    /// Fails unless `permit` allows a write at this very moment.
    pub fn honour(&self, permit: Permit) -> Result<()> {
        self.bus.check_open()?;
        let is_current = permit.breaks == self.breaks()
            && permit.epoch.is_none_or(|epoch| epoch == self.epoch.get());
        if is_current && self.is_on() {
            Ok(())
        } else {
            Err(read_only())
        }
    }

    /// How often the link has been lost or the computer has slept. A sleep counts from the very
    /// moment of waking, so that no write which was waiting can slip out first.
    fn breaks(&self) -> u64 {
        self.bus.health.borrow().counters.losses + self.sleeps.get() + u64::from(self.has_slept())
    }
}

fn read_only() -> Error {
    Code::ReadOnly.because(text!("control.read-only"))
}
