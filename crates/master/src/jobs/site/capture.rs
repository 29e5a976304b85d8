//! Reading a module's settings as a site file holds them.

use super::SiteModule;
use super::coverage::statements_behind;
use super::file::{as_written, fixed_ranges, fixed_values};
use crate::bus::{Priority, USUAL_TRIES};
use crate::error::Result;
use crate::module::{Module, Reading, Roster, Survey};
use alloc::collections::BTreeSet;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Raw, Read, Role, Value, Values};
use busbench_protocol::Protocol;

/// Every setting ends up in one of three places: among those that can be restored, set aside for
/// the record, or named as unread.
pub(super) async fn capture(roster: &Roster, module: &Module) -> Result<SiteModule> {
    let mut saved = SiteModule::new(
        module.model().map(String::from),
        module.station.get(),
        module.serial,
        module.labels.borrow().clone(),
    );
    let Some(description) = &module.description else {
        return Ok(saved);
    };
    roster
        .identifier()
        .verify(module, Priority::Command, USUAL_TRIES)
        .await?;
    let protocol = module.protocol();
    let is_readable = |param: &Param| param.is_local() || param.is_readable_on(protocol);
    let mut stored = stored_params(description);
    let mut wanted = stored.clone();
    wanted.retain(|param| is_readable(param));
    wanted.extend(fixed_ranges(description));
    Survey::new(module, Reading::COMMAND).fetch(&wanted).await?;
    let values = module.values().clone();
    let inexact = inexact_keys(module, description, &values).await?;

    stored.sort_by_key(|param| param.stage);
    let mut known = fixed_values(description);
    for param in stored {
        let (key, value) = (&param.key, values.get(&param.key));
        let is_read = is_readable(param)
            && *value != Value::None
            && description.offers(param, protocol, &values);
        if !is_read {
            // What the user has not stated is no setting of the module's.
            let is_missed = param.role == Role::Setting || module.lacks(key);
            if is_missed && !param.is_local() {
                saved.unread.push(key.clone());
            }
        } else if param.role == Role::Setting
            && !inexact.contains(key)
            && survives_the_file(description, protocol, param, value, &known)
        {
            known.set(key, value.clone());
            saved.settings.set(key, value.clone());
            if can_change(roster, description) {
                let statements = statements_behind(description, param, protocol);
                for own in statements.chain([param]) {
                    let fingerprint = description.fingerprint(own, values.get(&own.key));
                    saved.fingerprints.insert(own.key.clone(), fingerprint);
                }
            }
        } else {
            saved.reference.set(key, value.clone());
        }
    }
    Ok(saved)
}

/// The settings, and the calibration codes. Another maker's settings that are described as
/// read-only are among them, so that a backup does not pass over them in silence.
fn stored_params(description: &Description) -> Vec<&Param> {
    let is_locked = |param: &&Param| {
        !description.has_family()
            && !param.is_editable()
            && !param.is_local()
            && param.name != "range"
    };
    description
        .settings()
        .chain(description.with_role(Role::Setting).filter(is_locked))
        .chain(description.with_role(Role::Calibration))
        .collect()
}

/// A maker's built-in model keeps the meaning of its keys. Any other description may be edited.
fn can_change(roster: &Roster, description: &Description) -> bool {
    let catalog = roster.connection.catalog();
    !description.has_family()
        || catalog
            .added()
            .iter()
            .any(|own| own.model == description.model)
}

/// Whether `value` is allowed, and is read back from a file as the very same.
fn survives_the_file(
    description: &Description,
    protocol: Protocol,
    param: &Param,
    value: &Value,
    known: &Values,
) -> bool {
    let written = as_written(value, &param.unit(known));
    description
        .check_one_stored(protocol, param, &written, known)
        .as_ref()
        == Ok(value)
}

/// The settings whose value would be written as another content than the module holds, such as an
/// unlisted code that counts as the `otherwise` choice. Where that is possible, the cell is read
/// once more. A family's codes are all known.
async fn inexact_keys(
    module: &Module,
    description: &Description,
    values: &Values,
) -> Result<BTreeSet<String>> {
    let protocol = module.protocol();
    let is_in_doubt = |param: &&Param| {
        let value = values.get(&param.key);
        !description.has_family()
            && param.is_readable_on(protocol)
            && *value != Value::None
            && param.is_ambiguous(protocol, value)
    };
    let doubted: Vec<&Param> = description
        .settings()
        .map(|param| param.resolved(protocol, values))
        .filter(is_in_doubt)
        .collect();
    let mut inexact: BTreeSet<String> = doubted.iter().map(|param| param.key.clone()).collect();
    let reader = module.reader(Reading::COMMAND);
    for group in reader.by_request(&doubted)? {
        for read in description.plan(protocol, &group) {
            let content = match reader.cell(&read).await {
                Err(error) if error.is_refusal() => continue,
                other => other?,
            };
            for param in &group {
                if is_written_as(param, protocol, values, &read, &content) {
                    inexact.remove(&param.key);
                }
            }
        }
    }
    Ok(inexact)
}

/// Whether writing the value of `param` would leave `content`, the answer to `read`, as it is.
fn is_written_as(
    param: &Param,
    protocol: Protocol,
    values: &Values,
    read: &Read,
    content: &Raw,
) -> bool {
    let own = param
        .place(protocol)
        .and_then(|place| read.cell.part(content, &place.cell));
    own.is_some_and(|own| {
        param
            .encode(protocol, values.get(&param.key), Some(&own), values)
            .as_ref()
            == Ok(&own)
    })
}
