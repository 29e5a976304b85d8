//! Reading and writing values, and whether the results are true.

use super::listing::Opened;
use super::{Visit, before};
use crate::dice::Dice;
use crate::judge::{Intent, Promise, Want};
use crate::unit::Unit;
use busbench_devices::{Param, Role, Value, Values};
use busbench_link::{Instant, Link};
use busbench_master::{Block, Code, Pattern, RawRequest, Result, Shape, Target, TrafficFilter};
use busbench_protocol::Query;
use busbench_protocol::modbus::{Request, Table};
use std::rc::Rc;
use std::time::Duration;

/// After this long without trouble, a call has no excuse to fail.
const CALM: Duration = Duration::from_secs(3);
/// A RIO takes settings only while this is on.
const LOCK: &str = "unlocked";

impl Opened {
    /// What a save writes. Commands that share a register are all seen when one is written.
    pub fn saving(&self) -> Vec<(String, Want)> {
        self.commanding("save")
    }

    fn commanding(&self, key: &str) -> Vec<(String, Want)> {
        let protocol = self.station.protocol;
        let place = self
            .description
            .param(key)
            .and_then(|own| own.place(protocol));
        let commands = self.description.with_role(Role::Command);
        let alike = commands
            .filter(|own| own.place(protocol) == place)
            .map(|own| own.key.as_str());
        alike
            .chain([LOCK])
            .map(|key| (key.into(), Want::Anything))
            .collect()
    }

    /// Under some readings of its manual, a value may only be written.
    fn is_always_readable(&self, key: &str) -> bool {
        let is_fixed = |param: &Param| param.deciding_keys(self.station.protocol).next().is_none();
        self.is_readable(key) && self.description.param(key).is_some_and(is_fixed)
    }

    fn is_readable(&self, key: &str) -> bool {
        self.description
            .param(key)
            .is_some_and(|param| param.is_readable_on(self.station.protocol))
    }
}

impl Visit {
    pub(super) fn upset(&self) {
        self.upset_at.set(self.now());
    }

    /// Whether the unit of `intent` has changed by itself, or gone, since the call began.
    pub(super) fn was_disturbed(&self, intent: &Intent) -> bool {
        intent.unit.disturbed_at.get() >= intent.began || !self.is_there(&intent.unit)
    }

    /// Whether nothing stood in the way of a call that began at `began`.
    pub(super) fn had_no_excuse(&self, module: &Opened, began: Instant) -> bool {
        let since = before(began, CALM);
        let listed = module
            .session
            .modules()
            .into_iter()
            .find(|own| own.id == module.id);
        self.cabinet.is_calm_since(&module.unit, since)
            && self.upset_at.get() < since
            && self.sweeps.get() == 0
            && listed.is_some_and(|own| self.judge.settled_unit(&own).is_some())
    }

    /// Whether feedings that get no good answer may have left no opening for a request since `began`.
    fn may_feeding_crowd_out(&self, unit: &Unit, began: Instant) -> bool {
        let is_unwell = |own: &Unit| {
            own.spell.get().is_some() || !self.cabinet.is_calm_since(own, before(began, CALM))
        };
        // A gateway waits for a dead neighbour for seconds.
        let is_held_up = self.cabinet.gateway.is_some()
            && self.cabinet.all_units().iter().any(|own| is_unwell(own));
        let needs_rests = !self.cabinet.make_of(unit).habits.rest.is_zero();
        is_held_up
            || needs_rests && self.cabinet.link.medium().is_network()
            || (is_unwell(unit) || needs_rests) && unit.device.borrow().watchdog().is_some()
    }

    pub(super) async fn read(&self, module: &Opened, dice: &mut Dice) {
        let is_shown = |param: &Param| {
            !matches!(
                param.role,
                Role::Internal | Role::Command | Role::Info | Role::Line
            ) && module.is_readable(&param.key)
        };
        let mut keys = module.pick(dice, is_shown);
        keys.truncate(dice.pick(&[1, 1, 3, 20]));
        let (unit, began) = (&module.unit, self.now());
        // A module follows a new description only once its procedure has ended.
        let is_in_procedure = module.session.guide().is_some();
        let held: Vec<Value> = keys.iter().map(|key| unit.value(key)).collect();
        let result = self
            .ask(
                "read",
                format!("{unit}: {keys:?}"),
                module.session.read(module.id, &keys),
            )
            .await;

        let is_given = |key: &String| unit.device.borrow().gives(key);
        let values = match result {
            Ok(values) => values,
            Err(error) => {
                let is_crowded_out = matches!(error.code, Code::NotSent | Code::Garbled)
                    && self.may_feeding_crowd_out(unit, began);
                let is_excused = error.code == Code::ReadOnly
                    || error.text.mentions("module.moving")
                    || is_crowded_out
                    || !keys.iter().all(is_given);
                if !is_excused && self.had_no_excuse(module, began) {
                    self.judge.blame(
                        Promise::CommandsAreSent,
                        "a read failed for no reason",
                        unit.to_string(),
                    );
                }
                return;
            }
        };
        let listed = module
            .session
            .modules()
            .into_iter()
            .find(|own| own.id == module.id);
        let has_changed = unit.may_have_misled_since(began);
        let settled = listed.and_then(|own| self.judge.settled_unit(&own));
        if has_changed || is_in_procedure || settled.is_none_or(|own| own.number != unit.number) {
            return;
        }
        for (key, before) in keys
            .iter()
            .zip(held)
            .filter(|(key, _)| is_given(key) && !unit.is_off_scale(key))
        {
            let (value, after) = (values.get(key), unit.value(key));
            if *value != Value::None && before == after && !unit.is_same(key, value, &after) {
                let detail = format!("{key} of {unit} is {after:?}, and was read as {value:?}");
                self.judge
                    .blame(Promise::ValuesAreFresh, "a read gave a wrong value", detail);
            }
        }
    }

