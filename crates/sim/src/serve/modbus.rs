use super::Mood;
use crate::habit::SECOND_ADDRESS;
use crate::{Habit, Module, Refusal};
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Access, Cell, Description, Param, Raw};
use busbench_link::Instant;
use busbench_protocol::modbus::{Request, rtu};
use busbench_protocol::{Answer, Protocol};
use core::time::Duration;

/// Set in the function code of an exception.
const EXCEPTION: u8 = 0x80;

pub(super) fn hear(module: &mut Module, frame: &[u8], now: Instant, mood: Mood) -> Option<Vec<u8>> {
    let (address, pdu) = rtu::open(frame)?;
    let request = Request::decode(pdu);
    let read = match request {
        Some(Request::Read {
            table,
            start,
            count,
        }) => Some(Cell::Registers {
            table,
            start,
            count,
        }),
        _ => None,
    };
    if !module.is_addressed(address, read.as_ref()) {
        return None;
    }
    let function = *pdu.first()?;
    let rest = module
        .asked_at
        .replace(now)
        .map_or(Duration::MAX, |at| now - at);
    if module.habits.ignores(function, rest) {
        return None;
    }
    module.attend(now);
    let description = module.description().clone();
    let answer = match request {
        _ if mood.busy || module.quirks.busy => Err(Refusal::Busy),
        Some(request) => serve(module, &request).map(|answer| request.encode_answer(&answer)),
        None => module
            .habits
            .name(pdu, &description.maker, &description.model)
            .ok_or(Refusal::BadFunction),
    };
    let is_mute = module.quirks.mute || mood.mute || module.habits.has(Habit::SilentAboutHoles);
    let pdu = match answer {
        Ok(pdu) => pdu,
        Err(refusal) if refusal != Refusal::Busy && is_mute => return None,
        Err(refusal) => vec![function | EXCEPTION, refusal as u8],
    };
    let from = match address {
        SECOND_ADDRESS if module.habits.has(Habit::SecondAddress) => address,
        _ if mood.ack_from_new_address => module.next_station().address,
        _ => module.station().address,
    };
    let (from, pdu) = match read {
        Some(_) => module.habits.malform(from, function, pdu),
        None => (from, pdu),
    };
    Some(rtu::frame(from, &pdu))
}

fn serve(module: &mut Module, request: &Request) -> Result<Answer, Refusal> {
    let description = module.description().clone();
    let (table, start, count) = request.extent();
    if !request.is_within_limits() {
        return Err(Refusal::BadValue);
    }
    module.habits.check(request)?;
    if matches!(request, Request::WriteOne { .. }) && !description.single_write {
        return Err(Refusal::BadFunction);
    }
    let in_block = description.is_in_block(table, start, start + (count - 1));
    if count > description.max_registers || !module.behaviour.accepts(request, in_block) {
        return Err(Refusal::BadAddress);
    }
    if request.written().is_empty() {
        read(module, &description, request, in_block).map(Answer::Words)
    } else {
        write(module, &description, request).map(|()| Answer::Done)
    }
}

/// A parameter that a request touches.
struct Touched<'a> {
    param: &'a Param,
    /// For each of its registers, the position in the request, unless it lies outside.
    slots: Vec<Option<usize>>,
}

fn touched<'a>(
    module: &Module,
    description: &'a Description,
    request: &Request,
    access: Access,
) -> Vec<Touched<'a>> {
    let (table, start, count) = request.extent();
    let slot = |register: u16| {
        register
            .checked_sub(start)
            .filter(|&slot| slot < count)
            .map(usize::from)
    };
    let mut touched = Vec::new();
    for (param, cell) in module.reachable(description, Protocol::Modbus, access) {
        if let &Cell::Registers {
            table: own,
            start: first,
            count: length,
        } = cell
            && own == table
            && first <= start + (count - 1)
            && start <= first + (length - 1)
        {
            let slots = (0..length).map(|offset| slot(first + offset)).collect();
            touched.push(Touched { param, slots });
        }
    }
    touched
}

fn covers_all(touched: &[Touched], count: usize) -> bool {
    let mut covered = vec![false; count];
    for &slot in touched.iter().flat_map(|own| &own.slots).flatten() {
        covered[slot] = true;
    }
    !covered.contains(&false)
}

/// A hole reads as 0 within a block, and is refused elsewhere.
fn read(
    module: &Module,
    description: &Description,
    request: &Request,
    in_block: bool,
) -> Result<Vec<u16>, Refusal> {
    let (.., count) = request.extent();
    let touched = touched(module, description, request, Access::Read);
    if touched.iter().any(|own| module.lacks(own.param))
        || !in_block && !covers_all(&touched, count.into())
    {
        return Err(Refusal::BadAddress);
    }
    let mut words = vec![0; count.into()];
    for Touched { param, slots } in touched {
        let current = slots
            .iter()
            .map(|slot| slot.map_or(0, |slot| words[slot]))
            .collect();
        let Some(Raw::Words(own)) =
            module.encode(param, Protocol::Modbus, Some(&Raw::Words(current)))
        else {
            continue;
        };
        for (slot, word) in slots.into_iter().zip(own) {
            if let Some(slot) = slot {
                words[slot] = word;
            }
        }
    }
    Ok(words)
}

/// Half of a value cannot be written. Values apply in the order of their registers.
fn write(module: &mut Module, description: &Description, request: &Request) -> Result<(), Refusal> {
    let written = request.written();
    let mut touched = touched(module, description, request, Access::Write);
    if touched.iter().any(|own| module.lacks(own.param)) || !covers_all(&touched, written.len()) {
        return Err(Refusal::BadAddress);
    }
    touched.sort_by_key(|own| own.slots[0]);
    let mut writes = Vec::new();
    for Touched { param, slots } in touched {
        let words: Option<Vec<u16>> = slots.into_iter().map(|slot| Some(written[slot?])).collect();
        writes.push((param, Raw::Words(words.ok_or(Refusal::BadAddress)?)));
    }
    module.accept(Protocol::Modbus, writes)
}
