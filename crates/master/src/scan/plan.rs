//! What a scan asks, in which order, and how long that takes.

use crate::Session;
use crate::bus::{SLOWEST_MODULE, USB_DELAY};
use crate::relocate::FACTORY_STATION;
use crate::session::FIRST_LINE;
use alloc::collections::BTreeMap;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use busbench_devices::Cell;
use busbench_link::Medium;
use busbench_protocol::{Line, Parity, Protocol, Query, Station};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// The quick pass never misses a module that starts its answer within this time.
const QUICK_LATENCY: Duration = Duration::from_millis(8);
/// For the jitter between handing a frame to the browser and its reaching the wire.
const MARGIN: Duration = Duration::from_micros(600);
const COMMON_BAUDS: [u32; 6] = [115_200, 9600, 19_200, 38_400, 57_600, 4800];

/// An empty list means all that any known model supports.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScanOptions {
    pub protocols: Vec<Protocol>,
    pub bauds: Vec<u32>,
    pub parities: Vec<Parity>,
    /// The first and the last.
    pub addresses: Option<(u8, u8)>,
    pub patient: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScanStage {
    /// Remembered modules and factory defaults.
    Likely,
    /// AKON's "scan by speed".
    Broadcast,
    Quick,
    Patient,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Probe {
    pub station: Station,
    /// An index into its protocol's probes.
    pub cell: usize,
    /// Its wait was cut short once already. It is not put back again, or a scan among frequent
    /// heartbeats would never end.
    pub was_cut_short: bool,
}

impl Probe {
    pub fn new(station: Station, cell: usize) -> Self {
        Self {
            station,
            cell,
            was_cut_short: false,
        }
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

/// The timing of one probe.
pub(super) struct Pace {
    /// From its end to the start of the next.
    pub pause: Duration,
    /// From its end to when its answer can no longer begin to arrive.
    pub window: Duration,
}

impl ScanOptions {
    pub(super) fn includes(&self, station: Station) -> bool {
        let (first, last) = self.addresses.unwrap_or((0, u8::MAX));
        (first..=last).contains(&station.address)
            && self.includes_line(station.protocol, station.line)
    }

    fn includes_line(&self, protocol: Protocol, line: Line) -> bool {
        fn allows<T: PartialEq>(list: &[T], item: T) -> bool {
            list.is_empty() || list.contains(&item)
        }
        allows(&self.protocols, protocol)
            && allows(&self.bauds, line.baud)
            && allows(&self.parities, line.parity)
    }
}

impl Session {
    pub(super) fn pace(&self, stage: ScanStage, line: Line, query: &Query) -> Pace {
        let latency = QUICK_LATENCY.max(line.frame_gap());
        let whole_answer = latency + line.time_of(query.answer_length()) + MARGIN;
        if self.bus.medium().is_network() {
            return Pace {
                pause: Duration::from_millis(60),
                window: SLOWEST_MODULE,
            };
        }
        if stage == ScanStage::Patient {
            // Uneven pauses, so that a slow answer does not fall on a request every time.
            let pause = (whole_answer + self.bus.gap(line)).max(Duration::from_millis(20))
                + line.time_of(usize::from(query.address() % 5));
            return Pace {
                pause,
                window: SLOWEST_MODULE,
            };
        }
        // One byte of an answer is enough to call the scan back, so only that is waited for. At
        // high rates the whole answer costs little more, and saves the return. No gap need follow
        // it, because the probes sent near an answer are sent again.
        let first_byte = latency + line.time_of(1) + MARGIN;
        let pause = if whole_answer < first_byte + Duration::from_millis(3) {
            whole_answer
        } else {
            first_byte
        };
        Pace {
            pause: pause.max(self.bus.gap(line)),
            window: first_byte + USB_DELAY,
        }
    }

    pub(super) fn plan_scan(
        &self,
        options: &ScanOptions,
        cells: &[Vec<Cell>; 3],
    ) -> VecDeque<Pass> {
        let lines = self.lines(options);
        let pass = |stage, line: Line, probes: VecDeque<Probe>| {
            let query = probes.front().and_then(|probe| {
                cells[probe.station.protocol as usize][probe.cell].read_query(probe.station)
            });
            let time_per_probe = query.map_or(Duration::ZERO, |query| {
                line.time_of(query.frame().len()) + self.pace(stage, line, &query).pause
            });
            Pass {
                stage,
                line,
                total: probes.len(),
                probes,
                time_per_probe,
            }
        };
        let mut passes = VecDeque::new();
        let is_wide = lines.iter().any(|(_, line)| !line.is_like(lines[0].1));

        let mut likely: BTreeMap<Line, VecDeque<Probe>> = BTreeMap::new();
        let listed = self
            .all_modules()
            .into_iter()
            .map(|module| module.station.get());
        let remembered = self.remembered_stations().into_iter().filter(|_| is_wide);
        for station in listed
            .chain(is_wide.then_some(FACTORY_STATION))
            .chain(remembered)
            .filter(|&station| options.includes(station))
        {
            let probes = likely.entry(station.line).or_default();
            if !probes.iter().any(|probe| probe.station == station) {
                probes.extend(
                    (0..cells[station.protocol as usize].len())
                        .map(|cell| Probe::new(station, cell)),
                );
            }
        }
        passes.extend(
            likely
                .into_iter()
                .rev()
                .map(|(line, probes)| pass(ScanStage::Likely, line, probes)),
        );

        let akon = self
            .engine
            .catalog()
            .all()
            .filter(|own| own.family.is_some_and(|family| family.is_akon()))
            .cloned()
            .collect::<Vec<_>>();
        let mut broadcasts: Vec<(Line, VecDeque<Probe>)> = Vec::new();
        for &(protocol, line) in lines.iter().filter(|_| is_wide) {
            if akon
                .iter()
                .any(|own| own.protocols.contains(&protocol) && own.bauds().contains(&line.baud))
            {
                let probe = Probe::new(Station::new(protocol, 0, line), 0);
                match broadcasts.iter_mut().find(|(own, _)| *own == line) {
                    Some((_, probes)) => probes.push_back(probe),
                    None => broadcasts.push((line, [probe].into())),
                }
            }
        }
        broadcasts.sort_by_key(|(line, _)| line.parity);
        passes.extend(
            broadcasts
                .into_iter()
                .map(|(line, probes)| pass(ScanStage::Broadcast, line, probes)),
        );

        for stage in [ScanStage::Quick]
            .into_iter()
            .chain(options.patient.then_some(ScanStage::Patient))
        {
            for &(protocol, line) in &lines {
                let (first, last) = options.addresses.unwrap_or((0, u8::MAX));
                let addresses = first.max(u8::from(protocol != Protocol::Dcon))..=last;
                let probes = if stage == ScanStage::Patient {
                    cells[protocol as usize].len()
                } else {
                    1
                };
                for checksum in [false]
                    .into_iter()
                    .chain((protocol == Protocol::Dcon).then_some(true))
                {
                    let probe = |cell| {
                        addresses.clone().map(move |address| {
                            Probe::new(
                                Station {
                                    address,
                                    protocol,
                                    line,
                                    checksum,
                                },
                                cell,
                            )
                        })
                    };
                    passes.push_back(pass(stage, line, (0..probes).flat_map(probe).collect()));
                }
            }
        }
        passes
    }

    /// Each protocol at each line that some model can have, the likeliest first.
    ///
    /// Probes go out with two stop bits. A module set to one takes the second for idle line, and one
    /// set to mark parity takes it for that, so a single sweep finds all three.
    fn lines(&self, options: &ScanOptions) -> Vec<(Protocol, Line)> {
        let mut lines: Vec<(Protocol, Line)> = Vec::new();
        for description in self.engine.catalog().all() {
            for &protocol in &description.protocols {
                // A device that is not ours can have any rate that the user names.
                let named = options
                    .bauds
                    .iter()
                    .copied()
                    .filter(|_| protocol == Protocol::Modbus);
                for baud in description.bauds().into_iter().chain(named) {
                    lines.extend(description.parities().into_iter().map(|parity| {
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
        lines.retain(|&(protocol, line)| options.includes_line(protocol, line));
        match self.bus.medium() {
            Medium::ModbusTcp => lines.retain(|&(protocol, _)| protocol == Protocol::Modbus),
            Medium::Gateway | Medium::Serial | Medium::Simulator => {}
        }
        if self.bus.medium().is_network() {
            lines.iter_mut().for_each(|(_, line)| *line = FIRST_LINE);
        }
        lines.sort_by_key(|&(protocol, line)| {
            let rate = COMMON_BAUDS
                .iter()
                .position(|&baud| baud == line.baud)
                .unwrap_or(if line.baud < 4800 { 12 } else { 8 });
            (
                rate + [0, 3, 7][line.parity as usize] + [0, 2, 3][protocol as usize],
                protocol,
                line,
            )
        });
        lines.dedup();
        lines
    }
}
