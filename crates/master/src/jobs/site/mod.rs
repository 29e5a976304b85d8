//! Site files: the settings of one module or a whole bus, as text.

mod capture;
mod compare;
mod coverage;
mod file;
mod restore;
mod snapshot;

pub use compare::{Comparison, Difference, Finding};
pub use file::{Site, SiteModule};
pub use restore::Restored;
pub use snapshot::Snapshot;
pub(crate) use snapshot::{SNAPSHOTS, snapshots_follow};

use super::commands::Commands;
use super::patterns::Patterns;
use crate::error::{Code, Result};
use crate::module::{Labels, Module, ModuleId, Origin, Proposal, Roster, call};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Values};
use busbench_text::{Text, text};
use capture::capture;

pub(crate) struct SiteWork {
    roster: Rc<Roster>,
    patterns: Rc<Patterns>,
    commands: Rc<Commands>,
}

impl SiteWork {
    pub fn new(roster: Rc<Roster>, patterns: Rc<Patterns>, commands: Rc<Commands>) -> Self {
        Self {
            roster,
            patterns,
            commands,
        }
    }

    pub async fn backup(&self, ids: &[ModuleId]) -> Result<Site> {
        let mut site = Site::default();
        for &id in ids {
            let module = self.roster.get(id)?;
            let saved = capture(&self.roster, &module).await;
            let saved = saved.map_err(|error| error.reworded(|cause| module.blame(cause)))?;
            self.report_left_out(&module, &saved.unread);
            self.report_set_aside(&module, &saved);
            site.modules.push(saved);
        }
        Ok(site)
    }

    pub async fn compare(&self, site: &Site) -> Result<Comparison> {
        let mut comparison = Comparison {
            known_places: self.roster.remembered_stations(),
            ..Comparison::default()
        };
        for saved in &site.modules {
            comparison.findings.push(match self.look_for(saved).await {
                Err(error) if error.code == Code::Timeout => Finding::Missing,
                Err(error) if error.code == Code::Garbled => Finding::Unreadable(error.text),
                other => other?,
            });
        }
        for module in self.roster.views() {
            let is_its_place = |saved: &SiteModule| {
                self.roster
                    .connection
                    .reachable(saved.station)
                    .is_like(module.station)
            };
            if !site.modules.iter().any(is_its_place) {
                comparison.extra.push(module.id);
            }
        }
        Ok(comparison)
    }

    async fn look_for(&self, saved: &SiteModule) -> Result<Finding> {
        let connection = &self.roster.connection;
        let station = connection.reachable(saved.station);
        let is_expected = self
            .roster
            .at(station)
            .is_some_and(|module| module.is_answering());
        let inquiry = call(connection, station, is_expected).await?;
        let module = self.roster.identifier().enlist(inquiry).await?;
        if module.model() != saved.model.as_deref() {
            return Ok(Finding::OtherModel(module.id));
        }
        Ok(match self.preview(module.id, saved).await {
            Ok(differences) => Finding::Present(module.id, differences),
            Err(error) => Finding::Unreadable(error.text),
        })
    }

    pub async fn preview(&self, id: ModuleId, saved: &SiteModule) -> Result<Vec<Difference>> {
        let module = self.roster.get(id)?;
        compare::check_model(&module, saved)?;
        capture(&self.roster, &module).await?;
        Ok(compare::differences(&module, saved))
    }

    pub async fn apply(
        &self,
        id: ModuleId,
        changes: &Values,
        with_snapshot: bool,
    ) -> Result<Values> {
        let module = self.roster.get(id)?;
        let (mut changes, mut left_out) = (changes.clone(), Vec::new());
        for param in module.params() {
            if changes.contains(&param.key) && compare::is_out_of_reach(&module, param) {
                changes.remove(&param.key);
                left_out.push(param.key.clone());
            }
        }
        if changes.is_empty() && !left_out.is_empty() {
            return Err(left_out_text(&module, &left_out).into());
        }
        self.report_left_out(&module, &left_out);
        let proposal = Proposal::new(&self.roster, &module, &changes);
        if proposal.permit()?.is_some() && with_snapshot {
            proposal.check().await?;
            snapshot::keep(
                &self.roster.connection,
                capture(&self.roster, &module).await?,
            )
            .await?;
        }
        self.commands.write(id, &changes).await
    }

    fn report_left_out(&self, module: &Module, keys: &[String]) {
        if !keys.is_empty() {
            self.roster.connection.notify(left_out_text(module, keys));
        }
    }

    fn report_set_aside(&self, module: &Module, saved: &SiteModule) {
        let is_set_aside =
            |param: &&Param| param.role == Role::Setting && saved.reference.contains(&param.key);
        let mut set_aside = module.params().iter().filter(is_set_aside).peekable();
        if set_aside.peek().is_some() {
            let settings: Text = set_aside.map(Param::full_label).collect();
            let notice = module.blame(text!("site.set-aside", settings = settings));
            self.roster.connection.notify(notice);
        }
    }

    pub async fn restore(
        &self,
        id: ModuleId,
        saved: &SiteModule,
        with_snapshot: bool,
    ) -> Result<Restored> {
        let connection = &self.roster.connection;
        let (module, permit) = (self.roster.get(id)?, connection.control.permit()?);
        compare::check_model(&module, saved)?;
        self.patterns.stop_on(id);
        let _lock = module.claim().await?;
        let before = capture(&self.roster, &module).await?;
        // Once one setting is written, any other may have to be written too.
        let wanted = if compare::changes(&module, saved).is_empty() {
            Values::default()
        } else {
            compare::restorable(&module, saved)
        };
        let wanted = Proposal::new(&self.roster, &module, &wanted)
            .from(Origin::Module)
            .check()
            .await?;
        if with_snapshot && !wanted.is_empty() {
            snapshot::keep(connection, before).await?;
        }
        let skipped = compare::skipped(&module, saved);
        let mut report = restore::write(&module, permit, wanted).await?;
        report.skipped = skipped;
        // Names in the file replace the module's; a file without any leaves them.
        if saved.labels != Labels::default() {
            module.set_labels(saved.labels.clone()).await;
        }
        Ok(report)
    }

    pub async fn restore_text(&self, id: ModuleId, text: &str) -> Result<Restored> {
        let connection = &self.roster.connection;
        connection.control.permit()?;
        let site = Site::from_file(text.as_bytes(), &connection.catalog())?;
        let [saved] = &site.modules[..] else {
            return Err(text!("site.not-one-module", count = site.modules.len()).into());
        };
        let report = self.restore(id, saved, true).await?;
        match report.failures.first() {
            Some(first) => Err(first.code.because(
                report
                    .failures
                    .iter()
                    .map(|error| &error.text)
                    .collect::<Text>(),
            )),
            None => Ok(report),
        }
    }
}

fn left_out_text(module: &Module, keys: &[String]) -> Text {
    let labels: Text = keys
        .iter()
        .filter_map(|key| Some(module.param(key).ok()?.full_label()))
        .collect();
    module.blame(text!("read.left-out", values = labels))
}
