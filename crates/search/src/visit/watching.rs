//! The checks that no single call sets off.

use super::Visit;
use crate::dice::Dice;
use crate::judge::{Promise, Shown};
use busbench_master::Cause;
use std::time::Duration;

const BETWEEN_LOOKS: Duration = Duration::from_millis(200);
/// The shown values are looked at in one of so many looks.
const LOOKS_FOR_VALUES: u32 = 10;
/// A pattern's last value has left within this time of its stop.
const PATTERN_ENDS: Duration = Duration::from_secs(10);
/// On a calm bus, everything that is shown has come right by then.
const TIME_TO_RECOVER: Duration = Duration::from_secs(180);

impl Visit {
    pub(super) async fn keep_watch(&self) {
        for look in 0u32.. {
            self.wait(BETWEEN_LOOKS).await;
            let Some(page) = self.page.borrow().clone() else {
                continue;
            };
            let mut modules = page.session.modules();
            self.judge.note_listed(&modules);
            modules.retain(|module| {
                page.session.is_in_control() && self.stated.borrow().contains(&module.id)
            });
            self.judge.check_feeding(&modules, || {
                page.session
                    .diagnose()
                    .iter()
                    .any(|own| own.cause == Cause::WatchdogAtRisk)
            });
            self.patterns.borrow_mut().retain(|(stopped_at, intent)| {
                let has_ended = self.now() - *stopped_at > PATTERN_ENDS;
                if has_ended {
                    self.judge.close(intent);
                }
                !has_ended
            });
            if self.sweeps.get() > 0 {
                self.judge.excuse_shown();
            } else if look.is_multiple_of(LOOKS_FOR_VALUES) {
                self.each_shown(|shown| self.judge.check_shown(shown));
            }
        }
    }

    fn each_shown(&self, mut look: impl FnMut(&Shown)) {
        let page = self.page();
        for module in page.session.modules() {
            let description = module
                .model
                .as_ref()
                .and_then(|model| page.engine.catalog().get(model).cloned());
            if let Some(description) = &description
                && let Some((_, values)) = &page.session.values(module.id, None)
                && self.stated.borrow().contains(&module.id)
            {
                look(&Shown {
                    module: &module,
                    description,
                    values,
                });
            }
        }
    }

    /// Changes every input, and waits until all that is shown is true.
    pub(super) async fn check_end(&self) {
        let dice = &mut Dice::new(self.scenario.seed);
        for unit in self.cabinet.fitted() {
            self.change_inputs(&unit, dice);
        }
        let began = self.now();
        loop {
            self.wait(2 * BETWEEN_LOOKS).await;
            let is_in_control = self.page().session.is_in_control();
            let mut untrue = None;
            self.each_shown(|shown| {
                untrue = untrue
                    .take()
                    .or_else(|| self.judge.find_untrue(shown, is_in_control))
            });
            match untrue {
                None => break,
                Some((kind, detail)) if self.now() - began > TIME_TO_RECOVER => {
                    return self.judge.blame(Promise::ValuesAreFresh, kind, detail);
                }
                Some(_) => {}
            }
        }
        self.check_names();
        self.check_damaged_items();
    }
}
