//! A module's side of each protocol, for any description.

use crate::Module;
use crate::behaviour::{BAD_ADDRESS, BAD_FUNCTION, BAD_VALUE};
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Access, Cell, Description, Kind, Param, Raw, Role, Value};
use busbench_link::Instant;
use busbench_protocol::modbus::{Request, Table, rtu};
use busbench_protocol::{Answer, Parsed, Protocol, dcon, objectnet};

/// The read of the type code, which AKON modules answer even as a broadcast.
const TYPE_CODE: Request = Request::Read {
    table: Table::Holding,
    start: 0,
    count: 2,
};

/// The wire faults that change what a module does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mood {
    pub mute: bool,
    pub ack_from_new_address: bool,
}

impl Module {
    /// Hears one whole frame at its own line settings, and answers it or keeps silent.
    pub(crate) fn hear(&mut self, frame: &[u8], now: Instant, mood: Mood) -> Option<Vec<u8>> {
        self.watch(now);
        self.behaviour.overhear(&mut self.state, now);
        let answer = match self.state.station.protocol {
            Protocol::Modbus => self.hear_modbus(frame, now, mood),
            Protocol::ObjectNet => self.hear_objectnet(frame, now),
            Protocol::Dcon => self.hear_dcon(frame, now),
        }?;
        self.state.station = self.next_station();
        Some(answer)
    }

    fn next_station(&self) -> busbench_protocol::Station {
        match self.quirks.line_at_power_up || self.behaviour.keeps_line() {
            true => self.state.station,
            false => self
                .state
                .description
                .station_of(&self.state.ram, self.state.station),
        }
    }

    fn is_called(&mut self, address: u8, asks_type_code: bool, now: Instant) -> bool {
        let is_akon = self
            .state
            .description
            .family
            .is_some_and(|family| family.is_akon());
        let is_called =
            address == self.state.station.address || address == 0 && asks_type_code && is_akon;
        if is_called {
            self.advance(now);
            self.behaviour.called(&mut self.state);
        }
        is_called
    }

    fn hear_modbus(&mut self, frame: &[u8], now: Instant, mood: Mood) -> Option<Vec<u8>> {
        let (address, pdu) = rtu::open(frame)?;
        let request = Request::decode(pdu);
        if !self.is_called(address, request == Some(TYPE_CODE), now) {
            return None;
        }
        let pdu = match request
            .ok_or(BAD_FUNCTION)
            .and_then(|request| Ok(request.encode_answer(&self.modbus(&request)?)))
        {
            Ok(pdu) => pdu,
            Err(_) if self.quirks.mute || mood.mute => return None,
            Err(code) => vec![pdu.first()? | 0x80, code],
        };
        let from = if mood.ack_from_new_address {
            self.next_station()
        } else {
            self.state.station
        };
        Some(rtu::frame(from.address, &pdu))
    }

    fn modbus(&mut self, request: &Request) -> Result<Answer, u8> {
        let description = self.state.description.clone();
        let (table, start, count) = request.extent();
        if !request.is_within_limits() {
            return Err(BAD_VALUE);
        }
        if matches!(request, Request::WriteOne { .. }) && !description.single_write {
            return Err(BAD_FUNCTION);
        }
        let last = start + (count - 1);
        let in_block = description
            .blocks
            .iter()
            .any(|&(own, from, to)| own == table && from <= start && last <= to);
        if count > description.max_registers || !self.behaviour.accepts(request, in_block) {
            return Err(BAD_ADDRESS);
        }
        let is_read = request.written().is_empty();
        let mut covered = vec![is_read && in_block; count.into()];
        let mut words = vec![0; count.into()];
        let mut writes = Vec::new();
        for (param, cell) in self.reachable(&description, Protocol::Modbus, is_read) {
            let &Cell::Registers {
                table: own,
                start: from,
                count: length,
            } = cell
            else {
                continue;
            };
            if own != table || from > last || from + (length - 1) < start {
                continue;
            }
            let slots = || {
                (0..length).map(|offset| {
                    (from + offset)
                        .checked_sub(start)
                        .filter(|&slot| slot < count)
                        .map(usize::from)
                })
            };
            if is_read {
                let current = Raw::Words(
                    slots()
                        .map(|slot| slot.map_or(0, |slot| words[slot]))
                        .collect(),
                );
                if let Some(Raw::Words(own)) = self.encode(param, Protocol::Modbus, Some(&current))
                {
                    slots().zip(own).for_each(|(slot, word)| {
                        slot.into_iter().for_each(|slot| words[slot] = word)
                    });
                }
            } else {
                let own: Option<Vec<u16>> = slots()
                    .map(|slot| request.written().get(slot?).copied())
                    .collect();
                writes.push((from, param, Raw::Words(own.ok_or(BAD_ADDRESS)?)));
            }
            slots().flatten().for_each(|slot| covered[slot] = true);
        }
        if covered.contains(&false) {
            return Err(BAD_ADDRESS);
        }
        writes.sort_by_key(|&(from, ..)| from);
        self.accept(
            Protocol::Modbus,
            writes
                .into_iter()
                .map(|(_, param, raw)| (param, raw))
                .collect(),
        )?;
        Ok(if is_read {
            Answer::Words(words)
        } else {
            Answer::Done
        })
    }

