//! Reading parameters into a module's values.

use crate::bus::{Ask, Patience, Priority};
use crate::module::Module;
use crate::{Code, ModuleId, Result, Session};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Raw, Read, Role, Values};
use busbench_link::Task;
use busbench_protocol::{Query, Station};
use busbench_text::{Text, text};
use core::time::Duration;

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
        tries: 3,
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
}

impl Session {
    /// Reads from the wire, never from a cache.
    pub async fn read(&self, id: ModuleId, keys: &[String]) -> Result<Values> {
        let module = self.module(id)?;
        let protocol = module.station.get().protocol;
        let params = keys
            .iter()
            .map(|key| module.param(key))
            .collect::<Result<Vec<_>>>()?;
        if let Some(param) = params.iter().find(|param| {
            param.role == Role::Internal || !param.is_local() && !param.is_readable_on(protocol)
        }) {
            return Err(param
                .blame(text!("read.unreadable", protocol = Text::plain(protocol)))
                .into());
        }
        self.trust(&module, Priority::Command).await?;
        self.fetch(&module, &params, Reading::COMMAND).await?;
        Ok(keys.iter().map(|key| (key, module.value(key))).collect())
    }

    /// Reads every value that the module has.
    pub async fn refresh(&self, id: ModuleId) -> Result<()> {
        let module = self.module(id)?;
        self.verify(&module, Priority::Command, 3).await?;
        self.load(&module, Reading::COMMAND, true).await
    }

    /// Identifies the module again, if there is reason to.
    pub(crate) async fn trust(&self, module: &Module, priority: Priority) -> Result<()> {
        if module.is_suspect.get() {
            self.verify(module, priority, 3).await
        } else {
            Ok(())
        }
    }

    /// Reads every parameter that is shown. One that the module refuses is left marked as stale.
    pub(crate) async fn load(
        &self,
        module: &Module,
        how: Reading,
        with_selectors: bool,
    ) -> Result<()> {
        let (description, protocol) = (module.described()?, module.station.get().protocol);
        let is_shown = |param: &&Param| {
            !matches!(param.role, Role::Internal | Role::Command) && param.exists_on(protocol)
        };
        let shown = description
            .params()
            .iter()
            .filter(is_shown)
            .filter(|param| with_selectors || param.select.is_none());
        let (local, wired): (Vec<&Param>, Vec<&Param>) = shown.partition(|param| param.is_local());
        for read in description.plan(protocol, &wired) {
            let covered: Vec<&Param> = wired
                .iter()
                .copied()
                .filter(|param| read.covers(param, protocol))
                .collect();
            match self
                .fetch(
                    module,
                    &covered,
                    Reading {
                        needs_within: Some(Duration::from_secs(2)),
                        ..how
                    },
                )
                .await
            {
                Err(error) if error.code == Code::Refused => {}
                // A module may meet a register that it lacks with silence, and still be there.
                Err(error) if error.is_unanswered() && !description.evidence.is_empty() => {
                    self.verify(module, how.priority, how.tries).await?
                }
                other => other?,
            }
        }
        let worked_out = local
            .into_iter()
            .chain(description.param("range_table_in_doubt"));
        self.fetch(module, &worked_out.collect::<Vec<_>>(), how)
            .await?;
        module.loaded_at.set(Some(self.now()));
        Ok(())
    }

    pub(crate) async fn fetch_keys(
        &self,
        module: &Module,
        keys: &[&str],
        how: Reading,
    ) -> Result<()> {
        let params = keys
            .iter()
            .map(|key| module.param(key))
            .collect::<Result<Vec<_>>>()?;
        self.fetch(module, &params, how).await
    }

