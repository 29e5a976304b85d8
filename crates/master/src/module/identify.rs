//! Who is at a station. A model is named only on all the evidence that its description asks for.

use super::memo::place_key;
use super::{Inquiry, Introduction, Module, ModuleId, Naming, Reading, Roster, call, ping};
use crate::bus::{Priority, USUAL_TRIES, silence};
use crate::connection::Connection;
use crate::error::{Code, Result};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{BAUDS, Description, Values};
use busbench_link::Medium;
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::text;
use core::time::Duration;

/// Storage keys, by place: the model that the user chose, and whether writes still wait for a word.
const ASSIGNED: &str = "assigned/";
const UNCONFIRMED: &str = "unconfirmed/";
const FIRST_EVIDENCE_TRIES: u8 = 2;
/// A module that has not been heard for this long, because it was silent or not asked, may be another.
const TIME_TO_SWAP: Duration = Duration::from_secs(10);

/// Puts modules on the roster, and makes sure that they are still who they were.
#[derive(Clone, Copy)]
pub(crate) struct Identifier<'a> {
    pub(super) roster: &'a Roster,
}

impl<'a> Identifier<'a> {
    fn connection(self) -> &'a Connection {
        &self.roster.connection
    }

    /// Identifies the module at `station` without scanning. Stop bits and a DCON checksum are found out.
    pub async fn add(self, station: Station) -> Result<Rc<Module>> {
        let connection = self.connection();
        let is_possible = BAUDS.contains(&station.line.baud)
            && (station.address > 0 || station.protocol == Protocol::Dcon)
            && (station.protocol == Protocol::Modbus
                || connection.bus.medium() != Medium::ModbusTcp);
        if !is_possible {
            return Err(text!(
                "module.bad-station",
                station = connection.bus.place_of(station)
            )
            .into());
        }
        let inquiry = call(connection, connection.reachable(station), true).await?;
        self.introduce(self.enlist(inquiry).await?, Priority::Command)
            .await
    }

    /// Has a device that was not recognised follow `model`, or none.
    pub async fn assign(self, id: ModuleId, model: Option<&str>) -> Result<Rc<Module>> {
        let (module, storage) = (self.roster.get(id)?, self.connection().storage());
        let station = module.station.get();
        let is_open = module.naming.get().is_by_hand()
            || module
                .description
                .as_deref()
                .is_none_or(Description::can_be_reassigned);
        let chosen = model.and_then(|model| self.connection().catalog().get(model).cloned());
        let chosen =
            chosen.filter(|own| !own.is_catch_all() && own.protocols.contains(&station.protocol));
        if !is_open || model.is_some() && chosen.is_none() {
            return Err(text!("module.cannot-assign").into());
        }
        storage.keep(&self.key(UNCONFIRMED, station), &true).await;
        storage
            .keep(
                &self.key(ASSIGNED, station),
                &chosen.as_ref().map(|own| &own.model),
            )
            .await;
        if self.connection().bus.is_listening() {
            return Ok(self.list_overheard(station));
        }
        self.add(station).await
    }

    /// Allows writes to a device whose model was chosen by hand.
    pub async fn confirm(self, id: ModuleId) -> Result<()> {
        let module = self.roster.get(id)?;
        if module.naming.get() == Naming::Chosen {
            module.naming.set(Naming::Confirmed);
            module.distrust_settings();
            self.connection()
                .storage()
                .keep(&self.key(UNCONFIRMED, module.station.get()), &false)
                .await;
        }
        Ok(())
    }

    /// Keeps the user's choice of model with a module that has been re-addressed.
    pub async fn move_assignment(self, module: &Module, old: Station, new: Station) {
        if module.naming.get().is_by_hand() {
            let storage = self.connection().storage();
            storage.remove(&self.key(ASSIGNED, old)).await;
            storage.keep(&self.key(UNCONFIRMED, new), &false).await;
            storage
                .keep(&self.key(ASSIGNED, new), &module.model())
                .await;
        }
    }

    /// [`Self::enlist`], for a station at which nothing is listed. It is listed while it is being named.
    pub async fn list_then_name(self, inquiry: Inquiry) -> Result<Rc<Module>> {
        if inquiry.is_odd {
            return self.enlist(inquiry).await;
        }
        let mut station = inquiry.station;
        // A probe's stop bits say nothing of the module.
        station.line.stop_bits = 1;
        let unnamed = self
            .roster
            .list(None, station, Values::default(), Naming::Provisional);
        unnamed.is_examined.set(true);
        let named = self.enlist(inquiry).await;
        unnamed.is_examined.set(false);
        if named.is_err() {
            self.roster.forget(unnamed.id);
        }
        named
    }

    /// Names the module that has answered, and lists it unless it is listed already.
    pub async fn enlist(self, mut inquiry: Inquiry) -> Result<Rc<Module>> {
        if inquiry.is_odd {
            // Nothing more can be learnt of it, and that is no proof of a swap.
            if let Some(listed) = self.roster.at(inquiry.station) {
                return Ok(listed);
            }
            let module = self.list_as(inquiry, None, Naming::Recognised).await?;
            module.introduction.replace(Some(Introduction::default()));
            return Ok(module);
        }
        let (description, naming) = self.recognise(&mut inquiry).await?;
        let is_positive =
            description.as_ref().is_some_and(|own| !own.is_catch_all()) && !naming.is_by_hand();
        // That a listed module was not recognised this time is no proof of a swap.
        if !is_positive
            && let Some(listed) = self.roster.at(inquiry.station)
            && listed.naming.get() == Naming::Recognised
            && listed
                .description
                .as_ref()
                .is_some_and(|own| !own.can_be_reassigned())
            && inquiry.finds(&listed, USUAL_TRIES).await?
        {
            return Ok(listed);
        }
        self.list_as(inquiry, description, naming).await
    }

    pub(super) async fn list_as(
        self,
        mut inquiry: Inquiry,
        description: Option<Arc<Description>>,
        naming: Naming,
    ) -> Result<Rc<Module>> {
        let values = match &description {
            Some(description) => self.identity(&mut inquiry, description, naming).await?,
            None => Values::default(),
        };
        let station = self
            .true_framing(inquiry.station, description.as_deref(), &values)
            .await;
        let module = self.roster.list(
            description,
            self.connection().reachable(station),
            values,
            naming,
        );
        if module.description.is_none() {
            module.probed_table.set(inquiry.probed_table());
        }
        self.roster.remember_station(module.station.get()).await;
        module.meet_watchdog().await;
        Ok(module)
    }

    /// Fails unless the module answers for itself.
    pub async fn check_alive(self, module: &Module, how: Reading) -> Result<()> {
        if module.has_evidence() {
            return self.verify(module, how.priority, how.tries).await;
        }
        ping(module, how.priority).await
    }

    /// Identifies the module again, if there is reason to.
    pub async fn trust(self, module: &Module, priority: Priority) -> Result<()> {
        let connection = self.connection();
        let answered_at = connection
            .bus
            .health
            .borrow()
            .answered_at(module.station.get());
        let was_away = answered_at.is_none_or(|at| connection.now() - at > TIME_TO_SWAP);
        if was_away || !module.is_sound() {
            self.verify(module, priority, USUAL_TRIES).await
        } else {
            Ok(())
        }
    }

    /// Makes sure that the module was not swapped. If it was, the newcomer is listed in its place.
    pub async fn verify(self, module: &Module, priority: Priority, tries: u8) -> Result<()> {
        let mut inquiry = Inquiry::new(self.connection(), module.station.get(), priority);
        let is_swapped = match inquiry.finds(module, tries).await {
            Ok(is_found) => !is_found,
            // Another model lacks our registers, but only its own evidence shows it to be there.
            Err(error)
                if error.code == Code::NoSuchRegister
                    && self.is_other_model(&mut inquiry, module).await? =>
            {
                true
            }
            Err(error) => return Err(error),
        };
        if is_swapped {
            let news = module.swap_notice();
            self.connection().notify(news.clone());
            self.roster.forget(module.id);
            self.enlist(inquiry).await?;
            return Err(news.into());
        }
        if module.is_suspect.replace(false) {
            module.distrust_settings();
        }
        Ok(())
    }

    async fn is_other_model(self, inquiry: &mut Inquiry, module: &Module) -> Result<bool> {
        let (description, naming) = self.recognise(inquiry).await?;
        let is_other = description
            .is_some_and(|own| !own.is_catch_all() && Some(own.model.as_str()) != module.model());
        Ok(is_other && naming == Naming::Recognised)
    }

    fn key(self, prefix: &str, station: Station) -> String {
        format!(
            "{prefix}{}/{}",
            self.connection().scope(),
            place_key(station)
        )
    }

    /// The model that the user has chosen for this place.
    pub(super) fn assigned(self, station: Station) -> Option<(Arc<Description>, Naming)> {
        let storage = self.connection().storage();
        let model: String = storage.get(&self.key(ASSIGNED, station)).flatten()?;
        let is_unconfirmed = storage.get(&self.key(UNCONFIRMED, station)) == Some(true);
        let naming = if is_unconfirmed {
            Naming::Chosen
        } else {
            Naming::Confirmed
        };
        Some((self.connection().catalog().get(&model)?.clone(), naming))
    }

    /// The user's choice for this place goes before a maker's catch-all, but not before evidence.
    async fn recognise(self, inquiry: &mut Inquiry) -> Result<(Option<Arc<Description>>, Naming)> {
        let (connection, station) = (self.connection(), inquiry.station);
        let assigned = self.assigned(station);
        let mut catch_all = None;
        for description in self.candidates(inquiry) {
            if description.is_catch_all() && assigned.is_some() {
                break;
            }
            if !inquiry
                .shows(
                    connection,
                    &description,
                    &description.evidence,
                    FIRST_EVIDENCE_TRIES,
                )
                .await?
            {
                continue;
            }
            if !description.is_catch_all() {
                return Ok((Some(description), Naming::Recognised));
            }
            catch_all = Some(description);
            break;
        }
        Ok(match assigned {
            Some((description, naming)) => (Some(description), naming),
            None if inquiry.was_hindered() => (catch_all, Naming::Provisional),
            None => (catch_all, Naming::Recognised),
        })
    }

    /// What the probe's answer already speaks for or against costs nothing to try, and goes first.
    fn candidates(self, inquiry: &Inquiry) -> Vec<Arc<Description>> {
        let catalog = self.connection().catalog();
        // The library is searched only once the device is listed, so that it delays nothing.
        let listed = self.roster.at(inquiry.station);
        let is_listed = |own: &&Arc<Description>| {
            listed
                .as_ref()
                .is_some_and(|module| module.model() == Some(&own.model))
        };
        let mut candidates: Vec<Arc<Description>> = catalog
            .all()
            .chain(catalog.library().filter(is_listed))
            .filter(|own| {
                own.protocols.contains(&inquiry.station.protocol) && !own.evidence.is_empty()
            })
            .cloned()
            .collect();
        let is_asked = |own: &Description| {
            own.param(&own.evidence[0].0)
                .is_some_and(|first| inquiry.has_asked(first))
        };
        candidates.sort_by_key(|own| (own.is_catch_all(), !is_asked(own)));
        candidates
    }

    /// What tells this unit from others. A serial number that should be there must be.
    async fn identity(
        self,
        inquiry: &mut Inquiry,
        description: &Description,
        naming: Naming,
    ) -> Result<Values> {
        let station = inquiry.station;
        let mut keys: Vec<&str> = description
            .evidence
            .iter()
            .map(|(key, _)| key.as_str())
            .collect();
        keys.push("serial");
        if station.line.stop_bits == 2
            && let Some(key) = stop_bits_key(description)
        {
            keys.push(key);
        }
        if let Some(key) = &description.named_by {
            keys.push(key);
        }
        let mut values = Values::default();
        for key in keys {
            inquiry
                .ask(
                    self.connection(),
                    description,
                    key,
                    USUAL_TRIES,
                    &mut values,
                )
                .await?;
        }
        let has_serial = description
            .param("serial")
            .is_some_and(|serial| serial.is_readable_on(station.protocol));
        if has_serial && !values.contains("serial") && !naming.is_by_hand() {
            return Err(silence(inquiry.place.clone()));
        }
        Ok(values)
    }

    /// A module that answered a request with two stop bits may be set to one.
    async fn true_framing(
        self,
        station: Station,
        description: Option<&Description>,
        values: &Values,
    ) -> Station {
        let with_stop_bits = |stop_bits| Station {
            line: Line {
                stop_bits,
                ..station.line
            },
            ..station
        };
        if station.line.stop_bits != 2 {
            return station;
        }
        match description.filter(|description| description.has_family()) {
            Some(description) if stop_bits_key(description).is_some() => {
                with_stop_bits(description.station_of(values, station).line.stop_bits)
            }
            Some(_) => with_stop_bits(1),
            None => match call(self.connection(), with_stop_bits(1), false).await {
                Ok(again) => again.station,
                Err(_) => station,
            },
        }
    }
}

/// The parameter that tells the stop bits. Mark parity counts as a second one.
fn stop_bits_key(description: &Description) -> Option<&'static str> {
    ["line.stop_bits", "line.parity"]
        .into_iter()
        .find(|key| description.param(key).is_some())
}
