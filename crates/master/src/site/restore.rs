//! Giving a module the settings of a file, with a snapshot to go back to.

use super::compare::{changes, check_model};
use super::{Site, SiteModule};
use crate::bus::Priority;
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Labels, ModuleId, Result, Session};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Values};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

pub(crate) const SNAPSHOTS: &str = "snapshot/";
const SNAPSHOTS_KEPT: usize = 200;
/// From this stage on, a write arms a watchdog.
const WATCHDOG_STAGE: u8 = 4;

/// A module's settings just before they were changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub unix_ms: u64,
    pub simulated: bool,
    pub model: String,
    pub station: Station,
    pub serial: Option<u32>,
    /// A one-module site file.
    pub text: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Restored {
    pub written: Vec<String>,
    /// If there are any, nothing was saved to flash.
    pub failures: Vec<crate::Error>,
    /// The file's settings that the module does not offer on the protocol that it speaks.
    pub skipped: Vec<String>,
}

impl Session {
    /// [`Self::write`], after a snapshot. Fails with [`Code::Storage`] if that cannot be kept.
    pub async fn apply(
        &self,
        id: ModuleId,
        changes: &Values,
        with_snapshot: bool,
    ) -> Result<Values> {
        let module = self.module(id)?;
        if self.permit_for(&module, changes)?.is_some() && with_snapshot {
            self.prepare(&module, changes, Reading::COMMAND, Description::check)
                .await?;
            self.keep_snapshot(self.capture(&module).await?).await?;
        }
        self.write(id, changes).await
    }

    /// Checks every setting, writes those that differ, and saves. Running it again finishes what an
    /// interruption left. Line settings, live outputs and calibration stay as they are.
    pub async fn restore(
        &self,
        id: ModuleId,
        saved: &SiteModule,
        with_snapshot: bool,
    ) -> Result<Restored> {
        let (module, permit) = (self.module(id)?, self.permit()?);
        check_model(&module, saved)?;
        self.stop_patterns_of(id);
        let _lock = module.lock.take(Priority::Command).await;
        module.check_free()?;
        let before = self.capture(&module).await?;
        let ordered = self
            .prepare(
                &module,
                &changes(&module, saved),
                Reading::COMMAND,
                Description::check_stored,
            )
            .await?;
        if with_snapshot && !ordered.is_empty() {
            self.keep_snapshot(before).await?;
        }

        let protocol = module.station.get().protocol;
        let skipped = saved.settings.iter().filter(|(key, _)| {
            module
                .param(key)
                .is_ok_and(|param| !param.exists_on(protocol))
        });
        let mut report = Restored {
            skipped: skipped.map(|(key, _)| key.into()).collect(),
            ..Restored::default()
        };
        let mut failed_channels: Vec<Option<u8>> = Vec::new();
        let is_locked = ordered.iter().any(|(param, _)| !param.is_local());
        let work = async {
            for (param, value) in ordered {
                // A level means something else under the wrong range, and a watchdog must not be armed half set up.
                let is_unsafe = !report.failures.is_empty()
                    && (param.stage >= WATCHDOG_STAGE
                        || failed_channels
                            .iter()
                            .any(|&own| own == param.channel || own.is_none()));
                let written = match is_unsafe {
                    true => Err(param.blame(text!("site.left-out")).into()),
                    false => {
                        self.write_checked(
                            &module,
                            [(param, value)].into(),
                            Some(permit),
                            Priority::Command,
                        )
                        .await
                    }
                };
                match written {
                    Ok(()) => report.written.push(param.key.clone()),
                    Err(error)
                        if matches!(error.code, Code::Refused | Code::Mismatch | Code::Invalid) =>
                    {
                        failed_channels.extend((param.stage < 2).then_some(param.channel));
                        report.failures.push(error);
                    }
                    Err(error) => {
                        return Err(error.reworded(|cause| {
                            text!(
                                "site.interrupted",
                                done = report.written.len(),
                                cause = cause
                            )
                        }));
                    }
                }
            }
            Ok(())
        };
        self.unlocked(&module, is_locked, permit, Box::pin(work))
            .await?;
        if report.failures.is_empty() {
            self.run_command(&module, "save", permit).await?;
        }
        self.adopt_labels(&module, saved).await;
        Ok(report)
    }

    /// [`Self::restore`] from the text of a one-module site file. Any failure is an error.
    pub async fn restore_text(&self, id: ModuleId, text: &str) -> Result<Restored> {
        self.permit()?;
        let site = Site::from_file(text.as_bytes(), &self.engine.catalog())?;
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

    /// Names in the file replace the module's; a file without any leaves them.
    async fn adopt_labels(&self, module: &Module, saved: &SiteModule) {
        if saved.labels != Labels::default() {
            module.labels.replace(saved.labels.clone());
            self.remember(module).await;
        }
    }

    async fn keep_snapshot(&self, module: SiteModule) -> Result<()> {
        let (storage, unix_ms) = (&self.engine.storage, self.engine.clock.unix_ms());
        let (model, station, serial) = (
            module.model.clone().unwrap_or_default(),
            module.station,
            module.serial,
        );
        let text = Site {
            name: String::new(),
            modules: [module].into(),
        }
        .to_text(&self.engine.catalog());
        let snapshot = Snapshot {
            unix_ms,
            simulated: self.is_simulated(),
            model,
            station,
            serial,
            text,
        };
        storage
            .put(&storage.fresh_key(SNAPSHOTS, unix_ms), &snapshot)
            .await?;
        // Practice on the simulator must not push out the history of real modules.
        let keys = storage.keys(SNAPSHOTS);
        if keys.len() > SNAPSHOTS_KEPT {
            let is_alike = |key: &&String| {
                storage
                    .get::<Snapshot>(key)
                    .is_some_and(|other| other.simulated == snapshot.simulated)
            };
            for key in keys
                .iter()
                .rev()
                .filter(is_alike)
                .skip(SNAPSHOTS_KEPT)
                .collect::<Vec<_>>()
            {
                storage.remove(key).await;
            }
        }
        Ok(())
    }
}
