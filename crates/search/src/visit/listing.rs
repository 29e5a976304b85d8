//! How the user gets a unit onto the list, and moves it to another address.

use super::Visit;
use crate::dice::Dice;
use crate::judge::{Promise, Want};
use crate::scenario::BAUDS;
use crate::unit::Unit;
use busbench_devices::{Description, Param, Value, Values};
use busbench_link::{Link, Medium};
use busbench_master::{Grounds, ModuleId, ModuleView, Relocation, Session};
use busbench_protocol::Station;
use std::rc::Rc;
use std::sync::Arc;

/// A line setting that cannot be read back is sent once. Others may need the few tries of any write.
const MOST_WRITES_OF_A_LINE_SETTING: usize = 3;

/// A module as the user has it on the screen.
pub(super) struct Opened {
    pub session: Rc<Session>,
    pub id: ModuleId,
    pub station: Station,
    pub description: Arc<Description>,
    /// The unit that the user means.
    pub unit: Rc<Unit>,
}

impl Opened {
    /// Its parameters that are wanted, in a random order.
    pub fn pick(&self, dice: &mut Dice, is_wanted: impl Fn(&Param) -> bool) -> Vec<String> {
        let params = self.description.params().iter();
        let offered =
            params.filter(|param| param.exists_on(self.station.protocol) && is_wanted(param));
        dice.shuffled(offered.map(|param| param.key.clone()).collect())
    }
}

impl Visit {
    /// Does what the page needs before the unit in `slot` can be used: adds it, chooses its model,
    /// answers questions, and states what it cannot tell. The user believes what the page shows.
    pub(super) async fn open_module(&self, slot: usize, dice: &mut Dice) -> Option<Opened> {
        let (unit, page) = (self.cabinet.in_slot(slot)?, self.page());
        let listed = || {
            self.note_listed();
            page.session
                .modules()
                .into_iter()
                .find(|module| self.cabinet.is_at(&unit, module.station))
        };
        if let Some(module) = listed() {
            self.answer_question(&module, &unit, dice).await;
        }
        if listed().is_none_or(|module| module.description.is_none()) {
            self.ask("add", unit.to_string(), page.session.add(unit.station()))
                .await
                .ok()?;
        }
        let module = listed()?;
        let model = unit.model();
        let is_recognisable = !page.engine.catalog().get(&model)?.evidence.is_empty();
        if module.model.is_none() && !is_recognisable && self.is_there(&unit) {
            self.ask(
                "assign",
                unit.to_string(),
                page.session.assign(module.id, Some(&model)),
            )
            .await
            .ok()?;
        }
        if !self.cabinet.is_fitted(&unit) {
            return None;
        }
        self.answer_question(&listed()?, &unit, dice).await;

        let module = listed()?;
        let opened = Opened {
            session: page.session.clone(),
            id: module.id,
            station: module.station,
            description: page.engine.catalog().get(module.model.as_ref()?)?.clone(),
            unit: self.judge.listing(module.id)?.unit,
        };
        self.state_values(&opened, &module).await?;
        Some(opened)
    }

    pub(super) fn is_there(&self, unit: &Unit) -> bool {
        self.cabinet.is_fitted(unit) && unit.is_plugged_in.get()
    }

    async fn state_values(&self, opened: &Opened, module: &ModuleView) -> Option<()> {
        let shown = opened.session.values(opened.id, None)?.1;
        let is_open = |key: &str| {
            *shown.get(key) == Value::None
                || module.readings.contains(&(key.into(), Grounds::Presumed))
        };
        let known = opened.unit.device.borrow().stated();
        let stated: Values = known
            .iter()
            .filter(|(key, value)| {
                is_open(key) && **value != Value::None && opened.description.param(key).is_some()
            })
            .map(|(key, value)| (key, value.clone()))
            .collect();
        if !stated.is_empty() {
            self.ask(
                "state",
                format!("{stated:?}"),
                opened.session.write(opened.id, &stated),
            )
            .await
            .ok()?;
        }
        self.stated.borrow_mut().insert(opened.id);
        Some(())
    }

    /// By adding it, the user says that whatever is at that place now is meant.
    pub(super) async fn add_again(&self, module: &Opened) {
        let added = self
            .ask(
                "add",
                module.station.to_string(),
                module.session.add(module.station),
            )
            .await;
        if let Ok(added) = added {
            self.judge.note_added(&added);
        }
    }

    pub(super) fn forget(&self, module: &Opened) {
        self.judge.tell(format!("forget {}", module.unit));
        self.upset();
        module.session.forget(module.id);
    }

    pub(super) fn watch(&self, module: &Opened, dice: &mut Dice) {
        self.judge.tell(format!("watch {}", module.unit));
        if dice.chance(70) {
            module.session.watch(Some(module.id));
        } else {
            module.session.watch(None);
            module.session.watch_values(vec![module.id]);
        }
    }

    pub(super) async fn relocate(&self, module: &Opened, dice: &mut Dice) {
        let mut target = module.station;
        // Each slot has addresses of its own, so that two units never meet.
        target.address = (10 + 20 * module.unit.slot as u64 + dice.between(0, 19)) as u8;
        if self.cabinet.link.medium() == Medium::Serial && dice.chance(40) {
            target.line.baud = dice.pick(&BAUDS);
        }
        let wanted = module.description.line_values(target);
        let mut wants: Vec<(String, Want)> = wanted
            .iter()
            .map(|(key, value)| {
                // A maker's module has all its line settings in one word, with the gateway's rate.
                let is_exact = key == "line.address" || !module.description.has_family();
                (
                    key.into(),
                    if is_exact {
                        Want::Value(value.clone())
                    } else {
                        Want::Anything
                    },
                )
            })
            .collect();
        wants.extend(module.saving());
        let snapshots = self.snapshots_at(module.station);
        self.upset();
        let intent = self.judge.open(&module.unit, wants);
        let result = self
            .ask_to_write(
                "relocate",
                &intent,
                module.session.relocate(module.id, target),
            )
            .await;
        self.upset();

        let unit = &module.unit;
        let count = intent
            .written
            .borrow()
            .iter()
            .filter(|key| *key == "line.address")
            .count();
        if count > MOST_WRITES_OF_A_LINE_SETTING && !module.description.has_family() {
            let detail = format!("{unit} got its address {count} times");
            self.judge.blame(
                Promise::NothingUnasked,
                "a line setting was written over and over",
                detail,
            );
        }
        if result == Ok(Relocation::AfterPowerCycle) {
            self.kept.borrow_mut().move_name(unit, target);
        }
        if result != Ok(Relocation::Done) || self.was_disturbed(&intent) || intent.has_had_company()
        {
            return;
        }
        let is_saved =
            unit.device.borrow().is_saved("line.address") || unit.ignored_at.get() >= intent.began;
        if !self.cabinet.is_at(unit, target) || !is_saved {
            let detail = format!("{unit} is at {}; saved: {is_saved}", unit.station());
            self.judge.blame(
                Promise::DoneIsTrue,
                "a move is done, and the unit has not moved",
                detail,
            );
        }
        self.kept.borrow_mut().move_name(unit, target);
        self.check_snapshots_follow(module, snapshots, target);
    }
}
