//! Site files: the settings of one module or a whole bus, as text.

mod compare;
mod file;
mod restore;

pub use compare::{Comparison, Difference, Finding};
pub(crate) use restore::SNAPSHOTS;
pub use restore::{Restored, Snapshot};

use crate::bus::Priority;
use crate::module::Module;
use crate::read::Reading;
use crate::{Labels, ModuleId, Result, Session};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Value, Values};
use busbench_protocol::Station;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub name: String,
    pub modules: Vec<SiteModule>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SiteModule {
    /// `None` for a device that has no description.
    pub model: Option<String>,
    pub station: Station,
    pub serial: Option<u32>,
    pub labels: Labels,
    pub settings: Values,
    /// Kept for the record and never restored: calibration codes, and settings that the module held
    /// but could not be given, such as a safe value of a channel that is off.
    pub reference: Values,
}

impl Session {
    /// Reads the settings of these modules from the wire.
    pub async fn backup(&self, ids: &[ModuleId]) -> Result<Site> {
        let mut modules = Vec::new();
        for &id in ids {
            let module = self.module(id)?;
            modules.push(
                self.capture(&module)
                    .await
                    .map_err(|error| error.reworded(|cause| module.blame(cause)))?,
            );
        }
        Ok(Site {
            name: String::new(),
            modules,
        })
    }

    async fn capture(&self, module: &Module) -> Result<SiteModule> {
        let station = module.station.get();
        let (mut settings, mut reference) = (Values::default(), Values::default());
        if let Some(description) = &module.description {
            self.verify(module, Priority::Command, 3).await?;
            let kept = description
                .settings()
                .chain(description.with_role(Role::Calibration));
            let mut kept: Vec<&Param> = kept
                .filter(|param| param.is_local() || param.is_readable_on(station.protocol))
                .collect();
            let fixed_ranges = description
                .params()
                .iter()
                .filter(|param| param.name == "range" && !param.is_editable());
            self.fetch(
                module,
                &kept.iter().copied().chain(fixed_ranges).collect::<Vec<_>>(),
                Reading::COMMAND,
            )
            .await?;
            kept.sort_by_key(|param| param.stage);
            let (values, mut known) = (module.values(), file::fixed_values(description));
            for param in kept
                .into_iter()
                .filter(|param| description.offers(param, station.protocol, &values))
            {
                match values.get(&param.key) {
                    Value::None => {}
                    value
                        if param.role == Role::Setting
                            && description
                                .check_one_stored(station.protocol, param, value, &known)
                                .is_ok() =>
                    {
                        known.set(&param.key, value.clone());
                        settings.set(&param.key, value.clone());
                    }
                    value => reference.set(&param.key, value.clone()),
                }
            }
        }
        Ok(SiteModule {
            model: module.model().map(String::from),
            station,
            serial: module.serial,
            labels: module.labels.borrow().clone(),
            settings,
            reference,
        })
    }
}
