//! Keeping live values and settings current in the background.

use crate::bus::{Ask, Patience, Priority, Symptom};
use crate::module::Module;
use crate::read::Reading;
use crate::session::TICK;
use crate::{Code, Result, Session};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Role, channel_key};
use busbench_link::Instant;
use core::time::Duration;

/// Modules that are not on screen are polled for their faults and to see that they live.
const OFF_SCREEN: Duration = Duration::from_secs(2);
/// How often identity, ranges, formats and the watchdog's setting are read again.
const RECHECK: Duration = Duration::from_secs(10);
const RELOAD: Duration = Duration::from_secs(15);
/// After this many silent polls, the module may have been swapped.
const SUSPECT_AFTER: u32 = 2;

impl Session {
    /// Polls the module that is most overdue.
    pub(crate) async fn poll_next(&self) -> Duration {
        let (now, watched) = (self.now(), self.watched.get());
        let is_scanning = self.scanner.is_running();
        let due = |module: &Rc<Module>| {
            module
                .polled_at
                .get()
                .map_or(Instant(0), |at| at + self.poll_interval(module))
        };
        let candidates = self.all_modules().into_iter().filter(|module| {
            !module.is_moving.get() && (!is_scanning || Some(module.id) == watched)
        });
        let (on_screen, others): (Vec<_>, Vec<_>) =
            candidates.partition(|module| Some(module.id) == watched);
        let next = on_screen
            .iter()
            .map(due)
            .min()
            .map_or(TICK, |due| TICK.min(due - now));
        // The one on screen goes first, and one other after it, so that neither starves.
        let round = on_screen
            .into_iter()
            .chain(others.into_iter().min_by_key(due))
            .filter(|module| due(module) <= now);
        let round: Vec<_> = round.filter(|_| self.bus.check_open().is_ok()).collect();
        for module in &round {
            self.poll(module).await;
        }
        match round.len() {
            0 => next.max(Duration::from_millis(2)),
            // A scan keeps two thirds of the wire.
            _ if is_scanning => 2 * (self.now() - now).min(Duration::from_secs(1)),
            _ => Duration::from_millis(1),
        }
    }

    /// Reads all the settings of the module on screen, and of those whose watchdog is being fed.
    pub(crate) async fn load_next(&self) -> Duration {
        let is_wanted = |module: &&Rc<Module>| {
            let Some(description) = module
                .description
                .as_ref()
                .filter(|_| module.failures.get() == 0 && !module.is_suspect.get())
            else {
                return false;
            };
            match module.loaded_at.get() {
                _ if Some(module.id) == self.watched.get() => module
                    .loaded_at
                    .get()
                    .is_none_or(|at| self.now() - at > RELOAD),
                None => {
                    self.is_in_control() && description.watchdog_seconds(&module.values()).is_some()
                }
                Some(_) => false,
            }
        };
        let Some(module) = self.all_modules().iter().find(is_wanted).cloned() else {
            return TICK;
        };
        // Selectors are writes, however harmless, so they are not repeated without a reason.
        let is_first = module.loaded_at.get().is_none();
        let before = module.values().clone();
        let loaded = self.load(&module, Reading::POLL, is_first).await;
        let has_changed = |param: &Param| {
            before.get(&param.key) != module.values().get(&param.key)
                && !module.unsaved.borrow().contains(&param.key)
        };
        if !is_first
            && module
                .description
                .iter()
                .flat_map(|description| description.settings())
                .any(has_changed)
        {
            module.loaded_at.set(None);
        }
        if loaded.is_ok() {
            TICK
        } else {
            Duration::from_secs(1)
        }
    }

    fn poll_interval(&self, module: &Module) -> Duration {
        let usual = Duration::from_millis(self.engine.timing.get().poll_ms.into());
        let (usual, longest) = if Some(module.id) == self.watched.get() {
            (usual, OFF_SCREEN)
        } else {
            (usual.max(OFF_SCREEN), 4 * OFF_SCREEN)
        };
        // A dead module is asked ever less often.
        (usual * (1 << module.failures.get().saturating_sub(1).min(8))).min(longest.max(usual))
    }

