//! The pieces that a scan is made of.

use alloc::collections::VecDeque;
use alloc::rc::Rc;
use busbench_devices::Cell;
use busbench_protocol::{Line, Protocol, Query, Station};
use core::ops::RangeInclusive;
use core::time::Duration;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ScanStage {
    /// Remembered modules and factory defaults.
    Likely,
    /// Address 1 on each line, and address 0 for the families that answer there.
    FirstAddress,
    Quick,
    /// The likeliest places again, slowly and with every probe.
    SecondLook,
    /// What the quick pass has left out, at the same pace.
    Unlikely,
    Patient,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Probe {
    pub station: Station,
    pub cell: Rc<Cell>,
    /// Its wait was cut short once already. It is not put back again, or a scan among frequent
    /// heartbeats would never end.
    pub was_cut_short: bool,
    /// How often it has been put back because the computer stalled.
    pub repeats: u8,
}

impl Probe {
    pub fn new(station: Station, cell: &Rc<Cell>) -> Self {
        Self {
            station,
            cell: cell.clone(),
            was_cut_short: false,
            repeats: 0,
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
    /// The addresses that it settles, in the order of its probes. `None` if it only tries its luck.
    pub sweeps: Option<(Protocol, RangeInclusive<u8>)>,
    pub probes: VecDeque<Probe>,
    pub total: usize,
    pub time_per_probe: Duration,
}

impl Pass {
    pub fn time_of(&self, probes: usize) -> Duration {
        self.time_per_probe * probes as u32
    }

    /// Whether it goes through addresses at the quick pace.
    pub fn is_quick_sweep(&self) -> bool {
        self.sweeps.is_some() && self.stage != ScanStage::Patient
    }
}
