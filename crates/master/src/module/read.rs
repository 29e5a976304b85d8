//! Reading parameters into a module's values.

use super::driver::{Learnt, Unit};
use super::{Identifier, Module};
use crate::bus::{Ask, Patience, Priority, USUAL_TRIES};
use crate::error::{Code, Error, Result};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Encoding, Param, Raw, Read, Role, Value};
use busbench_protocol::Query;
use busbench_protocol::modbus::Table;
use busbench_text::{Text, text};
use core::time::Duration;

/// While every setting is being read, a range that was read a moment ago will do.
const FRESH_WHILE_LOADING: Duration = Duration::from_secs(2);

/// How a read is made.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub priority: Priority,
    pub tries: u8,
    /// How old the values that decoding needs, such as a range, may be. `None` reads them again.
    pub needs_within: Option<Duration>,
}

impl Reading {
    pub const COMMAND: Self = Self {
        priority: Priority::Command,
        tries: USUAL_TRIES,
        needs_within: None,
    };
    /// The poll reads a module's formats and ranges again by itself.
    pub const POLL: Self = Self {
        priority: Priority::Poll,
        tries: 2,
        needs_within: Some(Duration::MAX),
    };
    /// For a stream of writes, each of which would otherwise read the same range again.
    pub const STREAM: Self = Self {
        needs_within: Some(Duration::from_secs(1)),
        ..Self::COMMAND
    };

    pub fn at(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }
}

/// Reads one module, always from the wire.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub(super) module: &'a Module,
    pub(super) how: Reading,
}

impl<'a> Reader<'a> {
    pub async fn fetch_keys(self, keys: &[&str]) -> Result<()> {
        let params = keys
            .iter()
            .map(|key| self.module.param(key))
            .collect::<Result<Vec<_>>>()?;
        self.fetch(&params).await
    }

    /// Reads `params`, and whatever it takes to decode them, in the fewest requests. It stops at
    /// the first request that fails, whose values are marked as stale.
    pub async fn fetch(self, params: &[&Param]) -> Result<()> {
        let (description, protocol) = (self.module.described()?, self.module.protocol());
        let needs = self.stale_needs(params)?;
        let all: Vec<&Param> = needs.iter().chain(params).copied().collect();
        for param in all.iter().filter(|param| param.is_local()) {
            self.learn(param).await?;
        }
        // A format or a range is read before the values that it decodes. A sign is read with them.
        let comes_first = |read: &Read| {
            let is_measured = matches!(
                read.cell,
                Cell::Registers {
                    table: Table::Input,
                    ..
                }
            );
            !is_measured && needs.iter().any(|need| read.covers(need, protocol))
        };
        let mut reads = description.plan(protocol, &all);
        reads.sort_by_key(|read| !comes_first(read));
        for read in reads {
            let decoded = self
                .cell(&read)
                .await
                .and_then(|raw| self.decode(&read, &raw, &all));
            if let Err(error) = decoded {
                let lost = all.iter().filter(|param| read.covers(param, protocol));
                self.module
                    .stale_keys
                    .borrow_mut()
                    .extend(lost.map(|param| param.key.clone()));
                return Err(error);
            }
        }
        Ok(())
    }

