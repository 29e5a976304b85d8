//! A controller that runs the bus: it polls the modules that share the first one's line.

use crate::Module;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, channel_key};
use busbench_link::Instant;
use busbench_protocol::{Line, Protocol, Query, Station};
use core::time::Duration;

/// From the end of one exchange to the next request.
const REST: Duration = Duration::from_millis(20);
/// It reads names, ranges and formats in one cycle of so many.
const CYCLES_PER_SURVEY: u32 = 5;
/// Its program still lists a device that has been taken out.
const ABSENT_ADDRESS: u8 = 99;

#[derive(Default)]
pub(crate) struct OtherMaster {
    due: Instant,
    cycles: u32,
    requests: VecDeque<(Line, Query)>,
}

impl OtherMaster {
    /// The request that is due, if any.
    pub fn next_request(&mut self, modules: &[Module], now: Instant) -> Option<(Line, Query)> {
        if self.due > now {
            return None;
        }
        if self.requests.is_empty() {
            self.plan_cycle(modules);
        }
        self.requests.pop_front()
    }

    /// The wire has nothing more on it after `end`.
    pub fn rest_from(&mut self, end: Instant) {
        self.due = end + REST;
    }

    fn plan_cycle(&mut self, modules: &[Module]) {
        let Some(line) = modules.first().map(|first| first.station().line) else {
            return;
        };
        let is_survey = self.cycles.is_multiple_of(CYCLES_PER_SURVEY);
        self.cycles += 1;
        for module in modules
            .iter()
            .filter(|module| module.station().line.is_like(line))
        {
            let queries = reads(module, is_survey).into_iter().chain(write(module));
            self.requests
                .extend(queries.map(|query| (module.station().line, query)));
        }
        let absent = Station::new(Protocol::Modbus, ABSENT_ADDRESS, line);
        let probe = modules[0]
            .description()
            .probe(absent.protocol)
            .and_then(|cell| cell.read_query(absent));
        self.requests.extend(probe.map(|query| (line, query)));
    }
}

fn reads(module: &Module, is_survey: bool) -> Vec<Query> {
    let (description, station) = (module.description(), module.station());
    let live = description
        .params()
        .iter()
        .filter(|param| param.role.is_live());
    let mut keys: Vec<_> = Vec::new();
    if is_survey {
        keys.extend(description.evidence.iter().map(|(key, _)| key.clone()));
        keys.extend(
            description
                .channels
                .numbers
                .clone()
                .map(|channel| channel_key(channel, "range")),
        );
    }
    let mut params: Vec<&Param> = keys
        .iter()
        .filter_map(|key| description.param(key))
        .chain(live)
        .collect();
    if is_survey {
        let needs: Vec<_> = params
            .iter()
            .flat_map(|param| param.needs(station.protocol))
            .collect();
        params.extend(needs.iter().filter_map(|key| description.param(key)));
    }
    params.retain(|param| param.is_readable_on(station.protocol) && param.select.is_none());
    let planned = description.plan(station.protocol, &params);
    planned
        .iter()
        .filter_map(|read| read.cell.read_query(station))
        .collect()
}

/// Sets the first output to the level that it has.
fn write(module: &Module) -> Option<Query> {
    let (description, station) = (module.description(), module.station());
    let output = description
        .with_role(Role::Output)
        .next()
        .filter(|output| output.is_writable())?;
    let raw = output
        .encode_alone(
            station.protocol,
            module.ram().get(&output.key),
            module.ram(),
        )
        .ok()?;
    output.place(station.protocol)?.cell_to_write().write_query(
        station,
        &raw,
        description.single_write,
    )
}
