//! Giving a module the settings of a file, as far as that is safe.

use crate::error::{Code, Error, Result};
use crate::module::{Changes, Writer};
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
    /// The file's settings that this unit lacks, or does not offer on the protocol that it speaks.
    pub skipped: Vec<String>,
}

/// Goes on past a value that the module will not take, and saves if there was none.
pub(super) async fn write(writer: Writer<'_>, changes: Changes<'_>) -> Result<Restored> {
    let mut restore = Restore::default();
    let is_local = changes.iter().all(|(param, _)| param.is_local());
    let work = async {
        restore.write_each(writer, changes).await?;
        if restore.report.failures.is_empty() {
            writer.command("save").await?;
        }
        Ok(())
    };
    if is_local {
        work.await?;
    } else {
        writer.unlocked(work).await?;
    }
    Ok(restore.report)
}

#[derive(Default)]
struct Restore {
    report: Restored,
    /// Where a format or a range was not taken. `None` is the whole module.
    misread_channels: Vec<Option<u8>>,
}

impl Restore {
    async fn write_each(&mut self, writer: Writer<'_>, changes: Changes<'_>) -> Result<()> {
        for (param, value) in changes {
            let written = if self.is_unsafe(param) {
                Err(param.blame(text!("site.left-out")).into())
            } else {
                writer.write([(param, value)].into()).await
            };
            match written {
                Ok(()) => self.report.written.push(param.key.clone()),
                Err(error)
                    if matches!(
                        error.code,
                        Code::NoSuchRegister | Code::Refused | Code::Mismatch | Code::Invalid
                    ) =>
                {
                    if param.stage.gives_meaning() {
                        self.misread_channels.push(param.channel);
                    }
                    self.report.failures.push(error);
                }
                Err(error) => {
                    let done = self.report.written.len();
                    return Err(error
                        .reworded(|cause| text!("site.interrupted", done = done, cause = cause)));
                }
            }
        }
        Ok(())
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
