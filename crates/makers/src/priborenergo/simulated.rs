//! A simulated PRE module: settings saved as they are written, and the "Host OK" watchdog.

use super::simulated_calibration::Converters;
use alloc::boxed::Box;
use busbench_devices::{Param, Raw, Role, Value, Values, channel_key};
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, Scatter, State};
use busbench_text::number;
use core::ops::RangeInclusive;

/// These take function 6 only. On an input module, so does all that follows the first.
const WATCHDOG_COMMANDS: RangeInclusive<u16> = 28..=29;
const CALIBRATION_COMMANDS: RangeInclusive<u16> = 47..=51;

struct Module {
    /// `None` on an input module.
    outputs: Option<Converters>,
}

pub(super) fn inputs(_state: &mut State, _scatter: &mut Scatter) -> Box<dyn Behaviour> {
    Box::new(Module { outputs: None })
}

pub(super) fn outputs(state: &mut State, scatter: &mut Scatter) -> Box<dyn Behaviour> {
    Box::new(Module {
        outputs: Some(Converters::new(state, scatter)),
    })
}

/// An input saturates at the ends of its range, and the mask clears bits of its register.
fn measure(state: &mut State, channel: u8) {
    let Some(range) = state.ram.range(channel) else {
        return;
    };
    let key = channel_key(channel, "input");
    let level = range.clamp(state.number(&key));
    state.set(channel, "negative", level < 0.0);
    let level = masked(state, &key, level).unwrap_or(level);
    state.ram.set(&key, level.into());
}

/// `None` if the mask clears nothing.
fn masked(state: &State, key: &str, level: f64) -> Option<f64> {
    let mask = number::parse_whole(state.ram.get("mask").text()?)? as u16;
    if mask == u16::MAX {
        return None;
    }
    let param = state.description.param(key)?;
    let Ok(Raw::Words(words)) = param.encode(Protocol::Modbus, &level.into(), None, &state.ram)
    else {
        return None;
    };
    let masked = Raw::Words(words.iter().map(|word| word & mask).collect());
    param
        .decode(Protocol::Modbus, &masked, &state.ram)
        .ok()?
        .number()
}

impl Behaviour for Module {
    fn power_up(&mut self, state: &mut State, before: &Values) {
        state.ram = before.clone();
        state.station = state.description.station_of(&state.ram, state.station);
        state.ram.set("watchdog.tripped", false.into());
        if let Some(outputs) = &mut self.outputs {
            outputs.abandon();
            for channel in state.channels() {
                let level = state.level(channel, "power_on_value");
                if level != 0.0 {
                    state.set(channel, "output", level);
                }
            }
        }
        state.feed();
    }

    /// Polling does not feed this watchdog.
    fn called(&mut self, _state: &mut State) {}

    fn tick(&mut self, state: &mut State) {
        if let Some(outputs) = &mut self.outputs {
            outputs.tick(state);
            return;
        }
        for channel in state.channels() {
            measure(state, channel);
        }
    }

    fn trip(&mut self, state: &mut State) {
        state.ram.set("watchdog.tripped", true.into());
        if self.outputs.is_some() {
            for channel in state.channels() {
                state.set(channel, "output", state.level(channel, "safe_value"));
            }
        }
    }

    fn accepts(&self, request: &Request, _in_block: bool) -> bool {
        let Request::WriteMany { start, .. } = request else {
            return true;
        };
        if self.outputs.is_some() {
            !WATCHDOG_COMMANDS.contains(start) && !CALIBRATION_COMMANDS.contains(start)
        } else {
            start < WATCHDOG_COMMANDS.start()
        }
    }

    fn dcon_lead(&self, command: &str) -> char {
        match command {
            "$C" => '%',
            "^CD" => '>',
            "^MO" => '^',
            _ => '!',
        }
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), Refusal> {
        let number = value.number().unwrap_or(0.0);
        let count = (state.number("answer_count") as u16).wrapping_add(1);
        state.ram.set("answer_count", f64::from(count).into());
        match (param.name.as_str(), param.channel, &mut self.outputs) {
            ("host_ok", ..) => state.feed(),
            ("reset_watchdog", ..) if value != param.default => return Err(Refusal::BadValue),
            ("reset_watchdog", ..) => {
                state.ram.set("watchdog.tripped", false.into());
                state.feed();
            }
            ("calibration_step", Some(channel), Some(outputs)) => {
                outputs.step(state, channel, number as u8)?
            }
            ("trim", _, Some(outputs)) => {
                outputs.trim(number);
                state.store(param, value);
            }
            ("output", ..) if state.ram.get("watchdog.tripped").is_on() => {}
            ("output", Some(channel), _) => {
                let level = state
                    .ram
                    .range(channel)
                    .map_or(0.0, |range| range.clamp(number));
                state.set(channel, "output", level);
            }
            (name, ..) => {
                if name.starts_with("watchdog.") && param.role == Role::Setting {
                    state.feed();
                }
                state.store(param, value);
            }
        }
        Ok(())
    }

    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        let held = self
            .outputs
            .as_ref()
            .and_then(|outputs| outputs.held_level(channel));
        held.or_else(|| state.clamped_output(channel))
    }

    fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        self.outputs
            .as_ref()
            .map_or(level, |outputs| outputs.terminal(state, channel, level))
    }
}
