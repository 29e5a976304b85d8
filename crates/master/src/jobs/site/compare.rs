//! A site file against the live bus.

use super::SiteModule;
use super::coverage::{setting, statements_behind};
use crate::error::Result;
use crate::module::{Module, ModuleId};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Kind, Param, Value, Values, channel_key};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    pub key: String,
    pub label: Text,
    pub live: Text,
    pub file: Text,
    /// The module did not give this setting, so it was not compared and is not restored.
    pub is_unread: bool,
}

/// What is where the file has a module.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Finding {
    Missing,
    OtherModel(ModuleId),
    Unreadable(Text),
    /// With no differences, it is as the file says.
    Present(ModuleId, Vec<Difference>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// One for each module of the file.
    pub findings: Vec<Finding>,
    /// The listed modules that the file lacks.
    pub extra: Vec<ModuleId>,
    /// Where modules had answered before, on this visit or an earlier one.
    pub known_places: Vec<Station>,
}

/// Fails unless the module follows the model that was saved, and its description still turns the
/// saved values into the same raw contents.
pub(super) fn check_model(module: &Module, saved: &SiteModule) -> Result<()> {
    if module.model() != saved.model.as_deref() {
        let file = saved
            .model
            .as_ref()
            .map_or(text!("module.unknown"), Text::from);
        return Err(text!("site.other-model", file = file, module = module.title()).into());
    }
    let Some(description) = &module.description else {
        return Ok(());
    };
    let is_outdated = |param: &&Param| {
        saved.settings.contains(&param.key) && saved.is_outdated(description, &param.key)
    };
    let outdated: Vec<Text> = description
        .settings()
        .filter(is_outdated)
        .map(Param::full_label)
        .collect();
    if outdated.is_empty() {
        return check_statements(module, description, saved);
    }
    let settings: Text = outdated.into_iter().collect();
    Err(text!(
        "site.description-changed",
        model = &description.model,
        settings = settings
    )
    .into())
}

/// Fails if the user has stated another word order, or the like, than the values were read with.
fn check_statements(module: &Module, description: &Description, saved: &SiteModule) -> Result<()> {
    let is_restated = |statement: &&Param| {
        let value = module.value(&statement.key);
        let then = saved.fingerprints.get(&statement.key);
        value != Value::None
            && then.is_some_and(|then| {
                !then.eq_ignore_ascii_case(&description.fingerprint(statement, &value))
            })
    };
    let restated = description
        .settings()
        .filter(|param| saved.settings.contains(&param.key))
        .flat_map(|param| statements_behind(description, param, module.protocol()))
        .find(is_restated);
    match restated {
        Some(statement) => Err(text!(
            "site.restated",
            label = statement.full_label(),
            key = &statement.key
        )
        .into()),
        None => Ok(()),
    }
}

/// The setting `key`, if this unit has given it and so can be given it.
fn reachable<'a>(module: &'a Module, key: &str) -> Option<&'a Param> {
    setting(module.description.as_ref()?, key).filter(|param| {
        (param.is_local() || param.is_readable_on(module.protocol()))
            && !is_out_of_reach(module, param)
    })
}

/// The file's settings that this unit can be given, whether it holds them already or not.
pub(super) fn restorable(module: &Module, saved: &SiteModule) -> Values {
    saved
        .settings
        .iter()
        .filter(|(key, _)| reachable(module, key).is_some())
        .map(|(key, value)| (key, value.clone()))
        .collect()
}

/// Those of the [`restorable`] settings that differ from what was last read.
pub(super) fn changes(module: &Module, saved: &SiteModule) -> Values {
    let differs = |&(key, value): &(&str, &Value)| {
        reachable(module, key).is_some_and(|param| module.differs(param, value))
    };
    saved
        .settings
        .iter()
        .filter(differs)
        .map(|(key, value)| (key, value.clone()))
        .collect()
}

/// [`changes`] as a person reads them, in the description's order. With them are the file's
/// settings that the module did not give, which may differ too.
pub(super) fn differences(module: &Module, saved: &SiteModule) -> Vec<Difference> {
    let Some(description) = &module.description else {
        return Vec::new();
    };
    let changes = changes(module, saved);
    let values = module.values();
    let known = saved.known(description);
    let difference = |param: &Param| {
        let key = &param.key;
        let is_unread = saved.settings.contains(key) && reachable(module, key).is_none();
        (is_unread || changes.contains(key)).then(|| Difference {
            key: key.clone(),
            label: param.full_label(),
            live: if is_unread {
                text!("site.unread")
            } else {
                param.show(values.get(key), &values)
            },
            file: param.show(saved.settings.get(key), &known),
            is_unread,
        })
    };
    description.params().iter().filter_map(difference).collect()
}

/// Whether this unit has not given the value or the range that it is a level of, or the value's
/// place is in doubt.
pub(super) fn is_out_of_reach(module: &Module, param: &Param) -> bool {
    let lacks_range = param.kind == Kind::Level
        && param
            .channel
            .is_some_and(|channel| module.lacks(&channel_key(channel, "range")));
    let is_in_doubt =
        param.variant(module.protocol(), &module.values()).is_err() && param.name == "range";
    !param.is_local() && (module.lacks(&param.key) || lacks_range || is_in_doubt)
}

/// Every key that the file holds or names, and that a restore does not put back on this unit.
pub(super) fn skipped(module: &Module, saved: &SiteModule) -> Vec<String> {
    let is_restored = |key: &str| saved.settings.contains(key) && reachable(module, key).is_some();
    saved
        .keys()
        .filter(|key| !is_restored(key))
        .map(String::from)
        .collect()
}
