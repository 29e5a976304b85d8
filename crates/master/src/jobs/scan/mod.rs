//! Finding modules whose settings nobody remembers. A scan only reads.

mod burst;
mod coverage;
mod follow_up;
mod options;
mod order;
mod pace;
mod pass;
mod plan;
mod progress;

pub use coverage::Coverage;
pub use options::ScanOptions;
pub(crate) use order::rarity;
pub use pass::ScanStage;
pub use progress::ScanView;

use crate::bus::{Priority, TICK};
use crate::error::{Code, Result};
use crate::module::{ModuleView, Roster};
use alloc::rc::Rc;
use alloc::vec::Vec;
use burst::Burst;
use busbench_link::Medium;
use busbench_protocol::{Protocol, Station};
use busbench_text::text;
use core::cell::{Cell, RefCell};
use follow_up::FollowUp;
use progress::Progress;

pub(crate) struct Scanner {
    roster: Rc<Roster>,
    is_running: Cell<bool>,
    must_stop: Cell<bool>,
    /// Kept after a stop, so that the scan can go on.
    progress: RefCell<Progress>,
}

impl Scanner {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            is_running: Cell::default(),
            must_stop: Cell::default(),
            progress: RefCell::default(),
        }
    }

    pub fn is_running(&self) -> bool {
        self.is_running.get()
    }

    /// `None` until there has been a scan.
    pub fn view(&self) -> Option<ScanView> {
        self.progress.borrow().view(
            self.is_running(),
            self.roster.connection.bus.reopening_time(),
        )
    }

    pub async fn start(&self, options: ScanOptions) -> Result<Vec<ModuleView>> {
        self.roster.connection.bus.check_open()?;
        if self.is_running() {
            return Err(text!("scan.running").into());
        }
        let passes = plan::passes(&self.roster, &options);
        if passes.is_empty() {
            return Err(text!("scan.nothing").into());
        }
        self.progress.replace(Progress::new(options, passes));
        self.resume().await
    }

    pub async fn resume(&self) -> Result<Vec<ModuleView>> {
        if self.is_running.replace(true) {
            return Err(text!("scan.running").into());
        }
        self.must_stop.set(false);
        let result = self.run_passes().await;
        self.is_running.set(false);
        result?;
        let mut found = self.roster.views();
        found.retain(|module| self.progress.borrow().found.contains(&module.id));
        Ok(found)
    }

    pub async fn stop(&self) {
        self.must_stop.set(true);
        while self.is_running() && self.must_stop.get() {
            self.roster.connection.sleep(TICK / 4).await;
        }
    }

    async fn run_passes(&self) -> Result<()> {
        while !self.must_stop.get() && !self.progress.borrow().is_complete() {
            let swept = self.sweep().await;
            let mut progress = self.progress.borrow_mut();
            // The link is fine, so it is this rate that the adapter lacks.
            let is_link_open = self.roster.connection.bus.check_open().is_ok();
            if is_link_open
                && swept
                    .as_ref()
                    .is_err_and(|error| error.code == Code::Disconnected)
            {
                progress.drop_rate();
                continue;
            }
            progress.finish_pass_if_done(self.roster.connection.bus.reopening_time());
            swept?;
        }
        for module in self.roster.all() {
            let is_found = self.progress.borrow().found.contains(&module.id);
            if is_found && !self.must_stop.get() {
                // One that fails now is asked again in the background.
                self.roster
                    .identifier()
                    .introduce(module, Priority::Scan)
                    .await
                    .ok();
            }
        }
        Ok(())
    }

    /// Works on the pass in hand until it ends, something answers, or somebody else needs the wire.
    async fn sweep(&self) -> Result<()> {
        if self.roster.connection.bus.medium() == Medium::ModbusTcp {
            return self.ask_next().await;
        }
        let mut burst = Burst::new(self);
        let mut result = burst.run().await;
        if result.is_ok() {
            result = FollowUp::new(self)
                .run(&mut burst.in_flight, burst.gathered)
                .await;
        }
        // What is left was sent while something else was on the wire, and may not have been heard.
        let mut progress = self.progress.borrow_mut();
        for sent in burst.in_flight.into_iter().rev() {
            progress.pass_mut().probes.push_front(sent.probe);
        }
        result
    }

    /// A gateway serves one request at a time, so the next waits for this one's end.
    async fn ask_next(&self) -> Result<()> {
        let Some(probe) = self.progress.borrow_mut().pass_mut().probes.pop_front() else {
            return Ok(());
        };
        let asked = FollowUp::new(self)
            .ask_slowly(ScanStage::Patient, &probe)
            .await;
        if asked.is_err() {
            self.progress
                .borrow_mut()
                .pass_mut()
                .probes
                .push_front(probe);
        }
        asked.map(drop)
    }

    /// Whether this scan has found a module there, or only garbage.
    fn is_settled(&self, station: Station) -> bool {
        let progress = self.progress.borrow();
        self.roster
            .at(station)
            .is_some_and(|module| progress.found.contains(&module.id))
            || progress.collisions.iter().any(|own| own.is_like(station))
    }
}

/// DCON has a real address 0.
fn is_broadcast(station: Station) -> bool {
    station.address == 0 && station.protocol != Protocol::Dcon
}
