//! Changing a module's address, line settings or protocol without losing it.

mod absence;
mod journey;
mod route;

use super::journal::{self, Unfinished};
use super::patterns::Patterns;
use crate::bus::{Priority, USUAL_TRIES};
use crate::error::{Code, Error, Result};
use crate::module::{Addressee, Inquiry, Module, ModuleId, ModuleView, Reading, Roster, call};
use crate::storage::Storage;
use absence::Absence;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::Value;
use busbench_protocol::Station;
use busbench_text::text;
use journey::{Journey, Jumper};
use serde::{Deserialize, Serialize};

const JOURNAL: &str = "relocation/";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relocation {
    /// It answers at the new settings, and they are saved.
    Done,
    /// Nothing has changed: its line settings change only with the setup jumper fitted.
    NeedsJumper,
    /// Written and saved. They apply after a power cycle, with any setup jumper removed.
    AfterPowerCycle,
}

/// Stored before the first write.
#[derive(Serialize, Deserialize)]
struct Journal {
    model: String,
    serial: Option<u32>,
    /// The old settings, those passed on the way, and the new ones.
    stations: Vec<Station>,
}

impl Journal {
    fn is_of(&self, module: &Module) -> bool {
        module.model() == Some(&self.model) && module.has_serial_number(self.serial)
    }
}

pub(crate) fn unfinished(storage: &Storage) -> Vec<Unfinished> {
    let entry = |(key, journal): (String, Journal)| {
        let (old, new) = (
            journal.stations.first()?.to_string(),
            journal.stations.last()?.to_string(),
        );
        Some(Unfinished {
            simulated: journal::is_simulated(&key),
            is_calibration: false,
            station: *journal.stations.first()?,
            what: text!(
                "relocate.unfinished",
                model = journal.model,
                old = old,
                new = new
            ),
            key,
        })
    };
    storage
        .items(JOURNAL)
        .into_iter()
        .filter_map(entry)
        .collect()
}

pub(crate) struct Relocator {
    roster: Rc<Roster>,
    patterns: Rc<Patterns>,
}

impl Relocator {
    pub fn new(roster: Rc<Roster>, patterns: Rc<Patterns>) -> Self {
        Self { roster, patterns }
    }

    pub async fn relocate(&self, id: ModuleId, target: Station) -> Result<Relocation> {
        let (roster, connection) = (&*self.roster, &self.roster.connection);
        let (module, permit) = (roster.get(id)?, connection.control.permit()?);
        let _lock = module.claim().await?;
        let old = module.station.get();
        route::check_target(connection, module.described()?, old, target)?;
        // With its jumper fitted, a module answers at one station whatever it is set to.
        let jumper = module.driver.setup_jumper();
        if target == old && jumper.is_none() {
            return Ok(Relocation::Done);
        }
        route::check_listed_vacancy(roster, &module, target)?;
        let journey = Journey {
            roster,
            module: &module,
            permit,
        };
        // With its jumper fitted, it may answer elsewhere.
        match roster.identifier().trust(&module, Priority::Command).await {
            Err(error) if error.is_unanswered() && jumper.is_some() => {}
            other => other?,
        }
        let found = match &jumper {
            Some(jumper) => Some(journey.find_jumpered(jumper).await?),
            None => None,
        };
        match found {
            Some(Jumper::Absent | Jumper::Perhaps) if target == old => return Ok(Relocation::Done),
            Some(Jumper::Absent) => return Ok(Relocation::NeedsJumper),
            _ => {}
        }
        roster
            .identifier()
            .verify(&module, Priority::Command, USUAL_TRIES)
            .await?;
        module.check_addressee(Addressee::ThisUnit)?;
        module.check_at_rest().await?;
        let route = route::plan(roster, &module, target).await?;

        journey.check(&route).await?;

        let start = module.station.get();
        let journal = Journal {
            model: module.described()?.model.clone(),
            serial: module.serial,
            stations: [&[old, start], route.stops.as_slice()].concat(),
        };
        let key = journal::begin(connection, JOURNAL, &journal).await?;
        {
            let own_journals = &mut module.known.borrow_mut().identity.own_journals;
            own_journals.retain(|own| !own.starts_with(JOURNAL));
            own_journals.insert(key.clone());
        }
        self.patterns.stop_on(id);
        match journey.follow(&route).await {
            Err(error)
                if found == Some(Jumper::Perhaps)
                    && (error.is_refusal() || error.code == Code::Mismatch) =>
            {
                connection.storage().remove(&key).await;
                return Ok(Relocation::NeedsJumper);
            }
            other => other?,
        }
        if jumper.is_none() && module.station.get() != target {
            let found = journey.search(&[target, module.station.get()]).await;
            found.map_err(Error::after_a_write)?;
        }
        let has_arrived = jumper.is_none() && module.station.get() == target;

        module.move_memo(start, target).await;
        super::site::snapshots_follow(connection, &module, old, target).await;
        super::procedure::journals_follow(connection, &module, old, target).await;
        roster
            .identifier()
            .move_assignment(&module, start, target)
            .await;
        roster.remember_station(target).await;
        if !has_arrived {
            return Ok(Relocation::AfterPowerCycle);
        }
        connection.storage().remove(&key).await;
        if module.serial.is_none() {
            // Its line settings are among them.
            module.read_witnesses().await;
            module.remember_witnesses().await;
        }
        Ok(Relocation::Done)
    }