    /// Reads `params`, and whatever it takes to decode them, in the fewest requests.
    // Boxed, because it has many callers and would be compiled into each.
    pub(crate) fn fetch<'a>(
        &'a self,
        module: &'a Module,
        params: &'a [&'a Param],
        how: Reading,
    ) -> Task<'a, Result<()>> {
        Box::pin(async move {
            let (description, protocol) = (module.described()?, module.station.get().protocol);
            let mut needs: Vec<&Param> = Vec::new();
            for param in params {
                let presence = param
                    .channel
                    .filter(|_| param.role == Role::Input)
                    .and_then(|channel| description.presence(channel));
                for key in param
                    .needs(protocol)
                    .iter()
                    .chain(presence.map(|when| &when.key))
                {
                    let need = description.require(key)?;
                    // A sign is part of the reading, so it is never taken from an earlier one.
                    let is_sign = matches!(&param.encoding, busbench_devices::Encoding::Magnitude(sign) if sign == key);
                    if (is_sign || !self.is_fresh(module, key, how))
                        && !needs.iter().any(|own| own.key == *key)
                    {
                        needs.push(need);
                    }
                }
            }
            let all: Vec<&Param> = needs.iter().chain(params).copied().collect();
            for param in all.iter().filter(|param| param.is_local()) {
                self.learn(module, param, how).await?;
            }
            let mut reads = description.plan(protocol, &all);
            let serves_first = |read: &Read| {
                needs.iter().any(|need| {
                    read.covers(need, protocol)
                        && !matches!(
                            read.cell,
                            Cell::Registers {
                                table: busbench_protocol::modbus::Table::Input,
                                ..
                            }
                        )
                })
            };
            reads.sort_by_key(|read| !serves_first(read));
            for read in reads {
                let decoded = self
                    .read_cell(module, &read, how)
                    .await
                    .and_then(|raw| self.decode(module, &read, &raw, &all));
                if decoded.is_err() {
                    let lost = all.iter().filter(|param| read.covers(param, protocol));
                    module
                        .stale_keys
                        .borrow_mut()
                        .extend(lost.map(|param| param.key.clone()));
                }
                decoded?;
            }
            Ok(())
        })
    }

    pub(crate) fn is_fresh(&self, module: &Module, key: &str, how: Reading) -> bool {
        let read_at = module.read_at.borrow().get(key).copied();
        read_at
            .zip(how.needs_within)
            .is_some_and(|(at, limit)| self.now() - at < limit)
    }

    pub(crate) async fn read_cell(
        &self,
        module: &Module,
        read: &Read,
        how: Reading,
    ) -> Result<Raw> {
        let station = module.station.get();
        let unreadable = || text!("read.unreadable", protocol = Text::plain(station.protocol));
        let ask = Ask {
            patience: Patience::Tries(how.tries),
            selector: self.selector(module, read.select.as_ref())?,
            guard: &|| module.is_still_at(station),
            ..Ask::read(
                station,
                read.cell.read_query(station).ok_or_else(unreadable)?,
                how.priority,
            )
        };
        let answer = self.bus.exchange(ask).await?;
        Ok(read
            .cell
            .content(station.address, answer)
            .ok_or_else(unreadable)?)
    }

    /// The write that picks what the next access reaches. It changes nothing, so it needs no permit.
    pub(crate) fn selector(
        &self,
        module: &Module,
        select: Option<&(String, u8)>,
    ) -> Result<Option<Query>> {
        let Some((key, index)) = select else {
            return Ok(None);
        };
        // A user's description could call any register a selector.
        if !module
            .described()?
            .family
            .is_some_and(|family| family.is_akon())
        {
            self.permit()?;
        }
        module
            .write_query(module.param(key)?, &f64::from(*index).into(), None)
            .map(Some)
    }

    /// Takes every value that the answer holds, not only the `wanted` ones.
    fn decode(&self, module: &Module, read: &Read, raw: &Raw, wanted: &[&Param]) -> Result<()> {
        let (description, protocol) = (module.described()?, module.station.get().protocol);
        let is_wanted = |param: &Param| wanted.iter().any(|own| own.key == param.key);
        let covered = description
            .params()
            .iter()
            .filter(|param| read.covers(param, protocol));
        let mut covered: Vec<(&Param, Vec<String>)> = covered
            .filter(|param| param.mirror.is_none() || is_wanted(param))
            .map(|param| (param, param.needs(protocol)))
            .collect();
        covered.sort_by_key(|(_, needs)| !needs.is_empty());
        for (param, needs) in covered {
            // A value that came along is taken only if all that it depends on came along too, or is local.
            let is_whole = |key: &String| {
                description
                    .param(key)
                    .is_some_and(|need| need.is_local() || read.covers(need, protocol))
            };
            if !is_wanted(param) && !needs.iter().all(is_whole) {
                continue;
            }
            let Some(own) = param
                .place(protocol)
                .and_then(|place| read.cell.part(raw, &place.cell))
            else {
                continue;
            };
            let is_absent =
                param.role == Role::Input && !description.offers(param, protocol, &module.values());
            let value = if is_absent {
                Ok(Default::default())
            } else {
                param.decode(protocol, &own, &module.values())
            };
            module.set(
                &param.key,
                value.map_err(|cause| Code::Garbled.because(param.blame(cause)))?,
            );
            module.stale_keys.borrow_mut().remove(&param.key);
            module
                .read_at
                .borrow_mut()
                .insert(param.key.clone(), self.now());
        }
        Ok(())
    }
}

impl Module {
    /// A request that was made for one station must not go out once the module has left it: with
    /// the wrong checksum setting, a DCON read can be taken for a write.
    pub(crate) fn is_still_at(&self, station: Station) -> Result<()> {
        match () {
            () if self.is_forgotten.get() => Err(text!("module.no-such").into()),
            () if self.is_moving.get() || self.station.get() != station => {
                Err(text!("module.moving").into())
            }
            () => Ok(()),
        }
    }
}
