//! A site file against the live bus.

use super::SiteModule;
use crate::error::Result;
use crate::module::{Module, ModuleId};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Value, Values, channel_key};
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Difference {
    pub key: String,
    pub label: Text,
    pub live: Text,
    pub file: Text,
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
}

pub(super) fn check_model(module: &Module, saved: &SiteModule) -> Result<()> {
    if module.model() == saved.model.as_deref() {
        return Ok(());
    }
    let file = saved
        .model
        .as_ref()
        .map_or(text!("module.unknown"), Text::from);
    Err(text!("site.other-model", file = file, module = module.title()).into())
}

/// The file's settings that the module has on its protocol, and that differ from what was last read.
pub(super) fn changes(module: &Module, saved: &SiteModule) -> Values {
    let protocol = module.station.get().protocol;
    let differs = |&(key, value): &(&str, &Value)| {
        module.param(key).is_ok_and(|param| {
            (param.is_local() || param.is_readable_on(protocol))
                && !is_out_of_reach(module, param)
                && module.differs(param, value)
        })
    };
    saved
        .settings
        .iter()
        .filter(differs)
        .map(|(key, value)| (key, value.clone()))
        .collect()
}

/// [`changes`] as a person reads them, in the description's order.
pub(super) fn differences(module: &Module, saved: &SiteModule) -> Vec<Difference> {
    let Some(description) = &module.description else {
        return Vec::new();
    };
    let (changes, values, known) = (
        changes(module, saved),
        module.values(),
        saved.known(description),
    );
    let difference = |param: &Param| Difference {
        key: param.key.clone(),
        label: param.full_label(),
        live: param.show(values.get(&param.key), &values),
        file: param.show(changes.get(&param.key), &known),
    };
    description
        .params()
        .iter()
        .filter(|param| changes.contains(&param.key))
        .map(difference)
        .collect()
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

/// The file's settings that this unit lacks, or does not offer on the protocol that it speaks.
pub(super) fn not_offered(module: &Module, saved: &SiteModule) -> Vec<String> {
    let is_lacking = |key: &&str| {
        module.param(key).is_ok_and(|param| {
            !param.exists_on(module.protocol()) || is_out_of_reach(module, param)
        })
    };
    saved
        .settings
        .iter()
        .map(|(key, _)| key)
        .filter(is_lacking)
        .map(String::from)
        .collect()
}
