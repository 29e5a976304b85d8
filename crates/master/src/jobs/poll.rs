//! Keeping live values and settings current in the background.

use super::scan::Scanner;
use crate::bus::{Priority, Symptom, TICK, USUAL_TRIES};
use crate::error::{Code, Result};
use crate::module::{Module, ModuleId, Naming, Reading, Roster, Survey, call, ping};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Kind, Param, Role, channel_key};
use busbench_link::Instant;
use core::cell::{Cell, RefCell};
use core::time::Duration;

/// Modules that are not on screen are polled for their faults and to see that they live.
const OFF_SCREEN: Duration = Duration::from_secs(2);
/// A dead module is asked ever less often, down to once in this long.
const SLOWEST_ON_SCREEN: Duration = OFF_SCREEN;
const SLOWEST_OFF_SCREEN: Duration = Duration::from_secs(8);
const MOST_DOUBLINGS: u32 = 8;
/// How often identity, ranges, formats and the watchdog's setting are read again.
const RECHECK: Duration = Duration::from_secs(10);
/// During a scan, a module whose watchdog runs is polled once it has not been heard for this long.
const UNHEARD_WHILE_FED: Duration = Duration::from_secs(4);
const RELOAD: Duration = Duration::from_secs(15);
const BETWEEN_INTRODUCTIONS: Duration = Duration::from_millis(200);
const AFTER_FAILED_LOAD: Duration = Duration::from_secs(1);
/// After this many silent polls, the module may have been swapped.
const SUSPECT_AFTER: u32 = 2;
/// For this many silent polls, a module on a bus with late answers may only be slow.
const MAYBE_SLOW_FOR: u32 = 4;
/// After this many modules in view, one that is not gets its turn.
const IN_VIEW_PER_ROUND: usize = 4;
/// How often one of a module's unsaved settings is read, to notice a power failure.
const UNSAVED_CHECK: Duration = Duration::from_secs(2);
/// A poll rate is shown only while the newest answer is no older than this, and a few periods.
const RATE_LASTS: Duration = Duration::from_secs(1);

const JUST_READ: Duration = Duration::from_millis(50);
const SHORTEST_IDLE: Duration = Duration::from_millis(2);
const BETWEEN_POLLS: Duration = Duration::from_millis(1);
const LONGEST_POLL_COUNTED: Duration = Duration::from_secs(1);

/// Devices that need a rest between requests are polled apart, so that the others do not wait.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lane {
    Brisk,
    Resting,
}

pub(crate) struct Poller {
    roster: Rc<Roster>,
    scanner: Rc<Scanner>,
    /// The module whose screen is open.
    watched: Cell<Option<ModuleId>>,
    /// Others whose live values are on screen.
    in_view: RefCell<Vec<ModuleId>>,
    /// A poll from before then may have been at the pace of a module out of view.
    view_changed_at: Cell<Instant>,
    /// The smoothed time between the polls of each of those, and when it was last measured.
    period: Cell<Option<(Duration, Instant)>>,
    /// When an unsaved setting of each module was last read, and how many have been.
    unsaved_checks: RefCell<BTreeMap<ModuleId, (Instant, usize)>>,
    began_at: RefCell<BTreeMap<ModuleId, Instant>>,
    ended_at: RefCell<BTreeMap<ModuleId, Instant>>,
    /// When each last poll began, or ended if it failed.
    polled_at: RefCell<BTreeMap<ModuleId, Instant>>,
}

impl Poller {
    pub fn new(roster: Rc<Roster>, scanner: Rc<Scanner>) -> Self {
        Self {
            roster,
            scanner,
            watched: Cell::default(),
            in_view: RefCell::default(),
            view_changed_at: Cell::default(),
            unsaved_checks: RefCell::default(),
            period: Cell::default(),
            began_at: RefCell::default(),
            ended_at: RefCell::default(),
            polled_at: RefCell::default(),
        }
    }

    pub fn watch(&self, id: Option<ModuleId>) {
        if self.watched.replace(id) != id {
            self.period.set(None);
            self.view_changed_at.set(self.roster.connection.now());
        }
    }

    pub fn watch_values(&self, ids: Vec<ModuleId>) {
        self.in_view.replace(ids);
        self.view_changed_at.set(self.roster.connection.now());
    }

    /// Of each module in view, to one decimal.
    pub fn polls_per_second(&self) -> Option<f64> {
        let connection = &self.roster.connection;
        let (period, measured_at) = self.period.get()?;
        let is_current = connection.bus.check_open().is_ok()
            && connection.now() - measured_at < RATE_LASTS + 2 * period;
        is_current.then(|| libm::round(10.0 / period.max(BETWEEN_POLLS).as_secs_f64()) / 10.0)
    }

