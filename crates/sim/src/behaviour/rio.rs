//! RIO-AO6.

use super::{Behaviour, DEVICE_FAILURE, clamped_output, error};
use crate::module::State;
use alloc::vec::Vec;
use busbench_devices::{Param, Role, Value, Values, advice};
use busbench_protocol::modbus::Request;
use busbench_protocol::{Line, Protocol, Station};

/// Where jumper JP1 puts the module.
const SETUP_STATION: Station = Station::new(Protocol::Modbus, 1, Line::new(115_200));

/// What the factory codes would give if the converter were perfect.
const MILLIAMPS_PER_CODE: f64 = 16.0 / (54_600.0 - 10_900.0);

pub(super) struct Rio {
    /// Each channel's offset in mA, and its gain.
    errors: Vec<(f64, f64)>,
}

impl Rio {
    pub fn new(state: &mut State, random: &mut fastrand::Rng) -> Self {
        state.ram.set("float_order", "1032".into());
        Self {
            errors: state
                .channels()
                .map(|_| (error(random, 0.02, 0.05), 1.0 + error(random, 0.003, 0.006)))
                .collect(),
        }
    }
}

impl Behaviour for Rio {
    fn power_up(&mut self, state: &mut State, before: &Values) {
        for channel in state.channels() {
            let own = state.ram.of_channel(channel, "power_on_enabled").is_on();
            let level = if own {
                state.ram.of_channel(channel, "power_on_value")
            } else {
                before.of_channel(channel, "output")
            };
            state.set(channel, "output", level.clone());
        }
        state.ram.set("safe_mode", false.into());
        state.ram.set("jumper_fitted", state.jumper.into());
        if state.jumper {
            state.station = SETUP_STATION;
        }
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
        for channel in state.channels() {
            if state.ram.of_channel(channel, "safe_enabled").is_on() {
                state.set(channel, "output", state.level(channel, "safe_value"));
            }
        }
    }

    /// Function 16 is for floats alone.
    fn accepts(&self, request: &Request, _in_block: bool) -> bool {
        !matches!(request, Request::WriteMany { values, .. } if values.len() % 2 == 1)
    }

    fn keeps_line(&self) -> bool {
        true
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), u8> {
        let is_on = |key| state.ram.get(key).is_on();
        let data_type = param
            .channel
            .and_then(|channel| state.ram.of_channel(channel, "data_type").text());
        match (param.role, param.name.as_str()) {
            (Role::Setting | Role::Calibration | Role::Line, _) if !is_on("unlocked") => {
                return Err(DEVICE_FAILURE);
            }
            (Role::Line, _) if !is_on("jumper_fitted") => return Err(DEVICE_FAILURE),
            (_, "reset_watchdog") => state.ram.set("safe_mode", (!value.is_on()).into()),
            (_, "output" | "output_integer") if is_on("safe_mode") => {}
            (_, "output") if data_type != Some("float") => {}
            (_, "output_integer") if data_type != Some("integer") => {}
            _ => state.store(param, value),
        }
        Ok(())
    }

    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        Some(advice::terminal_level(
            clamped_output(state, channel)?,
            &state.ram.range(channel)?,
            channel,
            &state.ram,
        ))
    }

    fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        let (low, high) = (
            state.level(channel, "code_low"),
            state.level(channel, "code_high"),
        );
        let code = low + (high - low) * (level - 4.0) / 16.0;
        let (offset, gain) = self.errors[usize::from(channel - state.channels().start)];
        (4.0 + (code - 10_900.0) * MILLIAMPS_PER_CODE) * gain + offset
    }
}
