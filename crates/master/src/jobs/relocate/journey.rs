//! Writing line parameters, and finding the module again after each write.

use super::absence::Absence;
use super::route::{LINE_KEYS, Route, check_listed_vacancy};
use crate::bus::{Patience, USUAL_TRIES};
use crate::control::Permit;
use crate::error::{Code, Error, Result};
use crate::module::{Changes, Delivery, Module, Reading, Roster, Sending, call};
use alloc::boxed::Box;
use alloc::vec::Vec;
use busbench_devices::{Param, SetupJumper, Value, Values};
use busbench_protocol::Station;
use busbench_text::text;
use core::cell::OnceCell;

/// One for each line parameter, and two to spare.
const MOST_WRITES: usize = LINE_KEYS.len() + 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Jumper {
    Fitted,
    /// The module is set to the jumper's own station, so only a write can tell.
    Perhaps,
    Absent,
}

pub(super) struct Journey<'a> {
    pub roster: &'a Roster,
    pub module: &'a Module,
    pub permit: Permit,
}

impl<'a> Journey<'a> {
    /// If the jumper may be fitted, the module's station becomes the one that it gives.
    pub async fn find_jumpered(&self, jumper: &SetupJumper) -> Result<Jumper> {
        let (module, here) = (self.module, self.module.station.get());
        let description = module.described()?;
        let setup = description.line_values(jumper.station);
        let mut keys: Vec<&str> = setup.iter().map(|(key, _)| key).collect();
        keys.push(jumper.fitted_key);
        let read = async || module.reader(Reading::COMMAND).fetch_keys(&keys).await;
        match read().await {
            Err(error) if error.is_unanswered() && !here.is_like(jumper.station) => {
                check_listed_vacancy(self.roster, module, jumper.station)?;
                self.search(&[jumper.station]).await?;
                read().await?;
                self.check_set_to(here, jumper)?;
            }
            other => other?,
        }
        // The flag may not follow the jumper, but where the module answers does.
        let is_set_otherwise = setup.iter().any(|(key, value)| module.value(key) != *value);
        if !self
            .roster
            .connection
            .reachable(jumper.station)
            .is_like(module.station.get())
        {
            Ok(Jumper::Absent)
        } else if is_set_otherwise || module.value(jumper.fitted_key).is_on() {
            Ok(Jumper::Fitted)
        } else if here.is_like(module.station.get()) {
            Ok(Jumper::Perhaps)
        } else {
            // That is another module, which is simply set to this station.
            module.station.set(here);
            Ok(Jumper::Absent)
        }
    }

    /// Fails if the unit at the jumper's station has its jumper fitted, and was never at `here`.
    fn check_set_to(&self, here: Station, jumper: &SetupJumper) -> Result<()> {
        let module = self.module;
        let set_to = module.value("line.address").number();
        if [here, jumper.station]
            .iter()
            .any(|own| set_to == Some(own.address.into()))
        {
            return Ok(());
        }
        module.station.set(here);
        module.suspect();
        let mut absence = Absence::default();
        absence.note_other_module(jumper.station);
        Err(absence.into_error(&self.roster.connection.bus, &[here, jumper.station]))
    }

    /// Fails unless every value on the route can be written. Nothing is written.
    pub async fn check(&self, route: &Route) -> Result<()> {
        let (module, here) = (self.module, self.module.station.get());
        let description = module.described()?;
        let present = description.line_values(here);
        for stop in route
            .stops
            .iter()
            .filter(|stop| stop.protocol == here.protocol)
        {
            let wanted = description.line_values(*stop);
            let changed = wanted
                .iter()
                .filter(|(key, value)| present.get(key) != *value);
            for (param, value) in
                changed.filter_map(|(key, value)| Some((description.param(key)?, value)))
            {
                if param.exists_on(here.protocol) {
                    module.reader(Reading::STREAM).fetch_needs(param).await?;
                    let encoded = param.encode_alone(here.protocol, value, &module.values());
                    encoded.map_err(|cause| param.blame(cause))?;
                }
            }
        }
        Ok(())
    }

    /// Goes to each station in turn, and saves.
    pub async fn follow(&self, route: &Route) -> Result<()> {
        let (module, writer) = (self.module, self.module.writer(self.permit));
        let steps = async {
            let mut acknowledged = Values::default();
            for &stop in &route.stops {
                match route.switch.filter(|_| stop.protocol != module.protocol()) {
                    Some(switch) => {
                        let fields = [(module.param(switch)?, stop.protocol.name().into())];
                        self.send_and_find(&fields, stop).await?;
                    }
                    None => self.step_to(stop, &mut acknowledged).await?,
                }
            }
            writer.command("save").await
        };
        writer.unlocked(Box::pin(steps)).await
    }

