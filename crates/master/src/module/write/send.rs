//! Putting one write on the wire, behind every guard, and telling truly what became of it.

use super::Writer;
use super::request::build;
use crate::bus::{Ask, BUSY_PAUSE, Patience, Priority, USUAL_TRIES};
use crate::error::{Code, Result};
use crate::module::Module;
use busbench_devices::{Param, Role, Value, Values};
use busbench_link::Task;
use busbench_protocol::Answer;
use busbench_text::text;
use core::cell::Cell;

/// Whether a write was acknowledged. One that was not may have landed all the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Acknowledged,
    Unacknowledged,
}

/// How one write is sent.
#[derive(Clone, Copy)]
pub(crate) struct Sending {
    pub patience: Patience,
    /// The address that the write gives the module, from which the acknowledgement may come.
    pub new_address: Option<u8>,
}

impl Sending {
    pub const ONCE: Self = Self {
        patience: Patience::Tries(1),
        new_address: None,
    };
}

/// How many writes a module has been sent, leaving aside heartbeats, selectors and stops.
#[derive(Default)]
pub(crate) struct WriteCount {
    sent: Cell<u64>,
    /// Those that it did not refuse.
    maybe_taken: Cell<u64>,
}

impl WriteCount {
    pub(super) fn sent(&self) -> u64 {
        self.sent.get()
    }
}

impl Writer<'_> {
    /// Sends `fields` in one request, which is carried out once at most. The rest of a shared
    /// register is read just before, and kept. An error means that nothing was changed.
    pub async fn send(self, fields: &[(&Param, Value)], sending: Sending) -> Result<Delivery> {
        let (module, station) = (self.module, self.module.station.get());
        let is_heartbeat = self.priority.is_feeding();
        for (param, _) in fields {
            if param.role == Role::Command && module.described()?.is_read_only {
                return Err(param.blame(text!("value.read-only")).into());
            }
            let statements = self.reader().statements_behind(param)?;
            module.check_own_statements(self.addressee, statements.iter())?;
        }
        let select = fields.first().and_then(|(param, _)| param.select.as_ref());
        let selector = self.reader().selector(select).await?;
        let writes_before = module.writes.sent();
        let rest = self
            .reader()
            .rest_of_cell(fields, selector.as_ref())
            .await?;
        let query = build(module, station, fields, &module.values(), rest.as_ref())?;

        let was_sent = Cell::new(false);
        let guard = || {
            module.connection.control.honour(self.permit)?;
            module.check_addressee(self.addressee)?;
            match sending.new_address {
                Some(_) => module.check_listed()?,
                None if is_heartbeat => module.check_last_heard_at(station)?,
                None => module.check_still_at(station)?,
            }
            (self.guard)()?;
            if is_heartbeat {
                // It does not hold the module's lock, so another write may have come between.
                return module.check_no_write_since(rest.as_ref().map(|_| writes_before));
            }
            was_sent.set(true);
            module.writes.sent.set(module.writes.sent() + 1);
            Ok(())
        };
        let ask = Ask {
            selector: selector.as_ref().map(|own| own.query.clone()),
            patience: sending.patience,
            also_from: sending.new_address,
            ..Ask::write(station, query, self.priority, &guard)
        };
        let mut sent = module.exchange(ask.clone()).await;
        // A module that says "busy" has done nothing, so it is safe to ask again.
        for _ in 1..USUAL_TRIES {
            if !is_heartbeat && sent.as_ref().is_err_and(|error| error.code == Code::Busy) {
                was_sent.set(false);
                module.connection.sleep(BUSY_PAUSE).await;
                sent = module.exchange(ask.clone()).await;
            }
        }
        let delivery = match sent {
            Ok(_) => Delivery::Acknowledged,
            Err(error) if error.is_refusal() || error.code == Code::NotSent => return Err(error),
            // The link may have gone, or listening begun, while the answer was awaited.
            Err(error) if error.is_unanswered() || was_sent.get() => Delivery::Unacknowledged,
            Err(error) => return Err(error),
        };
        let taken = &module.writes.maybe_taken;
        taken.set(taken.get() + u64::from(!is_heartbeat));
        Ok(delivery)
    }
}

impl Module {
    /// Sends a motor's stop, as the `formats` encode it. It needs no control and reads nothing.
    pub async fn send_stop(
        &self,
        fields: &[(&Param, Value)],
        formats: &Values,
        priority: Priority,
    ) -> Result<()> {
        let station = self.station.get();
        let query = build(self, station, fields, formats, None)?;
        let guard = || self.check_listed();
        self.exchange(Ask::write(station, query, priority, &guard))
            .await
            .map(drop)
    }

    /// A device that refuses one write function gets the other, if its description allows that. On
    /// a maker's own modules the two may differ in meaning.
    pub async fn exchange(&self, ask: Ask<'_>) -> Result<Answer> {
        if self.is_foreign() && self.described()?.single_write {
            self.connection.bus.exchange_either_way(ask).await
        } else {
            self.connection.bus.exchange(ask).await
        }
    }

    /// Fails if a write has been sent since the rest of a shared register was read, after `count` writes.
    pub(super) fn check_no_write_since(&self, count: Option<u64>) -> Result<()> {
        if count.is_some_and(|count| count != self.writes.sent()) {
            let station = self.connection.bus.place_of(self.station.get());
            return Err(Code::NotSent.because(text!("bus.not-sent", station = station)));
        }
        Ok(())
    }

    /// Runs `work`, which alone writes to this module. If it fails after a write, its error does not
    /// say that nothing was written.
    pub async fn reporting_writes<T>(&self, work: Task<'_, Result<T>>) -> Result<T> {
        let before = self.writes.maybe_taken.get();
        let result = work.await;
        if self.writes.maybe_taken.get() == before {
            result
        } else {
            result.map_err(|error| error.after_a_write())
        }
    }
}
