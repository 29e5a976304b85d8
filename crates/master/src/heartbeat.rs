//! Feeding the modules' watchdogs while the user is in control.

use crate::bus::{Ask, Patience, Priority};
use crate::module::Module;
use crate::read::Reading;
use crate::{Result, Session};
use alloc::vec::Vec;
use busbench_devices::{Description, Role};
use core::time::Duration;

const LONGEST_PERIOD: Duration = Duration::from_secs(1);

impl Session {
    /// Reads whether a module's watchdog is running, so that feeding starts at once.
    pub(crate) async fn meet_watchdog(&self, module: &Module) {
        let Some(description) = &module.description else {
            return;
        };
        if self.is_in_control() && module.failures.get() == 0 && !module.is_suspect.get() {
            // If this fails, the poll reads the same keys later.
            self.fetch_keys(
                module,
                &description.watchdog_keys().collect::<Vec<_>>(),
                Reading {
                    tries: 2,
                    ..Reading::COMMAND
                },
            )
            .await
            .ok();
        }
    }

    pub(crate) async fn feed_watchdogs(&self) -> Duration {
        if !self.is_in_control() {
            return crate::session::TICK;
        }
        let modules = self.all_modules();
        // A module that may have been swapped is not written to until it has been identified.
        let due = modules
            .iter()
            .filter(|module| module.feed_due.get() <= self.now() && !module.is_suspect.get());
        let hungry = due.filter_map(|module| {
            let description = module.description.as_deref()?;
            let timeout =
                Duration::try_from_secs_f64(description.watchdog_seconds(&module.values())?)
                    .ok()?;
            Some(self.feed(module, description, timeout))
        });
        futures_util::future::join_all(hungry).await;
        Duration::from_millis(10)
    }

    async fn feed(&self, module: &Module, description: &Description, timeout: Duration) {
        let (began, period) = (self.now(), LONGEST_PERIOD.min(timeout / 3));
        // It is a third of the way to a trip now. At two thirds it stops waiting for others.
        let is_fed = self
            .send_heartbeat(
                module,
                description,
                period,
                Priority::urgent(began + timeout / 4),
            )
            .await
            .unwrap_or(false);
        module
            .feed_due
            .set(began + if is_fed { period } else { period / 3 });
    }

    async fn send_heartbeat(
        &self,
        module: &Module,
        description: &Description,
        period: Duration,
        priority: Priority,
    ) -> Result<bool> {
        let station = module.station.get();
        let Some(feed) = description
            .watchdog
            .as_ref()
            .and_then(|watchdog| description.param(&watchdog.feed))
        else {
            return Ok(true);
        };
        if feed.role == Role::Command {
            return self
                .send(
                    module,
                    module.write_query(feed, &feed.default, None)?,
                    None,
                    self.feeding_permit(),
                    priority,
                    Patience::Tries(1),
                )
                .await;
        }
        // Any request feeds this kind, so a poll may have done it.
        if self
            .bus
            .health
            .borrow()
            .answered_at(station)
            .is_some_and(|at| self.now() - at < period / 2)
        {
            return Ok(true);
        }
        // Pick a read whose answer cannot be confused with one that is still owed.
        let readable = [feed]
            .into_iter()
            .chain(description.params())
            .filter(|param| param.is_readable_on(station.protocol) && param.select.is_none());
        let mut queries =
            readable.filter_map(|param| param.place(station.protocol)?.cell.read_query(station));
        let Some(query) = queries.find(|query| !self.bus.is_blocked(station, query)) else {
            return Ok(false);
        };
        let guard = || {
            if self.bus.is_blocked(station, &query) {
                Err(busbench_text::text!("module.moving").into())
            } else {
                module.is_still_at(station)
            }
        };
        self.bus
            .exchange_raw(Ask {
                patience: Patience::Tries(1),
                guard: &guard,
                ..Ask::read(station, query.clone(), priority)
            })
            .await
            .map(|_| true)
    }
}