    /// The calls that must write nothing, and whose results promise nothing else.
    pub(super) async fn look(&self, module: &Opened, dice: &mut Dice) {
        let Opened {
            session,
            id,
            station,
            ..
        } = module;
        let name = module.unit.to_string();
        let (table, start, count) = (Table::Holding, 300, 2);
        match dice.between(0, 6) {
            0 => drop(self.ask("refresh", name, session.refresh(*id)).await),
            1 => drop(
                self.ask("check unit", name, session.check_unit(*id, None))
                    .await,
            ),
            2 => drop(
                self.ask(
                    "explore",
                    name,
                    session.explore(*id, &[table], start, start + 7),
                )
                .await,
            ),
            3 => drop(
                self.ask(
                    "peek",
                    name,
                    session.peek(
                        *id,
                        &[Block {
                            table,
                            start,
                            count,
                        }],
                    ),
                )
                .await,
            ),
            4 => drop(self.ask("introduce", name, session.introduce(*id)).await),
            5 => {
                let request = Request::Read {
                    table,
                    start,
                    count,
                };
                let query = Query::Modbus {
                    address: station.address,
                    request,
                };
                self.ask(
                    "console",
                    name,
                    session.send_raw(*station, RawRequest::Query(query)),
                )
                .await
                .ok();
            }
            _ => {
                session.view();
                session.traffic(TrafficFilter::default(), None, 50);
                session.safe_levels().await;
            }
        }
    }

    /// Values that a user might give `keys`. They are taken from a unit of the listed model.
    fn any_values(&self, module: &Opened, keys: &[String], dice: &mut Dice) -> Values {
        let mut units = self.cabinet.all_units().into_iter();
        let alike = units.find(|own| own.model() == module.description.model);
        let example: &Unit = match &alike {
            Some(alike) if module.unit.model() != module.description.model => alike,
            _ => &module.unit,
        };
        let device = example.device.borrow();
        let values = keys.iter().map(|key| (key, device.any_value(key, dice)));
        values.filter(|(_, value)| *value != Value::None).collect()
    }

    fn intend(&self, module: &Opened, values: &Values) -> Rc<Intent> {
        let wants = values
            .iter()
            .map(|(key, value)| (key.into(), Want::Value(value.clone())));
        self.judge.open(
            &module.unit,
            wants.chain([(LOCK.into(), Want::Anything)]).collect(),
        )
    }

    pub(super) async fn write(&self, module: &Opened, dice: &mut Dice) {
        let mut keys = module.pick(dice, |param| param.is_editable() && !param.is_local());
        keys.truncate(dice.pick(&[1, 1, 1, 2, 3, 8]));
        let values = self.any_values(module, &keys, dice);
        if values.is_empty() {
            return;
        }
        let intent = self.intend(module, &values);
        let result = if dice.chance(25) {
            self.ask_to_write(
                "apply",
                &intent,
                module.session.apply(module.id, &values, true),
            )
            .await
        } else {
            self.ask_to_write("write", &intent, module.session.write(module.id, &values))
                .await
        };
        // Apply names what it leaves out, and gives the rest.
        let asked = |done: &Values| {
            let kept = values.iter().filter(|(key, _)| done.contains(key));
            kept.map(|(key, value)| (key, value.clone())).collect()
        };
        let values = result.as_ref().map_or(values.clone(), asked);
        self.check_result(module, &intent, &values, &result.map(drop));
    }

