//! The PRE family: settings saved as written, the "Host OK" watchdog, and the 4AO's calibration.

use super::{BAD_VALUE, Behaviour, clamped_output, error};
use crate::module::State;
use alloc::format;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Role, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;
use busbench_text::number;
use core::time::Duration;

const TRIM_CENTRE: f64 = 5000.0;
const VOLTS_PER_TRIM_COUNT: f64 = 0.000_08;
const CALIBRATION_TIME: Duration = Duration::from_secs(300);

pub(super) struct Pre {
    is_output: bool,
    /// How many volts too high each channel is at 0 V and at 10 V.
    errors: Vec<[f64; 2]>,
    calibration: Option<Calibration>,
}

struct Calibration {
    channel: u8,
    began: Instant,
    /// 0 for 0 V, and 1 for 10 V.
    end: usize,
    trims: [f64; 2],
}

impl Pre {
    pub fn new(state: &State, random: &mut fastrand::Rng) -> Self {
        let errors = state
            .channels()
            .map(|_| [error(random, 0.015, 0.04), error(random, 0.02, 0.07)])
            .collect();
        Self {
            is_output: state.description.family == Some(Family::Pre4Ao),
            errors,
            calibration: None,
        }
    }

    fn calibrate(&mut self, state: &mut State, channel: u8, command: u8) -> Result<(), u8> {
        let end = self
            .calibration
            .as_ref()
            .filter(|own| own.channel == channel)
            .map(|own| own.end);
        match (command, end, &mut self.calibration) {
            (0xA1, ..) if !state.ram.of_channel(channel, "fault").is_on() => {
                self.calibration = Some(Calibration {
                    channel,
                    began: state.now,
                    end: 0,
                    trims: [0.0; 2],
                });
            }
            (0xB2, Some(0), Some(calibration)) => calibration.end = 1,
            (0xC3, Some(1), Some(calibration)) => {
                let errors = &mut self.errors[usize::from(channel - state.channels().start)];
                *errors = [0, 1].map(|end| errors[end] + calibration.trims[end]);
                self.calibration = None;
            }
            (0xD4, ..) => self.calibration = None,
            _ => return Err(BAD_VALUE),
        }
        state.ram.set("trim", TRIM_CENTRE.into());
        Ok(())
    }

    /// An input saturates at the ends of its range, and the mask clears bits of its register.
    fn measure(state: &mut State, channel: u8) {
        let Some(range) = state.ram.range(channel) else {
            return;
        };
        let key = channel_key(channel, "input");
        let mut level = range.clamp(state.number(&key));
        state.set(channel, "negative", level < 0.0);
        let mask = state
            .ram
            .get("mask")
            .text()
            .and_then(number::parse_whole)
            .unwrap_or(0xFFFF) as u16;
        if let Some(param) = state.description.param(&key).filter(|_| mask != 0xFFFF)
            && let Ok(busbench_devices::Raw::Words(words)) = param.encode(
                busbench_protocol::Protocol::Modbus,
                &level.into(),
                None,
                &state.ram,
            )
        {
            let masked =
                busbench_devices::Raw::Words(words.iter().map(|word| word & mask).collect());
            level = param
                .decode(busbench_protocol::Protocol::Modbus, &masked, &state.ram)
                .ok()
                .and_then(|value| value.number())
                .unwrap_or(level);
        }
        state.ram.set(&key, level.into());
    }
}

impl Behaviour for Pre {
    fn power_up(&mut self, state: &mut State, before: &Values) {
        state.ram = before.clone();
        state.station = state.description.station_of(&state.ram, state.station);
        state.ram.set("watchdog.tripped", false.into());
        self.calibration = None;
        for channel in state.channels().filter(|_| self.is_output) {
            if state.level(channel, "power_on_value") != 0.0 {
                state.set(channel, "output", state.level(channel, "power_on_value"));
            }
        }
        state.feed();
    }

    /// Polling does not feed this watchdog.
    fn called(&mut self, _state: &mut State) {}

    fn tick(&mut self, state: &mut State) {
        self.calibration
            .take_if(|calibration| state.now - calibration.began > CALIBRATION_TIME);
        for channel in state.channels() {
            if self.is_output {
                let own = self
                    .calibration
                    .as_ref()
                    .filter(|own| own.channel == channel);
                state.set(
                    channel,
                    "calibration_state",
                    own.map_or("off".into(), |own| format!("{} V", 10 * own.end))
                        .as_str(),
                );
            } else {
                Self::measure(state, channel);
            }
        }
    }

    fn trip(&mut self, state: &mut State) {
        state.ram.set("watchdog.tripped", true.into());
        for channel in state.channels().filter(|_| self.is_output) {
            state.set(channel, "output", state.level(channel, "safe_value"));
        }
    }

    /// Commands, and everything after an input module's line settings, take function 6 only.
    fn accepts(&self, request: &Request, _in_block: bool) -> bool {
        match *request {
            Request::WriteMany { start, .. } => {
                !matches!(start, 28 | 29 | 47..=51) && (self.is_output || start < 28)
            }
            _ => true,
        }
    }

    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), u8> {
        let number = value.number().unwrap_or(0.0);
        state.ram.set(
            "answer_count",
            ((state.number("answer_count") + 1.0) % 65_536.0).into(),
        );
        match (param.name.as_str(), param.channel) {
            ("host_ok", _) => state.feed(),
            ("reset_watchdog", _) if value != param.default => return Err(BAD_VALUE),
            ("reset_watchdog", _) => {
                state.ram.set("watchdog.tripped", false.into());
                state.feed();
            }
            ("calibration_step", Some(channel)) => self.calibrate(state, channel, number as u8)?,
            ("output", _) if state.ram.get("watchdog.tripped").is_on() => {}
            ("output", Some(channel)) => {
                state.set(
                    channel,
                    "output",
                    state
                        .ram
                        .range(channel)
                        .map_or(0.0, |range| range.clamp(number)),
                );
            }
            (name, _) => {
                if let ("trim", Some(calibration)) = (name, &mut self.calibration) {
                    calibration.trims[calibration.end] =
                        (number - TRIM_CENTRE) * VOLTS_PER_TRIM_COUNT;
                }
                if name.starts_with("watchdog.") && param.role == Role::Setting {
                    state.feed();
                }
                state.store(param, value);
            }
        }
        Ok(())
    }

    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        match self
            .calibration
            .as_ref()
            .filter(|own| own.channel == channel)
        {
            Some(calibration) => Some(10.0 * calibration.end as f64),
            None => clamped_output(state, channel),
        }
    }

    fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        let [at_zero, at_ten] = self.errors[usize::from(channel - state.channels().start)];
        match self
            .calibration
            .as_ref()
            .filter(|own| own.channel == channel)
        {
            Some(own) => 10.0 * own.end as f64 + [at_zero, at_ten][own.end] + own.trims[own.end],
            None if state.ram.of_channel(channel, "fault").is_on() => 0.0,
            None if state
                .ram
                .range(channel)
                .is_some_and(|range| range.unit == "mA") =>
            {
                level * 1.0002
            }
            None => level + at_zero + (at_ten - at_zero) * level / 10.0,
        }
    }
}
