//! What is stored while a calibration runs, and whether a unit is the one that it was stored for.

use crate::connection::Connection;
use crate::error::{Code, Result};
use crate::jobs::journal::{self, Unfinished};
use crate::module::{Module, Reading, Survey};
use crate::storage::Storage;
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

    /// Stores it as `module`'s own, and gives its key.
    pub async fn begin(&self, connection: &Connection, module: &Module) -> Result<String> {
        let key = journal::begin(connection, JOURNAL, self).await?;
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
        let other_unit = || Err(text!("calibration.other-unit", model = &self.model).into());
        if self.serial.is_some() {
            return if self.serial == module.serial {
                Ok(())
            } else {
                other_unit()
            };
        }
        if module.known.borrow().identity.own_journals.contains(key) {
            return Ok(());
        }
        let keys = self.codes.iter().chain(self.other_codes.iter());
        let params: Vec<&Param> = keys.filter_map(|(key, _)| module.param(key).ok()).collect();
        let found = read(module, &params).await?;
        if self
            .other_codes
            .iter()
            .any(|(key, code)| found.get(key) != code)
        {
            return other_unit();
        }
        let is_held =
            |(key, code): &(String, Value)| found.get(key) == code && self.codes.get(key) != code;
        if self.trials.iter().any(is_held) {
            return Ok(());
        }
        module.known.borrow_mut().identity.asked_journal = Some(key.into());
        Err(Code::Unconfirmed.because(text!("calibration.unit-unproven", model = &self.model)))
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
