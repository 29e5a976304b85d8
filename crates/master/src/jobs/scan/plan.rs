//! What a scan asks, and in which order.

use super::pace::Pace;
use crate::connection::FIRST_LINE;
use crate::module::{Roster, probes};
use alloc::collections::{BTreeMap, VecDeque};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{BAUDS, Catalog, Cell};
use busbench_link::Medium;
use busbench_protocol::{Line, Parity, Protocol, Query, Station};
use core::ops::RangeInclusive;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// The likeliest first.
const COMMON_BAUDS: [u32; 6] = [115_200, 9600, 19_200, 38_400, 57_600, 4800];

/// An empty list means all that any known model supports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScanOptions {
    pub protocols: Vec<Protocol>,
    pub bauds: Vec<u32>,
    pub parities: Vec<Parity>,
    /// The first and the last.
    pub addresses: Option<(u8, u8)>,
    /// After the quick pass, ask everything again slowly, with every probe.
    pub patient: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScanStage {
    /// Remembered modules and factory defaults.
    Likely,
    /// One request to address 0 on each line, for the families that answer there.
    Broadcast,
    Quick,
    Patient,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Probe {
    pub station: Station,
    pub cell: Rc<Cell>,
    /// Its wait was cut short once already. It is not put back again, or a scan among frequent
    /// heartbeats would never end.
    pub was_cut_short: bool,
}

impl Probe {
    pub fn new(station: Station, cell: &Rc<Cell>) -> Self {
        Self {
            station,
            cell: cell.clone(),
            was_cut_short: false,
        }
    }

    pub fn query(&self) -> Option<Query> {
        self.cell.read_query(self.station)
    }
}

/// Probes that share a line, so that the port need not be reopened between them.
pub(super) struct Pass {
    pub stage: ScanStage,
    pub line: Line,
    pub probes: VecDeque<Probe>,
    pub total: usize,
    pub time_per_probe: Duration,
}

impl ScanOptions {
    pub(super) fn includes(&self, station: Station) -> bool {
        self.address_range().contains(&station.address)
            && self.includes_line(station.protocol, station.line)
    }

    fn address_range(&self) -> RangeInclusive<u8> {
        let (first, last) = self.addresses.unwrap_or((0, u8::MAX));
        first..=last
    }

    fn includes_line(&self, protocol: Protocol, line: Line) -> bool {
        fn allows<T: PartialEq>(list: &[T], item: T) -> bool {
            list.is_empty() || list.contains(&item)
        }
        allows(&self.protocols, protocol)
            && allows(&self.bauds, line.baud)
            && allows(&self.parities, line.parity)
    }

    fn is_possible(&self) -> bool {
        !self.address_range().is_empty() && self.bauds.iter().all(|baud| BAUDS.contains(baud))
    }
}

/// Empty if no module can have such settings.
pub(super) fn passes(roster: &Roster, options: &ScanOptions) -> VecDeque<Pass> {
    if !options.is_possible() {
        return VecDeque::new();
    }
    let catalog = roster.connection.catalog();
    let cells_of = |protocol| {
        (
            protocol,
            probes(&catalog, protocol)
                .into_iter()
                .map(Rc::new)
                .collect(),
        )
    };
    let mut plan = Plan {
        roster,
        catalog: &catalog,
        options,
        cells: Protocol::ALL.into_iter().map(cells_of).collect(),
        passes: VecDeque::new(),
    };
    let lines = plan.lines();
    // On one line the sweep itself is short, and gets everywhere soon enough.
    let is_wide = lines.iter().any(|(_, line)| !line.is_like(lines[0].1));
    plan.add_likely_places(is_wide);
    if is_wide {
        plan.add_broadcasts(&lines);
    }
    plan.add_sweeps(ScanStage::Quick, &lines);
    if options.patient {
        plan.add_sweeps(ScanStage::Patient, &lines);
    }
    plan.passes
}

struct Plan<'a> {
    roster: &'a Roster,
    catalog: &'a Catalog,
    options: &'a ScanOptions,
    /// Each protocol's probes, the most telling first.
    cells: BTreeMap<Protocol, Vec<Rc<Cell>>>,
    passes: VecDeque<Pass>,
}

