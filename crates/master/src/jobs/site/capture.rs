//! Reading a module's settings as a site file holds them.

use super::SiteModule;
use super::file::{fixed_ranges, fixed_values};
use crate::bus::{Priority, USUAL_TRIES};
use crate::error::Result;
use crate::module::{Module, Reading, Roster, Survey};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Role, Value, Values};

/// What the module does not give is left out, and listed.
pub(super) async fn capture(roster: &Roster, module: &Module) -> Result<SiteModule> {
    let (settings, reference) = match &module.description {
        Some(description) => {
            roster
                .identifier()
                .verify(module, Priority::Command, USUAL_TRIES)
                .await?;
            read_settings(roster, module, description).await?
        }
        None => Default::default(),
    };
    Ok(SiteModule {
        model: module.model().map(String::from),
        station: module.station.get(),
        serial: module.serial,
        labels: module.labels.borrow().clone(),
        settings,
        reference,
        unread: unread(module),
    })
}

/// What can be restored, and what is kept for the record only.
async fn read_settings(
    roster: &Roster,
    module: &Module,
    description: &Description,
) -> Result<(Values, Values)> {
    let protocol = module.protocol();
    let mut kept: Vec<&Param> = description
        .settings()
        .chain(description.with_role(Role::Calibration))
        .filter(|param| param.is_local() || param.is_readable_on(protocol))
        .collect();
    let wanted: Vec<&Param> = kept
        .iter()
        .copied()
        .chain(fixed_ranges(description))
        .collect();
    Survey::new(roster.identifier(), module, Reading::COMMAND)
        .fetch(&wanted)
        .await?;

    kept.sort_by_key(|param| param.stage);
    let (values, mut known) = (module.values(), fixed_values(description));
    let (mut settings, mut reference) = (Values::default(), Values::default());
    for param in kept {
        let value = values.get(&param.key);
        if *value == Value::None || !description.offers(param, protocol, &values) {
            continue;
        }
        if param.role == Role::Setting
            && description
                .check_one_stored(protocol, param, value, &known)
                .is_ok()
        {
            known.set(&param.key, value.clone());
            settings.set(&param.key, value.clone());
        } else {
            reference.set(&param.key, value.clone());
        }
    }
    Ok((settings, reference))
}

fn unread(module: &Module) -> Vec<String> {
    let stored = module
        .params()
        .iter()
        .filter(|param| param.role.is_stored() && !param.is_local());
    let is_unread = |param: &&Param| {
        module.lacks(&param.key) || param.variant(module.protocol(), &module.values()).is_err()
    };
    stored
        .filter(is_unread)
        .map(|param| param.key.clone())
        .collect()
}
