//! Reading parameters into a module's values.

use super::driver::{Learnt, Unit};
use super::write::Selector;
use super::{Grounds, Module};
use crate::bus::{Ask, Patience, Priority, USUAL_TRIES};
use crate::error::{Code, Error, Result};
use alloc::collections::{BTreeSet, VecDeque};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Encoding, Param, Raw, Read, Role, Value};
use busbench_protocol::modbus::Table;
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
        tries: USUAL_TRIES,
        needs_within: None,
    };
    /// The poll reads a module's formats and ranges again by itself, as a rule sooner than this.
    pub const POLL: Self = Self {
        priority: Priority::Poll,
        tries: 2,
        needs_within: Some(Duration::from_secs(15)),
    };
    /// For a stream of writes, each of which would otherwise read the same range again.
    pub const STREAM: Self = Self {
        needs_within: Some(Duration::from_secs(1)),
        ..Self::COMMAND
    };

    pub(super) fn is_background(self) -> bool {
        self.priority < Priority::Command
    }

    pub fn at(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }
}

/// The order in which one fetch reads, so that each answer can be decoded as it comes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Round {
    Formats,
    Ranges,
    Signs,
    Values,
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
        let protocol = self.module.protocol();
        let params = self.resolve(params).await?;
        let needs = self.stale_needs(&params)?;
        let all: Vec<&Param> = needs.iter().chain(&params).copied().collect();
        for param in all.iter().filter(|param| param.is_local()) {
            self.learn(param).await?;
        }
        let mut unread = all.clone();
        // An answer may show that the unit keeps a value elsewhere, so each read is planned anew.
        for _ in 0..2 * all.len() {
            let Some(read) = self.next_read(&unread, &needs)? else {
                break;
            };
            let is_covered = |param: &Param| read.covers(self.module.resolved(param), protocol);
            let raw = self.cell(&read).await;
            self.module.take_absence();
            if let Err(error) = raw.and_then(|raw| self.decode(&read, &raw, &all)) {
                let lost = unread.iter().filter(|param| is_covered(param));
                self.module.mark_stale(lost.copied());
                return Err(error);
            }
            unread.retain(|param| !is_covered(param));
        }
        Ok(())
    }

    /// A format, a range or a sign is read before the values that it decodes, or with them.
    fn next_read(self, unread: &[&Param], needs: &[&Param]) -> Result<Option<Read>> {
        let protocol = self.module.protocol();
        let round = |read: &Read| {
            let is_measured = matches!(
                read.cell,
                Cell::Registers {
                    table: Table::Input,
                    ..
                }
            );
            let covered = needs.iter().filter(|need| read.covers(need, protocol));
            covered
                .map(|need| {
                    if is_measured {
                        Round::Signs
                    } else if need.needs(protocol).is_empty() {
                        Round::Formats
                    } else {
                        Round::Ranges
                    }
                })
                .min()
                .unwrap_or(Round::Values)
        };
        let resolved: Vec<&Param> = unread
            .iter()
            .map(|param| self.module.resolved(param))
            .collect();
        Ok(self.plan(&resolved)?.into_iter().min_by_key(round))
    }

    /// Reads what it takes to encode `param`, unless that is fresh.
    pub async fn fetch_needs(self, param: &Param) -> Result<()> {
        let needs = self.stale_needs(&self.resolve(&[param]).await?)?;
        self.fetch(&needs).await
    }

    /// `params` as this unit has them. The readings that decide it, for them and for what they need,
    /// are learnt first.
    pub(super) async fn resolve<'p>(self, params: &[&'p Param]) -> Result<Vec<&'p Param>> {
        let module = self.module;
        let needs = self.needs(params)?;
        let deciding: BTreeSet<&str> = params
            .iter()
            .chain(&needs)
            .flat_map(|param| param.deciding_keys(module.protocol()))
            .collect();
        for key in deciding {
            let reading = module.param(key)?;
            if reading.until_known.is_some() {
                self.learn(reading).await?;
            }
        }
        let is_settled = |param: &Param| {
            param
                .deciding_keys(module.protocol())
                .all(|key| module.param(key).is_ok_and(|own| own.until_known.is_some()))
        };
        // A variant that turns on a value in the module is picked only as that is decoded.
        Ok(params
            .iter()
            .map(|&param| {
                if is_settled(param) {
                    module.resolved(param)
                } else {
                    param
                }
            })
            .collect())
    }

    /// `params` in groups, one for each request that it takes to read them.
    pub fn by_request(self, params: &[&'a Param]) -> Result<Vec<Vec<&'a Param>>> {
        let protocol = self.module.protocol();
        let resolved: Vec<&Param> = params
            .iter()
            .map(|param| self.module.resolved(param))
            .collect();
        let covered = |read: &Read| {
            params
                .iter()
                .copied()
                .filter(|param| read.covers(self.module.resolved(param), protocol))
                .collect()
        };
        Ok(self.plan(&resolved)?.iter().map(covered).collect())
    }

    pub(super) fn plan(self, params: &[&Param]) -> Result<Vec<Read>> {
        let (description, protocol) = (self.module.described()?, self.module.protocol());
        let known = self.module.known.borrow();
        let holes: Vec<&Cell> = known
            .missing_keys()
            .filter_map(|key| {
                Some(
                    &self
                        .module
                        .resolved(description.param(key)?)
                        .place(protocol)?
                        .cell,
                )
            })
            .collect();
        let most = self
            .module
            .read_limit()
            .unwrap_or(u16::MAX)
            .min(description.max_registers);
        Ok(description.plan_around(protocol, params, &holes, most))
    }

    /// Whether the last reading of `key` is recent enough to decode or check other values with.
    pub fn is_fresh(self, key: &str) -> bool {
        match (self.module.read_at(key), self.how.needs_within) {
            (Some(at), Some(limit)) => self.module.connection.now() - at < limit,
            _ => false,
        }
    }

    /// One request, undecoded.
    pub async fn cell(self, read: &Read) -> Result<Raw> {
        let selector = self.selector(read.select.as_ref()).await?;
        self.cell_after(selector.as_ref(), &read.cell, self.how.tries)
            .await
    }

    /// Reads `cell` straight after `selector` has been sent.
    pub(super) async fn cell_after(
        self,
        selector: Option<&Selector>,
        cell: &Cell,
        tries: u8,
    ) -> Result<Raw> {
        let station = self.module.station.get();
        let unreadable = || text!("read.unreadable", protocol = Text::plain(station.protocol));
        let query = cell.read_query(station).ok_or_else(unreadable)?;
        let guard = || {
            if self.how.priority.is_feeding() {
                self.module.check_last_heard_at(station)?;
            } else {
                self.module.check_still_at(station)?;
            }
            selector.map_or(Ok(()), |own| own.check(self.module))
        };
        let ask = Ask {
            patience: Patience::Tries(tries),
            selector: selector.map(|own| own.query.clone()),
            prepares_feeding: self.how.priority.is_feeding(),
            guard: &guard,
            ..Ask::read(station, query, self.how.priority)
        };
        let answer = self.module.exchange(ask).await?;
        Ok(cell
            .content(station.address, answer)
            .ok_or_else(unreadable)?)
    }

    /// The keys of the values that are kept in the app, and decide how `param` is written.
    pub(super) fn statements_behind(self, param: &Param) -> Result<Vec<String>> {
        let module = self.module;
        let needs = self.needs(&[param])?;
        let deciding = needs
            .iter()
            .chain([&param])
            .flat_map(|own| own.deciding_keys(module.protocol()));
        let keys = deciding.chain(needs.iter().map(|need| need.key.as_str()));
        Ok(keys
            .filter(|key| module.param(key).is_ok_and(Param::is_local))
            .map(String::from)
            .collect())
    }

    /// What must be read along with `params` to decode them.
    fn stale_needs(self, params: &[&Param]) -> Result<Vec<&'a Param>> {
        // A sign is part of the reading, so it is never taken from an earlier one.
        let is_sign = |need: &Param| {
            params.iter().any(
                |param| matches!(&param.encoding, Encoding::Magnitude(sign) if *sign == need.key),
            )
        };
        let mut needs = self.needs(params)?;
        needs.retain(|need| is_sign(need) || !self.is_fresh(&need.key));
        Ok(needs
            .into_iter()
            .map(|need| self.module.resolved(need))
            .collect())
    }

    /// What `params` depend on, and what that depends on in turn, once each.
    fn needs(self, params: &[&Param]) -> Result<Vec<&'a Param>> {
        let (description, protocol) = (self.module.described()?, self.module.protocol());
        let mut keys: Vec<String> = Vec::new();
        for param in params {
            keys.extend(param.needs(protocol));
            if let (Role::Input, Some(channel)) = (param.role, param.channel)
                && let Some(presence) = description.presence(channel)
            {
                keys.push(presence.key.clone());
            }
        }
        let mut needs: Vec<&Param> = Vec::new();
        let mut keys = VecDeque::from(keys);
        while let Some(key) = keys.pop_front() {
            if !needs.iter().any(|own| own.key == key) {
                let need = description.require(&key)?;
                needs.push(need);
                keys.extend(need.needs(protocol));
            }
        }
        Ok(needs)
    }

    /// Has the driver work out a local parameter, once.
    async fn learn(self, param: &Param) -> Result<()> {
        let module = self.module;
        if module.known.borrow().learned.contains(&param.key) {
            return Ok(());
        }
        match module.driver.learn(Unit::new(self)?, param).await? {
            Learnt::NotYet => return Ok(()),
            Learnt::ForNow(value) => {
                module.set(&param.key, value);
                return Ok(());
            }
            Learnt::Nothing => {}
            Learnt::Value(value) => {
                let is_news = module.value(&param.key) != value
                    || module.grounds(&param.key) == Grounds::Presumed;
                module.settle(&param.key, value, Grounds::Shown);
                if is_news && param.until_known.is_some() {
                    module.remember().await;
                }
            }
        }
        module.known.borrow_mut().note_learned(&param.key);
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
                .is_some_and(|need| need.is_local() || read.covers(module.resolved(need), protocol))
        };
        let is_wanted = |param: &Param| wanted.iter().any(|own| own.key == param.key);
        let is_taken = |param: &&Param| {
            read.covers(module.resolved(param), protocol)
                && (is_wanted(param)
                    || param.mirror.is_none() && param.needs(protocol).iter().all(is_at_hand))
        };
        let mut taken: Vec<&Param> = description.params().iter().filter(is_taken).collect();
        // A value depends on more values than any of those does.
        taken.sort_by_cached_key(|param| self.needs(&[param]).map_or(0, |needs| needs.len()));
        for param in taken {
            let Some(own) = module
                .resolved(param)
                .place(protocol)
                .and_then(|place| read.cell.part(raw, &place.cell))
            else {
                continue;
            };
            let is_absent =
                param.role == Role::Input && !description.offers(param, protocol, &module.values());
            let value = if is_absent {
                Ok(Value::None)
            } else {
                param.decode(protocol, &own, &module.values())
            };
            match value {
                Ok(value) => module.note_read(&param.key, value, module.connection.now()),
                Err(cause) if is_wanted(param) => return Err(undecodable(param, cause)),
                Err(_) => module.mark_stale([param]),
            }
        }
        Ok(())
    }
}

impl Module {
    /// Shows that the values of `params` are old, until they are read again.
    pub fn mark_stale<'p>(&self, params: impl IntoIterator<Item = &'p Param>) {
        let keys: Vec<String> = params.into_iter().map(|param| param.key.clone()).collect();
        self.known.borrow_mut().stale_keys.extend(keys);
    }
}

fn undecodable(param: &Param, cause: Text) -> Error {
    Code::Garbled.because(param.blame(cause))
}
