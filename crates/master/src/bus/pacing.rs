//! Finding out how long a rest a device needs between two requests.

use super::exchange::not_sent;
use super::habits::{LESSON_LASTS, LONGEST_GAP};
use super::{Ask, Bus, Patience, Priority, USUAL_TRIES};
use crate::error::Result;
use busbench_protocol::Station;
use core::time::Duration;

/// A need for less than this is the whole bus's matter, and the doctor's.
const SHORT_REST: Duration = Duration::from_millis(20);
const RESTS_TRIED: [Duration; 4] = [
    Duration::from_millis(400),
    Duration::from_millis(250),
    Duration::from_millis(125),
    SHORT_REST,
];
const MOST_STRETCH: Duration = Duration::from_millis(40);
const LONGEST_TEST: Duration = Duration::from_secs(4);

impl Bus {
    /// Repeats a read that the device has answered, after ever shorter rests. True if that shows
    /// it to need a longer gap than it is given.
    pub(super) async fn test_pace(&self, station: Station, priority: Priority) -> Result<bool> {
        let habit = self.habits.borrow_mut().entry(station).clone();
        let Some(query) = habit.last_read.clone() else {
            return Ok(false);
        };
        let ask = Ask::probe(station, query, priority, Patience::Tries(1));
        self.habits.borrow_mut().entry(station).held_until = self.clock.now() + LONGEST_TEST;
        let needed = self.needed_gap(&ask).await;

        let mut habits = self.habits.borrow_mut();
        let own = habits.entry(station);
        own.held_until = self.clock.now();
        let Some(needed) = needed? else {
            return Ok(false);
        };
        (own.is_tested, own.learnt_gap) = (true, needed);
        own.gap_tested_at = self.clock.now();
        let is_longer = needed > habit.gap();
        if is_longer {
            // What it ignored says nothing about the wiring.
            self.health.borrow_mut().forget(station);
        }
        Ok(is_longer)
    }

    /// Tries shorter rests on a device whose learnt gap is old, in case a bad spell had taught it.
    pub(super) async fn retest_pace(&self, station: Station) {
        let now = self.clock.now();
        let (query, mut gap) = {
            let mut habits = self.habits.borrow_mut();
            let habit = habits.entry(station);
            let is_due = habit.learnt_gap > habit.stated_gap
                && now - habit.gap_tested_at > LESSON_LASTS
                && now >= habit.held_until;
            let Some(query) = habit.last_read.clone().filter(|_| is_due) else {
                return;
            };
            habit.gap_tested_at = now;
            habit.held_until = now + LONGEST_TEST;
            (query, habit.learnt_gap)
        };
        let ask = Ask::probe(station, query, Priority::Poll, Patience::Tries(1));
        for rest in RESTS_TRIED {
            if rest < gap {
                if self.answers_after(rest, &ask).await != Ok(true) {
                    break;
                }
                gap = rest;
            }
        }
        let mut habits = self.habits.borrow_mut();
        let habit = habits.entry(station);
        habit.held_until = self.clock.now();
        habit.learnt_gap = habit.learnt_gap.min(if gap > SHORT_REST {
            gap
        } else {
            Duration::ZERO
        });
    }

    /// While its pace is being tested, a device gets the longest rest before each feeding.
    pub(super) fn rest_before_feeding(&self, station: Station) -> Duration {
        match self.habits.borrow().of(station) {
            Some(habit) if habit.gap().is_zero() && self.clock.now() < habit.held_until => {
                self.longest_rest(station)
            }
            Some(habit) => habit.gap(),
            None => Duration::ZERO,
        }
    }

    /// The longest rest that is tried. A watchdog must have time for two, and for their requests.
    fn longest_rest(&self, station: Station) -> Duration {
        let timeout = self.schedule.borrow().timeout(station);
        timeout.map_or(LONGEST_GAP, |timeout| LONGEST_GAP.min(timeout / 3))
    }

    /// `None` if it does not answer even when rested.
    async fn needed_gap(&self, ask: &Ask<'_>) -> Result<Option<Duration>> {
        if self.answers_after(Duration::ZERO, ask).await?
            && self.answers_after(SHORT_REST, ask).await?
        {
            return Ok(Some(Duration::ZERO));
        }
        let longest = self.longest_rest(ask.station);
        if !self.answers_after(longest, ask).await? {
            return Ok(None);
        }
        let mut enough = longest;
        for rest in RESTS_TRIED.into_iter().filter(|&rest| rest < longest) {
            // One silence may be a lost frame.
            let is_enough = self.answers_after(rest, ask).await?
                || self.answers_after(longest, ask).await? && self.answers_after(rest, ask).await?;
            if !is_enough {
                return Ok(Some(enough));
            }
            enough = rest;
        }
        Ok(Some(Duration::ZERO))
    }

    /// Other traffic may stretch the rest, and an answer after that shows nothing.
    async fn answers_after(&self, rest: Duration, ask: &Ask<'_>) -> Result<bool> {
        for _ in 0..USUAL_TRIES {
            self.clock.sleep(rest).await;
            let exchange = self.new_exchange();
            let (turn, _waiting) = self.clear_turn(ask, exchange, 0, Some(rest)).await?;
            match self.attempt(&turn, ask, exchange, 0).await {
                Err(error) if error.is_unanswered() => return Ok(false),
                other => other?,
            };
            let given = self.habits.borrow_mut().entry(ask.station).rest;
            if given <= rest + MOST_STRETCH || rest >= self.longest_rest(ask.station) {
                return Ok(true);
            }
        }
        Err(not_sent(self.place_of(ask.station)))
    }
}
