//! When a request may go: after late answers, its device's rest, and the feedings that cannot wait.

use super::blocked::Place;
use super::exchange::not_sent;
use super::habits::Habit;
use super::waiting::SLICE;
use super::{Ask, Bus, Priority, Turn};
use crate::error::Result;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::cell::Cell;
use core::time::Duration;

/// A request that late answers keep blocking gives up after this many of the longest waits.
const WAITS_WHILE_BLOCKED: u32 = 6;
/// A device that needs rests may have this many other requests to take first.
const RESTS_WHILE_BLOCKED: u32 = 30;
/// A device that has rested is left this long to a command, before background work may have it.
const COMMANDS_FIRST: Duration = Duration::from_millis(35);

/// Counts a command as waiting for as long as it lives.
pub(super) struct Waiting<'a>(&'a Cell<u32>);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

impl Bus {
    /// The turn, once this try at `ask` may be sent. Others use the wire meanwhile. A pace test
    /// gives the `rest` that the device gets, in place of its usual one.
    pub(super) async fn clear_turn(
        &self,
        ask: &Ask<'_>,
        exchange: u64,
        attempt: u8,
        rest: Option<Duration>,
    ) -> Result<(Turn<'_>, Option<Waiting<'_>>)> {
        let place = self.blocked.place_for(ask);
        let is_clear = || {
            !self.is_blocked(ask, exchange, &place, rest.is_some())
                && self.clock.now() >= self.rested_at(ask, rest)
                && !self.must_feed_own_first(ask, attempt)
        };
        let gap = self
            .habits
            .borrow()
            .of(ask.station)
            .map(Habit::gap)
            .unwrap_or_default();
        let give_up = self.clock.now()
            + WAITS_WHILE_BLOCKED * self.longest_wait()
            + RESTS_WHILE_BLOCKED * gap;
        loop {
            self.check_open()?;
            if is_clear() {
                let waiting = (ask.priority == Priority::Command).then(|| {
                    self.commands_waiting.set(self.commands_waiting.get() + 1);
                    Waiting(&self.commands_waiting)
                });
                let turn = self.take_turn(ask.priority).await;
                if is_clear() {
                    let cost = self.cost_of_try(ask, attempt);
                    self.feed_ahead(&turn, ask.station, ask.priority, cost)
                        .await?;
                    if is_clear() {
                        self.adopt_owed(ask, exchange);
                        return Ok((turn, waiting));
                    }
                }
            }
            let now = self.clock.now();
            if now > give_up {
                return Err(not_sent(self.place_of(ask.station)));
            }
            self.clock.sleep(SLICE).await;
            self.tend().await;
        }
    }

