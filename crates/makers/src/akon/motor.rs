//! The WAD-STEP-BUS's jobs, and the speed at which it carries them out.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::Values;
use busbench_devices::motion::Profile;
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Fields, Motor, WritableUnit};

const RELEASE_TRIES: u8 = 3;

/// What `job.command` takes.
pub(super) const START: u16 = 1;
pub(super) const RELEASE: u16 = 2;
pub(super) const HALT: u16 = 255;

/// The manual gives the ramp's duration and calls it an S-curve; the exact curve is assumed.
pub(super) fn profile(steps: f64, hz: f64, settings: &Values) -> Profile {
    let setting = |key| settings.get(key).number().unwrap_or(0.0);
    let top = setting("motor.max_frequency").max(f64::EPSILON);
    let hz = hz
        .max(setting("motor.min_frequency"))
        .min(top)
        .max(f64::EPSILON);
    let seconds_per_hz = setting("motor.ramp_time") / top;
    if hz <= setting("motor.ramp_above") || seconds_per_hz <= 0.0 {
        return Profile::steady(steps.abs(), hz);
    }
    let start_hz = setting("motor.ramp_start").max(0.0).min(hz);
    Profile::ramped(steps.abs(), start_hz, hz, seconds_per_hz)
}

pub(super) struct Stepper;

impl Motor for Stepper {
    fn formats(&self) -> &'static [&'static str] {
        &["word_order", "dword_order"]
    }

    fn start(&self, steps: f64, hz: f64) -> Fields {
        vec![
            ("job.frequency", hz.into()),
            ("job.rightwards", (steps > 0.0).into()),
            ("job.steps", steps.abs().into()),
            ("job.command", f64::from(START).into()),
        ]
    }

    /// A job with a frequency of 0 is the soft stop.
    fn stop(&self, immediate: bool) -> Fields {
        if immediate {
            vec![("job.command", f64::from(HALT).into())]
        } else {
            self.start(0.0, 0.0)
        }
    }

    /// A stop is all zeros but for its command, and a command with its bytes swapped is none.
    fn possible_formats(&self, known: Values) -> Vec<Values> {
        let orders = match known.get("word_order").text() {
            Some("01") => ["01", "10"],
            _ => ["10", "01"],
        };
        orders
            .map(|order| known.clone().with(&Values::one("word_order", order)))
            .into()
    }

    fn release<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.send("job.command", f64::from(RELEASE), RELEASE_TRIES))
    }
}
