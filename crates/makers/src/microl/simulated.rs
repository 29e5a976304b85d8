//! A simulated RIO-AO6.

use super::Rio;
use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Role, Value, Values};
use busbench_protocol::modbus::Request;
use busbench_sim::{Behaviour, Refusal, Scatter, State};

const LOW_MILLIAMPS: f64 = 4.0;
const SPAN_MILLIAMPS: f64 = 16.0;
/// The codes at which a perfect converter would give 4 mA and 20 mA.
const PERFECT_LOW_CODE: f64 = 10_900.0;
const PERFECT_HIGH_CODE: f64 = 54_600.0;
const MILLIAMPS_PER_CODE: f64 = SPAN_MILLIAMPS / (PERFECT_HIGH_CODE - PERFECT_LOW_CODE);

// The other readings, which `locales/` puts into words.
const SAVES_ONLY_UNLOCKED: &str = "saves-only-unlocked";
const CODES_READ_AS_ZERO: &str = "codes-read-as-zero";
const JUMPER_NOT_SHOWN: &str = "jumper-not-shown";
const FLOATS_REORDERED: &str = "floats-reordered";

struct Outputs {
    converters: Vec<Converter>,
    /// As it was at power-up.
    is_jumpered: bool,
}

struct Converter {
    offset_milliamps: f64,
    gain: f64,
}

pub(super) fn new(state: &mut State, scatter: &mut Scatter) -> Box<dyn Behaviour> {
    state.ram.set("float_order", "1032".into());
    let converter = |_| Converter {
        offset_milliamps: scatter.error(0.02, 0.05),
        gain: 1.0 + scatter.error(0.003, 0.006),
    };
    Box::new(Outputs {
        converters: state.channels().map(converter).collect(),
        is_jumpered: false,
    })
}

impl Behaviour for Outputs {
    fn other_readings(&self, _state: &State) -> Vec<&'static str> {
        vec![
            SAVES_ONLY_UNLOCKED,
            CODES_READ_AS_ZERO,
            JUMPER_NOT_SHOWN,
            FLOATS_REORDERED,
        ]
    }

    fn switched(&mut self, state: &mut State, reading: &str) {
        let is_on = state.follows(reading);
        match reading {
            CODES_READ_AS_ZERO => {
                state.preset("codes_read_at", if is_on { "40400" } else { "47004" })
            }
            FLOATS_REORDERED => state.preset("float_order", if is_on { "2301" } else { "1032" }),
            _ => {}
        }
    }

    fn tick(&mut self, state: &mut State) {
        let is_shown = self.is_jumpered && !state.follows(JUMPER_NOT_SHOWN);
        state.ram.set("jumper_fitted", is_shown.into());
    }

    fn power_up(&mut self, state: &mut State, before: &Values) {
        self.is_jumpered = state.ram.get("jumper_fitted").is_on();
        state.ram.set("unlocked", false.into());
        for channel in state.channels() {
            let level = if state.ram.of_channel(channel, "power_on_enabled").is_on() {
                state.ram.of_channel(channel, "power_on_value")
            } else {
                before.of_channel(channel, "output")
            };
            state.set(channel, "output", level.clone());
        }
        state.ram.set("safe_mode", false.into());
        state.feed();
    }

    fn called(&mut self, state: &mut State) {
        if state.ram.get("watchdog.mode").text() == Some("auto-return") {
            state.ram.set("safe_mode", false.into());
        }
        state.feed();
    }

    fn trip(&mut self, state: &mut State) {
        state.ram.set("safe_mode", true.into());
        state.go_safe_where_enabled();
    }

    /// Function 16 is for floats alone.
    fn accepts(&self, request: &Request, _in_block: bool) -> bool {
        !matches!(request, Request::WriteMany { values, .. } if values.len() % 2 == 1)
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), Refusal> {
        let is_on = |key| state.ram.get(key).is_on();
        let data_type = param
            .channel
            .and_then(|channel| state.ram.of_channel(channel, "data_type").text());
        match (param.role, param.name.as_str()) {
            (Role::Setting | Role::Calibration | Role::Line, _) if !is_on("unlocked") => {
                return Err(Refusal::DeviceFailure);
            }
            (Role::Line, _) if !self.is_jumpered => return Err(Refusal::DeviceFailure),
            (_, "save") if !is_on("unlocked") && state.follows(SAVES_ONLY_UNLOCKED) => {}
            (_, "set_signal_type") if !is_on("unlocked") => return Err(Refusal::DeviceFailure),
            (_, "force_safe_mode") if !value.is_on() => self.trip(state),
            (_, "force_safe_mode" | "set_signal_type") => {}
            (_, "reset_watchdog") => state.ram.set("safe_mode", (!value.is_on()).into()),
            (_, "output" | "output_integer") if is_on("safe_mode") => {}
            (_, "output") if data_type != Some("float") => {}
            (_, "output_integer") if data_type != Some("integer") => {}
            _ => state.store(param, value),
        }
        Ok(())
    }

    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        let (level, range) = (state.clamped_output(channel)?, state.ram.range(channel)?);
        Some(Rio.terminal_level(level, &range, channel, &state.ram))
    }

    fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        let (low, high) = (
            state.level(channel, "code_low"),
            state.level(channel, "code_high"),
        );
        let code = low + (high - low) * (level - LOW_MILLIAMPS) / SPAN_MILLIAMPS;
        let perfect = LOW_MILLIAMPS + (code - PERFECT_LOW_CODE) * MILLIAMPS_PER_CODE;
        let converter = &self.converters[state.index_of(channel)];
        perfect * converter.gain + converter.offset_milliamps
    }
}