    fn hear_objectnet(&mut self, frame: &[u8], now: Instant) -> Option<Vec<u8>> {
        let Parsed::Complete((address, mut request), _) = objectnet::Request::parse(frame) else {
            return None;
        };
        if !self.is_called(address, request == objectnet::Request::read(0, 0), now) {
            return None;
        }
        let swap = self.quirks.swapped_range_properties && request.property | 1 == 0x31;
        let cell = Cell::Property {
            object: request.object,
            property: request.property ^ u16::from(swap),
        };
        let description = self.state.description.clone();
        let params = self.reachable(&description, Protocol::ObjectNet, !request.write);
        let params: Vec<&Param> = params
            .into_iter()
            .filter(|(_, own)| **own == cell)
            .map(|(param, _)| param)
            .collect();
        params.first()?;
        if request.write {
            self.accept(
                Protocol::ObjectNet,
                params
                    .iter()
                    .map(|&param| (param, Raw::Dword(request.data)))
                    .collect(),
            )
            .ok()?;
        } else if let Some(Raw::Dword(data)) = self.compose(&params, Protocol::ObjectNet) {
            request.data = data;
        }
        Some(request.frame(self.state.station.address))
    }

    fn hear_dcon(&mut self, frame: &[u8], now: Instant) -> Option<Vec<u8>> {
        let station = self.state.station;
        let Parsed::Complete((address, command), _) = dcon::parse_command(frame, station.checksum)
        else {
            return None;
        };
        let is_broadcast = command == dcon::HOST_OK;
        if !self.is_called(
            if is_broadcast {
                station.address
            } else {
                address
            },
            false,
            now,
        ) {
            return None;
        }
        let answer = self
            .dcon_read(&command)
            .or_else(|| self.dcon_write(&command))?;
        (!is_broadcast).then(|| dcon::frame(station.address, &answer, station.checksum))
    }

    fn dcon_read(&self, command: &str) -> Option<String> {
        let description = self.state.description.clone();
        let is_asked =
            |cell: &Cell| matches!(cell, Cell::Command { read: Some(read), .. } if read == command);
        let (params, cells): (Vec<_>, Vec<_>) = self
            .reachable(&description, Protocol::Dcon, true)
            .into_iter()
            .filter(|(_, cell)| is_asked(cell))
            .unzip();
        let text = |raw| {
            if let Some(Raw::Text(text)) = raw {
                Some(text)
            } else {
                None
            }
        };
        let data = if params.first()?.place(Protocol::Dcon)?.item.is_some() {
            let present = params
                .iter()
                .filter(|param| description.offers(param, Protocol::Dcon, &self.state.ram));
            present
                .filter_map(|param| text(self.encode(param, Protocol::Dcon, None)))
                .collect::<Vec<_>>()
                .join(",")
        } else {
            text(self.compose(&params, Protocol::Dcon))?
        };
        let lead = match command {
            "$C" => "%",
            "^CD" => ">",
            "^MO" => "^",
            _ => "!",
        };
        let skip = if matches!(
            cells[0],
            Cell::Command {
                with_address: true,
                ..
            }
        ) {
            2
        } else {
            0
        };
        Some([lead, data.get(skip..)?].concat())
    }

