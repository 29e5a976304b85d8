//! Which stations a module passes on its way, all valid and none taken. Planning only reads.

use crate::connection::Connection;
use crate::error::{Code, Result};
use crate::module::driver::{LineChange, Unit};
use crate::module::{Module, Reading, Roster, call};
use alloc::string::ToString;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::Description;
use busbench_protocol::Station;
use busbench_text::text;

pub(super) const LINE_KEYS: [&str; 6] = [
    "line.address",
    "line.baud",
    "line.parity",
    "line.stop_bits",
    "line.protocol",
    "line.checksum",
];

/// The orders in which line parameters may be changed, for a module that takes them one by one.
const ORDERS: [[&str; 6]; 3] = [
    LINE_KEYS,
    [
        "line.baud",
        "line.parity",
        "line.stop_bits",
        "line.address",
        "line.protocol",
        "line.checksum",
    ],
    [
        "line.protocol",
        "line.address",
        "line.baud",
        "line.parity",
        "line.stop_bits",
        "line.checksum",
    ],
];

pub(super) fn check_target(
    connection: &Connection,
    description: &Description,
    old: Station,
    target: Station,
) -> Result<()> {
    if !description.is_movable() {
        return Err(text!("relocate.unsupported", model = &description.model).into());
    }
    if connection.is_network()
        && (Station {
            address: old.address,
            ..target
        }) != old
    {
        return Err(text!("relocate.behind-gateway").into());
    }
    description.check_station(target)?;
    let (present, wanted) = (
        description.line_values(old),
        description.line_values(target),
    );
    let changes_read_only = wanted.iter().any(|(key, value)| {
        value != present.get(key)
            && description
                .param(key)
                .is_some_and(|param| !param.is_writable())
    });
    if description.station_of(&wanted, old) != target
        || changes_read_only && !description.has_family()
    {
        return Err(text!(
            "line.unsupported",
            model = &description.model,
            what = target.to_string()
        )
        .into());
    }
    Ok(())
}

/// An address is taken if a module that answers has it at the same rate, whatever it speaks.
pub(super) fn check_listed_vacancy(
    roster: &Roster,
    module: &Module,
    station: Station,
) -> Result<()> {
    let has_it = |other: &Module| {
        let own = other.station.get();
        other.id != module.id
            && other.is_answering()
            && (own.address, own.line.baud) == (station.address, station.line.baud)
    };
    match roster.find(has_it) {
        Some(other) => Err(text!(
            "relocate.taken",
            station = roster.connection.bus.place_of(other.station.get()),
            model = other.title()
        )
        .into()),
        None => Ok(()),
    }
}

pub(super) struct Route {
    /// One for each write, the target last. Nothing answers at any of them.
    pub stops: Vec<Station>,
    /// The key that changes the protocol, where no line parameter does.
    pub switch: Option<&'static str>,
}

pub(super) async fn plan(roster: &Roster, module: &Module, target: Station) -> Result<Route> {
    let unit = Unit::new(module.reader(Reading::COMMAND))?;
    let (stops, switch) = match module.driver.line_change(unit, target).await? {
        LineChange::AtOnce => (vec![target], None),
        LineChange::OneByOne => (first_free_route(roster, module, target)?, None),
        LineChange::AddressThenProtocol { switch } => (
            vec![
                Station {
                    protocol: module.protocol(),
                    ..target
                },
                target,
            ],
            Some(switch),
        ),
    };
    for &stop in stops
        .iter()
        .filter(|stop| !stop.is_like(module.station.get()))
    {
        match call(&roster.connection, stop, stop == target).await {
            Ok(_) => {
                return Err(text!(
                    "relocate.taken",
                    station = roster.connection.bus.place_of(stop),
                    model = text!("module.unknown")
                )
                .into());
            }
            Err(error) if error.code == Code::Timeout => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Route { stops, switch })
}

fn first_free_route(roster: &Roster, module: &Module, target: Station) -> Result<Vec<Station>> {
    let description = module.described()?;
    let mut refusal = text!("relocate.unsupported", model = &description.model).into();
    for order in ORDERS {
        let route = stops(description, module.station.get(), target, order);
        let checked = route.iter().try_for_each(|&stop| {
            description.check_station(stop)?;
            check_listed_vacancy(roster, module, stop)
        });
        match checked {
            Ok(()) => return Ok(route),
            Err(error) => refusal = error,
        }
    }
    Err(refusal)
}

fn stops(
    description: &Description,
    start: Station,
    target: Station,
    order: [&str; 6],
) -> Vec<Station> {
    let (mut values, wanted) = (
        description.line_values(start),
        description.line_values(target),
    );
    let mut route = Vec::new();
    for key in order.into_iter().filter(|key| wanted.contains(key)) {
        values.set(key, wanted.get(key).clone());
        let stop = description.station_of(&values, start);
        if stop != *route.last().unwrap_or(&start) {
            route.push(stop);
        }
    }
    route
}
