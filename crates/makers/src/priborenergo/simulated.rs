//! A simulated PRE module: settings saved as they are written, and the "Host OK" watchdog.

use super::range_layout::AS_PRINTED;
use super::simulated_calibration::Converters;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Param, Raw, Role, Value, Values, channel_key};
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, Scatter, State};
use busbench_text::number;
use core::ops::RangeInclusive;

/// These take function 6 only. On an input module, so does all that follows the first.
const WATCHDOG_COMMANDS: RangeInclusive<u16> = 28..=29;
const CALIBRATION_COMMANDS: RangeInclusive<u16> = 47..=51;

// The other readings, which `locales/` puts into words.
const PERCENT_OF_SPAN: &str = "percent-of-span";
const RANGE_IN_ONE_DIGIT: &str = "range-in-one-digit";
const TWO_DIGITS_NEEDED: &str = "two-digits-needed";
const STORED_IN_UNITS: &str = "stored-in-units";
pub(super) const OPEN_LOOP_SHOWN: &str = "open-loop-shown";
const UPPER_RANGES_REFUSED: &str = "upper-ranges-refused";
const NO_MASK_OR_WATCHDOG: &str = "no-mask-or-watchdog";
const RANGES_FROM_31: &str = "ranges-from-31";
const RANGES_FROM_30: &str = "ranges-from-30";
const SCALE_OF_SPAN: &str = "scale-of-span";
const SCALE_DECIMAL: &str = "scale-decimal";
const OTHER_NAME: &str = "other-name";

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

fn show_formats_and_loops(state: &mut State) {
    let format = if state.follows(STORED_IN_UNITS) {
        "units".into()
    } else {
        state.ram.get("data_format").clone()
    };
    state.ram.set("stored_format", format);
    if state.follows(OPEN_LOOP_SHOWN) {
        for channel in state.channels() {
            state.set(
                channel,
                "fault",
                state
                    .ram
                    .range(channel)
                    .is_some_and(|range| range.unit == "mA"),
            );
        }
    }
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
    if state
        .description
        .param(&channel_key(channel, "raw_input"))
        .is_some()
        && let Some(input) = state.description.param(&key)
        && let Ok(raw) = input.encode(Protocol::Modbus, &level.into(), None, &state.ram)
    {
        state.set(
            channel,
            "raw_input",
            format!("0x{:04X}", raw.integer()).as_str(),
        );
    }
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

/// The choice of the first of `readings` that the unit follows, or else ours.
fn choice(state: &State, ours: &'static str, readings: &[(&str, &'static str)]) -> &'static str {
    readings
        .iter()
        .find(|(reading, _)| state.follows(reading))
        .map_or(ours, |(_, choice)| choice)
}

impl Behaviour for Module {
    fn other_readings(&self, state: &State) -> Vec<&'static str> {
        let has = |key| state.description.param(key).is_some();
        let mut readings = vec![OTHER_NAME, TWO_DIGITS_NEEDED];
        if self.outputs.is_some() {
            readings.extend([
                RANGE_IN_ONE_DIGIT,
                PERCENT_OF_SPAN,
                STORED_IN_UNITS,
                OPEN_LOOP_SHOWN,
            ]);
        } else if has("range_layout") {
            readings.extend([
                NO_MASK_OR_WATCHDOG,
                RANGES_FROM_31,
                RANGES_FROM_30,
                SCALE_OF_SPAN,
                SCALE_DECIMAL,
            ]);
        } else if has("mode") {
            readings.push(UPPER_RANGES_REFUSED);
        }
        readings
    }

    fn switched(&mut self, state: &mut State, reading: &str) {
        let (key, value) = match reading {
            PERCENT_OF_SPAN => (
                "percent_base",
                choice(state, "top", &[(PERCENT_OF_SPAN, "span")]),
            ),
            RANGES_FROM_31 | RANGES_FROM_30 => (
                "range_layout",
                choice(
                    state,
                    AS_PRINTED,
                    &[(RANGES_FROM_31, "31-38"), (RANGES_FROM_30, "30-37")],
                ),
            ),
            SCALE_OF_SPAN | SCALE_DECIMAL => (
                "temperature_scale",
                choice(
                    state,
                    "top",
                    &[(SCALE_OF_SPAN, "span"), (SCALE_DECIMAL, "decimal")],
                ),
            ),
            OTHER_NAME if state.follows(reading) => ("name", "MV-110"),
            OTHER_NAME => {
                let model = state.description.model.clone();
                return state.preset("name", model.as_str());
            }
            _ => return,
        };
        state.preset(key, value);
    }

    fn lacks(&self, state: &State, param: &Param) -> bool {
        let is_mask_or_watchdog = param.key == "mask" || param.key.starts_with("watchdog.");
        let is_absent_range = param.name == "range"
            && param
                .channel
                .is_some_and(|channel| !state.description.has_channel(channel, &state.ram));
        state.follows(NO_MASK_OR_WATCHDOG) && is_mask_or_watchdog
            || state.follows(UPPER_RANGES_REFUSED) && is_absent_range
    }

    /// It is only the start of the name, read another way.
    fn hides(&self, state: &State, param: &Param) -> bool {
        param.key == "text_order" && state.follows(OTHER_NAME)
    }

    /// The description has one digit for these codes, and a unit may take one, two or either.
    fn dcon_command(&self, state: &State, heard: String) -> String {
        let range_prefix = if self.outputs.is_some() {
            "^COn"
        } else {
            "^COnn"
        };
        let prefix = match heard.get(..2) {
            Some("$P") => "$P".len(),
            _ if heard.starts_with("^CO") => range_prefix.len(),
            _ => return heard,
        };
        let Some((command, code)) = heard.split_at_checked(prefix) else {
            return heard;
        };
        match code.as_bytes() {
            [_] if state.follows(TWO_DIGITS_NEEDED) => String::new(),
            [_, _] if state.follows(RANGE_IN_ONE_DIGIT) => [command, &code[..1]].concat(),
            [b'0', _] => [command, &code[1..]].concat(),
            _ => heard,
        }
    }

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
            show_formats_and_loops(state);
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
