//! What a scan asks, and in which order.

use super::order::{Band, Tier, is_common, is_very_slow, rank, rarity};
use super::pace::Pace;
use super::pass::{Pass, Probe, ScanStage};
use super::{ScanOptions, is_broadcast};
use crate::connection::FIRST_LINE;
use crate::module::{Roster, probes};
use alloc::collections::{BTreeMap, VecDeque};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Cell};
use busbench_link::Medium;
use busbench_protocol::{Line, Protocol, Station};
use core::ops::RangeInclusive;
use core::time::Duration;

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
    let listed: Vec<Station> = roster
        .all()
        .iter()
        .map(|module| module.station.get())
        .collect();
    plan.add_stations(ScanStage::Likely, &listed, usize::MAX);
    // On one line the sweep itself is short, and gets everywhere soon enough.
    if lines.iter().any(|(_, line)| !line.is_like(lines[0].1)) {
        plan.add_by_likelihood(&lines);
    } else {
        for &(protocol, line) in &lines {
            plan.add_sweep(ScanStage::Quick, protocol, line, options.address_range());
        }
    }
    if options.patient {
        for &(protocol, line) in &lines {
            plan.add_sweep(ScanStage::Patient, protocol, line, options.address_range());
        }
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
    fn add_by_likelihood(&mut self, lines: &[(Protocol, Line)]) {
        let mut likely: Vec<Station> = self
            .catalog
            .all()
            .filter_map(|own| own.family().factory_station())
            .collect();
        likely.extend(self.roster.remembered_stations());
        self.add_stations(ScanStage::Likely, &likely, 1);
        self.add_first_addresses(lines);

        let mut sweeps = Vec::new();
        for &(protocol, line) in lines {
            let is_broadcast = self.answers_broadcast(protocol, line);
            sweeps.extend(Band::ALL.map(|band| {
                (
                    rank(protocol, line, band, is_broadcast),
                    line,
                    protocol,
                    band,
                )
            }));
        }
        sweeps.sort_by_key(|&(rank, line, protocol, _)| (rank, line, protocol));
        let (early, late) =
            sweeps.split_at(sweeps.partition_point(|((tier, _), ..)| *tier < Tier::Rest));
        for &(_, line, protocol, band) in early {
            self.add_sweep(ScanStage::Quick, protocol, line, band.addresses());
        }
        // For the slow, and for those that are silent to the first probe.
        let common = lines
            .iter()
            .filter(|&&(protocol, line)| protocol == Protocol::Modbus && is_common(line));
        likely.extend(common.map(|&(protocol, line)| Station::new(protocol, 1, line)));
        self.add_stations(ScanStage::SecondLook, &likely, usize::MAX);
        for &((tier, _), line, protocol, band) in late {
            let stage = if tier == Tier::Unlikely {
                ScanStage::Unlikely
            } else {
                ScanStage::Quick
            };
            self.add_sweep(stage, protocol, line, band.addresses());
        }
    }

    /// Asks each of `stations` with so many probes. Lines go in the order of their first stations.
    fn add_stations(&mut self, stage: ScanStage, stations: &[Station], cells_tried: usize) {
        let mut lines: Vec<(Line, Vec<Station>)> = Vec::new();
        for &station in stations
            .iter()
            .filter(|&&station| self.options.includes(station))
        {
            // Two stop bits reach a module that is set to either, and save opening the port for each.
            let line = self
                .roster
                .connection
                .reachable(Station {
                    line: Line {
                        stop_bits: 2,
                        ..station.line
                    },
                    ..station
                })
                .line;
            let station = Station { line, ..station };
            match lines.iter_mut().find(|(own, _)| *own == line) {
                Some((_, others)) if others.contains(&station) => {}
                Some((_, others)) => others.push(station),
                None => lines.push((line, [station].into())),
            }
        }
        for (line, stations) in lines {
            let probes_of = |&station: &Station| {
                self.cells[&station.protocol]
                    .iter()
                    .take(cells_tried)
                    .map(move |cell| Probe::new(station, cell))
            };
            let probes = stations.iter().flat_map(probes_of).collect();
            self.add_pass(stage, line, None, probes);
        }
    }

    fn add_first_addresses(&mut self, lines: &[(Protocol, Line)]) {
        let mut stations = Vec::new();
        for &(protocol, line) in lines {
            let first = Station::new(protocol, 1, line);
            if self.answers_broadcast(protocol, line) {
                stations.push(Station {
                    address: 0,
                    ..first
                });
            }
            if protocol == Protocol::Modbus && self.options.includes(first) && !is_very_slow(line) {
                stations.push(first);
            }
        }
        // A line where a broadcast finds any address is worth more than another rare one.
        let can_wait =
            |line: Line| !is_common(line) && !self.answers_broadcast(Protocol::Modbus, line);
        // Address 1 goes last, so that nothing runs into a slow answer from there.
        stations.sort_by_key(|&Station { line, address, .. }| {
            (can_wait(line), rarity(line), line, address)
        });
        for on_line in stations.chunk_by(|one, next| one.line == next.line) {
            let probe = |&station: &Station| {
                Some(Probe::new(station, self.cells[&station.protocol].first()?))
            };
            let probes = on_line.iter().filter_map(probe).collect();
            self.add_pass(ScanStage::FirstAddress, on_line[0].line, None, probes);
        }
    }

    fn answers_broadcast(&self, protocol: Protocol, line: Line) -> bool {
        self.catalog.all().any(|own| {
            own.family().answers_broadcast()
                && own.protocols.contains(&protocol)
                && own.bauds().contains(&line.baud)
        })
    }

    /// Of those `addresses` that the options allow. A patient one takes a pass for each probe.
    fn add_sweep(
        &mut self,
        stage: ScanStage,
        protocol: Protocol,
        line: Line,
        addresses: RangeInclusive<u8>,
    ) {
        let allowed = self.options.address_range();
        let addresses =
            *addresses.start().max(allowed.start())..=*addresses.end().min(allowed.end());
        let checksums: &[bool] = if protocol == Protocol::Dcon {
            &[false, true]
        } else {
            &[false]
        };
        let mut stations = Vec::new();
        for address in addresses.clone() {
            stations.extend(checksums.iter().map(|&checksum| Station {
                address,
                protocol,
                line,
                checksum,
            }));
        }
        stations.retain(|&station| !is_broadcast(station));
        let mut cells = self.cells[&protocol].clone();
        if stage != ScanStage::Patient {
            cells.truncate(1);
        }
        for (index, cell) in cells.iter().enumerate() {
            let sweeps = (index + 1 == cells.len()).then(|| (protocol, addresses.clone()));
            let probes = stations
                .iter()
                .map(|&station| Probe::new(station, cell))
                .collect();
            self.add_pass(stage, line, sweeps, probes);
        }
    }

    fn add_pass(
        &mut self,
        stage: ScanStage,
        line: Line,
        sweeps: Option<(Protocol, RangeInclusive<u8>)>,
        probes: VecDeque<Probe>,
    ) {
        // The two kinds of DCON probe take turns, and differ in length.
        let times: Vec<Duration> = probes
            .iter()
            .take(2)
            .filter_map(Probe::query)
            .map(|query| {
                line.time_of(query.frame().len())
                    + Pace::of(&self.roster.connection.bus, stage, line, &query).pause
            })
            .collect();
        if !times.is_empty() {
            let time_per_probe = times.iter().sum::<Duration>() / times.len() as u32;
            self.passes.push_back(Pass {
                stage,
                line,
                sweeps,
                total: probes.len(),
                probes,
                time_per_probe,
            });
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
        lines.sort_by_key(|&(protocol, line)| (rarity(line), line, protocol));
        lines.dedup();
        lines
    }
}
