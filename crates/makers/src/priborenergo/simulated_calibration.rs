//! The converters of a simulated PRE-4AO, and their calibration.

use super::simulated::OPEN_LOOP_SHOWN;
use super::{CALIBRATION_TIME, CALIBRATION_TOP, CalibrationStep};
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_sim::{Refusal, Scatter, State};

const TRIM_CENTRE: f64 = 5000.0;
const VOLTS_PER_TRIM_COUNT: f64 = 0.000_08;
/// Current outputs have no user calibration, and are a little off.
const CURRENT_GAIN: f64 = 1.0002;

/// How many volts too high a channel is at each end.
#[derive(Clone, Copy, Default)]
struct Errors {
    at_zero: f64,
    at_top: f64,
}

struct Calibration {
    channel: u8,
    began: Instant,
    is_at_top: bool,
    trims: Errors,
}

pub(super) struct Converters {
    errors: Vec<Errors>,
    calibration: Option<Calibration>,
}

impl Converters {
    pub fn new(state: &State, scatter: &mut Scatter) -> Self {
        let errors = |_| Errors {
            at_zero: scatter.error(0.015, 0.04),
            at_top: scatter.error(0.02, 0.07),
        };
        Self {
            errors: state.channels().map(errors).collect(),
            calibration: None,
        }
    }

    pub fn abandon(&mut self) {
        self.calibration = None;
    }

    pub fn tick(&mut self, state: &mut State) {
        self.calibration
            .take_if(|calibration| state.now - calibration.began > CALIBRATION_TIME);
        for channel in state.channels() {
            let shown = match self.calibration_of(channel) {
                None => "off",
                Some(calibration) if calibration.is_at_top => "10 V",
                Some(_) => "0 V",
            };
            state.set(channel, "calibration_state", shown);
        }
    }

    /// The steps must come in their order, on one channel.
    pub fn step(&mut self, state: &mut State, channel: u8, code: u8) -> Result<(), Refusal> {
        use CalibrationStep::{Abandon, Commit, TrimTop, TrimZero};
        let step = [TrimZero, TrimTop, Commit, Abandon]
            .into_iter()
            .find(|&step| step as u8 == code);
        let under_way = self
            .calibration
            .as_mut()
            .filter(|own| own.channel == channel);
        match (step, under_way) {
            (Some(TrimZero), _) if !state.ram.of_channel(channel, "fault").is_on() => {
                self.calibration = Some(Calibration {
                    channel,
                    began: state.now,
                    is_at_top: false,
                    trims: Errors::default(),
                });
            }
            (Some(TrimTop), Some(calibration)) if !calibration.is_at_top => {
                calibration.is_at_top = true
            }
            (Some(Commit), Some(calibration)) if calibration.is_at_top => {
                let errors = &mut self.errors[state.index_of(channel)];
                errors.at_zero += calibration.trims.at_zero;
                errors.at_top += calibration.trims.at_top;
                self.calibration = None;
            }
            (Some(Abandon), _) => self.calibration = None,
            _ => return Err(Refusal::BadValue),
        }
        state.ram.set("trim", TRIM_CENTRE.into());
        Ok(())
    }

    pub fn trim(&mut self, counts: f64) {
        let volts = (counts - TRIM_CENTRE) * VOLTS_PER_TRIM_COUNT;
        match &mut self.calibration {
            Some(calibration) if calibration.is_at_top => calibration.trims.at_top = volts,
            Some(calibration) => calibration.trims.at_zero = volts,
            None => {}
        }
    }

    /// The level at which a calibration holds the channel.
    pub fn held_level(&self, channel: u8) -> Option<f64> {
        Some(if self.calibration_of(channel)?.is_at_top {
            CALIBRATION_TOP
        } else {
            0.0
        })
    }

    pub fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        let Errors { at_zero, at_top } = self.errors[state.index_of(channel)];
        match self.calibration_of(channel) {
            Some(own) if own.is_at_top => CALIBRATION_TOP + at_top + own.trims.at_top,
            Some(own) => at_zero + own.trims.at_zero,
            None if state.ram.of_channel(channel, "fault").is_on()
                && !state.follows(OPEN_LOOP_SHOWN) =>
            {
                0.0
            }
            None if state
                .ram
                .range(channel)
                .is_some_and(|range| range.unit == "mA") =>
            {
                level * CURRENT_GAIN
            }
            None => level + at_zero + (at_top - at_zero) * level / CALIBRATION_TOP,
        }
    }

    fn calibration_of(&self, channel: u8) -> Option<&Calibration> {
        self.calibration
            .as_ref()
            .filter(|own| own.channel == channel)
    }
}
