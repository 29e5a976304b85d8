//! When each watchdog must be fed, and whether there is time for another request before that.
//!
//! This is arithmetic alone: it has no clock, and sends nothing.

use super::Priority;
use super::health::key;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::Station;
use core::cmp::Reverse;
use core::time::Duration;

const LONGEST_PERIOD: Duration = Duration::from_secs(1);
/// The end of each timeout is never planned with: a tenth of it, and at least this much.
const LEAST_MARGIN: Duration = Duration::from_millis(50);
/// After its rest, a device is left to other requests for this long before it is fed again.
const OPENING_AFTER_REST: Duration = Duration::from_millis(100);
/// After a try at a dead module, none follows for this many times as long as it took.
const PAUSE_AFTER_DEAD: u32 = 2;

/// How long one request keeps the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    /// If its device behaves as it has of late.
    pub expected: Duration,
    /// The longest time for which it cannot be interrupted.
    pub blocking: Duration,
}

impl Cost {
    fn least(self) -> Duration {
        self.expected.min(self.blocking)
    }
}

/// What one running watchdog needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Watchdog {
    pub station: Station,
    pub timeout: Duration,
    pub is_fed_by_any_request: bool,
    /// Of the request that feeds it.
    pub cost: Cost,
    /// The time that its device needs between two requests.
    pub rest: Duration,
    /// After this many unanswered feedings in a row, its module counts as dead.
    pub most_misses: u8,
}

impl Watchdog {
    /// The longest gap between two feedings that is planned with.
    fn limit(&self) -> Duration {
        self.timeout
            .saturating_sub(LEAST_MARGIN.max(self.timeout / 10))
    }
}

/// What came of one request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Accepted,
    Busy,
    Refused,
    Missing,
}

struct Entry {
    watchdog: Watchdog,
    fed_at: Instant,
    /// When the last feeding was sent, when it ended, and how.
    tried_at: Instant,
    ended_at: Instant,
    reply: Reply,
    misses: u8,
    /// It is to be fed now, ahead of its period.
    is_hurried: bool,
    /// While a feeding is under way, whether it has been sent yet.
    under_way: Option<bool>,
    /// That feeding was begun for a dead module. It waits for other requests, so none waits for it.
    is_last_in_line: bool,
    /// The last request to its device was a feeding.
    was_fed_last: bool,
}

impl Entry {
    fn is_living(&self) -> bool {
        self.misses < self.watchdog.most_misses
    }

    /// A feeding waits only for those of a lower rank, so no two wait for each other.
    fn rank(&self) -> (bool, Duration) {
        (self.misses > 0, self.watchdog.timeout)
    }
}

/// The time that feeding one watchdog takes, with all the feedings that may go before it.
struct Lead {
    usual: Duration,
    /// If all those other modules have just died.
    worst: Duration,
}

#[derive(Default)]
pub(crate) struct Schedule {
    entries: BTreeMap<Station, Entry>,
    /// When the last unanswered feeding ended.
    missed_at: Instant,
    /// No dead module is tried before then.
    dead_from: Instant,
}

impl Schedule {
    /// Replaces the list of running watchdogs. A new one is due at once.
    pub fn set(&mut self, watchdogs: &[Watchdog]) {
        self.entries
            .retain(|&station, _| watchdogs.iter().any(|own| key(own.station) == station));
        for &watchdog in watchdogs {
            let entry = self.entries.entry(key(watchdog.station)).or_insert(Entry {
                watchdog,
                fed_at: Instant::default(),
                tried_at: Instant::default(),
                ended_at: Instant::default(),
                reply: Reply::Accepted,
                misses: 0,
                is_hurried: true,
                under_way: None,
                is_last_in_line: false,
                was_fed_last: false,
            });
            entry.is_hurried |= watchdog.timeout < entry.watchdog.timeout;
            entry.watchdog = watchdog;
        }
    }

    pub(super) fn forget(&mut self, station: Station) {
        self.entries.remove(&key(station));
    }

    /// `None` unless its last feeding was answered.
    pub(super) fn timeout(&self, station: Station) -> Option<Duration> {
        let entry = self.entries.get(&key(station))?;
        (entry.misses == 0).then_some(entry.watchdog.timeout)
    }

    /// When the next feeding that is not under way falls due.
    pub fn next_due(&self) -> Option<Instant> {
        self.first_due().map(|(due, _)| due)
    }

