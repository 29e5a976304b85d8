//! Feeding the modules' watchdogs while the user is in control. The bus's schedule says when.

use crate::bus::{Ask, Patience, Priority, TICK, Watchdog};
use crate::error::Result;
use crate::module::{Addressee, Module, Roster, Sending};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Param, Role};
use busbench_link::Task;
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::future::poll_fn;
use core::pin::pin;
use core::task::Poll;
use core::time::Duration;

pub(crate) struct Heartbeat {
    roster: Rc<Roster>,
}

impl Heartbeat {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self { roster }
    }

    /// Feeds for as long as control lasts. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let connection = &self.roster.connection;
        let schedule = &connection.bus.schedule;
        let mut feedings: Vec<Task<()>> = Vec::new();
        while connection.control.is_on() || !feedings.is_empty() {
            let watchdogs = if connection.control.is_on() {
                let mut watchdogs = running_watchdogs(&self.roster);
                watchdogs.retain(|own| self.may_feed(own.station));
                watchdogs
            } else {
                Vec::new()
            };
            schedule.borrow_mut().set(&watchdogs);
            while let Some((station, priority)) = schedule.borrow_mut().start(connection.now()) {
                feedings.push(Box::pin(self.feed(station, priority)));
            }
            self.run_until_due(&mut feedings).await;
        }
        schedule.borrow_mut().set(&[]);
        TICK
    }

    /// A module that is fed by a write, and may be another model by now, must be identified first.
    fn may_feed(&self, station: Station) -> bool {
        self.roster.at(station).is_some_and(|module| {
            let feed = module
                .description
                .as_ref()
                .and_then(|own| own.watchdog_feed());
            feed.is_some_and(|feed| feed.role != Role::Command)
                || module.check_addressee(Addressee::ThisModel).is_ok()
        })
    }

    /// Runs `feedings` side by side, until another is due or the list of watchdogs may have changed.
    async fn run_until_due(&self, feedings: &mut Vec<Task<'_, ()>>) {
        let connection = &self.roster.connection;
        let (bus, clock) = (&connection.bus, &connection.environment.clock);
        let latest = clock.now() + TICK;
        let mut alarm = (latest, clock.sleep_until(latest));
        poll_fn(|context| {
            feedings.retain_mut(|feeding| feeding.as_mut().poll(context).is_pending());
            bus.set_feeder(context.waker());
            if let Some(due) = bus.schedule.borrow().next_due()
                && due < alarm.0
            {
                alarm = (due, clock.sleep_until(due));
            }
            if alarm.0 <= clock.now() {
                return Poll::Ready(());
            }
            alarm.1.as_mut().poll(context)
        })
        .await;
    }

    /// One try. The bus tells the schedule what came of it, and the schedule has it repeated.
    async fn feed(&self, station: Station, priority: Priority) {
        let connection = &self.roster.connection;
        let schedule = &connection.bus.schedule;
        let mut sending = pin!(self.send(station, priority));
        // After "busy" a writer pauses for longer than a watchdog may have, so it is not waited for.
        poll_fn(|context| {
            if sending.as_mut().poll(context).is_ready() || schedule.borrow().is_busy(station) {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
        schedule.borrow_mut().finish(station, connection.now());
    }

    async fn send(&self, station: Station, priority: Priority) -> Option<()> {
        let module = self.roster.at(station)?;
        let feed = module.description.as_ref()?.watchdog_feed()?;
        if feed.role == Role::Command {
            self.write(&module, feed, priority).await.ok()
        } else {
            self.read(&module, feed, priority).await.ok()
        }
    }

    async fn write(&self, module: &Module, feed: &Param, priority: Priority) -> Result<()> {
        let permit = self.roster.connection.control.feeding_permit();
        let writer = module.writer(permit).at(priority).to(Addressee::ThisModel);
        writer
            .send(&[(feed, feed.default.clone())], Sending::ONCE)
            .await
            .map(drop)
    }

    /// The answer is not used: it may be a late one to another read.
    async fn read(&self, module: &Module, feed: &Param, priority: Priority) -> Result<()> {
        let station = module.station.get();
        let query = feed
            .place(station.protocol)
            .and_then(|place| place.cell.read_query(station))
            .ok_or_else(|| text!("read.unreadable", protocol = Text::plain(station.protocol)))?;
        let ask = Ask {
            patience: Patience::Tries(1),
            guard: &|| module.check_last_heard_at(station),
            ..Ask::read(station, query, priority)
        };
        self.roster.connection.bus.exchange_raw(ask).await.map(drop)
    }
}

/// Of every listed module, also one that has missed some polls.
pub(crate) fn running_watchdogs(roster: &Roster) -> Vec<Watchdog> {
    let modules = roster.all();
    let line_of = |module: &Module| module.station.get().line;
    let changes_line = modules
        .windows(2)
        .any(|pair| line_of(&pair[0]) != line_of(&pair[1]));
    let watchdog = |module: &Rc<Module>| {
        let family = module.description.as_ref()?.family();
        Some(roster.connection.bus.watchdog(
            module.station.get(),
            module.watchdog_timeout()?,
            family.any_request_feeds_watchdog(),
            changes_line,
        ))
    };
    modules.iter().filter_map(watchdog).collect()
}