    /// Polls the most overdue modules in view, and one other, so that neither kind starves. Gives
    /// how long to rest.
    pub async fn poll_round(&self, lane: Lane) -> Duration {
        let connection = &self.roster.connection;
        let (now, is_scanning) = (connection.now(), self.scanner.is_running());
        let settled = self
            .roster
            .all()
            .into_iter()
            .filter(|module| !module.moving.is_held() && !module.examined.is_held())
            .filter(|module| module.needs_rests() == (lane == Lane::Resting));
        let (mut round, others): (Vec<_>, Vec<_>) =
            settled.partition(|module| self.is_in_view(module));
        round.sort_by_key(|module| self.due(module));
        round.truncate(IN_VIEW_PER_ROUND);
        let idle = round
            .first()
            .map_or(TICK, |watched| TICK.min(self.due(watched) - now));
        let others = others
            .into_iter()
            .filter(|module| !is_scanning || self.cannot_wait(module));
        round.extend(others.min_by_key(|module| self.due(module)));
        round.retain(|module| self.due(module) <= now);
        if round.is_empty() || connection.bus.check_open().is_err() {
            return idle.max(SHORTEST_IDLE);
        }
        for module in &round {
            self.poll(module).await;
        }
        if is_scanning {
            // A scan keeps two thirds of the wire.
            2 * (connection.now() - now).min(LONGEST_POLL_COUNTED)
        } else {
            BETWEEN_POLLS
        }
    }

    /// Reads all the settings of one module that needs it. Gives how long to rest.
    pub async fn load_round(&self) -> Duration {
        let Some(module) = self.roster.find(|module| self.needs_loading(module)) else {
            return TICK;
        };
        // Selectors are writes, however harmless, so they are not repeated without a reason.
        let is_first = module.known.borrow().loaded_at.is_none() || module.can_load_more();
        let before = module.values().clone();
        let loaded = Survey::new(&module, Reading::POLL).load(is_first).await;
        let has_changed = |param: &Param| {
            before.get(&param.key) != module.values().get(&param.key)
                && !module.known.borrow().unsaved.kept.contains(&param.key)
        };
        if !is_first
            && module
                .described()
                .is_ok_and(|own| own.settings().any(has_changed))
        {
            module.known.borrow_mut().loaded_at = None;
        }
        if loaded.is_ok() {
            TICK
        } else {
            AFTER_FAILED_LOAD
        }
    }

    /// Asks one unknown device what it is. Gives how long to rest.
    pub async fn introduce_round(&self) -> Duration {
        let is_due = |module: &Module| {
            module.needs_introduction()
                && !self.roster.connection.bus.is_listening()
                && module.is_answering()
                && module.naming.get() != Naming::Provisional
                && (!self.scanner.is_running() || self.is_in_view(module))
        };
        let Some(module) = self.roster.find(is_due) else {
            return BETWEEN_INTRODUCTIONS;
        };
        let introduced = self
            .roster
            .identifier()
            .introduce(module, Priority::Poll)
            .await;
        if introduced.is_ok() {
            TICK
        } else {
            AFTER_FAILED_LOAD
        }
    }

    fn is_failing(&self, module: &Module) -> bool {
        let health = self.roster.connection.bus.health.borrow();
        health.is_failing(module.station.get())
    }

    fn is_watched(&self, module: &Module) -> bool {
        self.watched.get() == Some(module.id)
    }

    fn is_in_view(&self, module: &Module) -> bool {
        self.is_watched(module) || self.in_view.borrow().contains(&module.id)
    }

    /// Whether a procedure or a watchdog depends on its being known, so that even a scan gives way.
    fn cannot_wait(&self, module: &Module) -> bool {
        let connection = &self.roster.connection;
        let heard_at = connection
            .bus
            .health
            .borrow()
            .answered_at(module.station.get());
        let is_in_touch = !module.has_been_absent()
            && heard_at.is_some_and(|at| connection.now() - at < UNHEARD_WHILE_FED);
        let may_starve =
            module.is_watchdog_unknown() || module.watchdog_timeout().is_some() && !is_in_touch;
        module.reserved.is_held() || connection.control.is_on() && may_starve
    }

    /// The module on screen does now and then, and one whose watchdog is being fed does once.
    fn needs_loading(&self, module: &Module) -> bool {
        let connection = &self.roster.connection;
        let Some(description) = module.description.as_ref().filter(|_| {
            module.is_sound() && !module.examined.is_held() && !connection.bus.is_listening()
        }) else {
            return false;
        };
        match module.known.borrow().loaded_at {
            Some(at) => {
                self.is_watched(module)
                    && (connection.now() - at > RELOAD || module.can_load_more())
            }
            None => {
                self.is_watched(module)
                    || connection.control.is_on()
                        && description.watchdog_seconds(&module.values()).is_some()
            }
        }
    }

