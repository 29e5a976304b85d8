//! Keeping each request clear of the watchdogs' deadlines.

use super::exchange::not_sent;
use super::health::key;
use super::schedule::{Cost, Watchdog};
use super::waiting::PROMPT_ANSWER;
use super::{Ask, Bus, Priority, TICK, Turn, USB_DELAY};
use crate::error::Result;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::task::Waker;
use core::time::Duration;

/// A feeding and its answer together, in any protocol.
const FEEDING_BYTES: usize = 22;
/// The unanswered feedings that show a module to be dead. Through a gateway each takes seconds.
const MOST_MISSES: u8 = 4;
const MOST_MISSES_ON_TCP: u8 = 2;
/// How often a request that holds the wire for a feeding looks whether that has come.
const FEEDING_CHECK: Duration = Duration::from_millis(5);
const LONGEST_WAIT_FOR_FEEDING: Duration = Duration::from_secs(15);

/// A timeout that a module may have from now on, although it has not been read from it.
#[derive(Clone, Copy)]
pub(super) struct AnnouncedTimeout {
    timeout: Duration,
    /// When the write ended.
    written_at: Option<Instant>,
}

/// Held for the length of a write that may shorten a watchdog's timeout, or start it.
pub(crate) struct TimeoutChange<'a> {
    bus: &'a Bus,
    station: Station,
}

impl Drop for TimeoutChange<'_> {
    fn drop(&mut self) {
        if let Some(own) = self.bus.announced.borrow_mut().get_mut(&key(self.station)) {
            own.written_at = Some(self.bus.clock.now());
        }
    }
}

impl Bus {
    /// What a watchdog needs on this bus. With `changes_line`, the port may be reopened to feed it.
    pub fn watchdog(
        &self,
        station: Station,
        timeout: Duration,
        is_fed_by_any_request: bool,
        changes_line: bool,
    ) -> Watchdog {
        let mut cost = self.cost_of(station, FEEDING_BYTES, None);
        if changes_line {
            cost.expected += self.reopening_time();
            cost.blocking += self.reopening_time();
        }
        Watchdog {
            station,
            timeout,
            is_fed_by_any_request,
            cost,
            rest: self.rest_before_feeding(station),
            most_misses: match self.tcp_wait() {
                Some(_) => MOST_MISSES_ON_TCP,
                None => MOST_MISSES,
            },
        }
    }

    /// Of an exchange of so many `bytes` in all. `silence` is the wait, if no answer is expected.
    pub fn cost_of(&self, station: Station, bytes: usize, silence: Option<Duration>) -> Cost {
        let frames = self.gap(station.line) + station.line.time_of(bytes);
        let latency = self.health.borrow().latency(station).unwrap_or_default();
        if self.tcp_wait().is_some() {
            let absent = self.gateway.time_for_absent().max(latency);
            return Cost {
                expected: frames + silence.map_or(latency, |_| absent),
                blocking: frames + absent,
            };
        }
        Cost {
            expected: frames + silence.map_or(latency, |wait| wait + USB_DELAY),
            blocking: frames + USB_DELAY + PROMPT_ANSWER,
        }
    }

    /// Of one try, with its selector and with the change of line there and back.
    pub(super) fn cost_of_try(&self, ask: &Ask<'_>, attempt: u8) -> Cost {
        let is_answering = {
            let health = self.health.borrow();
            health.answered_at(ask.station).is_some() && !health.is_failing(ask.station)
        };
        let silence = (!is_answering).then(|| self.allowance(ask, attempt));
        let bytes = ask
            .queries()
            .map(|query| query.frame().len() + query.answer_length())
            .sum();
        let mut cost = self.cost_of(ask.station, bytes, silence);
        if !self.is_open_at(ask.station.line) {
            cost.expected += 2 * self.reopening_time();
            cost.blocking += 2 * self.reopening_time();
        }
        cost
    }

    /// Has the watchdogs fed that could not wait for a request of this `cost`. The caller keeps its
    /// place meanwhile, so only feedings and stops go before it.
    pub async fn feed_ahead(
        &self,
        turn: &Turn<'_>,
        station: Station,
        priority: Priority,
        cost: Cost,
    ) -> Result<()> {
        let since = self.clock.now();
        let must_wait = || {
            self.schedule.borrow_mut().hurry_before(
                station,
                priority,
                cost,
                since,
                self.clock.now(),
            )
        };
        while !priority.is_stop() && must_wait() {
            self.check_open()?;
            if self.clock.now() - since > LONGEST_WAIT_FOR_FEEDING {
                return Err(not_sent(self.place_of(station)));
            }
            self.wake_feeder();
            if self.turns.best_waiting() <= Some(Priority::Interrupted) {
                self.clock.sleep(FEEDING_CHECK).await;
            }
            turn.lend().await;
        }
        // A stop that has come meanwhile does not wait for this request.
        while !priority.is_stop() && self.turns.best_waiting().is_some_and(Priority::is_stop) {
            turn.lend().await;
        }
        Ok(())
    }

    /// Has `waker` woken when a feeding is wanted ahead of its time.
    pub fn set_feeder(&self, waker: &Waker) {
        self.feeder.set(Some(waker.clone()));
    }

    pub(super) fn wake_feeder(&self) {
        if let Some(waker) = self.feeder.take() {
            waker.wake();
        }
    }

    /// Has the watchdog at `station` fed for `timeout` from now on, and resolves once it has been.
    /// That lasts until its settings are read after the change.
    pub async fn announce_timeout(&self, station: Station, timeout: Duration) -> TimeoutChange<'_> {
        let announced = AnnouncedTimeout {
            timeout,
            written_at: None,
        };
        self.announced.borrow_mut().insert(key(station), announced);
        let change = TimeoutChange { bus: self, station };
        let give_up = self.clock.now() + self.tcp_wait().unwrap_or(self.longest_wait());
        while !self.schedule.borrow().is_ready_for(station, timeout) && self.clock.now() < give_up {
            self.clock.sleep(TICK / 2).await;
        }
        change
    }

    /// The timeout that was announced, unless the watchdog's settings have been read since. They
    /// were all read at `read_at` or later.
    pub fn announced_timeout(
        &self,
        station: Station,
        read_at: Option<Instant>,
    ) -> Option<Duration> {
        let mut all = self.announced.borrow_mut();
        let own = *all.get(&key(station))?;
        if own.written_at.is_some() && read_at >= own.written_at {
            all.remove(&key(station));
            return None;
        }
        Some(own.timeout)
    }
}
