//! A live value that is shown as good is the unit's own, and one that is not is asked for again.

use super::{Judge, Promise};
use crate::unit::Unit;
use busbench_devices::{Description, Param, Value, Values};
use busbench_link::Instant;
use busbench_master::{ModuleId, ModuleView};
use std::collections::BTreeMap;
use std::time::Duration;

/// A module that is out of view is polled every 2 s, and its ranges are read every 10 s.
const LONGEST_WRONG: Duration = Duration::from_secs(25);

/// Each value that is shown as good and is wrong, and since when it has been that value.
pub(super) type WrongValues = BTreeMap<(ModuleId, String), (Value, Instant)>;

/// A module as the page shows it.
pub struct Shown<'a> {
    pub module: &'a ModuleView,
    pub description: &'a Description,
    pub values: &'a Values,
}

impl Shown<'_> {
    fn live_params<'u>(&'u self, unit: &'u Unit) -> impl Iterator<Item = &'u Param> {
        self.description.params().iter().filter(|param| {
            param.role.is_live()
                && param.is_readable_on(self.module.station.protocol)
                && unit.device.borrow().gives(&param.key)
        })
    }

    /// `None` for a value that is missing or marked.
    fn good_value(&self, key: &str) -> Option<&Value> {
        let is_marked = self.module.is_stale || self.module.stale_keys.iter().any(|own| own == key);
        Some(self.values.get(key)).filter(|value| !is_marked && **value != Value::None)
    }
}

impl Judge {
    pub fn check_shown(&self, shown: &Shown) {
        let Some(unit) = self.settled_unit(shown.module) else {
            return;
        };
        let (mut wrong, now) = (self.wrong_values.borrow_mut(), self.cabinet.now());
        for param in shown.live_params(&unit) {
            let key = (shown.module.id, param.key.clone());
            let truth = unit.value(&param.key);
            let Some(value) = shown
                .good_value(&param.key)
                .filter(|value| !unit.is_same(&param.key, value, &truth))
            else {
                wrong.remove(&key);
                continue;
            };
            let entry = wrong.entry(key).or_insert((value.clone(), now));
            if entry.0 != *value {
                *entry = (value.clone(), now);
            }
            if now - entry.1 > LONGEST_WRONG {
                let detail = format!(
                    "{} of {unit} is {truth:?}, and is shown as {value:?}",
                    param.key
                );
                self.blame(
                    Promise::ValuesAreFresh,
                    "an old value is shown as good",
                    detail,
                );
            }
        }
    }

    /// Starts the count of [`Self::check_shown`] again, after a time in which nothing was polled.
    pub fn excuse_shown(&self) {
        self.wrong_values.take();
    }

    /// What is still untrue of `shown`, on a bus that has been calm. `None` if all is right.
    pub fn find_untrue(
        &self,
        shown: &Shown,
        is_in_control: bool,
    ) -> Option<(&'static str, String)> {
        let unit = self.settled_unit(shown.module)?;
        match (unit.is_plugged_in.get(), shown.module.is_stale) {
            (false, false) => {
                return Some(("a dead module is shown as answering", unit.to_string()));
            }
            (true, true) => return Some(("a living module is shown as dead", unit.to_string())),
            (false, true) => return None,
            (true, false) => {}
        }
        shown.live_params(&unit).find_map(|param| {
            let truth = unit.value(&param.key);
            let detail = |value| {
                format!(
                    "{} of {unit} is {truth:?}, and is shown as {value:?}",
                    param.key
                )
            };
            let may_be_missing = truth == Value::None
                || param.select.is_some() && (!is_in_control || shown.description.is_read_only)
                || unit.may_hide(&param.key, shown.values);
            match shown.good_value(&param.key) {
                Some(value) if unit.is_same(&param.key, value, &truth) => None,
                Some(value) => Some(("an old value is shown as good", detail(Some(value)))),
                // On a slow bus, a value may be old again before the others have been read.
                None if may_be_missing
                    || unit.is_same(&param.key, shown.values.get(&param.key), &truth) =>
                {
                    None
                }
                None => Some(("a value is not asked for again", detail(None))),
            }
        })
    }
}
