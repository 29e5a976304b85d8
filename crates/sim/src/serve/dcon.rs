use crate::Module;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Access, Cell, Kind, Param, Raw, Role};
use busbench_link::Instant;
use busbench_protocol::{Parsed, Protocol, dcon};

const ADDRESS_DIGITS: usize = 2;

pub(super) fn hear(module: &mut Module, frame: &[u8], now: Instant) -> Option<Vec<u8>> {
    let station = module.station();
    let Parsed::Complete((address, command), _) = dcon::parse_command(frame, station.checksum)
    else {
        return None;
    };
    let is_broadcast = command == dcon::HOST_OK;
    if !is_broadcast && address != station.address {
        return None;
    }
    module.attend(now);
    let command = module.behaviour.dcon_command(&module.state, command);
    let answer = read(module, &command).or_else(|| write(module, &command))?;
    (!is_broadcast).then(|| dcon::frame(station.address, &answer, station.checksum))
}

fn text_of(raw: Option<Raw>) -> Option<String> {
    match raw {
        Some(Raw::Text(text)) => Some(text),
        _ => None,
    }
}

fn read(module: &Module, command: &str) -> Option<String> {
    let description = module.description();
    let params: Vec<&Param> = module
        .reachable(description, Protocol::Dcon, Access::Read)
        .into_iter()
        .filter(|(_, cell)| cell.is_read_by(command))
        .map(|(param, _)| param)
        .collect();
    let place = params
        .first()
        .filter(|param| !module.lacks(param))?
        .place(Protocol::Dcon)?;
    let data = if place.item.is_some() {
        let present = params
            .iter()
            .filter(|param| description.offers(param, Protocol::Dcon, module.ram()));
        let items = present.filter_map(|param| text_of(module.encode(param, Protocol::Dcon, None)));
        items.collect::<Vec<_>>().join(",")
    } else {
        text_of(module.compose(&params, Protocol::Dcon))?
    };
    // The frame carries the address already.
    let data = match place.cell {
        Cell::Command {
            with_address: true, ..
        } => data.get(ADDRESS_DIGITS..)?,
        _ => &data,
    };
    Some(format!("{}{data}", module.behaviour.dcon_lead(command)))
}

/// A command that makes no sense gets silence, and one with a bad value `?`.
fn write(module: &mut Module, command: &str) -> Option<String> {
    let description = module.description().clone();
    let writes: Vec<(&Param, Raw)> = module
        .reachable(&description, Protocol::Dcon, Access::Write)
        .into_iter()
        .filter_map(|(param, cell)| Some((param, written(param, cell, command)?)))
        .collect();
    let (first, raw) = writes.first()?.clone();
    first.decode(Protocol::Dcon, &raw, module.ram()).ok()?;
    if module.accept(Protocol::Dcon, writes).is_err() {
        return Some("?".into());
    }
    Some(match text_of(module.encode(first, Protocol::Dcon, None)) {
        Some(level) if first.role == Role::Output => format!("!{level}"),
        _ => "!".into(),
    })
}

/// What `command` writes to `param`, if it is that parameter's command.
fn written(param: &Param, cell: &Cell, command: &str) -> Option<Raw> {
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
    fits.then(|| Raw::Text(if *digits == 0 { "0" } else { data }.into()))
}