    async fn poll(&self, module: &Module) {
        let began = self.now();
        let previous = module.polled_at.replace(Some(began));
        match self.read_live(module).await {
            Err(error) if error.is_unanswered() => {
                module.failures.set(module.failures.get() + 1);
                module
                    .is_suspect
                    .set(module.is_suspect.get() || module.failures.get() >= SUSPECT_AFTER);
                module.polled_at.set(Some(self.now()));
            }
            Err(_) => {}
            Ok(()) => {
                if let (0, Some(previous), true) = (
                    module.failures.replace(0),
                    previous,
                    Some(module.id) == self.watched.get(),
                ) {
                    self.poll_period.set(Some(
                        self.poll_period
                            .get()
                            .map_or(began - previous, |old| (3 * old + (began - previous)) / 4),
                    ));
                }
            }
        }
    }

    async fn read_live(&self, module: &Module) -> Result<()> {
        // A module that is known to be silent gets one short try, so that it does not stall the rest.
        // Where answers have been coming late, it may only be slow.
        let tries = match module.failures.get() {
            0 => 2,
            1..=4 if self.bus.health.borrow().count(Symptom::Late, self.now()) > 0 => 3,
            _ => 1,
        };
        let how = Reading {
            tries,
            ..Reading::POLL
        };
        let Some(description) = &module.description else {
            return self.ping(module).await;
        };
        let protocol = module.station.get().protocol;
        let live = || {
            description.params().iter().filter(|param| {
                param.role.is_live() && description.offers(param, protocol, &module.values())
            })
        };
        let is_recheck_due = module
            .checked_at
            .get()
            .is_none_or(|at| self.now() - at > RECHECK);
        if module.is_suspect.get()
            || live().next().is_none()
            || is_recheck_due && module.checked_at.get().is_some()
        {
            self.verify(module, Priority::Poll, how.tries).await?;
        }
        let mut wanted: Vec<&Param> = Vec::new();
        if module.checked_at.get().is_none() || is_recheck_due {
            let ranges = live()
                .filter(|param| param.kind == Kind::Level)
                .filter_map(|param| Some(channel_key(param.channel?, "range")));
            let presence = description
                .channels
                .numbers
                .clone()
                .filter_map(|channel| Some(description.presence(channel)?.key.clone()));
            let keys = live()
                .flat_map(|param| param.needs(protocol))
                .chain(ranges)
                .chain(presence)
                .chain(description.watchdog_keys().map(Into::into));
            wanted.extend(
                keys.filter_map(|key| description.param(&key))
                    .filter(|param| param.role != Role::Internal || param.name == "fitted"),
            );
            self.fetch_each(module, &wanted, how).await?;
            module.checked_at.set(Some(self.now()));
        }
        self.fetch_each(module, &live().collect::<Vec<_>>(), how)
            .await
    }

    /// Goes on past a request that fails, as long as the module answers others.
    async fn fetch_each(&self, module: &Module, params: &[&Param], how: Reading) -> Result<()> {
        let protocol = module.station.get().protocol;
        let mut reads = module.described()?.plan(protocol, params);
        // Start elsewhere after a failure, in case the first register is the only silent one.
        let start = module.failures.get() as usize % reads.len().max(1);
        reads.rotate_left(start);
        let mut silences = 0;
        for (index, read) in reads.iter().enumerate() {
            let covered: Vec<&Param> = params
                .iter()
                .copied()
                .filter(|param| read.covers(param, protocol))
                .collect();
            match self.fetch(module, &covered, how).await {
                Err(error) if error.is_unanswered() && index > 0 && silences == 0 => silences += 1,
                Err(error) if error.code == Code::Refused => {}
                other => other?,
            }
        }
        Ok(())
    }

    /// All that can be asked of an unknown device is whether it is still there.
    async fn ping(&self, module: &Module) -> Result<()> {
        let station = module.station.get();
        let mut result = Ok(());
        for cell in self.probes(station.protocol) {
            let Some(query) = cell.read_query(station) else {
                continue;
            };
            result = self
                .bus
                .exchange_raw(Ask::probe(
                    station,
                    query,
                    Priority::Poll,
                    Patience::Tries(1),
                ))
                .await
                .map(drop);
            if result.is_ok() {
                break;
            }
        }
        result
    }
}
