//! While the user is in control, every watchdog that can be fed is fed in time.

use super::{Judge, Promise};
use crate::unit::{Spell, Unit, Watchdog};
use busbench_link::Instant;
use busbench_master::ModuleView;
use std::time::Duration;

/// The page may need this long on a sound wire to learn that a watchdog runs, or that its module
/// is back.
const TIME_TO_LEARN: Duration = Duration::from_secs(14);
/// Through a gateway, each request that any device ignores takes seconds.
const TIME_TO_LEARN_THROUGH_GATEWAY: Duration = Duration::from_secs(90);
/// While the page finds out that a device needs rests, about so many of them may pass unfed.
const RESTS_TO_FIND_PACE: u32 = 9;
/// Twice within this share of its timeout is no chance: the page is feeding it.
const STEADY_SHARE: f64 = 0.6;

/// The page's duty to feed one unit.
pub(super) struct Duty {
    since: Instant,
    timeout: Duration,
    last_fed: Instant,
    /// How often in a row it has been fed well within its timeout.
    steady_feedings: u8,
}

impl Judge {
    /// `modules` is empty unless the user is in control. `is_excused` says whether the page has
    /// warned that the bus cannot carry the feeding.
    pub fn check_feeding(&self, modules: &[ModuleView], is_excused: impl Fn() -> bool) {
        let now = self.cabinet.now();
        let mut before = self.feeding.take();
        for unit in modules
            .iter()
            .filter_map(|module| self.settled_unit(module))
        {
            let watchdog = unit.device.borrow().watchdog();
            let Some(watchdog) = watchdog.filter(|own| self.can_be_fed(&unit, own)) else {
                continue;
            };
            let known = before.remove(&unit.number).filter(|duty| {
                duty.timeout == watchdog.timeout && unit.disturbed_at.get() < duty.since
            });
            let mut duty = known.unwrap_or(Duty {
                since: now,
                timeout: watchdog.timeout,
                last_fed: watchdog.fed_at,
                steady_feedings: 0,
            });
            if watchdog.fed_at > duty.last_fed {
                let is_steady =
                    watchdog.fed_at - duty.last_fed < duty.timeout.mul_f64(STEADY_SHARE);
                duty.steady_feedings = duty.steady_feedings.saturating_add(is_steady.into());
                duty.last_fed = watchdog.fed_at;
            }
            let is_slow = self.cabinet.gateway.is_some()
                && self
                    .cabinet
                    .fitted()
                    .iter()
                    .any(|own| self.may_ignore_requests(own));
            let time = if is_slow {
                TIME_TO_LEARN_THROUGH_GATEWAY
            } else {
                TIME_TO_LEARN
            };
            let has_had_time = now - duty.since > time
                && self
                    .cabinet
                    .is_calm_since(&unit, crate::visit::before(now, time));
            let is_due = has_had_time || watchdog.is_fed_by_write && duty.steady_feedings >= 2;
            let gap = now - duty.last_fed.max(duty.since);
            if is_due && gap > duty.timeout && !is_excused() {
                let detail = format!(
                    "{unit} has a timeout of {:?}, and went unfed for {gap:?}",
                    duty.timeout
                );
                self.blame(Promise::WatchdogsAreFed, "a watchdog starved", detail);
            }
            self.feeding.borrow_mut().insert(unit.number, duty);
        }
    }

    fn may_ignore_requests(&self, unit: &Unit) -> bool {
        let habits = self.cabinet.make_of(unit).habits;
        habits.is_silent_about_holes || !habits.rest.is_zero() || !unit.is_plugged_in.get()
    }

    fn can_be_fed(&self, unit: &Unit, watchdog: &Watchdog) -> bool {
        let takes_feeding = match unit.spell.get() {
            Some(Spell::RefusesReads(_) | Spell::RefusesValues(_)) => !watchdog.needs_a_read,
            Some(Spell::RefusesWrites(_) | Spell::IgnoresWrites | Spell::LosesAcknowledgements) => {
                !watchdog.is_fed_by_write
            }
            // The rest of a shared register is never taken from a doubtful answer.
            Some(Spell::SpoilsAnswers(_)) => !(watchdog.is_fed_by_write && watchdog.needs_a_read),
            None => true,
        };
        let unstated_rest = self.cabinet.make_of(unit).habits.rest;
        takes_feeding
            && watchdog.timeout > RESTS_TO_FIND_PACE * unstated_rest
            && unit.is_plugged_in.get()
            && self.cabinet.is_wire_sound_since(self.cabinet.now())
    }
}
