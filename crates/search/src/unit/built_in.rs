//! A built-in or library model, as the simulator plays it.

use super::{Device, Effect, Watchdog};
use crate::dice::Dice;
use busbench_devices::{Access, Description, Kind, Param, Role, Value, Values};
use busbench_link::{Clock, Instant};
use busbench_makers::Makers;
use busbench_protocol::Station;
use busbench_sim::{Bus, Module, Signal};
use std::cell::RefMut;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

/// Shorter ones are more than a slow line can feed.
const TIMEOUTS: [f64; 4] = [1.0, 2.0, 3.0, 5.0];
/// The coarsest step of a built-in level is a RIO's, as an integer.
const LEVEL_TOLERANCE: f64 = 0.02;

pub struct BuiltIn {
    /// A bus of its own, so that its answers are known to be its own.
    bus: Bus,
    id: u32,
    description: Arc<Description>,
    station: Station,
}

impl BuiltIn {
    /// A unit that has been in use. Units with the same `seed` hold the same.
    pub fn new(
        description: &Arc<Description>,
        station: Station,
        clock: Rc<dyn Clock>,
        seed: u64,
        serial: u32,
    ) -> Self {
        let bus = Makers::built_in().simulator(clock, seed);
        let id = bus.add(description, station).id;
        let unit = Self {
            bus,
            id,
            description: description.clone(),
            station,
        };
        let mut dice = Dice::new(seed);
        let readings = unit.module().other_readings();
        if !readings.is_empty() && dice.chance(25) {
            unit.module().follow(dice.pick(&readings), true);
        }
        for param in description.params() {
            if let Some(value) = unit.used_value(param, &mut dice) {
                unit.module().preset(&param.key, value);
            }
        }
        if description.param("serial").is_some() {
            unit.module().preset("serial", f64::from(serial));
        }
        unit.module().power_cycle();
        unit
    }

    /// What earlier use has left in `param`, if that is not its factory value.
    fn used_value(&self, param: &Param, dice: &mut Dice) -> Option<Value> {
        let is_used = param.role == Role::Setting
            && !param.is_local()
            && (["range", "safe_value", "direction"].contains(&param.name.as_str())
                || param.key.starts_with("watchdog."));
        if param.role == Role::Calibration && dice.chance(60) {
            let code = self.value(&param.key).number()?;
            Some(Value::Number(code + dice.between(1, 60) as f64))
        } else if param.key == "watchdog.timeout" || is_used && dice.chance(60) {
            Some(self.any_value(&param.key, dice)).filter(|value| *value != Value::None)
        } else {
            None
        }
    }

    fn module(&self) -> RefMut<'_, Module> {
        self.bus.module(self.id).expect("it is never removed")
    }
}

impl Device for BuiltIn {
    fn model(&self) -> String {
        self.description.model.clone()
    }

    fn station(&self) -> Station {
        self.station
    }

    fn hear(&mut self, frame: &[u8], _now: Instant, effects: &mut Vec<Effect>) -> Option<Vec<u8>> {
        let answer = self.bus.answer(frame)?;
        let writes = self.module().take_writes();
        for (key, value) in writes {
            let mirrored = self
                .description
                .param(&key)
                .and_then(|own| own.mirror.clone());
            effects.push(Effect::Set {
                key: mirrored.unwrap_or(key),
                content: value.clone(),
                value,
            });
        }
        let station = self.module().station();
        self.station = station;
        Some(answer)
    }

    fn gives(&self, key: &str) -> bool {
        let module = self.module();
        self.description.param(key).is_some_and(|param| {
            !module.lacks(param)
                && self
                    .description
                    .offers(param, self.station.protocol, module.ram())
        })
    }

    fn value(&self, key: &str) -> Value {
        self.module().ram().get(key).clone()
    }

    fn content(&self, key: &str) -> Value {
        self.value(key)
    }

    fn is_saved(&self, key: &str) -> bool {
        let module = self.module();
        !self.description.has_flash() || module.flash().get(key) == module.ram().get(key)
    }

    fn tolerance(&self, key: &str) -> f64 {
        match self.description.param(key) {
            Some(param) if param.kind == Kind::Level => {
                let span = param
                    .range(self.module().ram())
                    .map_or(0.0, |range| range.span());
                LEVEL_TOLERANCE.max(span / 2000.0)
            }
            Some(param) => 0.51 * param.scale.abs(),
            None => 0.0,
        }
    }

    fn any_value(&self, key: &str, dice: &mut Dice) -> Value {
        let (Some(param), module) = (self.description.param(key), self.module()) else {
            return Value::None;
        };
        let range = param.range(module.ram());
        match (&param.kind, range) {
            _ if key == "watchdog.timeout" => dice.pick(&TIMEOUTS).into(),
            (Kind::Flag | Kind::InvertedFlag, _) => dice.chance(50).into(),
            (Kind::Choice(_), _) => dice.pick(&param.offered(module.ram())).name.as_str().into(),
            (Kind::Level | Kind::Number, Some(range)) => {
                range.at_percent(10.0 * dice.between(1, 9) as f64).into()
            }
            (Kind::Number, None) => (dice.between(1, 20) as f64).into(),
            _ => Value::None,
        }
    }

    fn watchdog(&self) -> Option<Watchdog> {
        let module = self.module();
        let timeout = self.description.param("watchdog.timeout")?;
        let seconds = self.description.watchdog_seconds(module.ram())?;
        let is_reachable = timeout.exists_on(self.station.protocol) && !module.lacks(timeout);
        let is_fed_by_write = self.description.watchdog_feed()?.role == Role::Command;
        Some(Watchdog {
            timeout: Duration::from_secs_f64(seconds),
            fed_at: module.fed_at().filter(|_| is_reachable)?,
            is_fed_by_write,
            needs_a_read: !is_fed_by_write,
        })
    }

    fn stated(&self) -> Values {
        let module = self.module();
        let params = self.description.params().iter();
        params
            .filter(|param| param.access == Access::Stated)
            .filter(|param| param.name == "range" || param.until_known.is_some())
            // The simulator has the other reading of these in its behaviour, not in its memory.
            .filter(|param| !param.key.ends_with("_digits"))
            .map(|param| (&param.key, module.ram().get(&param.key).clone()))
            .collect()
    }

    fn range(&self, key: &str) -> Option<(f64, f64)> {
        let range = self.description.param(key)?.range(self.module().ram())?;
        Some((range.min, range.max))
    }

    fn has_free_selectors(&self) -> bool {
        self.description.has_family()
            && self
                .description
                .params()
                .iter()
                .any(|own| own.select.is_some())
    }

    fn may_hide(&self, key: &str, known: &Values) -> bool {
        self.description.param(key).is_some_and(|param| {
            let needs = param.needs(self.station.protocol);
            param
                .channel
                .is_some_and(|channel| known.is_channel_off(channel))
                || needs.iter().any(|need| {
                    *known.get(need) == Value::None
                        && self.description.param(need).is_some_and(Param::is_local)
                })
        })
    }

    fn terminal(&self, channel: u8) -> Option<f64> {
        self.module().terminal(channel)
    }

    fn change_inputs(&mut self, dice: &mut Dice) {
        let inputs = self.description.with_role(Role::Input);
        for input in inputs.filter(|input| !input.is_flag()).take(2) {
            if let Value::Number(level) = self.any_value(&input.key, dice) {
                self.module().connect(&input.key, Signal::Fixed(level));
            }
        }
    }

    fn power_cycle(&mut self) {
        self.module().power_cycle();
        let station = self.module().station();
        self.station = station;
    }
}