    pub(super) async fn write_unfit(&self, module: &Opened, dice: &mut Dice) {
        let keys = module.pick(dice, |param| param.is_editable() && !param.is_local());
        let unfit = keys
            .iter()
            .find_map(|key| Some((key, module.unit.device.borrow().unfit_value(key, dice)?)));
        let Some((key, value)) = unfit else {
            return;
        };
        // Not even the good values beside it may be written, so no intent is opened.
        let others: Vec<String> = keys
            .iter()
            .filter(|key| key.starts_with("value"))
            .take(2)
            .cloned()
            .collect();
        let mut values = self.any_values(module, &others, dice);
        values.set(key, value);
        let (details, began) = (format!("{}: {values:?}", module.unit), self.now());
        let result = self
            .ask(
                "write unfit",
                details.clone(),
                module.session.write(module.id, &values),
            )
            .await;
        if result.is_ok() && module.unit.disturbed_at.get() < began {
            self.judge.blame(
                Promise::CheckedFirst,
                "a value that does not fit was taken",
                details,
            );
        }
    }

    pub(super) async fn drive(&self, module: &Opened, dice: &mut Dice) {
        let outputs = module.pick(dice, |param| {
            param.role == Role::Output && param.is_editable()
        });
        let values = self.any_values(module, &outputs[..outputs.len().min(1)], dice);
        let Some((key, level)) = values.iter().next() else {
            return;
        };
        let intent = self.intend(module, &values);
        let result = self
            .ask_to_write(
                "drive",
                &intent,
                module.session.drive(module.id, key, level.clone()),
            )
            .await;
        // A newer value for the same output takes its place.
        if !intent.has_had_company() {
            self.check_result(module, &intent, &values, &result);
        }
    }

    fn check_result(&self, module: &Opened, intent: &Intent, values: &Values, result: &Result<()>) {
        let unit = &module.unit;
        if self.was_disturbed(intent) {
            return;
        }
        let is_held = |key: &str, value: &Value| unit.is_same(key, value, &unit.value(key));
        match result {
            Ok(()) => {
                let can_be_told = |key: &str| {
                    module.is_always_readable(key) || unit.ignored_at.get() < intent.began
                };
                for (key, value) in values
                    .iter()
                    .filter(|(key, value)| can_be_told(key) && !is_held(key, value))
                {
                    let detail = format!("{key} of {unit} is {:?}, not {value:?}", unit.value(key));
                    self.judge.blame(
                        Promise::DoneIsTrue,
                        "a write is done, and the unit lacks the value",
                        detail,
                    );
                }
            }
            Err(error) => {
                let has_landed = |(key, value): (&str, &Value)| {
                    is_held(key, value) && intent.written.borrow().iter().any(|own| own == key)
                };
                let may_have_landed = matches!(error.code.name(), "outcome-unknown" | "mismatch");
                if values.len() == 1 && !may_have_landed && values.iter().all(has_landed) {
                    let detail = format!("{unit} has {values:?} after {:?}", error.code);
                    self.judge.blame(
                        Promise::DoneIsTrue,
                        "a write landed, and is reported as failed",
                        detail,
                    );
                }
            }
        }
    }

    pub(super) async fn command(&self, module: &Opened, dice: &mut Dice) {
        let feed = module
            .description
            .watchdog_feed()
            .map(|feed| feed.key.as_str());
        let commands = module.pick(dice, |param| {
            param.role == Role::Command && Some(param.key.as_str()) != feed
        });
        let Some(key) = commands.first() else {
            return;
        };
        let unit = &module.unit;
        let intent = self.judge.open(unit, module.commanding(key));
        let result = self
            .ask_to_write("command", &intent, module.session.command(module.id, key))
            .await;
        let is_excused = self.was_disturbed(&intent)
            || intent.has_had_company()
            || unit.ignored_at.get() >= intent.began;
        if result.is_ok() && !is_excused && !intent.written.borrow().contains(key) {
            self.judge.blame(
                Promise::DoneIsTrue,
                "a command is done, and never came",
                format!("{key} of {unit}"),
            );
        }
    }

    pub(super) async fn start_pattern(&self, module: &Opened, dice: &mut Dice) {
        let outputs = module.pick(dice, |param| {
            param.role == Role::Output && param.is_editable()
        });
        let Some(key) = outputs.first() else {
            return;
        };
        let mut level = || {
            self.any_values(module, &outputs[..1], dice)
                .get(key)
                .number()
        };
        let (Some(one), Some(other)) = (level(), level()) else {
            return;
        };
        let pattern = Pattern {
            output: Target {
                module: module.id,
                key: key.clone(),
            },
            shape: dice.pick(&[Shape::Ramp, Shape::Steps]),
            levels: vec![one, other],
            seconds: 1.0,
        };
        let intent = self.judge.open(
            &module.unit,
            vec![(key.clone(), Want::Between(one.min(other), one.max(other)))],
        );
        let details = format!("{}: {:?}", module.unit, intent.wants);
        if self
            .ask("pattern", details, module.session.start_pattern(pattern))
            .await
            .is_ok()
        {
            self.wait(Duration::from_millis(dice.between(100, 3000)))
                .await;
            module.session.stop_pattern(module.id, key);
            self.judge.tell("stop the pattern".into());
        }
        self.patterns.borrow_mut().push((self.now(), intent));
    }
}