impl Plan<'_> {
    fn add_pass(&mut self, stage: ScanStage, line: Line, probes: VecDeque<Probe>) {
        let time_per_probe =
            probes
                .front()
                .and_then(Probe::query)
                .map_or(Duration::ZERO, |query| {
                    line.time_of(query.frame().len())
                        + Pace::of(&self.roster.connection.bus, stage, line, &query).pause
                });
        self.passes.push_back(Pass {
            stage,
            line,
            total: probes.len(),
            probes,
            time_per_probe,
        });
    }

    fn add_likely_places(&mut self, is_wide: bool) {
        let mut stations: Vec<Station> = self
            .roster
            .all()
            .iter()
            .map(|module| module.station.get())
            .collect();
        if is_wide {
            stations.extend(
                self.catalog
                    .all()
                    .filter_map(|own| own.family().factory_station()),
            );
            stations.extend(self.roster.remembered_stations());
        }
        let mut lines: BTreeMap<Line, VecDeque<Probe>> = BTreeMap::new();
        for station in stations
            .into_iter()
            .filter(|&station| self.options.includes(station))
        {
            let probes = lines.entry(station.line).or_default();
            if !probes.iter().any(|probe| probe.station == station) {
                probes.extend(
                    self.cells[&station.protocol]
                        .iter()
                        .map(|cell| Probe::new(station, cell)),
                );
            }
        }
        for (line, probes) in lines.into_iter().rev() {
            self.add_pass(ScanStage::Likely, line, probes);
        }
    }

    fn add_broadcasts(&mut self, lines: &[(Protocol, Line)]) {
        let mut broadcasts: Vec<(Line, VecDeque<Probe>)> = Vec::new();
        for &(protocol, line) in lines {
            let may_be_answered = self.catalog.all().any(|own| {
                own.family().answers_broadcast()
                    && own.protocols.contains(&protocol)
                    && own.bauds().contains(&line.baud)
            });
            let Some(cell) = self.cells[&protocol].first().filter(|_| may_be_answered) else {
                continue;
            };
            let probe = Probe::new(Station::new(protocol, 0, line), cell);
            match broadcasts.iter_mut().find(|(own, _)| *own == line) {
                Some((_, probes)) => probes.push_back(probe),
                None => broadcasts.push((line, [probe].into())),
            }
        }
        broadcasts.sort_by_key(|(line, _)| line.parity);
        for (line, probes) in broadcasts {
            self.add_pass(ScanStage::Broadcast, line, probes);
        }
    }

    fn add_sweeps(&mut self, stage: ScanStage, lines: &[(Protocol, Line)]) {
        let cells_tried = if stage == ScanStage::Patient {
            usize::MAX
        } else {
            1
        };
        for &(protocol, line) in lines {
            let checksums: &[bool] = if protocol == Protocol::Dcon {
                &[false, true]
            } else {
                &[false]
            };
            for &checksum in checksums {
                let stations = self.options.address_range().map(|address| Station {
                    address,
                    protocol,
                    line,
                    checksum,
                });
                let stations = stations.filter(|&station| !super::is_broadcast(station));
                let mut probes = VecDeque::new();
                for cell in self.cells[&protocol].iter().take(cells_tried) {
                    probes.extend(stations.clone().map(|station| Probe::new(station, cell)));
                }
                self.add_pass(stage, line, probes);
            }
        }
    }

    /// Each protocol at each line that some model can have, the likeliest first.
    ///
    /// Probes go out with two stop bits. A module set to one takes the second for idle line, and one
    /// set to mark parity takes it for that, so a single sweep finds all three.
    fn lines(&self) -> Vec<(Protocol, Line)> {
        let mut lines = Vec::new();
        for description in self.catalog.all() {
            for &protocol in &description.protocols {
                let mut bauds = description.bauds();
                // A device that is not ours can have any rate that the user names.
                if protocol == Protocol::Modbus {
                    bauds.extend(&self.options.bauds);
                }
                for parity in description.parities() {
                    lines.extend(bauds.iter().map(|&baud| {
                        (
                            protocol,
                            Line {
                                baud,
                                parity,
                                stop_bits: 2,
                            },
                        )
                    }));
                }
            }
        }
        lines.retain(|&(protocol, line)| self.options.includes_line(protocol, line));
        let medium = self.roster.connection.bus.medium();
        if medium == Medium::ModbusTcp {
            lines.retain(|&(protocol, _)| protocol == Protocol::Modbus);
        }
        if medium.is_network() {
            for (_, line) in &mut lines {
                *line = FIRST_LINE;
            }
        }
        lines.sort_by_key(|&(protocol, line)| (rarity(protocol, line), protocol, line));
        lines.dedup();
        lines
    }
}

/// How far back in the scan a line goes, counted in places among the common rates.
fn rarity(protocol: Protocol, line: Line) -> usize {
    let of_rate = match COMMON_BAUDS.iter().position(|&baud| baud == line.baud) {
        Some(place) => place,
        // These take longest to sweep.
        None if line.baud < 4800 => 12,
        None => 8,
    };
    let of_parity = match line.parity {
        Parity::None => 0,
        Parity::Even => 3,
        Parity::Odd => 7,
    };
    let of_protocol = match protocol {
        Protocol::Modbus => 0,
        Protocol::ObjectNet => 2,
        Protocol::Dcon => 3,
    };
    of_rate + of_parity + of_protocol
}