    pub async fn find(&self, key: &str) -> Result<(ModuleView, bool)> {
        let connection = &self.roster.connection;
        let journal: Journal = journal::open(connection, key)?;
        let listed = journal
            .stations
            .iter()
            .filter_map(|&station| self.roster.at(station))
            .find(|module| {
                // Without a serial number, the next unit at its old place looks the same.
                let has_begun_it = module.known.borrow().identity.own_journals.contains(key);
                journal.is_of(module) && (module.serial.is_some() || has_begun_it)
            });
        let mut places = journal.stations.clone();
        // A scan may have found it somewhere else. Only a serial number shows that it is the same one.
        if let Some(found) = self
            .roster
            .find(|module| module.serial.is_some() && journal.is_of(module))
        {
            places.insert(0, found.station.get());
        }
        places.dedup();

        let mut absence = Absence::default();
        for &station in places.iter().rev() {
            let module = match self.look_at(station, listed.as_deref()).await {
                Err(error) if error.is_unanswered() => {
                    absence.note_failure(station, &error);
                    continue;
                }
                other => other?,
            };
            if !journal.is_of(&module) {
                absence.note_other_module(station);
                continue;
            }
            let has_arrived = has_arrived(&module, station, &journal).await?;
            if has_arrived {
                connection.storage().remove(key).await;
            }
            return Ok((ModuleView::of(&module), has_arrived));
        }
        Err(absence.into_error(&connection.bus, &places))
    }

    /// Lists whatever answers at `station`. If that is the `listed` module, it keeps its id.
    async fn look_at(&self, station: Station, listed: Option<&Module>) -> Result<Rc<Module>> {
        let connection = &self.roster.connection;
        let inquiry = call(connection, connection.reachable(station), false).await?;
        if let Some(listed) = listed
            && !listed.station.get().is_like(inquiry.station)
            && self.is_at(listed, inquiry.station).await
            && !self.is_at(listed, listed.station.get()).await
        {
            self.roster.move_to(listed, inquiry.station);
        }
        self.roster.identifier().enlist(inquiry).await
    }

    async fn is_at(&self, module: &Module, station: Station) -> bool {
        let mut inquiry = Inquiry::new(&self.roster.connection, station, Priority::Command);
        inquiry.finds(module, USUAL_TRIES).await == Ok(true)
    }
}

/// Takes stock of the journal's module, which has been found at `station`.
async fn has_arrived(module: &Module, station: Station, journal: &Journal) -> Result<bool> {
    module.distrust_settings();
    let is_at_target = journal
        .stations
        .last()
        .is_some_and(|target| target.is_like(station));
    if let Some(jumper) = module.driver.setup_jumper() {
        if !station.is_like(jumper.station) {
            return Ok(is_at_target);
        }
        module
            .reader(Reading::COMMAND)
            .fetch_keys(&[jumper.fitted_key])
            .await?;
        return Ok(is_at_target && !module.value(jumper.fitted_key).is_on());
    }
    // Nothing tells whether the save went through.
    if module.described()?.has_flash() && !station.is_like(journal.stations[0]) {
        module
            .known
            .borrow_mut()
            .unsaved
            .written("line.address", Value::Number(station.address.into()));
    }
    Ok(is_at_target)
}
