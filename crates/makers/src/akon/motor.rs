//! The WAD-STEP-BUS's jobs, and the speed at which it carries them out.

use alloc::boxed::Box;
use alloc::vec::Vec;
use busbench_devices::motion::Profile;
use busbench_devices::{Cell, Raw, Value, Values};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Motor, Unit, WritableUnit};
use busbench_protocol::{Protocol, Query};
use busbench_text::text;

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

    fn start(&self, unit: Unit<'_>, steps: f64, hz: f64) -> Result<Query> {
        job(unit, &unit.values(), steps, hz)
    }

    /// A stop is all zeros but for its command, and a command with its bytes swapped is none.
    fn stop(&self, unit: Unit<'_>, immediate: bool, is_format_sure: bool) -> Result<Vec<Query>> {
        let mut formats = unit.values();
        let orders = match formats.get("word_order").text() {
            Some("01") => ["01", "10"],
            _ => ["10", "01"],
        };
        let mut queries = Vec::new();
        for order in orders.into_iter().take(if is_format_sure { 1 } else { 2 }) {
            formats.set("word_order", order.into());
            queries.push(if immediate {
                adjacent_write(unit, &formats, &[("job.command", f64::from(HALT).into())])?
            } else {
                job(unit, &formats, 0.0, 0.0)?
            });
        }
        Ok(queries)
    }

    fn release<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.send("job.command", f64::from(RELEASE), RELEASE_TRIES))
    }
}

/// The job's registers and its start, which follow one another. A frequency of 0 is the soft stop.
fn job(unit: Unit<'_>, formats: &Values, steps: f64, hz: f64) -> Result<Query> {
    let fields: [(&str, Value); 4] = [
        ("job.frequency", hz.into()),
        ("job.rightwards", (steps > 0.0).into()),
        ("job.steps", steps.abs().into()),
        ("job.command", f64::from(START).into()),
    ];
    adjacent_write(unit, formats, &fields)
}

/// One request for `fields`, whose registers follow one another.
fn adjacent_write(unit: Unit<'_>, formats: &Values, fields: &[(&str, Value)]) -> Result<Query> {
    let mut words = Vec::new();
    for (key, value) in fields {
        if let Raw::Words(own) = unit
            .param(key)?
            .encode(Protocol::Modbus, value, None, formats)?
        {
            words.extend(own);
        }
    }
    let no_motor = || text!("motor.none", model = &unit.description().model);
    let first = unit.param(fields[0].0)?.place(Protocol::Modbus);
    let Some(&Cell::Registers { table, start, .. }) = first.map(|place| &place.cell) else {
        return Err(no_motor().into());
    };
    let cell = Cell::Registers {
        table,
        start,
        count: words.len() as u16,
    };
    Ok(cell
        .write_query(unit.station(), &Raw::Words(words), false)
        .ok_or_else(no_motor)?)
}
