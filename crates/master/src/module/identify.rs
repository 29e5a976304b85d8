//! Who is at a station. A model is named only on all the evidence that its description asks for.

use super::knowledge::Knowledge;
use super::memo::place_key;
use super::{Inquiry, Introduction, Module, ModuleId, Naming, Roster, call};
use crate::bus::{Priority, USUAL_TRIES, silence};
use crate::connection::Connection;
use crate::error::Result;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{BAUDS, Description, Values};
use busbench_link::Medium;
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::text;

/// The storage key, by place, of the model that the user chose.
const ASSIGNED: &str = "assigned/";
const FIRST_EVIDENCE_TRIES: u8 = 2;

/// Puts modules on the roster, and makes sure that they are still who they were.
#[derive(Clone, Copy)]
pub(crate) struct Identifier<'a> {
    pub(super) roster: &'a Roster,
}

impl<'a> Identifier<'a> {
    pub(super) fn connection(self) -> &'a Connection {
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
        let module = self.roster.get(id)?;
        module.check_free()?;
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
        self.store_assignment(station, chosen.as_ref().map(|own| own.model.as_str()))
            .await;
        if self.connection().bus.is_listening() {
            return Ok(self.list_overheard(station));
        }
        self.add(station).await
    }

    pub(super) async fn store_assignment(self, station: Station, model: Option<&str>) {
        let (storage, key) = (self.connection().storage(), self.assignment_key(station));
        match model {
            Some(_) => storage.keep(&key, &model).await,
            None => storage.remove(&key).await,
        }
    }

    /// Keeps the user's choice of model with a module that has been re-addressed.
    pub async fn move_assignment(self, module: &Module, old: Station, new: Station) {
        if module.naming.get().is_by_hand() {
            self.store_assignment(old, None).await;
            self.store_assignment(new, module.model()).await;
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
            .list(None, station, Knowledge::default(), Naming::Provisional);
        let _examined = unnamed.examined.hold();
        let named = self.enlist(inquiry).await;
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
            module.known.borrow_mut().introduction = Some(Introduction::default());
            return Ok(module);
        }
        let (description, naming) = self.recognise(&mut inquiry).await?;
        let is_positive =
            description.as_ref().is_some_and(|own| !own.is_catch_all()) && !naming.is_by_hand();
        // That a listed module was not recognised this time is no proof of a swap.
        if !is_positive && let Some(listed) = self.roster.at(inquiry.station) {
            let is_exact = listed.has_evidence()
                && listed.described().is_ok_and(|own| !own.can_be_reassigned());
            let was_only_busy =
                naming == Naming::Provisional && listed.naming.get() == Naming::Recognised;
            if was_only_busy
                || is_exact
                    && self
                        .is_same_model(&mut inquiry, &listed, USUAL_TRIES)
                        .await?
            {
                return Ok(listed);
            }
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
        let serial = description
            .as_ref()
            .and_then(|own| inquiry.serial(own, &values));
        let module = self.roster.list(
            description,
            self.connection().reachable(station),
            Knowledge::of_newcomer(values, serial),
            naming,
        );
        if module.description.is_none() {
            module.known.borrow_mut().probed_table = inquiry.probed_table();
        }
        self.roster.remember_station(module.station.get()).await;
        module.meet_watchdog().await;
        Ok(module)
    }

    fn assignment_key(self, station: Station) -> String {
        format!(
            "{ASSIGNED}{}/{}",
            self.connection().scope(),
            place_key(station)
        )
    }

    /// The model that the user has chosen for this place. The unit that is there now may be another.
    pub(super) fn assigned(self, station: Station) -> Option<(Arc<Description>, Naming)> {
        let storage = self.connection().storage();
        let model: String = storage.get(&self.assignment_key(station)).flatten()?;
        Some((
            self.connection().catalog().get(&model)?.clone(),
            Naming::Chosen,
        ))
    }

    /// The user's choice for this place goes before a maker's catch-all, but not before evidence.
    pub(super) async fn recognise(
        self,
        inquiry: &mut Inquiry,
    ) -> Result<(Option<Arc<Description>>, Naming)> {
        let (connection, station) = (self.connection(), inquiry.station);
        let assigned = self.assigned(station);
        let mut catch_all = None;
        for description in self.candidates(inquiry, assigned.is_some()) {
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
    fn candidates(self, inquiry: &Inquiry, with_library: bool) -> Vec<Arc<Description>> {
        let catalog = self.connection().catalog();
        // As a rule the library is searched only once the device is listed, so that it delays nothing.
        let listed = self.roster.at(inquiry.station);
        let is_listed = |own: &&Arc<Description>| {
            listed
                .as_ref()
                .is_some_and(|module| module.model() == Some(&own.model))
        };
        let mut candidates: Vec<Arc<Description>> = catalog
            .all()
            .chain(
                catalog
                    .library()
                    .filter(|own| with_library || is_listed(own)),
            )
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
