//! The "Take control" switch, and the permits that every write must show.

use crate::session::TICK;
use crate::{Code, Result, Session};
use busbench_text::text;
use core::cell::Cell;

#[derive(Default)]
pub(crate) struct Control {
    /// While control is on, how often the link had been lost when it was taken. One more loss ends it.
    held: Cell<Option<u64>>,
    /// Rises whenever control is given up, which voids the permits given so far.
    epoch: Cell<u64>,
    is_releasing: Cell<bool>,
    /// Work under way that has something to put back.
    tidying: Cell<u32>,
}

/// The right to write, until control is given up or the link is lost. It never comes back, so a
/// write that was waiting is not replayed later.
#[derive(Clone, Copy)]
pub(crate) struct Permit {
    epoch: Option<u64>,
    losses: u64,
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

impl Session {
    pub fn is_in_control(&self) -> bool {
        self.control.held.get() == Some(self.losses())
    }

    /// Giving control up ends patterns and procedures first, and waits for them to put things back.
    pub async fn set_control(&self, on: bool) -> Result<()> {
        let control = &self.control;
        if !on {
            control.epoch.set(control.epoch.get() + 1);
            control.is_releasing.set(true);
            self.stop_patterns();
        }
        while control.is_releasing.get() && control.tidying.get() > 0 {
            self.sleep(TICK).await;
        }
        if control.is_releasing.replace(false) {
            control.held.set(None);
        }
        if on {
            self.bus.check_open()?;
            control.held.set(Some(self.losses()));
            for module in self.all_modules() {
                self.meet_watchdog(&module).await;
            }
        }
        Ok(())
    }

    pub(crate) fn permit(&self) -> Result<Permit> {
        let permit = Permit {
            epoch: Some(self.control.epoch.get()),
            losses: self.losses(),
        };
        if self.control.is_releasing.get() {
            return Err(read_only());
        }
        self.honour(permit).map(|()| permit)
    }

    /// A permit for undoing what `permit` was used for, which outlasts the request to give control up.
    pub(crate) fn tidying(&self, permit: Permit) -> Tidying<'_> {
        self.control.tidying.set(self.control.tidying.get() + 1);
        Tidying {
            control: &self.control,
            permit: Permit {
                epoch: None,
                ..permit
            },
        }
    }

    /// The permit to feed watchdogs, which lasts for as long as control does.
    pub(crate) fn feeding_permit(&self) -> Permit {
        Permit {
            epoch: None,
            losses: self.losses(),
        }
    }

    pub(crate) fn honour(&self, permit: Permit) -> Result<()> {
        self.bus.check_open()?;
        let is_current = permit.losses == self.losses()
            && permit
                .epoch
                .is_none_or(|epoch| epoch == self.control.epoch.get());
        if is_current && self.is_in_control() {
            Ok(())
        } else {
            Err(read_only())
        }
    }

    fn losses(&self) -> u64 {
        self.bus.health.borrow().counters.losses
    }
}

fn read_only() -> crate::Error {
    Code::ReadOnly.because(text!("control.read-only"))
}
