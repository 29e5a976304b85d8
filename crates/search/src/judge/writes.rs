//! Every write that a unit hears must be one that the user has asked for.

use super::{Judge, Promise};
use crate::scenario::CATALOG;
use crate::unit::{Effect, Unit};
use busbench_devices::Value;
use busbench_link::{Instant, Link};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

const STOP_IS_NEW: Duration = Duration::from_secs(10);
const MOTOR_COMMAND: &str = "job.command";
const MOTOR_START: Value = Value::Number(1.0);
const MOTOR_HALT: Value = Value::Number(255.0);

/// What one key may be given.
#[derive(Clone, Debug)]
pub enum Want {
    Value(Value),
    /// As [`crate::unit::Device::content`] gives it.
    Content(Value),
    Between(f64, f64),
    /// What the unit holds as this channel's safe value.
    SafeValue,
    Anything,
}

/// What one call may write to one unit.
pub struct Intent {
    pub unit: Rc<Unit>,
    pub wants: Vec<(String, Want)>,
    pub began: Instant,
    /// The key of each write that no other call can account for.
    pub written: RefCell<Vec<String>>,
    rescaled: RefCell<Vec<String>>,
    has_had_company: Cell<bool>,
}

impl Intent {
    /// Whether another call that may write to its unit has been under way beside it.
    pub fn has_had_company(&self) -> bool {
        self.has_had_company.get()
    }
    fn allows(&self, key: &str, value: &Value, content: &Value) -> bool {
        let unit = &self.unit;
        let is_met = |want: &Want| match want {
            Want::Value(wanted) => unit.is_same(key, wanted, value),
            Want::Content(wanted) => unit.is_same(key, wanted, content),
            &Want::Between(least, most) => value
                .number()
                .is_some_and(|level| unit.is_same(key, value, &level.clamp(least, most).into())),
            Want::SafeValue => unit.is_safe(key, value),
            Want::Anything => true,
        };
        let is_rescaled = self.rescaled.borrow().iter().any(|own| own == key);
        self.wants
            .iter()
            .any(|(own, want)| own == key && (is_rescaled || is_met(want)))
    }
}

impl Judge {
    /// Allows these writes until [`Self::close`].
    pub fn open(&self, unit: &Rc<Unit>, wants: Vec<(String, Want)>) -> Rc<Intent> {
        let intent = Rc::new(Intent {
            unit: unit.clone(),
            wants,
            began: self.cabinet.now(),
            written: RefCell::default(),
            rescaled: RefCell::default(),
            has_had_company: Cell::default(),
        });
        for other in self
            .intents
            .borrow()
            .iter()
            .filter(|own| own.unit.number == unit.number)
        {
            other.has_had_company.set(true);
            intent.has_had_company.set(true);
        }
        self.intents.borrow_mut().push(intent.clone());
        intent
    }

    pub fn close(&self, intent: &Rc<Intent>) {
        self.check_writes();
        self.intents
            .borrow_mut()
            .retain(|own| !Rc::ptr_eq(own, intent));
    }

    /// A call that began before the scale of `key` was changed may write it by the old one.
    pub fn excuse_calls_under_way(&self, model: &str, key: &str) {
        for intent in self
            .intents
            .borrow()
            .iter()
            .filter(|own| own.unit.model() == model)
        {
            intent.rescaled.borrow_mut().push(key.into());
        }
    }

    pub fn stopped_at(&self, unit: &Unit) -> Option<Instant> {
        self.stops.borrow().get(&unit.number).copied()
    }

    /// Judges the writes that units have heard since the last call.
    pub fn check_writes(&self) {
        for hearing in self.cabinet.hearings.take() {
            let unit = self.cabinet.unit(hearing.unit);
            if is_motor_stop(&hearing.effects) {
                self.stops
                    .borrow_mut()
                    .insert(unit.number, self.cabinet.now());
                continue;
            }
            if is_stop_in_other_format(&unit, &hearing.effects)
                || self.is_stop_into_silence(&unit, &hearing.effects)
            {
                continue;
            }
            for effect in &hearing.effects {
                self.check_effect(&unit, effect);
            }
        }
    }

