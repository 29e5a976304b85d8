//! Which reading of its manual one unit follows, and on what grounds.

use super::Module;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, UntilKnown, Value};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const READINGS_LAST: Duration = Duration::from_secs(60);

/// Why a reading is the one in use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Grounds {
    /// The unit has shown it on this connection.
    Shown,
    /// The user chose it, or the unit showed it on an earlier visit.
    Remembered,
    /// It is the manual's likelier meaning, and no more.
    Presumed,
    /// None is in use.
    Open,
}

impl Module {
    /// `param` as this unit has it.
    pub fn resolved<'a>(&self, param: &'a Param) -> &'a Param {
        param.resolved(self.protocol(), &self.values())
    }

    /// The key of each reading that matters on its protocol, and its grounds.
    pub fn readings(&self) -> Vec<(String, Grounds)> {
        self.description
            .iter()
            .flat_map(|description| description.readings(self.protocol()))
            .map(|key| (key.clone(), self.grounds(key)))
            .collect()
    }

    pub(super) fn grounds(&self, key: &str) -> Grounds {
        match self.known.borrow().grounds.get(key) {
            _ if self.value(key) == Value::None => Grounds::Open,
            Some(&grounds) => grounds,
            None => Grounds::Remembered,
        }
    }

    pub(super) fn settle(&self, key: &str, value: Value, grounds: Grounds) {
        self.set(key, value);
        let mut known = self.known.borrow_mut();
        known.grounds.insert(key.into(), grounds);
        if grounds == Grounds::Shown {
            known.identity.inherited.remove(key);
        }
    }

    /// Takes what the user says of a parameter that is kept in the app.
    pub(super) fn state(&self, param: &Param, value: Value) {
        self.known
            .borrow_mut()
            .identity
            .inherited
            .remove(&param.key);
        if param.until_known.is_some() {
            self.choose_reading(param, value);
        } else {
            self.set(&param.key, value);
        }
    }

    /// Gives each reading that nobody has settled its default, unless it must be asked for.
    pub(super) fn presume_readings(&self) {
        for param in self.params() {
            let has_default = matches!(
                param.until_known,
                Some(UntilKnown::Presume | UntilKnown::Try)
            );
            if has_default && self.value(&param.key) == Value::None {
                self.settle(&param.key, param.default.clone(), Grounds::Presumed);
            }
        }
    }

    /// The user has chosen a reading, so what was read under the old one is void.
    fn choose_reading(&self, reading: &Param, value: Value) {
        // Taking a choice back lets the unit speak again.
        self.known.borrow_mut().learned.retain(|key| {
            self.param(key).is_ok_and(|own| own.until_known.is_some()) && *key != reading.key
        });
        if value != Value::None {
            self.known.borrow_mut().note_learned(&reading.key);
        }
        self.settle(&reading.key, value, Grounds::Remembered);
        self.presume_readings();
        for param in self.params() {
            if param.needs(self.protocol()).contains(&reading.key) {
                self.set(&param.key, Value::None);
            }
        }
        self.distrust_settings();
        self.wants_poll.set(true);
    }

    /// The reading of how `param` is written that no write has settled yet, if there is one.
    pub fn reading_on_trial(&self, param: &Param) -> Option<&Param> {
        let mut deciding = param
            .deciding_keys(self.protocol())
            .filter_map(|key| self.param(key).ok());
        deciding.find(|own| {
            own.until_known == Some(UntilKnown::Try) && self.grounds(&own.key) == Grounds::Presumed
        })
    }

    /// Presumes the other choice of a `reading` that is on trial.
    pub fn try_other(&self, reading: &Param) {
        let present = self.value(&reading.key);
        if let Some(other) = reading
            .choices()
            .iter()
            .find(|choice| Some(choice.name.as_str()) != present.text())
        {
            self.settle(&reading.key, other.name.as_str().into(), Grounds::Presumed);
        }
    }

    /// A write that landed, or a meter, has shown which reading the unit follows.
    pub async fn adopt_reading(&self, key: &str, value: Value) {
        self.settle(key, value, Grounds::Shown);
        self.remember().await;
    }

    /// Has everything read and shown again, as on a new connection.
    pub fn doubt_everything(&self) {
        self.known.borrow_mut().doubt();
    }

    /// Has the unit show its readings again now and then, in case a bad spell had taught a wrong one.
    pub fn doubt_old_readings(&self) {
        let (now, known) = (self.connection.now(), &mut *self.known.borrow_mut());
        if now - *known.readings_doubted_at.get_or_insert(now) < READINGS_LAST {
            return;
        }
        known.readings_doubted_at = Some(now);
        for param in self
            .params()
            .iter()
            .filter(|param| param.until_known.is_some())
        {
            if known.grounds.get(&param.key) == Some(&Grounds::Shown) {
                known.learned.remove(&param.key);
            }
        }
    }

    /// Has the driver work everything out again at its next use.
    pub fn forget_what_was_learnt(&self) {
        self.known.borrow_mut().learned.clear();
    }
}