    /// A command that makes no sense gets silence, and one with a bad value `?`.
    fn dcon_write(&mut self, command: &str) -> Option<String> {
        let description = self.state.description.clone();
        let writes: Vec<(&Param, Raw)> = self
            .reachable(&description, Protocol::Dcon, false)
            .into_iter()
            .filter_map(|(param, cell)| {
                let Cell::Command {
                    write: Some(write),
                    digits,
                    ..
                } = cell
                else {
                    return None;
                };
                let data = command.strip_prefix(write.as_str())?;
                let fits = param.kind == Kind::Level
                    || data.len() <= usize::from(*digits) && data.is_empty() == (*digits == 0);
                fits.then(|| {
                    (
                        param,
                        Raw::Text(if *digits == 0 {
                            "0".into()
                        } else {
                            data.into()
                        }),
                    )
                })
            })
            .collect();
        let (first, raw) = writes.first()?.clone();
        first.decode(Protocol::Dcon, &raw, &self.state.ram).ok()?;
        Some(
            match self
                .accept(Protocol::Dcon, writes)
                .map(|()| self.encode(first, Protocol::Dcon, None))
            {
                Ok(Some(Raw::Text(level))) if first.role == Role::Output => ["!", &level].concat(),
                Ok(_) => "!".into(),
                Err(_) => "?".into(),
            },
        )
    }

    /// The parameters that can be read or written just now, with their cells.
    fn reachable<'a>(
        &self,
        description: &'a Description,
        protocol: Protocol,
        is_read: bool,
    ) -> Vec<(&'a Param, &'a Cell)> {
        let access = if is_read { Access::Read } else { Access::Write };
        let params = description
            .params()
            .iter()
            .filter(|param| param.access == access || param.access == Access::ReadWrite);
        params
            .filter(|param| {
                param
                    .select
                    .as_ref()
                    .is_none_or(|(key, index)| self.state.number(key) == f64::from(*index))
            })
            .filter_map(|param| Some((param, &param.place(protocol)?.cell)))
            .collect()
    }

    fn encode(&self, param: &Param, protocol: Protocol, current: Option<&Raw>) -> Option<Raw> {
        let value = self
            .state
            .ram
            .get(param.mirror.as_deref().unwrap_or(&param.key));
        param.encode(protocol, value, current, &self.state.ram).ok()
    }

    /// The content of a cell that `params` share.
    fn compose(&self, params: &[&Param], protocol: Protocol) -> Option<Raw> {
        params.iter().fold(None, |raw, param| {
            self.encode(param, protocol, raw.as_ref()).or(raw)
        })
    }

    /// Checks every value of a request, then applies them.
    fn accept(&mut self, protocol: Protocol, writes: Vec<(&Param, Raw)>) -> Result<(), u8> {
        let mut values = Vec::new();
        for (param, raw) in writes {
            let value = match param.place(protocol).map(|place| &place.cell) {
                Some(Cell::Command { digits: 0, .. }) => param.default.clone(),
                _ => param
                    .decode(protocol, &raw, &self.state.ram)
                    .map_err(|_| BAD_VALUE)?,
            };
            let is_valid = match (&param.kind, &value) {
                (Kind::Choice(choices), Value::Text(name)) => {
                    choices.iter().any(|choice| choice.name == *name)
                }
                (_, &Value::Number(number)) => {
                    param.min.is_none_or(|min| number >= min)
                        && param.max.is_none_or(|max| number <= max)
                }
                _ => value != Value::None,
            };
            if !is_valid {
                return Err(BAD_VALUE);
            }
            // The rest of a shared register is written too, and that is no change.
            let is_bystander = param
                .place(protocol)
                .is_some_and(|place| place.bits.is_some())
                && *self.state.ram.get(&param.key) == value;
            if !is_bystander {
                values.push((param, value));
            }
        }
        values
            .into_iter()
            .try_for_each(|(param, value)| self.write(param, value))
    }
}
