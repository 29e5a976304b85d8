//! What a simulated module does beyond holding registers. Each maker supplies its own.

use crate::State;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Value, Values};
use busbench_link::Instant;
use busbench_protocol::modbus::Request;

/// Why a module turns a request down. Modbus sends the number; other protocols say less.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    BadFunction = 1,
    BadAddress = 2,
    BadValue = 3,
    DeviceFailure = 4,
    Busy = 6,
}

/// The defaults are those of a plain device, which keeps what it is given.
pub trait Behaviour {
    /// The other readings of the manual that this unit can be switched to.
    fn other_readings(&self, _state: &State) -> Vec<&'static str> {
        Vec::new()
    }

    /// One of them has been switched on or off, as [`State::follows`] now tells.
    fn switched(&mut self, _state: &mut State, _reading: &str) {}

    /// Whether a request that touches `param` is turned down as if there were no such register.
    fn lacks(&self, _state: &State, _param: &Param) -> bool {
        false
    }

    /// Whether `param` is not where the description says, in a register that holds others too.
    fn hides(&self, _state: &State, _param: &Param) -> bool {
        false
    }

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

    /// Time has moved on to `state.now`.
    fn tick(&mut self, _state: &mut State) {}

    /// The watchdog ran out.
    fn trip(&mut self, _state: &mut State) {}

    /// Whether a bad Modbus request gets silence, not an exception.
    fn is_mute(&self) -> bool {
        false
    }

    /// Whether a Modbus request has a shape that the module serves. `in_block` says that it lies
    /// within one of the description's blocks.
    fn accepts(&self, _request: &Request, _in_block: bool) -> bool {
        true
    }

    /// The ObjectNet property of the description that a request for `asked` reaches.
    fn property(&self, _state: &State, asked: u16) -> u16 {
        asked
    }

    /// What the module makes of a DCON command, given without its address.
    fn dcon_command(&self, _state: &State, heard: String) -> String {
        heard
    }

    /// The first character of the answer to a DCON read.
    fn dcon_lead(&self, _command: &str) -> char {
        '!'
    }

    /// A request has written a value that is within the description's limits.
    fn write(&mut self, state: &mut State, param: &Param, value: Value) -> Result<(), Refusal> {
        state.store(param, value);
        Ok(())
    }

    /// Whether a write to `param` only picks what a later request reaches.
    fn is_selector(&self, _param: &Param) -> bool {
        false
    }

    /// The level that an output is heading for.
    fn target(&self, state: &State, channel: u8) -> Option<f64> {
        state.clamped_output(channel)
    }

    /// What the converter makes of `level`.
    fn terminal(&self, _state: &State, _channel: u8, level: f64) -> f64 {
        level
    }

    /// What is printed on the module's side that cannot be read from it.
    fn label(&self, _state: &State) -> Option<String> {
        None
    }
}

/// Makes the behaviour of a new module, whose RAM it may set up.
pub type NewBehaviour = fn(&mut State, &mut Scatter) -> Box<dyn Behaviour>;

/// Each family's behaviour, under the family's name.
#[derive(Clone, Default)]
pub struct Behaviours(Vec<(&'static str, NewBehaviour)>);

impl Behaviours {
    pub fn add(&mut self, family: &'static str, new: NewBehaviour) {
        self.0.push((family, new));
    }

    /// The same `seed` gives the same converter errors.
    pub(crate) fn make(&self, state: &mut State, seed: u32) -> Box<dyn Behaviour> {
        let family = state.description.family().name();
        match self.0.iter().find(|(name, _)| *name == family) {
            Some((_, new)) => new(state, &mut Scatter(fastrand::Rng::with_seed(seed.into()))),
            None => Box::new(Plain),
        }
    }
}

struct Plain;

impl Behaviour for Plain {}

/// How one unit differs from the next off the same line.
pub struct Scatter(fastrand::Rng);

impl Scatter {
    /// A number whose size is between `least` and `most`, of either sign.
    pub fn error(&mut self, least: f64, most: f64) -> f64 {
        let size = least + (most - least) * self.0.f64();
        if self.0.bool() { size } else { -size }
    }
}
