//! Feeding the modules' watchdogs while the user is in control.

use crate::bus::{Ask, Patience, Priority, TICK};
use crate::error::Result;
use crate::module::{Delivery, Module, ModuleId, Roster};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Param, Role};
use busbench_link::Instant;
use busbench_protocol::Query;
use busbench_text::text;
use core::cell::RefCell;
use core::time::Duration;

const LONGEST_PERIOD: Duration = Duration::from_secs(1);
const BETWEEN_ROUNDS: Duration = Duration::from_millis(10);

pub(crate) struct Heartbeat {
    roster: Rc<Roster>,
    due: RefCell<BTreeMap<ModuleId, Instant>>,
}

impl Heartbeat {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            due: RefCell::default(),
        }
    }

    /// Feeds every watchdog that is due. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let connection = &self.roster.connection;
        if !connection.control.is_on() {
            return TICK;
        }
        self.due
            .borrow_mut()
            .retain(|_, due| *due > connection.now());
        let modules = self.roster.all();
        let mut feedings = Vec::new();
        for module in &modules {
            // Doubt stops no feeding. A module that was proved to be swapped is no longer listed.
            if !self.due.borrow().contains_key(&module.id)
                && let Some(timeout) = running_timeout(module)
            {
                feedings.push(self.feed(module, timeout));
            }
        }
        futures_util::future::join_all(feedings).await;
        BETWEEN_ROUNDS
    }

    async fn feed(&self, module: &Module, timeout: Duration) {
        let (began, period) = (
            self.roster.connection.now(),
            LONGEST_PERIOD.min(timeout / 3),
        );
        // It is a third of the way to a trip now. Short of two thirds it stops waiting for others.
        let priority = Priority::urgent(began + timeout / 4);
        let is_fed = match module
            .description
            .as_ref()
            .and_then(|own| own.watchdog_feed())
        {
            Some(feed) if feed.role == Role::Command => {
                self.feed_by_command(module, feed, priority).await
            }
            Some(feed) => self.feed_by_reading(module, feed, period, priority).await,
            None => Ok(true),
        };
        // A dead module must not take the wire from the living.
        let pause = if is_fed == Ok(true) || !module.is_answering() {
            period
        } else {
            period / 3
        };
        self.due.borrow_mut().insert(module.id, began + pause);
    }

    async fn feed_by_command(
        &self,
        module: &Module,
        feed: &Param,
        priority: Priority,
    ) -> Result<bool> {
        let writer = module
            .writer(self.roster.connection.control.feeding_permit())
            .at(priority);
        let query = module.write_query(feed, &feed.default, None)?;
        Ok(writer.send(query, None, Patience::Tries(1)).await? == Delivery::Acknowledged)
    }

    async fn feed_by_reading(
        &self,
        module: &Module,
        feed: &Param,
        period: Duration,
        priority: Priority,
    ) -> Result<bool> {
        let (connection, station) = (&self.roster.connection, module.station.get());
        // Any request feeds this kind, so a poll may have done it.
        let answered_at = connection.bus.health.borrow().answered_at(station);
        if answered_at.is_some_and(|at| connection.now() - at < period / 2) {
            return Ok(true);
        }
        let Some(query) = self.unmistakable_read(module, feed) else {
            return Ok(false);
        };
        let guard = || {
            if connection.bus.is_blocked(station, &query) {
                return Err(text!("module.moving").into());
            }
            module.check_still_at(station)
        };
        let ask = Ask {
            patience: Patience::Tries(1),
            guard: &guard,
            ..Ask::read(station, query.clone(), priority)
        };
        connection.bus.exchange_raw(ask).await?;
        Ok(true)
    }

    /// A read whose answer cannot be confused with one that is still owed: of `feed`, if that will do.
    fn unmistakable_read(&self, module: &Module, feed: &Param) -> Option<Query> {
        let station = module.station.get();
        core::iter::once(feed)
            .chain(module.params())
            .filter(|param| param.is_readable_on(station.protocol) && param.select.is_none())
            .filter_map(|param| param.place(station.protocol)?.cell.read_query(station))
            .find(|query| !self.roster.connection.bus.is_blocked(station, query))
    }
}

fn running_timeout(module: &Module) -> Option<Duration> {
    let seconds = module
        .description
        .as_ref()?
        .watchdog_seconds(&module.values())?;
    Duration::try_from_secs_f64(seconds).ok()
}