    /// Takes a feeding that is due. The caller sends it at that priority, and then calls
    /// [`Self::finish`].
    pub fn start(&mut self, now: Instant) -> Option<(Station, Priority)> {
        let (_, entry) = self.first_due().filter(|&(due, _)| due <= now)?;
        let station = entry.watchdog.station;
        let priority = if entry.is_living() {
            Priority::Feed(Reverse(entry.fed_at + self.patience(entry)))
        } else {
            Priority::FeedDead
        };
        let entry = self.entries.get_mut(&key(station))?;
        entry.under_way = Some(false);
        entry.is_last_in_line = priority == Priority::FeedDead;
        Some((station, priority))
    }

    /// A feeding that could not be sent counts as missed, so that nothing goes on waiting for it.
    pub fn finish(&mut self, station: Station, now: Instant) {
        let Some(entry) = self.entries.get_mut(&key(station)) else {
            return;
        };
        entry.is_last_in_line = false;
        if entry.under_way.take() == Some(false) {
            self.note_feeding(station, now, now, Reply::Missing);
        }
    }

    /// Whether the feeding that is under way has been answered with "busy".
    pub fn is_busy(&self, station: Station) -> bool {
        self.entries
            .get(&key(station))
            .is_some_and(|entry| entry.under_way == Some(true) && entry.reply == Reply::Busy)
    }

    /// Whether the watchdog is fed for a timeout no longer than `timeout`, and has been tried so.
    pub(super) fn is_ready_for(&self, station: Station, timeout: Duration) -> bool {
        self.entries.get(&key(station)).is_some_and(|entry| {
            entry.watchdog.timeout <= timeout && (!entry.is_hurried || !entry.is_living())
        })
    }

    pub(super) fn note_feeding(
        &mut self,
        station: Station,
        sent: Instant,
        now: Instant,
        reply: Reply,
    ) {
        let Some(entry) = self.entries.get_mut(&key(station)) else {
            return;
        };
        if reply == Reply::Missing {
            self.missed_at = now;
            if !entry.is_living() {
                self.dead_from = now + PAUSE_AFTER_DEAD * (now - sent);
            }
            entry.misses = entry.watchdog.most_misses.min(entry.misses + 1);
        } else {
            entry.misses = 0;
        }
        // Once the timeout has passed there is no deadline left to meet, so a new one begins.
        if reply == Reply::Accepted || sent - entry.fed_at > entry.watchdog.timeout {
            entry.fed_at = sent;
        }
        entry.tried_at = sent;
        entry.ended_at = now;
        entry.reply = reply;
        entry.is_hurried = false;
        entry.was_fed_last = true;
        entry.under_way = entry.under_way.map(|_| true);
    }

    /// Takes note of a request that was not sent as a feeding.
    pub(super) fn note_request(&mut self, station: Station, sent: Instant, reply: Reply) {
        let Some(entry) = self.entries.get_mut(&key(station)) else {
            return;
        };
        entry.was_fed_last = false;
        if reply == Reply::Accepted && entry.watchdog.is_fed_by_any_request {
            entry.fed_at = sent;
            entry.reply = reply;
            entry.misses = 0;
        } else if reply != Reply::Missing {
            entry.misses = entry.misses.min(entry.watchdog.most_misses - 1);
        }
    }

    /// Hurries each watchdog that should be fed before a request of this `cost` to `station`. True
    /// if there is one. One that has been tried `since` the request began to wait is as fresh as
    /// it can be, so the request gets its turn however long it is.
    pub(super) fn hurry_before(
        &mut self,
        station: Station,
        priority: Priority,
        cost: Cost,
        since: Instant,
        now: Instant,
    ) -> bool {
        let station = key(station);
        let own_rank = match priority {
            Priority::Feed(_) => self.entries.get(&station).map(Entry::rank),
            _ => None,
        };
        let mut hurried = Vec::new();
        for (&other, entry) in self.entries.iter().filter(|(_, own)| own.is_living()) {
            let is_left_out = entry.is_last_in_line
                || own_rank.is_some_and(|rank| entry.rank() >= rank)
                || other == station && (priority.is_feeding() || !entry.watchdog.rest.is_zero());
            let is_fresh = entry.misses == 0 && entry.ended_at >= since.max(self.missed_at);
            if !is_left_out && !is_fresh && now - entry.fed_at > self.oldest_before(entry, cost) {
                hurried.push(other);
            }
        }
        for (other, entry) in &mut self.entries {
            entry.is_hurried |= hurried.contains(other);
        }
        !hurried.is_empty()
    }

    /// Hurries the watchdog of a device that needs rests, if a request of this `cost` and the rest
    /// after it would make its feeding late. True if so. At worst, the two take turns.
    pub(super) fn hurry_before_rest(&mut self, station: Station, cost: Cost, now: Instant) -> bool {
        let Some(entry) = self.entries.get(&key(station)) else {
            return false;
        };
        let rest = entry.watchdog.rest;
        let is_late = now + cost.expected + rest > entry.fed_at + self.patience(entry);
        let must_wait = !rest.is_zero()
            && entry.is_living()
            && !entry.is_last_in_line
            && !entry.was_fed_last
            && is_late;
        if let Some(entry) = self.entries.get_mut(&key(station)) {
            entry.is_hurried |= must_wait;
        }
        must_wait
    }

