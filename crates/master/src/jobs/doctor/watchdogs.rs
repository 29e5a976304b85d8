//! Whether the bus can carry the feeding of the watchdogs whose timeouts are known.

use super::{Cause, Diagnosis};
use crate::bus::{Bus, Schedule};
use crate::jobs::heartbeat::running_watchdogs;
use crate::module::{Module, Roster};
use alloc::vec::Vec;
use busbench_devices::Param;
use core::time::Duration;

/// A request and its answer together. No protocol has longer ones.
const MOST_BYTES: usize = 264;
/// A short write and its acknowledgement.
const LEAST_BYTES: usize = 22;

pub(super) fn diagnose(roster: &Roster) -> Option<Diagnosis> {
    let bus = &roster.connection.bus;
    let mut schedule = Schedule::default();
    schedule.set(&running_watchdogs(roster));
    let at_risk = |bytes_of: fn(&Module) -> usize| {
        let mut longest = Duration::ZERO;
        for module in roster.all() {
            let cost = bus.cost_of(module.station.get(), bytes_of(&module), None);
            longest = longest.max(cost.blocking);
        }
        schedule.at_risk(longest)
    };
    // Planning every module's reads takes time, and most buses have room for any frame.
    let mut stations = at_risk(|_| MOST_BYTES);
    if !stations.is_empty() {
        stations = at_risk(longest_exchange);
    }
    for module in roster.all() {
        if waits_for_late_answers(&module, bus) && !stations.contains(&module.station.get()) {
            stations.push(module.station.get());
        }
    }
    (!stations.is_empty()).then(|| Diagnosis {
        stations,
        ..Diagnosis::of_bus(Cause::WatchdogAtRisk)
    })
}

/// A heartbeat that shares its register must read the rest first, and a read waits until no late
/// answer can pass for its own.
fn waits_for_late_answers(module: &Module, bus: &Bus) -> bool {
    let place = module
        .heartbeat()
        .and_then(|feed| feed.place(module.protocol()));
    place.is_some_and(|place| place.bits.is_some())
        && module
            .watchdog_timeout()
            .is_some_and(|timeout| timeout <= 4 * bus.longest_wait())
}

/// In bytes, when everything is read that the module has.
fn longest_exchange(module: &Module) -> usize {
    let Some(description) = &module.description else {
        return LEAST_BYTES;
    };
    let station = module.station.get();
    let is_readable = |param: &&Param| param.is_readable_on(station.protocol);
    let params: Vec<&Param> = description.params().iter().filter(is_readable).collect();
    description
        .plan(station.protocol, &params)
        .iter()
        .filter_map(|read| read.cell.read_query(station))
        .map(|query| query.frame().len() + query.answer_length())
        .fold(LEAST_BYTES, usize::max)
}
