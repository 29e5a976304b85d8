//! What has been learnt of how each device wants to be spoken to.

use super::Oddity;
use super::health::key;
use alloc::collections::BTreeMap;
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_protocol::{Query, Station};
use core::time::Duration;

/// A device that answers after so short a rest needs no gap of its own.
const BRISK: Duration = Duration::from_millis(50);
/// The longest gap that is learnt.
pub(super) const LONGEST_GAP: Duration = Duration::from_millis(600);
/// A device that used to be brisk is tested again once it has ignored this many hasty requests.
const IGNORED_TO_DOUBT: u8 = 3;

/// After each so many requests that it has ignored in a row, a device gets the longest gap once.
const IGNORED_TO_PAUSE: u32 = 6;

/// What is learnt from a failure holds this long. Then it is dropped, or tested again.
pub(super) const LESSON_LASTS: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
pub(crate) struct Habit {
    /// From its description.
    pub stated_gap: Duration,
    pub learnt_gap: Duration,
    /// Its maker's code knows its ways, so silence is never put down to haste.
    pub is_known: bool,
    /// The most registers that it gives at once, where that is fewer than its description says.
    pub read_limit: Option<u16>,
    /// It has refused function 5 or 6, and taken 15 or 16.
    pub takes_only_blocks: bool,
    /// What was wrong with its last answer, under a good CRC.
    pub oddity: Option<Oddity>,
    pub unasked_frames: u32,
    /// The last Modbus read that it answered.
    pub last_read: Option<Query>,
    /// Its pace is being tested until then, and nothing else may be sent to it.
    pub(super) held_until: Instant,
    pub(super) is_tested: bool,
    pub(super) gap_tested_at: Instant,
    /// When its read limit and its way of writing are dropped, to be learnt anew if they still hold.
    expires: Option<Instant>,
    answered_at: Instant,
    /// The end of the last request to it, or of its answer.
    pub(super) active_at: Instant,
    /// The rest that it had before the last request, and before the last that it ignored.
    pub(super) rest: Duration,
    ignored_rest: Duration,
    ignored: u8,
    /// The requests since its last answer.
    unanswered: u32,
}

impl Habit {
    pub fn gap(&self) -> Duration {
        self.stated_gap.max(self.learnt_gap)
    }

    pub(super) fn rested_at(&self) -> Instant {
        self.held_until.max(self.active_at + self.gap())
    }

    /// When a pause ends that it gets because it has been silent. One that ignores every hasty
    /// request would otherwise never be heard again, for being asked so often.
    pub(super) fn paused_until(&self) -> Instant {
        // A learnt gap was measured from an answer, and may be just too short after a silence.
        let is_overdue =
            !self.learnt_gap.is_zero() || self.unanswered.is_multiple_of(IGNORED_TO_PAUSE);
        let is_due = !self.is_known && self.unanswered > 0 && is_overdue;
        if is_due {
            self.active_at + LONGEST_GAP
        } else {
            Instant::default()
        }
    }

    pub(super) fn asked(&mut self, now: Instant, sent: Instant) {
        self.unanswered += 1;
        self.rest = now - self.active_at;
        self.active_at = sent;
    }

    pub(super) fn answered(&mut self, query: &Query, at: Instant) {
        self.unanswered = 0;
        let has_answered_before = self.last_read.is_some();
        self.is_tested |= has_answered_before && self.rest < BRISK;
        if self.rest <= self.ignored_rest + BRISK / 2 {
            self.ignored = 0;
        }
        (self.answered_at, self.active_at, self.oddity) = (at, at, None);
        if let Query::Modbus {
            request: Request::Read { .. },
            address: 1..,
        } = query
        {
            self.last_read = Some(query.clone());
        }
    }

    /// Takes note of a request that got no answer. True if its pace should now be tested.
    pub(super) fn ignored_request(&mut self, now: Instant) -> bool {
        // A gateway may take seconds to tell of the silence, so this goes by when it was asked.
        let was_hasty =
            self.rest < LONGEST_GAP && self.active_at - self.answered_at < 2 * LONGEST_GAP;
        if !was_hasty || self.is_known || self.held_until > now {
            return false;
        }
        (self.ignored, self.ignored_rest) = (self.ignored + 1, self.rest);
        let is_due = !self.is_tested || self.ignored >= IGNORED_TO_DOUBT;
        if is_due {
            self.ignored = 0;
        }
        is_due
    }
}

/// Only stations that have been heard have an entry.
#[derive(Default)]
pub(crate) struct Habits(BTreeMap<Station, Habit>);

impl Habits {
    pub fn of(&self, station: Station) -> Option<&Habit> {
        self.0.get(&key(station))
    }

    pub(super) fn of_mut(&mut self, station: Station) -> Option<&mut Habit> {
        self.0.get_mut(&key(station))
    }

    pub fn entry(&mut self, station: Station) -> &mut Habit {
        self.0.entry(key(station)).or_default()
    }

    pub(super) fn forget(&mut self, station: Station) {
        self.0.remove(&key(station));
    }

    /// Drops the read limits and ways of writing that are old. It must be called often, since their
    /// age counts from the first call that finds them.
    pub(super) fn expire(&mut self, now: Instant) {
        for habit in self.0.values_mut() {
            let has_lesson = habit.read_limit.is_some() || habit.takes_only_blocks;
            if has_lesson && now >= *habit.expires.get_or_insert(now + LESSON_LASTS) {
                habit.read_limit = None;
                habit.takes_only_blocks = false;
                habit.expires = None;
            }
        }
    }

    /// Has what was learnt follow a device to its new station.
    pub fn move_to(&mut self, old: Station, new: Station) {
        let habit = self.0.remove(&key(old)).unwrap_or_default();
        let heard = self.entry(new);
        *heard = Habit {
            last_read: heard.last_read.take(),
            active_at: heard.active_at,
            ..habit
        };
    }
}
