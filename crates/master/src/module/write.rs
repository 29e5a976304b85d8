//! Sending checked values: only what differs goes out, and each is read back.

use super::driver::WritableUnit;
use super::{Module, Reader, Reading};
use crate::bus::{Ask, BUSY_PAUSE, Patience, Priority, USUAL_TRIES};
use crate::control::Permit;
use crate::error::{Code, Error, Result};
use alloc::vec::Vec;
use busbench_devices::{Param, Read, Role, Value, Values};
use busbench_protocol::Query;
use busbench_text::text;

/// Checked values, in the order in which they are written.
pub(crate) type Changes<'a> = Vec<(&'a Param, Value)>;

/// Whether a write was acknowledged. One that was not may have landed all the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Acknowledged,
    Unacknowledged,
}

/// Writes to one module, for as long as its permit holds.
#[derive(Clone, Copy)]
pub(crate) struct Writer<'a> {
    pub(super) module: &'a Module,
    pub(super) permit: Permit,
    pub(super) priority: Priority,
}

impl<'a> Writer<'a> {
    pub fn at(self, priority: Priority) -> Self {
        Self { priority, ..self }
    }

    /// Keeps the local values among `changes`. Nothing is sent, so it takes no permit.
    pub(super) async fn state(module: &Module, changes: &[(&Param, Value)]) {
        let local: Vec<_> = changes
            .iter()
            .filter(|(param, _)| param.is_local())
            .collect();
        if local.is_empty() {
            return;
        }
        for (param, value) in local {
            if param.until_known.is_some() {
                module.choose_reading(param, value.clone());
            } else {
                module.set(&param.key, value.clone());
            }
        }
        module.remember().await;
    }

    /// Stops at the first failure, whose message says how many values were written before it.
    pub async fn write(self, mut changes: Changes<'_>) -> Result<()> {
        Self::state(self.module, &changes).await;
        changes.retain(|(param, _)| !param.is_local());
        let writes = async {
            for (done, (param, value)) in changes.iter().enumerate() {
                self.write_one(param, value)
                    .await
                    .map_err(|error| after_writing(done, changes.len(), error))?;
            }
            Ok(())
        };
        let changes_settings = changes
            .iter()
            .any(|(param, value)| param.role.is_stored() && self.module.differs(param, value));
        if changes_settings {
            self.unlocked(writes).await
        } else {
            writes.await
        }
    }

    /// Runs `work` with the module's programming lock open, if it has one, and closes it again
    /// whatever happens. A lock that was open already stays so.
    pub async fn unlocked(self, work: impl Future<Output = Result<()>>) -> Result<()> {
        let Some(lock) = self.module.driver.lock() else {
            return work.await;
        };
        let unit = WritableUnit::new(self.module.writer(self.permit))?;
        if !lock.is_locked(*unit).await? {
            return work.await;
        }
        let tidying = self.module.connection.control.tidying(self.permit);
        let result = match lock.unlock(unit).await {
            Ok(()) => work.await,
            failed => failed,
        };
        let locked = lock
            .lock(WritableUnit::new(self.module.writer(tidying.permit))?)
            .await;
        result.and(locked)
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
        if key == "reload" {
            module.check_at_rest().await?;
        }
        let tries = if module.driver.commands_may_repeat() {
            USUAL_TRIES
        } else {
            1
        };
        let send = self.send_unverified(param, &param.default, tries);
        if module
            .driver
            .lock()
            .is_some_and(|lock| lock.guards_command(&param.name))
        {
            self.unlocked(send).await?;
        } else {
            send.await?;
        }
        if matches!(key, "save" | "reload") {
            module.unsaved.borrow_mut().kept = Values::default();
        }
        if key == "reload" {
            module.distrust_settings();
        }
        module.wants_poll.set(true);
        Ok(())
    }

    /// Writes what cannot be read back. Without an acknowledgement, its outcome is unknown.
    pub(super) async fn send_unverified(
        self,
        param: &Param,
        value: &Value,
        tries: u8,
    ) -> Result<()> {
        self.reader().fetch_needs(param).await?;
        let query = self.module.write_query(param, value, None)?;
        let writer = self.at(Priority::Command);
        for _ in 0..tries {
            if writer.send(query.clone(), None, Patience::Long).await? == Delivery::Acknowledged {
                return Ok(());
            }
        }
        Err(Code::OutcomeUnknown.because(param.blame(text!("write.unacknowledged"))))
    }

