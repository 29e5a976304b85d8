//! How far a scan has come, and what it does next.

use super::ScanOptions;
use super::coverage::{Coverage, coverage};
use super::pass::{Pass, Probe, ScanStage};
use crate::bus::USB_DELAY;
use crate::module::ModuleId;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use busbench_protocol::{Line, Protocol, Station};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// A computer that stalls all the time must still get to the end.
const MOST_REPEATS: u8 = 3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanView {
    pub is_running: bool,
    /// What is being asked, or would be next. `None` when the scan is complete.
    pub next: Option<(ScanStage, Station)>,
    /// Of the time that the whole scan takes.
    pub percent: u8,
    pub seconds_left: u32,
    /// Until only the unlikely places and the patient pass are left.
    pub quick_seconds_left: u32,
    pub coverage: Vec<Coverage>,
    /// Where only garbage answers.
    pub collisions: Vec<Station>,
    /// The rates that the adapter would not open at.
    pub unavailable: Vec<u32>,
    /// The probes for which the computer stalled every time.
    pub unsure: u32,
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
    unsure: u32,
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

    pub fn has_more_passes(&self) -> bool {
        self.passes.len() > 1
    }

    /// Has a probe that may not have reached the wire whole asked again, at the end of its pass.
    pub fn repeat(&mut self, probe: &Probe) {
        if probe.repeats == MOST_REPEATS {
            self.unsure += 1;
        } else {
            self.pass_mut().probes.push_back(Probe {
                repeats: probe.repeats + 1,
                ..probe.clone()
            });
        }
    }

    /// `reopening` is what a change of line costs.
    pub fn finish_pass_if_done(&mut self, reopening: Duration) {
        if !self.pass().probes.is_empty() {
            return;
        }
        let Some(finished) = self.passes.pop_front() else {
            return;
        };
        // What takes less time than coming back for it is asked now.
        let is_at_hand = |pass: &Pass| {
            pass.line == finished.line
                && pass.is_quick_sweep()
                && pass.time_of(pass.probes.len()) < reopening
        };
        if finished.is_quick_sweep()
            && let Some(index) = self.passes.iter().position(is_at_hand)
        {
            self.passes.make_contiguous()[..=index].rotate_right(1);
        }
        self.done.push(finished);
    }

    /// Leaves out every pass at the rate of the one in hand.
    pub fn drop_rate(&mut self) {
        let baud = self.pass().line.baud;
        self.passes.retain(|pass| pass.line.baud != baud);
        self.unavailable.push(baud);
    }

    /// Modules keep company, so where one has answered its neighbours are asked next: in its own
    /// protocol at once, and in the others once every line has had its first address asked.
    pub fn promote(&mut self, protocol: Protocol, line: Line) {
        let turn = |pass: &Pass| {
            let is_neighbour = pass.is_quick_sweep() && pass.line.is_like(line);
            match pass.stage {
                ScanStage::Likely => 0,
                _ if is_neighbour
                    && pass
                        .sweeps
                        .as_ref()
                        .is_some_and(|(own, _)| *own == protocol) =>
                {
                    1
                }
                ScanStage::FirstAddress => 2,
                _ if is_neighbour => 3,
                _ => 4,
            }
        };
        let later = &mut self.passes.make_contiguous()[1..];
        later.sort_by_key(turn);
        for pass in later
            .iter_mut()
            .filter(|pass| pass.stage == ScanStage::Unlikely && pass.line.is_like(line))
        {
            pass.stage = ScanStage::Quick;
        }
    }

    pub fn view(&self, is_running: bool, reopening: Duration) -> Option<ScanView> {
        let seconds = |passes: &mut dyn Iterator<Item = &Pass>, count: fn(&Pass) -> usize| {
            let (mut time, mut line) = (Duration::ZERO, None);
            for pass in passes {
                time += pass.time_of(count(pass)) + USB_DELAY;
                if line.replace(pass.line) != Some(pass.line) {
                    time += reopening;
                }
            }
            time.as_secs_f64()
        };
        let is_quick =
            |pass: &&Pass| !matches!(pass.stage, ScanStage::Unlikely | ScanStage::Patient);
        let whole = seconds(&mut self.done.iter().chain(&self.passes), |pass| pass.total);
        let left = seconds(&mut self.passes.iter(), |pass| pass.probes.len());
        let quick_left = seconds(&mut self.passes.iter().filter(is_quick), |pass| {
            pass.probes.len()
        });
        (whole > 0.0).then(|| ScanView {
            is_running,
            next: self
                .passes
                .iter()
                .find_map(|pass| Some((pass.stage, pass.probes.front()?.station))),
            percent: (100.0 * (1.0 - left / whole)) as u8,
            seconds_left: libm::ceil(left) as u32,
            quick_seconds_left: libm::ceil(quick_left) as u32,
            coverage: coverage(self.done.iter().chain(&self.passes)),
            collisions: self.collisions.clone(),
            unavailable: self.unavailable.clone(),
            unsure: self.unsure,
        })
    }
}
