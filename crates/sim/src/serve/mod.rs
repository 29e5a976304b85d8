//! A module's side of each protocol, for any description.

mod dcon;
mod modbus;
mod objectnet;

use crate::habit::SECOND_ADDRESS;
use crate::{Habit, Module, Refusal};
use alloc::vec::Vec;
use busbench_devices::{Access, Cell, Description, Kind, Param, Raw, Role, Value, Values};
use busbench_link::Instant;
use busbench_protocol::{Protocol, Station};

/// The wire faults that change what a module does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mood {
    pub mute: bool,
    pub busy: bool,
    pub ack_from_new_address: bool,
}

impl Module {
    /// Hears one whole frame at its own line settings, and answers it or keeps silent.
    pub(crate) fn hear(&mut self, frame: &[u8], now: Instant, mood: Mood) -> Option<Vec<u8>> {
        self.watch(now);
        self.behaviour.overhear(&mut self.state, now);
        let answer = match self.state.station.protocol {
            Protocol::Modbus => modbus::hear(self, frame, now, mood),
            Protocol::ObjectNet => objectnet::hear(self, frame, now),
            Protocol::Dcon => dcon::hear(self, frame, now),
        }?;
        self.state.station = self.next_station();
        Some(answer)
    }

    fn next_station(&self) -> Station {
        let (description, here) = (self.description(), self.state.station);
        if self.quirks.line_at_power_up || description.family().setup_jumper().is_some() {
            here
        } else {
            description.station_of(&self.state.ram, here)
        }
    }

    /// Whether a request to `address` is for this module. `read` is the cell that it reads, if any.
    fn is_addressed(&self, address: u8, read: Option<&Cell>) -> bool {
        let (description, station) = (self.description(), self.state.station);
        let asks_identity = read.is_some() && read == description.probe(station.protocol);
        address == station.address
            || address == SECOND_ADDRESS && self.habits.has(Habit::SecondAddress)
            || address == 0 && asks_identity && description.family().answers_broadcast()
    }

    fn attend(&mut self, now: Instant) {
        self.advance(now);
        self.behaviour.called(&mut self.state);
    }

    /// The parameters that a request with this `access` reaches just now, with their cells.
    fn reachable<'a>(
        &self,
        description: &'a Description,
        protocol: Protocol,
        access: Access,
    ) -> Vec<(&'a Param, &'a Cell)> {
        let is_selected = |param: &Param| match &param.select {
            Some((key, index)) => self.state.number(key) == f64::from(*index),
            None => true,
        };
        let mut reachable = Vec::new();
        for param in description.params() {
            let param = param.resolved(protocol, self.ram());
            if [access, Access::ReadWrite].contains(&param.access)
                && is_selected(param)
                && !self.behaviour.hides(&self.state, param)
                && let Some(place) = param.place(protocol)
            {
                reachable.push((
                    param,
                    if access == Access::Write {
                        place.cell_to_write()
                    } else {
                        &place.cell
                    },
                ));
            }
        }
        reachable
    }

    pub fn lacks(&self, param: &Param) -> bool {
        let is_second = || {
            self.description()
                .params()
                .get(1)
                .is_some_and(|own| own.key == param.key)
        };
        self.behaviour.lacks(&self.state, param)
            || self.habits.has(Habit::LacksARegister) && is_second()
    }

    fn encode(&self, param: &Param, protocol: Protocol, current: Option<&Raw>) -> Option<Raw> {
        if self.habits.has(Habit::NotAvailable)
            && param.role == Role::Input
            && let Some(mark) = param.not_available_words()
        {
            return Some(mark);
        }
        let value = self
            .state
            .ram
            .get(param.mirror.as_deref().unwrap_or(&param.key));
        match current {
            Some(_) => param.encode(protocol, value, current, &self.state.ram).ok(),
            None => param.encode_alone(protocol, value, &self.state.ram).ok(),
        }
    }

    /// The content of a cell that `params` share.
    fn compose(&self, params: &[&Param], protocol: Protocol) -> Option<Raw> {
        let mut content = None;
        for param in params {
            content = self.encode(param, protocol, content.as_ref()).or(content);
        }
        content
    }

    /// Checks every value of a request, then applies them.
    fn accept(&mut self, protocol: Protocol, writes: Vec<(&Param, Raw)>) -> Result<(), Refusal> {
        let mut values = Vec::new();
        for (param, raw) in writes {
            let place = param.place(protocol).ok_or(Refusal::BadAddress)?;
            let value = match place.cell {
                Cell::Command { digits: 0, .. } => param.default.clone(),
                _ => param
                    .decode(protocol, &raw, &self.state.ram)
                    .map_err(|_| Refusal::BadValue)?,
            };
            if !is_valid(param, &value, self.ram()) {
                return Err(Refusal::BadValue);
            }
            // The rest of a shared register is written too, and that is no change.
            let is_bystander = place.bits.is_some() && *self.state.ram.get(&param.key) == value;
            if !is_bystander {
                values.push((param, value));
            }
        }
        for (param, value) in values {
            self.write(param, value)?;
        }
        Ok(())
    }
}

fn is_valid(param: &Param, value: &Value, ram: &Values) -> bool {
    match (&param.kind, value) {
        (Kind::Choice(_), Value::Text(name)) => {
            param.offered(ram).iter().any(|choice| choice.name == *name)
        }
        (_, &Value::Number(number)) => {
            param.min.is_none_or(|min| number >= min) && param.max.is_none_or(|max| number <= max)
        }
        _ => *value != Value::None,
    }
}