    /// A new stop goes to a silent place. A device may be there that has only just come, or that
    /// ignores all that it lacks.
    fn is_stop_into_silence(&self, unit: &Unit, effects: &[Effect]) -> bool {
        let is_recent = |at: Instant| self.cabinet.now() - at < STOP_IS_NEW;
        let may_be_silent = is_recent(unit.unwell_at.get())
            || self.cabinet.make_of(unit).habits.is_silent_about_holes;
        let is_listed = self.is_listed_as_itself(unit);
        self.stop_asked_at.get().is_some_and(is_recent)
            && may_be_silent
            && !is_listed
            && effects
                .iter()
                .all(|effect| !matches!(effect, Effect::Set { .. }))
    }

    fn is_listed_as_itself(&self, unit: &Unit) -> bool {
        let listings = self.listings.borrow();
        listings
            .values()
            .any(|listing| listing.unit.slot == unit.slot && listing.model == unit.model())
    }

    fn check_effect(&self, unit: &Unit, effect: &Effect) {
        let detail = || format!("{unit} got {effect:?}");
        if !self.is_listed_as_itself(unit) {
            return self.blame(
                Promise::RightUnit,
                "a write went to another model",
                detail(),
            );
        }
        let (key, value, content) = match effect {
            Effect::Set {
                key,
                value,
                content,
            } => (key, value, content),
            Effect::Stray(fault) => {
                let detail = format!("{}: {fault}", detail());
                return self.blame(
                    Promise::NothingUnasked,
                    "a write broke its description",
                    detail,
                );
            }
            // A gateway may still hold a heartbeat, and a maker's selectors need no control.
            Effect::Upkeep
                if self.cabinet.link.medium().is_network() || unit.has_free_selectors() =>
            {
                return;
            }
            Effect::Upkeep => return self.check_control(&detail()),
        };
        self.tell(format!("  {unit} takes {key} = {value:?}"));
        unit.written_at.set(self.cabinet.now());
        self.check_control(&detail());
        let intents = self.intents.borrow();
        let was_added = self.added.borrow().contains(&unit.number);
        let is_own = |intent: &&Rc<Intent>| {
            intent.unit.number == unit.number || intent.unit.slot == unit.slot && was_added
        };
        let asking: Vec<&Rc<Intent>> = intents
            .iter()
            .filter(is_own)
            .filter(|intent| intent.allows(key, value, content))
            .collect();
        let is_for_another = || {
            intents.iter().any(|intent| {
                !is_own(&intent)
                    && intent.unit.slot == unit.slot
                    && intent.wants.iter().any(|(own, _)| own == key)
            })
        };
        match asking[..] {
            [] if self.going_safe.get() > 0
                && key.ends_with(".output")
                && unit.is_safe(key, value) => {}
            [] if is_for_another() => {
                self.blame(Promise::RightUnit, "a write went to another unit", detail())
            }
            [] => self.blame(
                Promise::NothingUnasked,
                "nobody asked for a write",
                detail(),
            ),
            [only] => only.written.borrow_mut().push(key.clone()),
            _ => {}
        }
    }

    fn check_control(&self, detail: &str) {
        if !self.may_write.get() {
            self.blame(
                Promise::CommandsAreSent,
                "a write came after control had ended",
                detail.into(),
            );
        }
    }
}

/// A stop needs no control, and is repeated after its call has ended.
fn is_motor_stop(effects: &[Effect]) -> bool {
    let sets = |wanted_key: &str, wanted: &Value| {
        effects.iter().any(|effect| {
            matches!(effect, Effect::Set { key, value, .. } if key == wanted_key && value == wanted)
        })
    };
    sets(MOTOR_COMMAND, &MOTOR_HALT)
        || sets(MOTOR_COMMAND, &MOTOR_START) && sets("job.frequency", &Value::Number(0.0))
}

/// A stop goes out in each byte order that the unit may have. In the wrong one it is an empty job.
fn is_stop_in_other_format(unit: &Unit, effects: &[Effect]) -> bool {
    let does_nothing = |effect: &Effect| match effect {
        Effect::Set { key, value, .. } => key.starts_with("job.") && !value.is_on(),
        Effect::Upkeep => true,
        Effect::Stray(_) => false,
    };
    let description = CATALOG.get(&unit.model());
    description.is_some_and(|own| own.family().has_motor()) && effects.iter().all(does_nothing)
}
