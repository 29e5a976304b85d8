use super::{Grounds, Introduction, Labels, Module, ModuleId, Naming, Question};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Values};
use busbench_protocol::Station;
use busbench_text::Text;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// A live value is old after this long, and two of the user's poll periods.
const FRESH_FOR: Duration = Duration::from_secs(15);

/// A module as the page lists it, without its values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModuleView {
    pub id: ModuleId,
    /// The description in use, which may be a maker's catch-all.
    pub description: Option<String>,
    /// `None` for a device that answered but is not known.
    pub model: Option<String>,
    /// The model, or as much of it as can be told.
    pub title: Text,
    pub naming: Naming,
    /// What the user must answer before some writes.
    pub question: Option<Question>,
    pub station: Station,
    pub serial: Option<u32>,
    pub labels: Labels,
    /// It has stopped answering, or the link is down.
    pub is_stale: bool,
    pub has_fault: bool,
    /// The settings that were written since the last save to flash.
    pub unsaved: Vec<String>,
    /// Those that the module has lost since, as they were written.
    pub lost: Values,
    /// The values whose last read failed, and the live ones that have not been read for long.
    pub stale_keys: Vec<String>,
    /// The values that it did not give although it was there.
    pub missing_keys: Vec<String>,
    /// Every setting has been read.
    pub is_loaded: bool,

    /// The key of each reading of the manual that matters here, and why its value is in use.
    pub readings: Vec<(String, Grounds)>,
    /// Of a device that is not known, once it has been asked.
    pub introduction: Option<Introduction>,
    /// What has been learnt of its ways.
    pub habits: Vec<Text>,
}

impl ModuleView {
    pub(crate) fn of(module: &Module) -> Self {
        let (bus, station) = (&module.connection.bus, module.station.get());
        let exact = module
            .description
            .as_deref()
            .filter(|description| !description.is_catch_all());
        let mut faults = module
            .params()
            .iter()
            .filter(|param| param.role == Role::Fault);
        let known = module.known.borrow();
        let unsaved = &known.unsaved;
        Self {
            id: module.id,
            description: module.model().map(String::from),
            model: exact.map(|description| description.model.clone()),
            title: module.title(),
            naming: module.naming.get(),
            question: module.question(),
            station,
            serial: module.serial,
            labels: module.labels.borrow().clone(),
            is_stale: !module.is_answering() || bus.check_open().is_err() && !bus.is_listening(),
            has_fault: faults.any(|fault| module.values().get(&fault.key).is_on()),
            unsaved: unsaved.kept.iter().map(|(key, _)| key.into()).collect(),
            lost: unsaved.lost.clone(),
            stale_keys: stale_keys(module),
            missing_keys: known.missing_keys().cloned().collect(),
            readings: module.readings(),
            introduction: known.introduction.clone(),
            habits: module.habits(),
            is_loaded: known.loaded_at.is_some(),
        }
    }
}

fn stale_keys(module: &Module) -> Vec<String> {
    let (connection, known) = (&module.connection, module.known.borrow());
    let poll_period = Duration::from_millis(connection.environment.timing.get().poll_ms.into());
    // What is overheard goes by the other master's pace, and is marked as it is heard.
    let is_old = |param: &&Param| {
        param.role.is_live()
            && !connection.bus.is_listening()
            && known.is_older(&param.key, FRESH_FOR + 2 * poll_period, connection.now())
    };
    let mut keys = known.stale_keys.clone();
    keys.extend(
        module
            .params()
            .iter()
            .filter(is_old)
            .map(|param| param.key.clone()),
    );
    keys.into_iter().collect()
}