    /// Whether a request of this `cost` can go now, with no watchdog fed first.
    pub fn has_time_for(&self, cost: Cost, now: Instant) -> bool {
        self.living()
            .all(|entry| now - entry.fed_at <= self.oldest_before(entry, cost))
    }

    /// A watchdog that a request of this `cost` would trip, even straight after its feeding.
    pub fn tripped_by(&self, cost: Cost) -> Option<Station> {
        self.living()
            .find(|entry| cost.blocking + self.lead(entry).usual > entry.watchdog.timeout)
            .map(|entry| entry.watchdog.station)
    }

    /// The watchdogs that cannot be kept fed for certain, where a request blocks the wire for up to
    /// `longest`.
    pub fn at_risk(&self, longest: Duration) -> Vec<Station> {
        let is_at_risk = |entry: &&Entry| {
            let Watchdog { rest, cost, .. } = entry.watchdog;
            // Between two feedings, its device must have time for one other request.
            let own = if rest.is_zero() {
                Duration::ZERO
            } else {
                2 * (rest + cost.expected) + OPENING_AFTER_REST
            };
            let gap = cost.expected.max(own + longest + self.lead(entry).worst);
            gap > entry.watchdog.limit() || self.load(entry) > 1.0
        };
        self.entries
            .values()
            .filter(is_at_risk)
            .map(|entry| entry.watchdog.station)
            .collect()
    }

