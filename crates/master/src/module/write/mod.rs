//! The one path of every write to a module: check, build, send, compare.
//!
//! Settings, outputs, commands, heartbeats, selectors, line settings and motor jobs all take it.
//! A job names parameters and values. Only this folder makes a request of them.

mod check;
mod compare;
mod request;
mod send;

pub(crate) use check::{Origin, Proposal};
pub(super) use request::Selector;
pub(crate) use send::{Delivery, Sending, WriteCount};

use super::driver::WritableUnit;
use super::{Addressee, Module, Reader, Reading};
use crate::bus::{Guard, Patience, Priority, USUAL_TRIES};
use crate::control::Permit;
use crate::error::{Code, Error, Result};
use alloc::boxed::Box;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Value, Values};
use busbench_link::Task;
use busbench_text::text;

/// Parameters with their values, in the order in which they are written.
pub(crate) type Changes<'a> = Vec<(&'a Param, Value)>;

/// How often values that other writes have reset are written again.
const MOST_REPAIRS: usize = 2;

/// Writes to one module, for as long as its permit holds.
#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub(super) module: &'a Module,
    pub(super) permit: Permit,
    pub(super) priority: Priority,
    pub(super) addressee: Addressee,
    pub(super) guard: Guard<'a>,
}

impl<'a> Writer<'a> {
    pub fn at(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    pub fn to(self, addressee: Addressee) -> Self {
        Self { addressee, ..self }
    }

    /// `guard` is the job's own. It is asked after all the others, just before each frame goes out.
    pub fn guarded_by(self, guard: Guard<'a>) -> Self {
        Self { guard, ..self }
    }

    /// Keeps the local values among `changes`. Nothing is sent, so it takes no permit.
    async fn state(module: &Module, changes: &[(&Param, Value)]) {
        let local: Vec<_> = changes
            .iter()
            .filter(|(param, _)| param.is_local())
            .collect();
        if local.is_empty() {
            return;
        }
        for (param, value) in local {
            module.state(param, value.clone());
        }
        module.remember().await;
        // A later visit compares them, to tell whether this is still the unit that was meant.
        if module.needs_witnesses()
            && module.is_sound()
            && module.connection.bus.check_open().is_ok()
        {
            module.read_witnesses().await;
            module.remember_witnesses().await;
        }
    }

    /// Writes checked values. At its end the module holds them all. It stops at the first failure,
    /// whose message says how many values were written before it.
    pub async fn write(self, mut changes: Changes<'_>) -> Result<()> {
        let module = self.module;
        Self::state(module, &changes).await;
        changes.retain(|(param, _)| !param.is_local());
        let changes_settings = changes
            .iter()
            .any(|(param, value)| param.role.is_stored() && module.differs(param, value));
        if !changes_settings {
            return module
                .reporting_writes(Box::pin(self.write_each(&changes)))
                .await;
        }
        let work = async {
            self.write_each(&changes).await?;
            self.repair(&changes).await
        };
        let result = self.unlocked(Box::pin(work)).await;
        module.remember_witnesses().await;
        result
    }

    async fn write_each(self, changes: &[(&Param, Value)]) -> Result<()> {
        for (done, (param, value)) in changes.iter().enumerate() {
            self.write_one(param, value)
                .await
                .map_err(|error| after_writing(done, changes.len(), error))?;
        }
        Ok(())
    }

    /// One setting may reset another, even one that was right at the start. So after several, all
    /// are read again.
    async fn repair(self, changes: &[(&Param, Value)]) -> Result<()> {
        if changes.len() < 2 {
            return Ok(());
        }
        for _ in 0..MOST_REPAIRS {
            let lost = self.find_lost(changes).await?;
            if lost.is_empty() {
                return Ok(());
            }
            self.write_each(&lost).await?;
        }
        self.check_held(changes).await
    }

    /// Runs `work` with the module's programming lock open, if it has one, and closes it again
    /// whatever happens. A lock that was open already stays so. Errors are as with
    /// [`Module::reporting_writes`].
    pub async fn unlocked(self, work: Task<'_, Result<()>>) -> Result<()> {
        self.module
            .reporting_writes(Box::pin(self.between_lock_writes(work)))
            .await
    }

    async fn between_lock_writes(self, work: Task<'_, Result<()>>) -> Result<()> {
        let Some(lock) = self.module.driver.lock() else {
            return work.await;
        };
        let unit = WritableUnit::new(self.at(Priority::Command))?;
        if !lock.is_locked(*unit).await? {
            return work.await;
        }
        let tidying = self.module.connection.control.tidying(self.permit);
        let result = match lock.unlock(unit).await {
            Ok(()) => work.await,
            failed => failed,
        };
        let closer = self.module.writer(tidying.permit).to(self.addressee);
        let locked = lock.lock(WritableUnit::new(closer)?).await;
        result?;
        locked.map_err(|error| {
            Code::OutcomeUnknown.because(text!("write.not-locked", cause = error.text))
        })
    }

    /// Runs a parameter whose role is `command`, such as `save`, `reload` or `reset_watchdog`.
    pub async fn command(self, key: &str) -> Result<()> {
        let module = self.module;
        let description = module.described()?;
        // Without a save command, a module stores its settings as they are written.
        if key == "save" && !description.has_flash() {
            return Ok(());
        }
        let Some(param) = description
            .param(key)
            .filter(|param| param.role == Role::Command)
        else {
            return Err(text!(
                "write.no-command",
                model = &description.model,
                command = key
            )
            .into());
        };
        module.check_addressee(self.addressee)?;
        if key == "reload" {
            module.check_at_rest().await?;
        }
        let tries = if module.driver.commands_may_repeat() {
            USUAL_TRIES
        } else {
            1
        };
        let send = self.send_unverified(param, &param.default, tries);
        let needs_lock = module
            .driver
            .lock()
            .is_some_and(|lock| lock.guards_command(&param.name));
        let result = if needs_lock {
            self.unlocked(Box::pin(send)).await
        } else {
            send.await
        };
        // Even one that was not acknowledged may have changed any setting.
        if key != "save" {
            module.distrust_settings();
        }
        module.wants_poll.set(true);
        result?;
        if matches!(key, "save" | "reload") {
            module.known.borrow_mut().unsaved.kept = Values::default();
        }
        Ok(())
    }

    /// Writes what cannot be read back. Without an acknowledgement, its outcome is unknown.
    pub(super) async fn send_unverified(
        self,
        param: &Param,
        value: &Value,
        tries: u8,
    ) -> Result<()> {
        let unknown = || Code::OutcomeUnknown.because(param.blame(text!("write.unacknowledged")));
        self.reader().fetch_needs(param).await?;
        let sending = Sending {
            patience: Patience::Long,
            ..Sending::ONCE
        };
        for attempt in 0..tries {
            match self
                .at(Priority::Command)
                .send(&[(param, value.clone())], sending)
                .await
            {
                Ok(Delivery::Acknowledged) => return Ok(()),
                Ok(Delivery::Unacknowledged) => {}
                Err(error) if attempt == 0 || error.is_refusal() => return Err(error),
                Err(_) => break,
            }
        }
        Err(unknown())
    }

    /// Writes one value and reads it back. A setting that the module already has is not sent.
    pub(super) async fn write_one(self, param: &Param, value: &Value) -> Result<()> {
        let module = self.module;
        let is_readable = module.resolved(param).is_readable_on(module.protocol());
        if param.role.is_stored() && is_readable && !module.differs(param, value) {
            return Ok(());
        }
        let _change = module.prepare_watchdog(param, value).await;
        module.known.borrow_mut().unsaved.in_hand = Some(param.key.clone());
        let writing: Task<_> = match module.reading_on_trial(param) {
            Some(reading) => Box::pin(self.write_either_way(param, value, reading)),
            None => Box::pin(self.write_and_compare(param, value)),
        };
        let result = writing.await;
        module.known.borrow_mut().unsaved.in_hand = None;
        // Even a write that failed may have changed how other values are read. What a setting
        // does to others is known only of a maker's own modules.
        if param.stage.sets_format() {
            module.distrust_settings();
        } else if param.role.is_stored() && (module.is_foreign() || result.is_err()) {
            module.known.borrow_mut().expire_readings();
        }
        result
    }

    /// The presumed way is the harmless one, so the other is tried only on a plain no.
    async fn write_either_way(self, param: &Param, value: &Value, reading: &Param) -> Result<()> {
        let is_ignored = |result: &Result<()>| {
            result
                .as_ref()
                .is_err_and(|error| matches!(error.code, Code::Timeout | Code::Refused))
        };
        let mut result = self.write_and_compare(param, value).await;
        if is_ignored(&result) {
            result = self.write_and_compare(param, value).await;
        }
        if is_ignored(&result) {
            self.module.try_other(reading);
            result = self.write_and_compare(param, value).await;
            if result.is_err() {
                self.module.try_other(reading);
            }
        }
        if result.is_ok() {
            let tried = self.module.value(&reading.key);
            self.module.adopt_reading(&reading.key, tried).await;
        }
        result
    }

    fn reader(self) -> Reader<'a> {
        self.module.reader(Reading::STREAM.at(self.priority))
    }
}

/// `error`, which came when `done` of `total` values had been written.
fn after_writing(done: usize, total: usize, error: Error) -> Error {
    if done == 0 {
        return error;
    }
    error.reworded(|cause| text!("write.partial", done = done, total = total, cause = cause))
}