    /// Writes one value and reads it back. A setting that the module already has is not sent.
    pub(super) async fn write_one(self, param: &Param, value: &Value) -> Result<()> {
        let module = self.module;
        if param.role.is_stored()
            && !module.differs(param, value)
            && param.is_readable_on(module.protocol())
        {
            return Ok(());
        }
        let _change = module.prepare_watchdog(param, value).await;
        module.unsaved.borrow_mut().in_hand = Some(param.key.clone());
        let result = match module.reading_on_trial(param) {
            Some(reading) => self.write_either_way(param, value, reading).await,
            None => self.write_and_verify(param, value).await,
        };
        module.unsaved.borrow_mut().in_hand = None;
        // Even a write that failed may have changed how every other value is read.
        if param.stage.sets_format() {
            module.distrust_formats();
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
        let mut result = self.write_and_verify(param, value).await;
        if is_ignored(&result) {
            result = self.write_and_verify(param, value).await;
        }
        if is_ignored(&result) {
            self.module.try_other(reading);
            result = self.write_and_verify(param, value).await;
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

    async fn write_and_verify(self, param: &Param, value: &Value) -> Result<()> {
        let module = self.module;
        self.reader().fetch_needs(param).await?;
        if !module.resolved(param).is_readable_on(module.protocol()) {
            return self.send_unverified(param, value, 1).await;
        }
        for attempt in 1..=USUAL_TRIES {
            let delivery = self.send_value(param, value).await?;
            let found = self.read_back(param).await?;
            let known = module.values();
            // A count off may be the module's rounding, or the old value after a write that was lost.
            let may_be_old = delivery == Delivery::Unacknowledged
                && attempt < USUAL_TRIES
                && module.differs(param, value);
            if !may_be_old && param.confirms(module.protocol(), value, &found, &known) {
                if param.role.is_stored() && module.described()?.has_flash() {
                    module.unsaved.borrow_mut().written(&param.key, found);
                }
                return Ok(());
            }
            if delivery == Delivery::Acknowledged {
                let cause = text!(
                    "write.mismatch",
                    wanted = param.show(value, &known),
                    found = param.show(&found, &known)
                );
                return Err(Code::Mismatch.because(param.blame(cause)));
            }
        }
        Err(Code::Timeout.because(param.blame(text!("write.never-landed"))))
    }

    /// Sends one write, which is carried out once at most.
    pub async fn send(
        self,
        query: Query,
        selector: Option<Query>,
        patience: Patience,
    ) -> Result<Delivery> {
        let (connection, station) = (&self.module.connection, self.module.station.get());
        let guard = || {
            connection.control.honour(self.permit)?;
            self.module.check_confirmed()?;
            self.module.check_still_at(station)
        };
        let ask = Ask {
            selector,
            patience,
            ..Ask::write(station, query, self.priority, &guard)
        };
        let mut sent = self.module.exchange_write(ask.clone()).await;
        // A module that says "busy" has done nothing, so it is safe to ask again.
        for _ in 1..USUAL_TRIES {
            if sent.as_ref().is_err_and(|error| error.code == Code::Busy) {
                connection.sleep(BUSY_PAUSE).await;
                sent = self.module.exchange_write(ask.clone()).await;
            }
        }
        match sent {
            Ok(_) => Ok(Delivery::Acknowledged),
            Err(error) if error.is_unanswered() => Ok(Delivery::Unacknowledged),
            Err(error) => Err(error),
        }
    }

    fn reader(self) -> Reader<'a> {
        self.module.reader(Reading::STREAM.at(self.priority))
    }

    /// The rest of a shared register is read just before, and kept.
    async fn send_value(self, param: &Param, value: &Value) -> Result<Delivery> {
        let current = match param.place(self.module.protocol()) {
            Some(place) if place.bits.is_some() => Some(
                self.reader()
                    .cell(&Read {
                        cell: place.cell.clone(),
                        select: param.select.clone(),
                    })
                    .await?,
            ),
            _ => None,
        };
        let query = self.module.write_query(param, value, current.as_ref())?;
        let selector = self.reader().selector(param.select.as_ref())?;
        let sent = self.send(query, selector, Patience::Tries(1)).await;
        sent.map_err(|error| error.reworded(|cause| param.blame(cause)))
    }

    async fn read_back(self, param: &Param) -> Result<Value> {
        let mut params = alloc::vec![param];
        // The form of the value that the user sees has changed too.
        if let Some(key) = &param.mirror {
            params.push(self.module.param(key)?);
        }
        if let Err(error) = self.reader().fetch(&params).await {
            let cause = text!("write.unverified", cause = error.text);
            return Err(Code::OutcomeUnknown.because(param.blame(cause)));
        }
        Ok(self.module.value(&param.key))
    }
}

/// `error`, which came when `done` of `total` values had been written.
fn after_writing(done: usize, total: usize, error: Error) -> Error {
    if done == 0 {
        return error;
    }
    // `Invalid` promises that nothing was written.
    let code = if error.code == Code::Invalid {
        Code::OutcomeUnknown
    } else {
        error.code
    };
    code.because(text!(
        "write.partial",
        done = done,
        total = total,
        cause = error.text
    ))
}