    fn last_poll(&self, module: &Module) -> Option<Instant> {
        if module.wants_poll.get() {
            None
        } else {
            self.polled_at.borrow().get(&module.id).copied()
        }
    }

    fn note_poll(&self, module: &Module) {
        module.wants_poll.set(false);
        self.polled_at
            .borrow_mut()
            .insert(module.id, self.roster.connection.now());
    }

    fn due(&self, module: &Module) -> Instant {
        self.last_poll(module)
            .map_or(Instant::default(), |at| at + self.interval(module))
    }

    fn interval(&self, module: &Module) -> Duration {
        let set = Duration::from_millis(
            self.roster
                .connection
                .environment
                .timing
                .get()
                .poll_ms
                .into(),
        );
        let (usual, slowest) = match (self.is_in_view(module), self.cannot_wait(module)) {
            (true, true) => (set.min(OFF_SCREEN), SLOWEST_ON_SCREEN),
            (true, false) => (set, SLOWEST_ON_SCREEN),
            (false, true) => (OFF_SCREEN, OFF_SCREEN),
            (false, false) => (set.max(OFF_SCREEN), SLOWEST_OFF_SCREEN),
        };
        let doublings = module.failures.get().saturating_sub(1).min(MOST_DOUBLINGS);
        (usual * 2u32.pow(doublings)).min(slowest.max(usual))
    }

    async fn poll(&self, module: &Module) {
        let (began, previous) = (self.roster.connection.now(), self.last_poll(module));
        self.note_poll(module);
        let last_began = self.began_at.borrow_mut().insert(module.id, began);
        let result = self.read_live(module, last_began.unwrap_or(began)).await;
        self.ended_at
            .borrow_mut()
            .insert(module.id, self.roster.connection.now());
        if result.is_err() {
            mark_unread(module, began);
        }
        let result = match result {
            // Only the values behind a selector are missing.
            Err(error) if error.is_withheld() => Ok(()),
            other => other,
        };
        match result {
            Ok(()) => {
                let was_answering = module.failures.replace(0) == 0;
                if let Some(previous) = previous
                    && previous >= self.view_changed_at.get()
                    && was_answering
                    && self.is_in_view(module)
                {
                    let period = began - previous;
                    let smoothed = self
                        .period
                        .get()
                        .map_or(period, |(old, _)| (3 * old + period) / 4);
                    self.period.set(Some((smoothed, began)));
                }
                // A failure here shows at the next poll.
                self.check_unsaved(module).await.ok();
            }
            // The feeding of a dead module may leave no opening for its poll.
            Err(error)
                if error.is_unanswered()
                    || error.code == Code::NotSent && self.is_failing(module) =>
            {
                module.failures.set(module.failures.get() + 1);
                if module.failures.get() >= SUSPECT_AFTER {
                    module.suspect();
                }
                self.note_poll(module);
            }
            // Its values are not being read while it will not say who it is.
            Err(error) if error.is_refusal() && module.is_suspect() => {
                module.failures.set(module.failures.get().max(1))
            }
            Err(_) => {}
        }
    }

    /// Reads one unsaved setting after another, and all of them once one has gone.
    async fn check_unsaved(&self, module: &Module) -> Result<()> {
        let (params, now) = (module.unsaved_params(), self.roster.connection.now());
        let (checked_at, count) = *self
            .unsaved_checks
            .borrow_mut()
            .entry(module.id)
            .or_insert((now, 0));
        if params.is_empty() || now - checked_at < UNSAVED_CHECK {
            return Ok(());
        }
        self.unsaved_checks
            .borrow_mut()
            .insert(module.id, (now, count + 1));
        if module
            .finds_loss(&[params[count % params.len()]], Reading::POLL)
            .await?
        {
            module.distrust_settings();
            module.finds_loss(&params, Reading::POLL).await?;
        }
        Ok(())
    }

    /// A module that is known to be silent gets one short try, so that it does not stall the rest.
    fn tries(&self, module: &Module, last_began: Instant) -> u8 {
        let connection = &self.roster.connection;
        let health = connection.bus.health.borrow();
        let are_answers_late = health.count(Symptom::Late, connection.now()) > 0;
        // One that needs a rest answers the first request of each poll, and only a retry of the next.
        let is_heard = health.answered_at(module.station.get()) >= Some(last_began);
        match module.failures.get() {
            0 => Reading::POLL.tries,
            1..=MAYBE_SLOW_FOR if are_answers_late => USUAL_TRIES,
            _ if is_heard => Reading::POLL.tries,
            _ => 1,
        }
    }

