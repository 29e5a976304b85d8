//! Giving a module the settings of a file, as far as that is safe.

use crate::control::Permit;
use crate::error::{Code, Error, Result};
use crate::module::{Addressee, Changes, Module, Reading, Survey, Writer};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::Param;
use busbench_text::text;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Restored {
    pub written: Vec<String>,
    /// If there are any, nothing was saved to flash.
    pub failures: Vec<Error>,
    /// Every key that the file holds or names, and that was not put back.
    pub skipped: Vec<String>,
}

/// Gives the module those of the `wanted` values that it does not hold. Goes on past a value that
/// it will not take, and saves if there was none.
pub(super) async fn write(
    module: &Module,
    permit: Permit,
    wanted: Changes<'_>,
) -> Result<Restored> {
    module.check_addressee(Addressee::ThisUnit)?;
    let writer = module.writer(permit);
    let mut restore = Restore {
        module,
        writer,
        report: Restored::default(),
        misread_channels: Vec::new(),
    };
    let mut wired = wanted.clone();
    wired.retain(|(param, _)| !param.is_local());
    let changes_module = wired
        .iter()
        .any(|(param, value)| module.differs(param, value));
    let work = async {
        restore.write_each(wanted).await?;
        if !restore.report.written.is_empty() && restore.report.failures.is_empty() {
            restore.write_together(wired.clone()).await?;
        }
        if restore.report.failures.is_empty() {
            writer.command("save").await?;
            if changes_module && module.described()?.has_flash() {
                writer.check_held(&wired).await?;
            }
        }
        Ok(())
    };
    if changes_module {
        writer.unlocked(Box::pin(work)).await?;
    } else {
        work.await?;
    }
    let mut report = restore.report;
    if !report.written.is_empty() {
        report.failures = report
            .failures
            .into_iter()
            .map(Error::after_a_write)
            .collect();
    }
    Ok(report)
}

struct Restore<'a> {
    module: &'a Module,
    writer: Writer<'a>,
    report: Restored,
    /// Where a format or a range was not taken. `None` is the whole module.
    misread_channels: Vec<Option<u8>>,
}

impl Restore<'_> {
    /// One value at a time, so that a refusal costs only that value and what depends on it.
    async fn write_each(&mut self, wanted: Changes<'_>) -> Result<()> {
        for (param, value) in wanted {
            if !self.module.differs(param, &value) {
                continue;
            }
            let written = if self.is_unsafe(param) {
                Err(param.blame(text!("site.left-out")).into())
            } else {
                self.writer.write([(param, value)].into()).await
            };
            match written {
                Ok(()) => self.note_written(param),
                Err(error) => {
                    self.note_failure(error)?;
                    if param.stage.gives_meaning() {
                        self.misread_channels.push(param.channel);
                    }
                }
            }
        }
        Ok(())
    }

    /// One setting may reset another, even one that was equal at the start. So all are read again,
    /// and given to the writer as one write, which sends those that differ.
    async fn write_together(&mut self, wanted: Changes<'_>) -> Result<()> {
        let params: Vec<&Param> = wanted.iter().map(|(param, _)| *param).collect();
        Survey::new(self.module, Reading::COMMAND)
            .fetch(&params)
            .await
            .map_err(|error| self.interruption(error))?;
        let reset: Vec<&Param> = wanted
            .iter()
            .filter(|(param, value)| self.module.differs(param, value))
            .map(|(param, _)| *param)
            .collect();
        if let Err(error) = self.writer.write(wanted).await {
            return self.note_failure(error);
        }
        for param in reset {
            self.note_written(param);
        }
        Ok(())
    }

    fn note_written(&mut self, param: &Param) {
        if !self.report.written.contains(&param.key) {
            self.report.written.push(param.key.clone());
        }
    }

    /// Lists `error` if it is about a value. Any other ends the restore.
    fn note_failure(&mut self, error: Error) -> Result<()> {
        match error.code {
            Code::Invalid | Code::NoSuchRegister | Code::Refused | Code::Mismatch => {}
            _ => return Err(self.interruption(error)),
        }
        self.report.failures.push(error);
        Ok(())
    }

    fn interruption(&self, error: Error) -> Error {
        let done = self.report.written.len();
        error.reworded(|cause| text!("site.interrupted", done = done, cause = cause))
    }

    /// A level means something else under the wrong range, and a watchdog must not be armed half set up.
    fn is_unsafe(&self, param: &Param) -> bool {
        let is_misread = self
            .misread_channels
            .iter()
            .any(|&channel| channel.is_none() || channel == param.channel);
        is_misread || param.stage.arms_watchdog() && !self.report.failures.is_empty()
    }
}