    /// Writes the line parameters in which `stop` differs, and adds them to the `acknowledged` ones.
    async fn step_to(&self, stop: Station, acknowledged: &mut Values) -> Result<()> {
        let module = self.module;
        let wanted = module.described()?.line_values(stop);
        let (mut writes, mut last_written) = (0, None);
        loop {
            let differing = if module.is_foreign() {
                self.differing_on_foreign(&wanted, acknowledged).await?
            } else {
                self.differing(&wanted).await?
            };
            let fields = self.first_cell(&differing, &wanted);
            let Some(&(first, ref value)) = fields.first() else {
                return Ok(());
            };
            // A line parameter that is ignored or refused may be written in another way.
            let on_trial = module.reading_on_trial(first);
            let is_repeat = last_written.replace(&first.key) == Some(&first.key);
            if let Some(reading) = on_trial.filter(|_| is_repeat) {
                module.try_other(reading);
            }
            let was_ignored =
                is_repeat && on_trial.is_none() && acknowledged.get(&first.key) == value;
            if was_ignored || writes == MOST_WRITES {
                return Err(self.not_taken(first));
            }
            writes += 1;
            match self.send_and_find(&fields, stop).await {
                Ok(Delivery::Acknowledged) => {
                    for (param, value) in fields {
                        acknowledged.set(&param.key, value);
                    }
                }
                Ok(Delivery::Unacknowledged) => {}
                Err(error) if error.code == Code::Refused && on_trial.is_some() => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Those of `params` that share the first one's cell, with their `wanted` values.
    fn first_cell(&self, params: &[&'a Param], wanted: &Values) -> Changes<'a> {
        let cell_of = |param: &'a Param| {
            Some(
                &self
                    .module
                    .resolved(param)
                    .place(self.module.protocol())?
                    .cell,
            )
        };
        let first = params.iter().find_map(|param| cell_of(param));
        let sharing = params
            .iter()
            .filter(|param| first.is_some() && cell_of(param) == first);
        sharing
            .map(|&param| (param, wanted.get(&param.key).clone()))
            .collect()
    }

    fn not_taken(&self, param: &Param) -> Error {
        let here = self.module.station.get();
        if param.is_readable_on(here.protocol) {
            let place = self.roster.connection.bus.place_of(here);
            Code::Mismatch.because(text!("relocate.ignored", station = place))
        } else {
            Code::OutcomeUnknown.because(param.blame(text!("write.unacknowledged")))
        }
    }

    /// Reads the line parameters, and gives those that should and may change.
    async fn differing(&self, wanted: &Values) -> Result<Vec<&'a Param>> {
        let module = self.module;
        let mut params: Vec<&Param> = LINE_KEYS
            .iter()
            .filter_map(|key| module.param(key).ok())
            .filter(|param| param.is_readable_on(module.protocol()))
            .collect();
        module.reader(Reading::COMMAND).fetch(&params).await?;
        // A rate code that no manual lists shows that the line settings are not where we think.
        let is_rate_unlisted = module
            .value("line.baud")
            .text()
            .is_some_and(|baud| baud.starts_with("0x"));
        if is_rate_unlisted || self.roster.connection.is_network() {
            params.retain(|param| param.key == "line.address");
        }
        params.retain(|param| module.value(&param.key) != *wanted.get(&param.key));
        Ok(params)
    }

    /// [`Self::differing`], for a device that may lack a register or take it only as a write. Only
    /// what must change is read.
    async fn differing_on_foreign(
        &self,
        wanted: &Values,
        acknowledged: &Values,
    ) -> Result<Vec<&'a Param>> {
        let module = self.module;
        let present = module.described()?.line_values(module.station.get());
        let mut differing = Vec::new();
        for key in LINE_KEYS
            .into_iter()
            .filter(|key| present.get(key) != wanted.get(key))
        {
            let param = module.param(key)?;
            let is_done = if param.is_readable_on(module.protocol()) {
                module.reader(Reading::COMMAND).fetch(&[param]).await?;
                module.value(key) == *wanted.get(key)
            } else {
                acknowledged.get(key) == wanted.get(key)
            };
            if !is_done {
                differing.push(param);
            }
        }
        Ok(differing)
    }

    async fn send_and_find(&self, fields: &[(&Param, Value)], stop: Station) -> Result<Delivery> {
        let (module, here) = (self.module, self.module.station.get());
        let moving = OnceCell::new();
        let guard = || {
            moving.get_or_init(|| module.moving.hold());
            Ok(())
        };
        let sending = Sending {
            patience: Patience::Long,
            new_address: Some(stop.address),
        };
        let delivery = module
            .writer(self.permit)
            .guarded_by(&guard)
            .send(fields, sending)
            .await?;
        let found = match module.driver.setup_jumper() {
            Some(_) => self.search(&[here]).await,
            None => self.search(&[stop, here]).await,
        };
        found.map_err(|error| {
            Code::OutcomeUnknown.because(text!("relocate.lost", cause = error.text))
        })?;
        Ok(delivery)
    }

    /// Finds this very module at one of `places`, and makes that its station.
    pub async fn search(&self, places: &[Station]) -> Result<()> {
        let mut absence = Absence::default();
        // The second round is for a module that restarts, or answers slowly.
        for is_patient in [false, true] {
            for &place in places {
                match self.look_at(place, is_patient).await {
                    Ok(Some(station)) => {
                        self.roster.move_to(self.module, station);
                        return Ok(());
                    }
                    Err(error) if !error.is_unanswered() && !error.is_refusal() => {
                        self.module.suspect();
                        return Err(error);
                    }
                    Ok(None) => absence.note_other_module(place),
                    Err(error) => absence.note_failure(place, &error),
                }
            }
        }
        self.module.suspect();
        Err(absence.into_error(&self.roster.connection.bus, places))
    }

    /// `None` if another module answers there.
    async fn look_at(&self, place: Station, is_patient: bool) -> Result<Option<Station>> {
        let place = self.roster.connection.reachable(place);
        let mut inquiry = call(&self.roster.connection, place, is_patient).await?;
        let is_found = inquiry.finds(self.module, USUAL_TRIES).await?;
        Ok(is_found.then_some(Station {
            line: place.line,
            ..inquiry.station
        }))
    }
}