    /// The turn for a frame that the ledger does not know, once its device has rested.
    pub(super) async fn clear_turn_for_unknown(
        &self,
        station: Station,
        priority: Priority,
    ) -> Result<Turn<'_>> {
        let cost = self.cost_of(station, 0, Some(self.longest_wait()));
        let is_clear = || {
            let now = self.clock.now();
            let habits = self.habits.borrow();
            habits
                .of(station)
                .is_none_or(|habit| habit.gap().is_zero() || now >= habit.rested_at())
                && !self
                    .schedule
                    .borrow_mut()
                    .hurry_before_rest(station, cost, now)
        };
        let give_up = self.clock.now() + WAITS_WHILE_BLOCKED * self.longest_wait();
        while self.clock.now() <= give_up {
            if is_clear() {
                let turn = self.take_turn(priority).await;
                if is_clear() {
                    return Ok(turn);
                }
            }
            self.clock.sleep(SLICE).await;
        }
        Err(not_sent(self.place_of(station)))
    }

    /// Whether a late answer could pass for the one to `ask`, or `ask` would renew what another
    /// request waits for. A stop or a feeding cannot wait, and its answer carries no value.
    fn is_blocked(
        &self,
        ask: &Ask<'_>,
        exchange: u64,
        place: &Place<'_>,
        is_pace_test: bool,
    ) -> bool {
        if ask.priority > Priority::Command && (ask.is_write || ask.feeds()) {
            return false;
        }
        let ledger = &self.receiver.borrow().ledger;
        let adopted = ask.is_probe.then_some(&ask.query);
        let is_owed = !ask.feeds()
            && ask.queries().any(|query| {
                ledger.is_blocked(exchange, ask.station, query, adopted, self.clock.now())
            });
        // A request that it is in the way of may itself be waiting for this feeding.
        let keeps_its_place = !is_pace_test && ask.priority <= Priority::Command;
        let is_blocked = is_owed || keeps_its_place && place.is_in_the_way(ask);
        if is_blocked {
            place.reserve(ask);
        }
        is_blocked
    }

    /// Only with the turn, or it would take the answer that the holder waits for.
    fn adopt_owed(&self, ask: &Ask<'_>, exchange: u64) {
        let ledger = &mut self.receiver.borrow_mut().ledger;
        if ask.feeds() {
            ledger.take_over(exchange, ask.station, &ask.query);
        } else if ask.is_probe || ask.priority.is_stop() {
            ledger.adopt(exchange, &ask.query);
        }
    }

    /// When the device is ready for `ask`. A stop waits only for a gap that the description states.
    fn rested_at(&self, ask: &Ask<'_>, rest: Option<Duration>) -> Instant {
        let habits = self.habits.borrow();
        let Some(habit) = habits.of(ask.station) else {
            return Instant::default();
        };
        // A living module's feeding pauses only if the device is known to need rests.
        let may_pause = ask.priority <= Priority::Command
            || ask.priority.is_feeding() && !habit.learnt_gap.is_zero();
        if rest.is_none()
            && may_pause
            && ask.priority != Priority::Scan
            && self.clock.now() < habit.paused_until()
        {
            return habit.paused_until();
        }
        let rest = match rest {
            Some(rest) => rest,
            None if ask.priority.is_stop() => habit.stated_gap,
            None if ask.priority.is_feeding() => self.rest_before_feeding(ask.station),
            None if habit.gap().is_zero() => return habit.held_until,
            None if ask.priority < Priority::Command => return habit.rested_at() + COMMANDS_FIRST,
            None => return habit.rested_at(),
        };
        if rest.is_zero() {
            Instant::default()
        } else {
            habit.active_at + rest
        }
    }

    /// Whether the device needs rests, and its watchdog cannot wait for the one after `ask`.
    fn must_feed_own_first(&self, ask: &Ask<'_>, attempt: u8) -> bool {
        let rest = self.rest_before_feeding(ask.station);
        if rest.is_zero() || ask.priority.is_feeding() || ask.priority.is_stop() {
            return false;
        }
        let mut cost = self.cost_of_try(ask, attempt);
        if ask.selector.is_some() {
            cost.expected += rest;
        }
        let mut schedule = self.schedule.borrow_mut();
        let must_wait = schedule.hurry_before_rest(ask.station, cost, self.clock.now());
        if must_wait {
            self.wake_feeder();
        }
        must_wait
    }

    /// Keeps the turn while the device rests after a selector. Stops and feedings still go.
    pub(super) async fn rest_in_turn(&self, turn: &Turn<'_>, ask: &Ask<'_>) -> Result<()> {
        let rested_at = || {
            let mut habits = self.habits.borrow_mut();
            let habit = habits.entry(ask.station);
            habit.active_at + habit.gap()
        };
        let give_up = self.clock.now() + WAITS_WHILE_BLOCKED * self.longest_wait();
        while self.clock.now() < rested_at() {
            if self.clock.now() > give_up {
                return Err(not_sent(self.place_of(ask.station)));
            }
            turn.lend().await;
            self.clock
                .sleep_until(rested_at().min(self.clock.now() + SLICE))
                .await;
        }
        let cost = self.cost_of_try(ask, 0);
        self.feed_ahead(turn, ask.station, ask.priority, cost).await
    }
}