    fn living(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.is_living())
    }

    /// The living watchdogs that may be fed ahead of `entry`, and that one itself.
    fn ahead_of(&self, entry: &Entry) -> impl Iterator<Item = &Watchdog> {
        let timeout = entry.watchdog.timeout;
        self.living()
            .map(|other| &other.watchdog)
            .filter(move |other| other.timeout <= timeout)
    }

    /// The share of the wire that those need at the least.
    fn load(&self, entry: &Entry) -> f64 {
        self.ahead_of(entry)
            .map(|other| other.cost.least().div_duration_f64(other.limit()))
            .sum()
    }

    fn lead(&self, entry: &Entry) -> Lead {
        let own = entry.watchdog.cost.least();
        let mut lead = Lead {
            usual: own,
            worst: own,
        };
        for other in self.ahead_of(entry) {
            if other.station != entry.watchdog.station {
                lead.usual += other.cost.least();
                lead.worst += other.cost.blocking;
            }
        }
        lead
    }

    /// The time from one feeding to the next.
    fn period(&self, entry: &Entry) -> Duration {
        let watchdog = &entry.watchdog;
        let mut period = LONGEST_PERIOD.min(watchdog.timeout / 3);
        let slack = watchdog.limit().saturating_sub(self.lead(entry).worst);
        if slack >= watchdog.cost.blocking {
            period = period.min(slack);
        }
        if watchdog.rest.is_zero() {
            period
        } else {
            period.max(watchdog.rest + watchdog.cost.expected + OPENING_AFTER_REST)
        }
    }

    /// The time from one feeding until the next interrupts others. It leaves room to try again.
    fn patience(&self, entry: &Entry) -> Duration {
        let watchdog = &entry.watchdog;
        let slack = watchdog.limit().saturating_sub(self.lead(entry).worst);
        slack.min(watchdog.timeout / 5 * 3).max(self.period(entry))
    }

    /// How long ago a watchdog may have been fed when a request of this `cost` begins. It provides
    /// for the worst case that its timeout allows.
    fn oldest_before(&self, entry: &Entry, cost: Cost) -> Duration {
        let lead = self.lead(entry);
        let cases = [
            cost.blocking + lead.worst,
            cost.blocking + lead.usual,
            cost.least() + lead.usual,
        ];
        let in_time = cases
            .into_iter()
            .find_map(|needed| entry.watchdog.limit().checked_sub(needed))
            .unwrap_or_default();
        let uninterrupted = self.patience(entry).checked_sub(cost.expected);
        in_time.min(uninterrupted.unwrap_or(in_time))
    }

    /// Dead modules are tried one at a time.
    fn first_due(&self) -> Option<(Instant, &Entry)> {
        let is_trying_dead = self
            .entries
            .values()
            .any(|entry| entry.under_way.is_some() && !entry.is_living());
        self.entries
            .values()
            .filter(|entry| entry.under_way.is_none() && (entry.is_living() || !is_trying_dead))
            .map(|entry| (self.due(entry), entry))
            .min_by_key(|&(due, entry)| (due, entry.tried_at))
    }

    fn due(&self, entry: &Entry) -> Instant {
        let period = self.period(entry);
        if !entry.is_living() {
            self.dead_from.max(entry.tried_at + period)
        } else if entry.is_hurried {
            Instant::default()
        } else if entry.reply == Reply::Accepted {
            entry.fed_at + period
        } else {
            entry.tried_at + period / 4 * u32::from(entry.misses.max(1))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use busbench_protocol::{Line, Protocol};

    const SLOW_GATEWAY: Cost = Cost {
        expected: Duration::from_millis(20),
        blocking: Duration::from_secs(2),
    };

    fn at(ms: u64) -> Instant {
        Instant(1000 * (100_000 + ms))
    }

    fn station(address: u8) -> Station {
        Station::new(Protocol::Modbus, address, Line::new(9600))
    }

    fn watchdog(address: u8, timeout_ms: u64) -> Watchdog {
        Watchdog {
            station: station(address),
            timeout: Duration::from_millis(timeout_ms),
            is_fed_by_any_request: false,
            cost: SLOW_GATEWAY,
            rest: Duration::ZERO,
            most_misses: 2,
        }
    }

    fn fed(watchdogs: &[Watchdog]) -> Schedule {
        let mut schedule = Schedule::default();
        schedule.set(watchdogs);
        for own in watchdogs {
            schedule.note_feeding(own.station, at(0), at(0), Reply::Accepted);
        }
        schedule
    }

    fn holds_poll(schedule: &mut Schedule, since: u64, now: u64) -> bool {
        schedule.hurry_before(station(9), Priority::Poll, SLOW_GATEWAY, at(since), at(now))
    }

    #[test]
    fn a_request_that_may_take_long_has_the_watchdog_fed_early() {
        let mut schedule = fed(&[watchdog(1, 3000)]);
        assert!(!holds_poll(&mut schedule, 500, 500));
        assert_eq!(schedule.next_due(), Some(at(1000)));
        assert!(holds_poll(&mut schedule, 800, 800));
        assert!(schedule.start(at(800)).is_some());
    }

    #[test]
    fn a_request_that_can_never_fit_waits_for_one_feeding() {
        let mut schedule = fed(&[watchdog(1, 60)]);
        assert!(holds_poll(&mut schedule, 10, 10));
        schedule.note_feeding(station(1), at(10), at(30), Reply::Refused);
        assert!(!holds_poll(&mut schedule, 10, 30));
    }

    #[test]
    fn dead_modules_hold_nothing_up_and_are_tried_one_at_a_time() {
        let mut schedule = fed(&[watchdog(1, 3000), watchdog(2, 3000)]);
        for address in [1, 2, 1, 2] {
            schedule.note_feeding(station(address), at(0), at(0), Reply::Missing);
        }
        assert!(!holds_poll(&mut schedule, 2000, 2000));
        assert_eq!(
            schedule.start(at(2000)),
            Some((station(1), Priority::FeedDead))
        );
        assert_eq!(schedule.start(at(2000)), None);
        schedule.note_feeding(station(1), at(2000), at(3000), Reply::Missing);
        schedule.finish(station(1), at(3000));
        assert_eq!(schedule.start(at(4999)), None);
        assert_eq!(
            schedule.start(at(5000)),
            Some((station(2), Priority::FeedDead))
        );
    }

    #[test]
    fn another_request_feeds_only_a_watchdog_that_takes_any() {
        for (is_fed_by_any_request, due) in [(false, 1000), (true, 1700)] {
            let mut schedule = fed(&[Watchdog {
                is_fed_by_any_request,
                ..watchdog(1, 3000)
            }]);
            schedule.note_request(station(1), at(700), Reply::Accepted);
            assert_eq!(schedule.next_due(), Some(at(due)));
        }
    }

    #[test]
    fn a_shorter_timeout_is_due_at_once() {
        let mut schedule = fed(&[watchdog(1, 20_000)]);
        schedule.set(&[watchdog(1, 3000)]);
        assert!(schedule.start(at(1)).is_some());
    }

    #[test]
    fn the_risk_counts_the_neighbours_that_may_die_together() {
        let risks = |watchdogs: &[Watchdog]| fed(watchdogs).at_risk(SLOW_GATEWAY.blocking);
        assert_eq!(risks(&[watchdog(1, 3000), watchdog(2, 10_000)]), []);
        assert_eq!(
            risks(&[watchdog(1, 2000), watchdog(2, 10_000)]),
            [station(1)]
        );
        assert_eq!(risks(&[watchdog(1, 3000), watchdog(2, 3000)]).len(), 2);
    }
}
