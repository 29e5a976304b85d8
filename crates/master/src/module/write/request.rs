//! Making one request of parameters and their values.

use crate::error::{Code, Result};
use crate::module::driver::Unit;
use crate::module::{Addressee, Module, Reader};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Place, Raw, Role, Value, Values};
use busbench_protocol::{Query, Station};
use busbench_text::{Text, text};

/// The write that picks what the next access reaches.
#[derive(Clone)]
pub(crate) struct Selector {
    pub query: Query,
    /// If it shares its register, how many writes had been sent when the rest of that was read.
    rest_read_after: Option<u64>,
}

impl Selector {
    /// For a driver that reads through a selector which its description does not name.
    pub fn of_cell(module: &Module, cell: &Cell, choice: &Raw) -> Result<Self> {
        module.check_selecting()?;
        Ok(Self {
            query: query_of(module, module.station.get(), cell, choice)?,
            rest_read_after: None,
        })
    }

    /// Whether a write may have changed the rest of its register since that was read.
    pub fn is_outdated(&self, module: &Module) -> bool {
        module.check_no_write_since(self.rest_read_after).is_err()
    }

    /// Fails unless it may be sent at this very moment.
    pub fn check(&self, module: &Module) -> Result<()> {
        module.check_selecting()?;
        module.check_no_write_since(self.rest_read_after)
    }
}

impl Module {
    /// A user's description could call any register a selector, so only a driver can waive control.
    pub fn check_selecting(&self) -> Result<()> {
        if self.described()?.is_read_only {
            return Err(Code::ReadOnly.because(text!("value.read-only")));
        }
        self.check_addressee(Addressee::ThisModel)?;
        if !self.driver.selectors_are_harmless() {
            self.connection
                .control
                .honour(self.connection.control.feeding_permit())?;
        }
        Ok(())
    }

    /// Whether `query` writes to the place of its watchdog's feeding command.
    pub fn is_heartbeat(&self, query: &Query) -> bool {
        self.heartbeat().is_some_and(|feed| {
            let fields = [(feed, feed.default.clone())];
            build(self, self.station.get(), &fields, &self.values(), None).as_ref() == Ok(query)
        })
    }

    pub(super) fn place_of<'p>(&self, param: &'p Param) -> Result<&'p Place> {
        let protocol = self.protocol();
        let place = self.resolved(param).place(protocol);
        Ok(place.ok_or_else(|| {
            param.blame(text!(
                "value.not-on-protocol",
                protocol = Text::plain(protocol)
            ))
        })?)
    }
}

impl Reader<'_> {
    /// What must be sent before `select`'s value can be reached, if it has a selector.
    pub async fn selector(self, select: Option<&(String, u8)>) -> Result<Option<Selector>> {
        let (module, station) = (self.module, self.module.station.get());
        let Some((key, index)) = select else {
            return Ok(None);
        };
        module.check_selecting()?;
        let fields = [(module.param(key)?, f64::from(*index).into())];
        let writes = module.writes.sent();
        let rest = self.rest_of_cell(&fields, None).await?;
        Ok(Some(Selector {
            query: build(module, station, &fields, &module.values(), rest.as_ref())?,
            rest_read_after: rest.map(|_| writes),
        }))
    }

    /// What the cell of `fields` holds now. `None` if they fill it, or there is nothing to keep.
    pub(super) async fn rest_of_cell(
        self,
        fields: &[(&Param, Value)],
        selector: Option<&Selector>,
    ) -> Result<Option<Raw>> {
        let (module, protocol) = (self.module, self.module.protocol());
        let Some((first, _)) = fields.first() else {
            return Ok(None);
        };
        let place = module.place_of(first)?;
        if place.bits.is_none() {
            return Ok(None);
        }
        let is_beside = |other: &&Param| {
            other.select == first.select
                && module
                    .resolved(other)
                    .place(protocol)
                    .is_some_and(|own| own.cell == place.cell)
        };
        let beside: Vec<&Param> = module.params().iter().filter(is_beside).collect();
        let read = || self.cell_after(selector, &place.cell, self.how.tries);
        if beside.iter().any(|other| other.is_readable_on(protocol)) {
            return read().await.map(Some);
        }
        // The description does not say that the cell can be read, but many can.
        let rest = match selector {
            None => Unit::new(self)?.probe(&place.cell).await?,
            Some(_) => match read().await {
                Err(error) if error.code == Code::NoSuchRegister => None,
                other => Some(other?),
            },
        };
        let would_be_lost = |other: &&Param| {
            other.role != Role::Command && fields.iter().all(|(own, _)| own.key != other.key)
        };
        if rest.is_none() && beside.iter().any(would_be_lost) {
            return Err(first.blame(text!("value.rest-unknown")).into());
        }
        Ok(rest)
    }
}

/// One request for `fields`, which share a cell or lie in registers that follow one another.
/// `rest` is what the first one's cell holds, and `known` has the formats.
pub(super) fn build(
    module: &Module,
    station: Station,
    fields: &[(&Param, Value)],
    known: &Values,
    rest: Option<&Raw>,
) -> Result<Query> {
    let protocol = station.protocol;
    let mut whole: Option<(Cell, Raw)> = None;
    for (param, value) in fields {
        let place = param.resolved(protocol, known).place(protocol);
        let cell = place
            .ok_or_else(|| param.blame(text!("value.read-only")))?
            .cell_to_write();
        let around = match &whole {
            Some((own, raw)) => Some(raw).filter(|_| own == cell),
            None => rest,
        };
        let raw = match around {
            Some(around) => param.encode(protocol, value, Some(around), known),
            None => param.encode_alone(protocol, value, known),
        };
        let next = (cell.clone(), raw.map_err(|cause| param.blame(cause))?);
        whole = Some(match whole {
            Some(first) if first.0 != next.0 => {
                joined(first, next).ok_or_else(|| param.blame(text!("value.read-only")))?
            }
            _ => next,
        });
    }
    let (cell, raw) = whole.ok_or_else(|| text!("value.missing"))?;
    query_of(module, station, &cell, &raw)
}

/// `None` unless the second begins where the first ends.
fn joined(first: (Cell, Raw), second: (Cell, Raw)) -> Option<(Cell, Raw)> {
    let (
        (
            Cell::Registers {
                table,
                start,
                count,
            },
            Raw::Words(mut words),
        ),
        (next, Raw::Words(more)),
    ) = (first, second)
    else {
        return None;
    };
    let expected = Cell::Registers {
        table,
        start: start.checked_add(count)?,
        count: more.len() as u16,
    };
    words.extend(more);
    let count = words.len() as u16;
    (next == expected).then_some((
        Cell::Registers {
            table,
            start,
            count,
        },
        Raw::Words(words),
    ))
}

fn query_of(module: &Module, station: Station, cell: &Cell, raw: &Raw) -> Result<Query> {
    let query = cell.write_query(station, raw, module.described()?.single_write);
    Ok(query.ok_or_else(|| text!("value.read-only"))?)
}
