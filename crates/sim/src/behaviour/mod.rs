//! What each family of modules does beyond holding registers.

mod akon;
mod pre;
mod rio;
mod step;

use crate::module::State;
use alloc::boxed::Box;
use busbench_devices::{Family, Param, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;

pub(crate) const BAD_FUNCTION: u8 = 1;
pub(crate) const BAD_ADDRESS: u8 = 2;
pub(crate) const BAD_VALUE: u8 = 3;
const DEVICE_FAILURE: u8 = 4;

/// The defaults are those of a plain device, which keeps what it is given.
pub(crate) trait Behaviour {
    /// RAM has just been loaded from flash. `before` is what it held.
    fn power_up(&mut self, state: &mut State, before: &Values) {
        if !state.description.has_flash() {
            state.ram = before.clone();
        }
    }

    /// Any frame was heard.
    fn overhear(&mut self, _state: &mut State, _now: Instant) {}

    /// A frame for this module was heard.
    fn called(&mut self, state: &mut State) {
        state.feed();
    }

    fn tick(&mut self, _state: &mut State) {}

    /// The watchdog ran out.
    fn trip(&mut self, _state: &mut State) {}

    /// Whether a Modbus request has a shape that the module serves.
    fn accepts(&self, _request: &Request, _in_block: bool) -> bool {
        true
    }

    /// Whether written line settings wait for the next power-up.
    fn keeps_line(&self) -> bool {
        false
    }

    /// An error is a Modbus exception code.
    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), u8> {
        state.store(param, value);
        Ok(())
    }

    /// The level that an output is heading for.
    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        clamped_output(state, channel)
    }

    /// What the converter makes of `level`.
    fn terminal(&self, _state: &State, _channel: u8, level: f64) -> f64 {
        level
    }
}

fn clamped_output(state: &State, channel: u8) -> Option<f64> {
    let output = state.description.param(&channel_key(channel, "output"))?;
    Some(output.range(&state.ram)?.clamp(state.number(&output.key)))
}

struct Plain;

impl Behaviour for Plain {}

/// The behaviour of a new module, whose RAM it may set up. `seed` varies its converters' errors.
pub(crate) fn of(state: &mut State, seed: u32) -> Box<dyn Behaviour> {
    let mut random = fastrand::Rng::with_seed(seed.into());
    match state.description.family {
        None => Box::new(Plain),
        Some(Family::Akon | Family::WadAo | Family::WadEco) => {
            Box::new(akon::Outputs::new(state, &mut random))
        }
        Some(Family::WadStep) => Box::new(step::Motor::default()),
        Some(Family::Rio) => Box::new(rio::Rio::new(state, &mut random)),
        Some(Family::Pre | Family::Pre4Ao | Family::PreTemperature) => {
            Box::new(pre::Pre::new(state, &mut random))
        }
    }
}

/// A number between `least` and `most`, of either sign.
fn error(random: &mut fastrand::Rng, least: f64, most: f64) -> f64 {
    (least + (most - least) * random.f64()) * if random.bool() { 1.0 } else { -1.0 }
}
