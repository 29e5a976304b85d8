//! Writing line parameters, and finding the module again after each write.

use super::absence::Absence;
use super::route::{LINE_KEYS, Route, check_listed_vacancy};
use crate::bus::{Ask, Patience, Priority, USUAL_TRIES};
use crate::control::Permit;
use crate::error::{Code, Result};
use crate::module::{Module, Reading, Roster, call};

use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Read, SetupJumper, Values};
use busbench_protocol::{Query, Station};
use busbench_text::text;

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

    /// Goes to each station in turn, and saves.
    pub async fn follow(&self, route: &Route) -> Result<()> {
        let writer = self.module.writer(self.permit);
        let steps = async {
            for &stop in &route.stops {
                match route
                    .switch
                    .filter(|_| stop.protocol != self.module.protocol())
                {
                    Some(switch) => self.switch_protocol(switch, stop).await?,
                    None => self.step_to(stop).await?,
                }
            }
            writer.command("save").await
        };
        writer.unlocked(steps).await
    }

    async fn switch_protocol(&self, switch: &str, stop: Station) -> Result<()> {
        let (module, here) = (self.module, self.module.station.get());
        let query =
            module.write_query(module.param(switch)?, &stop.protocol.name().into(), None)?;
        self.send_and_find(query, here, stop).await
    }

    /// Writes the line parameters in which `stop` differs.
    async fn step_to(&self, stop: Station) -> Result<()> {
        let wanted = self.module.described()?.line_values(stop);
        let (mut writes, mut last_written) = (0, None);
        loop {
            let here = self.module.station.get();
            let differing = if self.module.is_foreign() {
                self.differing_on_foreign(&wanted, last_written).await?
            } else {
                self.differing(&wanted).await?
            };
            let Some(&first) = differing.first() else {
                return Ok(());
            };
            // A line parameter that is ignored or refused may be written in another way.
            let on_trial = self.module.reading_on_trial(first);
            if let Some(reading) = on_trial.filter(|_| last_written == Some(&first.key)) {
                self.module.try_other(reading);
            }
            last_written = Some(&first.key);
            let Some(place) = self.module.resolved(first).place(here.protocol) else {
                return Ok(());
            };
            if writes == MOST_WRITES {
                let place = self.roster.connection.bus.place_of(here);
                return Err(Code::Mismatch.because(text!("relocate.ignored", station = place)));
            }
            writes += 1;
            let query = self.write_query(&place.cell, &differing, &wanted).await?;
            match self.send_and_find(query, here, stop).await {
                Err(error) if error.code == Code::Refused && on_trial.is_some() => {}
                other => other?,
            }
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
        last_written: Option<&String>,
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
                last_written == Some(&param.key)
            };
            if !is_done {
                differing.push(param);
            }
        }
        Ok(differing)
    }

    /// Sets all of `params` that share `cell`, and keeps the rest of it.
    async fn write_query(&self, cell: &Cell, params: &[&Param], wanted: &Values) -> Result<Query> {
        let (module, here) = (self.module, self.module.station.get());
        let mut raw = None;
        if params[0].is_readable_on(here.protocol) {
            let read = Read {
                cell: cell.clone(),
                select: None,
            };
            raw = Some(module.reader(Reading::COMMAND).cell(&read).await?);
        }
        for param in params {
            if module
                .resolved(param)
                .place(here.protocol)
                .is_some_and(|place| place.cell == *cell)
            {
                raw = Some(param.encode(
                    here.protocol,
                    wanted.get(&param.key),
                    raw.as_ref(),
                    &module.values(),
                )?);
            }
        }
        let single_write = module.described()?.single_write;
        let query = raw.and_then(|raw| cell.write_query(here, &raw, single_write));
        Ok(query.ok_or_else(|| text!("value.read-only"))?)
    }

    async fn send_and_find(&self, query: Query, here: Station, stop: Station) -> Result<()> {
        let (module, connection) = (self.module, &self.roster.connection);
        let guard = || {
            connection.control.honour(self.permit)?;
            module.is_moving.set(true);
            Ok(())
        };
        let ask = Ask {
            patience: Patience::Long,
            also_from: Some(stop.address),
            ..Ask::write(here, query, Priority::Command, &guard)
        };
        let sent = module.exchange_write(ask).await;
        let found = match module.driver.setup_jumper() {
            Some(_) => self.search(&[here]).await,
            None => self.search(&[stop, here]).await,
        };
        module.is_moving.set(false);
        match (sent, found) {
            (Err(error), _) if !error.is_unanswered() => Err(error),
            (_, Err(error)) => {
                Err(Code::OutcomeUnknown.because(text!("relocate.lost", cause = error.text)))
            }
            _ => Ok(()),
        }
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
                        self.module.is_suspect.set(true);
                        return Err(error);
                    }
                    Ok(None) => absence.note_other_module(place),
                    Err(error) => absence.note_failure(place, &error),
                }
            }
        }
        self.module.is_suspect.set(true);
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
