//! A site file against the live bus.

use super::{Site, SiteModule};
use crate::module::Module;
use crate::{ModuleId, Result, Session};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::Values;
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

impl Session {
    /// Only reads. A module that is not listed yet is looked for where the file says.
    pub async fn compare(&self, site: &Site) -> Result<Comparison> {
        let mut findings = Vec::new();
        for saved in &site.modules {
            let station = self.reachable(saved.station);
            let found = match self
                .call(
                    station,
                    self.module_at(station)
                        .is_some_and(|module| module.failures.get() == 0),
                )
                .await
            {
                Ok(inquiry) => self.enlist(inquiry).await,
                Err(error) => Err(error),
            };
            findings.push(match found {
                Err(error) if error.code == crate::Code::Timeout => Finding::Missing,
                Err(error) if error.code == crate::Code::Garbled => Finding::Unreadable(error.text),
                Err(error) => return Err(error),
                Ok(module) if module.model() != saved.model.as_deref() => {
                    Finding::OtherModel(module.id)
                }
                Ok(module) => self.preview(module.id, saved).await.map_or_else(
                    |error| Finding::Unreadable(error.text),
                    |found| Finding::Present(module.id, found),
                ),
            });
        }
        let is_extra = |module: &crate::ModuleView| {
            !site
                .modules
                .iter()
                .any(|saved| self.reachable(saved.station).is_like(module.station))
        };
        Ok(Comparison {
            findings,
            extra: self
                .modules()
                .into_iter()
                .filter(is_extra)
                .map(|module| module.id)
                .collect(),
        })
    }

    /// What a restore of `saved` would write to the module.
    pub async fn preview(&self, id: ModuleId, saved: &SiteModule) -> Result<Vec<Difference>> {
        let module = self.module(id)?;
        check_model(&module, saved)?;
        self.capture(&module).await?;
        let Some(description) = &module.description else {
            return Ok(Vec::new());
        };
        let (changes, values, known) = (
            changes(&module, saved),
            module.values(),
            saved.known(description),
        );
        let differing = description
            .params()
            .iter()
            .filter(|param| changes.contains(&param.key));
        let difference = |param: &busbench_devices::Param| Difference {
            key: param.key.clone(),
            label: param.full_label(),
            live: param.show(values.get(&param.key), &values),
            file: param.show(changes.get(&param.key), &known),
        };
        Ok(differing.map(difference).collect())
    }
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
    let differs = |&(key, value): &(&str, &busbench_devices::Value)| {
        module.param(key).is_ok_and(|param| {
            (param.is_local() || param.is_readable_on(protocol)) && module.differs(param, value)
        })
    };
    saved
        .settings
        .iter()
        .filter(differs)
        .map(|(key, value)| (key, value.clone()))
        .collect()
}
