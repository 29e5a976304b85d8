//! What is stored while a calibration runs, and whether a unit is the one that it was stored for.

use crate::connection::Connection;
use crate::error::{Code, Result};
use crate::jobs::journal::{self, Unfinished};
use crate::module::{Module, Reading, Survey};
use crate::storage::Storage;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Value, Values};
use busbench_protocol::Station;
use busbench_text::text;
use serde::{Deserialize, Serialize};

const JOURNAL: &str = "calibration/";

/// Stored before the first write.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Journal {
    pub model: String,
    pub station: Station,
    pub channel: u8,
    /// The settings that calibration changes, as they were.
    pub settings: Values,
    pub codes: Values,
    #[serde(default)]
    serial: Option<u32>,
    /// The codes of its other channels, which differ from unit to unit.
    #[serde(default)]
    other_codes: Values,
    /// Each code that has been tried, stored before it was written.
    #[serde(default)]
    trials: Vec<(String, Value)>,
}

/// Whether a unit is the one that a journal was stored for.
#[derive(PartialEq)]
enum Likeness {
    Same,
    Other,
    Unknown,
}

pub(crate) fn unfinished(storage: &Storage) -> Vec<Unfinished> {
    let entry = |(key, journal): (String, Journal)| Unfinished {
        simulated: journal::is_simulated(&key),
        is_calibration: true,
        station: journal.station,
        what: text!(
            "calibration.unfinished",
            model = journal.model,
            station = journal.station.to_string(),
            channel = journal.channel
        ),
        key,
    };
    storage.items(JOURNAL).into_iter().map(entry).collect()
}

impl Journal {
    /// Reads what tells `module` from other units. `settings` and `codes` are as they are now.
    pub async fn new(
        module: &Module,
        channel: u8,
        settings: Values,
        codes: Values,
    ) -> Result<Self> {
        let is_other_code = |param: &&Param| {
            param.role == Role::Calibration
                && param.channel != Some(channel)
                && param.is_readable_on(module.protocol())
        };
        let others: Vec<&Param> = module.params().iter().filter(is_other_code).collect();
        Ok(Self {
            model: module.described()?.model.clone(),
            station: module.station.get(),
            channel,
            settings,
            codes,
            serial: module.serial,
            other_codes: read(module, &others).await?,
            trials: Vec::new(),
        })
    }

    /// Stores it as `module`'s own, and gives its key. It takes over from an unfinished calibration
    /// of the same channel, which knows what the unit held before both.
    pub async fn begin(&mut self, connection: &Connection, module: &Module) -> Result<String> {
        let mut replaced = Vec::new();
        for (key, older) in Self::all_at(connection, module, self.station)
            .into_iter()
            .rev()
        {
            if older.channel == self.channel && older.compare(&key, module).await? == Likeness::Same
            {
                self.settings = self.settings.clone().with(&older.settings);
                self.codes = older.codes;
                self.trials.extend(older.trials);
                replaced.push(key);
            }
        }
        let key = journal::begin(connection, JOURNAL, self).await?;
        for older in replaced {
            connection.storage().remove(&older).await;
        }
        module
            .known
            .borrow_mut()
            .identity
            .own_journals
            .insert(key.clone());
        Ok(key)
    }

    /// Adds a `code` that is about to be written for `param` to the journal that is stored at `key`.
    pub async fn note_trial(storage: &Storage, key: &str, param: &Param, code: Value) {
        let add = |stored: Option<Self>| {
            let mut journal = stored?;
            journal.trials.push((param.key.clone(), code.clone()));
            Some(journal)
        };
        // Without it, the user is asked whether the unit is the same.
        storage.update(key, add).await.ok();
    }

    /// Fails unless `module` is the unit of this journal, which is stored at `key`. If nothing
    /// shows it either way, the module gets a question for the user.
    pub async fn check_is_of(&self, key: &str, module: &Module) -> Result<()> {
        if module.model() != Some(&self.model) {
            return Err(text!(
                "site.other-model",
                file = &self.model,
                module = module.title()
            )
            .into());
        }
        match self.compare(key, module).await? {
            Likeness::Same => Ok(()),
            Likeness::Other => Err(text!("calibration.other-unit", model = &self.model).into()),
            Likeness::Unknown => {
                module.known.borrow_mut().identity.asked_journal = Some(key.into());
                Err(Code::Unconfirmed
                    .because(text!("calibration.unit-unproven", model = &self.model)))
            }
        }
    }

    async fn compare(&self, key: &str, module: &Module) -> Result<Likeness> {
        if self.serial.is_some() {
            return Ok(if self.serial == module.serial {
                Likeness::Same
            } else {
                Likeness::Other
            });
        }
        if module.known.borrow().identity.own_journals.contains(key) {
            return Ok(Likeness::Same);
        }
        let keys = self.codes.iter().chain(self.other_codes.iter());
        let params: Vec<&Param> = keys.filter_map(|(key, _)| module.param(key).ok()).collect();
        let found = read(module, &params).await?;
        let is_held =
            |(key, code): &(String, Value)| found.get(key) == code && self.codes.get(key) != code;
        Ok(if self.trials.iter().any(is_held) {
            Likeness::Same
        } else if self
            .other_codes
            .iter()
            .any(|(key, code)| found.get(key) != code)
        {
            Likeness::Other
        } else {
            Likeness::Unknown
        })
    }

    /// Those for the model of `module` at `station`, with their keys, the oldest first.
    fn all_at(connection: &Connection, module: &Module, station: Station) -> Vec<(String, Self)> {
        let mut all = connection
            .storage()
            .items::<Self>(&format!("{JOURNAL}{}/", connection.scope()));
        all.retain(|(_, own)| module.model() == Some(&own.model) && own.station.is_like(station));
        all
    }
}

/// Keeps its unfinished calibrations with a module that has been re-addressed.
pub(crate) async fn journals_follow(
    connection: &Connection,
    module: &Module,
    old: Station,
    new: Station,
) {
    for (key, journal) in Journal::all_at(connection, module, old) {
        if journal.compare(&key, module).await != Ok(Likeness::Other) {
            let moved = Journal {
                station: new,
                ..journal
            };
            connection.storage().keep(&key, &moved).await;
        }
    }
}

/// What the module has of `params`.
async fn read(module: &Module, params: &[&Param]) -> Result<Values> {
    Survey::new(module, Reading::COMMAND).fetch(params).await?;
    let values = params
        .iter()
        .map(|param| (&param.key, module.value(&param.key)));
    Ok(values.filter(|(_, value)| *value != Value::None).collect())
}