    /// `params` in groups, one for each request that it takes to read them.
    pub fn by_request(self, params: &[&'a Param]) -> Result<Vec<Vec<&'a Param>>> {
        let protocol = self.module.protocol();
        let covered = |read: &Read| {
            params
                .iter()
                .copied()
                .filter(|param| read.covers(param, protocol))
                .collect()
        };
        Ok(self
            .module
            .described()?
            .plan(protocol, params)
            .iter()
            .map(covered)
            .collect())
    }

    /// Reads every parameter that is shown. One that the module refuses is left marked as stale.
    /// Without `with_selectors`, those that are reached through a selector are left out.
    pub async fn load(self, identifier: Identifier<'_>, with_selectors: bool) -> Result<()> {
        let Self { module, how } = self;
        let description = module.described()?;
        let shown = description.params().iter().filter(|param| {
            !matches!(param.role, Role::Internal | Role::Command)
                && param.exists_on(module.protocol())
                && (with_selectors || param.select.is_none())
        });
        let (mut local, wired): (Vec<&Param>, Vec<&Param>) =
            shown.partition(|param| param.is_local());
        let reader = module.reader(Reading {
            needs_within: Some(FRESH_WHILE_LOADING),
            ..how
        });
        for group in self.by_request(&wired)? {
            match reader.fetch(&group).await {
                Err(error) if error.code == Code::Refused => {}
                // A module may meet a register that it lacks with silence, and still be there.
                Err(error) if error.is_unanswered() && !description.evidence.is_empty() => {
                    identifier.verify(module, how.priority, how.tries).await?;
                }
                other => other?,
            }
        }
        local.extend(
            module
                .driver
                .learnt_with_settings()
                .iter()
                .filter_map(|key| description.param(key)),
        );
        self.fetch(&local).await?;
        module.loaded_at.set(Some(module.connection.now()));
        Ok(())
    }

    /// Whether the last reading of `key` is recent enough to decode or check other values with.
    pub fn is_fresh(self, key: &str) -> bool {
        match (self.module.read_at.borrow().get(key), self.how.needs_within) {
            (Some(&at), Some(limit)) => self.module.connection.now() - at < limit,
            _ => false,
        }
    }

    /// One request, undecoded.
    pub async fn cell(self, read: &Read) -> Result<Raw> {
        let selector = self.selector(read.select.as_ref())?;
        self.cell_after(selector, &read.cell, self.how.tries).await
    }

    /// Reads `cell` straight after `selector` has been sent.
    pub(super) async fn cell_after(
        self,
        selector: Option<Query>,
        cell: &Cell,
        tries: u8,
    ) -> Result<Raw> {
        let station = self.module.station.get();
        let unreadable = || text!("read.unreadable", protocol = Text::plain(station.protocol));
        let query = cell.read_query(station).ok_or_else(unreadable)?;
        let ask = Ask {
            patience: Patience::Tries(tries),
            selector,
            guard: &|| self.module.check_still_at(station),
            ..Ask::read(station, query, self.how.priority)
        };
        let answer = self.module.connection.bus.exchange(ask).await?;
        Ok(cell
            .content(station.address, answer)
            .ok_or_else(unreadable)?)
    }

    /// The write that picks what the next access reaches.
    pub(super) fn selector(self, select: Option<&(String, u8)>) -> Result<Option<Query>> {
        let Some((key, index)) = select else {
            return Ok(None);
        };
        self.check_selecting()?;
        self.module
            .write_query(self.module.param(key)?, &f64::from(*index).into(), None)
            .map(Some)
    }

    /// A user's description could call any register a selector, so only a driver can waive control.
    pub(super) fn check_selecting(self) -> Result<()> {
        if !self.module.driver.selectors_are_harmless() {
            self.module.connection.control.permit()?;
        }
        Ok(())
    }

    /// What must be read along with `params` to decode them.
    fn stale_needs(self, params: &[&Param]) -> Result<Vec<&'a Param>> {
        let description = self.module.described()?;
        let mut needs: Vec<&Param> = Vec::new();
        for param in params {
            let mut keys = param.needs(self.module.protocol());
            if let (Role::Input, Some(channel)) = (param.role, param.channel)
                && let Some(presence) = description.presence(channel)
            {
                keys.push(presence.key.clone());
            }
            for key in keys {
                let need = description.require(&key)?;
                // A sign is part of the reading, so it is never taken from an earlier one.
                let is_sign = matches!(&param.encoding, Encoding::Magnitude(sign) if *sign == key);
                if (is_sign || !self.is_fresh(&key)) && !needs.iter().any(|own| own.key == key) {
                    needs.push(need);
                }
            }
        }
        Ok(needs)
    }

    /// Has the driver work out a local parameter, once.
    async fn learn(self, param: &Param) -> Result<()> {
        let module = self.module;
        if module.learned.borrow().contains(&param.key) {
            return Ok(());
        }
        match module.driver.learn(Unit::new(self)?, param).await? {
            Learnt::NotYet => return Ok(()),
            Learnt::Nothing => {}
            Learnt::Value(value) => module.set(&param.key, value),
        }
        module.learned.borrow_mut().insert(param.key.clone());
        Ok(())
    }

    /// Takes every value that the answer holds, not only the `wanted` ones.
    fn decode(self, read: &Read, raw: &Raw, wanted: &[&Param]) -> Result<()> {
        let module = self.module;
        let (description, protocol) = (module.described()?, module.protocol());
        // A value that came along is taken only if all that it depends on came along too, or is local.
        let is_at_hand = |key: &String| {
            description
                .param(key)
                .is_some_and(|need| need.is_local() || read.covers(need, protocol))
        };
        let (mut independent, mut dependent) = (Vec::new(), Vec::new());
        for param in description
            .params()
            .iter()
            .filter(|param| read.covers(param, protocol))
        {
            let needs = param.needs(protocol);
            let is_wanted = wanted.iter().any(|own| own.key == param.key);
            if !is_wanted && (param.mirror.is_some() || !needs.iter().all(is_at_hand)) {
                continue;
            }
            if needs.is_empty() {
                independent.push(param);
            } else {
                dependent.push(param);
            }
        }
        for param in independent.into_iter().chain(dependent) {
            let Some(own) = param
                .place(protocol)
                .and_then(|place| read.cell.part(raw, &place.cell))
            else {
                continue;
            };
            let is_absent =
                param.role == Role::Input && !description.offers(param, protocol, &module.values());
            let value = if is_absent {
                Value::None
            } else {
                param
                    .decode(protocol, &own, &module.values())
                    .map_err(|cause| undecodable(param, cause))?
            };
            module.set(&param.key, value);
            module.stale_keys.borrow_mut().remove(&param.key);
            module
                .read_at
                .borrow_mut()
                .insert(param.key.clone(), module.connection.now());
        }
        Ok(())
    }
}

fn undecodable(param: &Param, cause: Text) -> Error {
    Code::Garbled.because(param.blame(cause))
}