    /// `last_began` is when its previous poll did.
    async fn read_live(&self, module: &Module, last_began: Instant) -> Result<()> {
        let (connection, identifier) = (&self.roster.connection, self.roster.identifier());
        if module.naming.get() == Naming::Provisional {
            return identifier
                .enlist(call(connection, module.station.get(), false).await?)
                .await
                .map(drop);
        }
        let Some(description) = &module.description else {
            return ping(module, Priority::Poll).await;
        };
        let how = Reading {
            tries: self.tries(module, last_began),
            ..Reading::POLL
        };
        let (began, checked_at) = (connection.now(), module.known.borrow().checked_at);
        let is_recheck_due = checked_at.is_some_and(|at| began - at > RECHECK);
        if module.is_suspect() || module.has_been_absent() || is_recheck_due {
            match identifier.verify(module, Priority::Poll, how.tries).await {
                Err(error) if error.is_refusal() && !module.is_suspect() => {}
                other => other?,
            }
        }
        if is_recheck_due || module.known.borrow().checked_at.is_none() {
            module.doubt_old_readings();
            let survey = Survey::new(
                module,
                Reading {
                    needs_within: Some(RECHECK / 2),
                    ..how
                },
            );
            match survey
                .briefly()
                .fetch(&context_params(module, description))
                .await
            {
                Err(error) if error.is_refusal() || error.is_withheld() => {}
                other => other?,
            }
            module.known.borrow_mut().checked_at = Some(connection.now());
        }
        let mut wanted = context_params(module, description);
        wanted.retain(|param| is_wired(module, param) && module.read_at(&param.key).is_none());
        wanted.extend(live_params(module, description));
        // What a script or a trend has only just read is not read again.
        let fresh_from = self.ended_at.borrow().get(&module.id).copied();
        let is_fresh = |at: Instant| {
            fresh_from.is_some_and(|from| at > from) && connection.now() - at < JUST_READ
        };
        let count = wanted.len();
        wanted.retain(|param| !module.read_at(&param.key).is_some_and(is_fresh));
        let result = Survey::new(module, how).briefly().fetch(&wanted).await;
        let is_heard = wanted.len() < count
            || connection
                .bus
                .health
                .borrow()
                .answered_at(module.station.get())
                > Some(began);
        if !is_heard && !result.as_ref().is_err_and(|error| error.is_unanswered()) {
            module.check_alive(how).await?;
        }
        result
    }
}

/// Marks the live values that a poll, which `began` then, has not read.
fn mark_unread(module: &Module, began: Instant) {
    let Some(description) = &module.description else {
        return;
    };
    let is_unread = |param: &&Param| {
        is_wired(module, param)
            && !module.lacks(&param.key)
            && module
                .read_at(&param.key)
                .is_none_or(|at| at + JUST_READ < began)
    };
    module.mark_stale(
        live_params(module, description)
            .into_iter()
            .filter(is_unread),
    );
}

fn is_wired(module: &Module, param: &Param) -> bool {
    !param.is_local() && module.resolved(param).is_readable_on(module.protocol())
}

fn live_params<'a>(module: &Module, description: &'a Description) -> Vec<&'a Param> {
    let is_offered = |param: &Param| description.offers(param, module.protocol(), &module.values());
    description
        .params()
        .iter()
        .filter(|param| param.role.is_live() && is_offered(param))
        .collect()
}

/// What gives the live values their meaning, and seldom changes.
fn context_params<'a>(module: &Module, description: &'a Description) -> Vec<&'a Param> {
    let live = live_params(module, description);
    let mut keys: Vec<String> = live
        .iter()
        .flat_map(|&param| [param, module.resolved(param)])
        .flat_map(|param| param.needs(module.protocol()))
        .collect();
    for param in &live {
        if let (Kind::Level, Some(channel)) = (&param.kind, param.channel) {
            keys.push(channel_key(channel, "range"));
        }
    }
    let shown = |key: &str| {
        description
            .param(key)
            .filter(|param| param.role != Role::Internal)
    };
    let mut params: Vec<&Param> = keys.iter().filter_map(|key| shown(key)).collect();
    let presences = description
        .channels
        .numbers
        .clone()
        .filter_map(|channel| description.presence(channel));
    params.extend(presences.filter_map(|when| description.param(&when.key)));
    params.extend(description.watchdog_keys().filter_map(shown));
    params.sort_by_key(|param| &param.key);
    params.dedup_by_key(|param| &param.key);
    params
}
