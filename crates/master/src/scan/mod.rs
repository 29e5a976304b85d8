//! Finding modules whose settings nobody remembers. A scan only reads.

mod plan;
mod sweep;

pub use plan::{ScanOptions, ScanStage};

use crate::session::TICK;
use crate::{ModuleId, ModuleView, Result, Session};
use alloc::collections::BTreeMap;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use busbench_devices::Cell as DeviceCell;
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::text;
use core::cell::{Cell, RefCell};
use plan::Pass;
use serde::{Deserialize, Serialize};

#[derive(Default)]
pub(crate) struct Scanner {
    is_running: Cell<bool>,
    must_stop: Cell<bool>,
    /// Kept after a stop, so that the scan can go on.
    progress: RefCell<Progress>,
}

#[derive(Default)]
struct Progress {
    options: ScanOptions,
    /// Each protocol's probes.
    cells: [Vec<DeviceCell>; 3],
    /// The one in hand is at the front.
    passes: VecDeque<Pass>,
    done: Vec<Pass>,
    found: Vec<ModuleId>,
    /// Where only garbage answers.
    collisions: Vec<Station>,
    /// The rates that the adapter would not open at.
    unavailable: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScanView {
    pub is_running: bool,
    /// What is being asked, or would be next. `None` when the scan is complete.
    pub next: Option<(ScanStage, Station)>,
    pub percent: u8,
    pub seconds_left: u32,
    pub coverage: Vec<Coverage>,
    pub collisions: Vec<Station>,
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

impl Scanner {
    pub fn is_running(&self) -> bool {
        self.is_running.get()
    }
}

impl Progress {
    /// Modules keep company, so a line with one on it is swept next.
    fn promote(&mut self, line: Line) {
        let first = self
            .passes
            .iter()
            .skip(1)
            .position(|pass| pass.stage == ScanStage::Quick)
            .map_or(0, |at| at + 1);
        if first > 0 {
            let later = &mut self.passes.make_contiguous()[first..];
            later.sort_by_key(|pass| (pass.stage != ScanStage::Quick, !pass.line.is_like(line)));
        }
    }
}

impl Session {
    /// Resolves to the modules that answered, when the scan ends or is stopped.
    pub async fn scan(&self, options: ScanOptions) -> Result<Vec<ModuleView>> {
        self.bus.check_open()?;
        if self.scanner.is_running() {
            return Err(text!("scan.running").into());
        }
        let is_sane = options.addresses.is_none_or(|(first, last)| first <= last)
            && options
                .bauds
                .iter()
                .all(|baud| (300..=4_000_000).contains(baud));
        let cells = Protocol::ALL.map(|protocol| self.probes(protocol));
        let passes = if is_sane {
            self.plan_scan(&options, &cells)
        } else {
            VecDeque::new()
        };
        if passes.iter().all(|pass| pass.probes.is_empty()) {
            return Err(text!("scan.nothing").into());
        }
        self.scanner.progress.replace(Progress {
            options,
            cells,
            passes,
            ..Progress::default()
        });
        self.resume_scan().await
    }

    /// Goes on from where the last scan was stopped.
    pub async fn resume_scan(&self) -> Result<Vec<ModuleView>> {
        let scanner = &self.scanner;
        if scanner.is_running.replace(true) {
            return Err(text!("scan.running").into());
        }
        scanner.must_stop.set(false);
        let mut result = Ok(());
        while result.is_ok()
            && !scanner.must_stop.get()
            && !scanner.progress.borrow().passes.is_empty()
        {
            result = self.sweep().await;
            let mut progress = scanner.progress.borrow_mut();
            // The link is fine, so it is this rate that the adapter lacks.
            if result
                .as_ref()
                .is_err_and(|error| error.code == crate::Code::Disconnected)
                && self.bus.check_open().is_ok()
            {
                let baud = progress.passes[0].line.baud;
                progress.passes.retain(|pass| pass.line.baud != baud);
                progress.unavailable.push(baud);
                result = Ok(());
            } else if progress.passes[0].probes.is_empty() {
                let finished = progress.passes.pop_front();
                progress.done.extend(finished);
            }
        }
        scanner.is_running.set(false);
        result?;
        Ok(self
            .modules()
            .into_iter()
            .filter(|module| scanner.progress.borrow().found.contains(&module.id))
            .collect())
    }

    /// Resolves once the scan has let go of the wire.
    pub async fn stop_scan(&self) {
        self.scanner.must_stop.set(true);
        while self.scanner.is_running() && self.scanner.must_stop.get() {
            self.sleep(TICK / 4).await;
        }
    }

    pub(crate) fn scan_view(&self) -> Option<ScanView> {
        let progress = self.scanner.progress.borrow();
        let (mut left, mut whole) = (0.0, 0.0);
        let mut lines: BTreeMap<(u32, Parity), [(usize, usize); 2]> = BTreeMap::new();
        for pass in progress.done.iter().chain(&progress.passes) {
            left += pass.time_per_probe.as_secs_f64() * pass.probes.len() as f64;
            whole += pass.time_per_probe.as_secs_f64() * pass.total as f64;
            if matches!(pass.stage, ScanStage::Quick | ScanStage::Patient) {
                let (done, total) = &mut lines
                    .entry((pass.line.baud, pass.line.parity))
                    .or_default()[usize::from(pass.stage == ScanStage::Patient)];
                (*done, *total) = (
                    *done + pass.total.saturating_sub(pass.probes.len()),
                    *total + pass.total,
                );
            }
        }
        let percent =
            |(done, total): (usize, usize)| (100 * done).checked_div(total).unwrap_or(0) as u8;
        let coverage = lines
            .into_iter()
            .map(|((baud, parity), [quick, patient])| Coverage {
                baud,
                parity,
                quick: percent(quick),
                patient: percent(patient),
            });
        (whole > 0.0).then(|| ScanView {
            is_running: self.scanner.is_running(),
            next: progress
                .passes
                .iter()
                .find_map(|pass| Some((pass.stage, pass.probes.front()?.station))),
            percent: (100.0 * (1.0 - left / whole)) as u8,
            seconds_left: libm::ceil(left) as u32,
            coverage: coverage.collect(),
            collisions: progress.collisions.clone(),
            unavailable: progress.unavailable.clone(),
        })
    }
}
