//! How far a scan has come.

use super::plan::{Pass, ScanOptions, ScanStage};
use crate::module::ModuleId;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;
use busbench_protocol::{Line, Parity, Station};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanView {
    pub is_running: bool,
    /// What is being asked, or would be next. `None` when the scan is complete.
    pub next: Option<(ScanStage, Station)>,
    /// Of the time that the whole scan takes.
    pub percent: u8,
    pub seconds_left: u32,
    pub coverage: Vec<Coverage>,
    /// Where only garbage answers.
    pub collisions: Vec<Station>,
    /// The rates that the adapter would not open at.
    pub unavailable: Vec<u32>,
}

/// How much of one line has been swept, in percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    pub baud: u32,
    pub parity: Parity,
    pub quick: u8,
    pub patient: u8,
}

#[derive(Default)]
pub(super) struct Progress {
    pub options: ScanOptions,
    /// The one in hand is at the front.
    passes: VecDeque<Pass>,
    done: Vec<Pass>,
    pub found: Vec<ModuleId>,
    pub collisions: Vec<Station>,
    unavailable: Vec<u32>,
}

#[derive(Default)]
struct Tally {
    sent: usize,
    total: usize,
}

impl Tally {
    fn add(&mut self, pass: &Pass) {
        self.sent += pass.total.saturating_sub(pass.probes.len());
        self.total += pass.total;
    }

    fn percent(&self) -> u8 {
        (100 * self.sent).checked_div(self.total).unwrap_or(0) as u8
    }
}

impl Progress {
    pub fn new(options: ScanOptions, passes: VecDeque<Pass>) -> Self {
        Self {
            options,
            passes,
            ..Self::default()
        }
    }

    pub fn is_complete(&self) -> bool {
        self.passes.is_empty()
    }

    /// The pass in hand, of a scan that is not complete.
    pub fn pass(&self) -> &Pass {
        &self.passes[0]
    }

    pub fn pass_mut(&mut self) -> &mut Pass {
        &mut self.passes[0]
    }

    pub fn finish_pass_if_done(&mut self) {
        if self.pass().probes.is_empty()
            && let Some(finished) = self.passes.pop_front()
        {
            self.done.push(finished);
        }
    }

    /// Leaves out every pass at the rate of the one in hand.
    pub fn drop_rate(&mut self) {
        let baud = self.pass().line.baud;
        self.passes.retain(|pass| pass.line.baud != baud);
        self.unavailable.push(baud);
    }

    /// Modules keep company, so a line with one on it is swept next.
    pub fn promote(&mut self, line: Line) {
        let later = &mut self.passes.make_contiguous()[1..];
        if let Some(first_sweep) = later.iter().position(|pass| pass.stage == ScanStage::Quick) {
            later[first_sweep..]
                .sort_by_key(|pass| (pass.stage != ScanStage::Quick, !pass.line.is_like(line)));
        }
    }

    pub fn view(&self, is_running: bool) -> Option<ScanView> {
        let (mut left, mut whole) = (0.0, 0.0);
        for pass in self.done.iter().chain(&self.passes) {
            left += pass.time_per_probe.as_secs_f64() * pass.probes.len() as f64;
            whole += pass.time_per_probe.as_secs_f64() * pass.total as f64;
        }
        (whole > 0.0).then(|| ScanView {
            is_running,
            next: self
                .passes
                .iter()
                .find_map(|pass| Some((pass.stage, pass.probes.front()?.station))),
            percent: (100.0 * (1.0 - left / whole)) as u8,
            seconds_left: libm::ceil(left) as u32,
            coverage: self.coverage(),
            collisions: self.collisions.clone(),
            unavailable: self.unavailable.clone(),
        })
    }

    fn coverage(&self) -> Vec<Coverage> {
        let mut lines: BTreeMap<(u32, Parity), (Tally, Tally)> = BTreeMap::new();
        for pass in self.done.iter().chain(&self.passes) {
            let line = (pass.line.baud, pass.line.parity);
            match pass.stage {
                ScanStage::Quick => lines.entry(line).or_default().0.add(pass),
                ScanStage::Patient => lines.entry(line).or_default().1.add(pass),
                ScanStage::Likely | ScanStage::Broadcast => {}
            }
        }
        lines
            .into_iter()
            .map(|((baud, parity), (quick, patient))| Coverage {
                baud,
                parity,
                quick: quick.percent(),
                patient: patient.percent(),
            })
            .collect()
    }
}
