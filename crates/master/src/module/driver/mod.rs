//! What a maker supplies so that the engine can work its modules.
//!
//! A driver holds no state, and never sees the session. It gets a [`Unit`] to read one module, or
//! a [`WritableUnit`] whose writes obey the same permit as the user's.

mod calibration;
mod unit;

pub use calibration::{
    Bench, CalibrationPlan, Calibrator, Keeping, Requirement, Trimmed, Trimming,
};
pub use unit::{Unit, WritableUnit};

use crate::error::Result;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Description, Family, NoFamily, Param, Value, Values};
use busbench_link::Task;
use busbench_protocol::Station;
use serde::{Deserialize, Serialize};

/// What a description cannot say about talking to a family of modules.
///
/// The defaults are those of a device that is all that its description says.
pub trait Driver: Family {
    /// Works out a parameter whose access is `learned` or `stated`, before its first use.
    fn learn<'a>(&'a self, _unit: Unit<'a>, _param: &'a Param) -> Task<'a, Result<Learnt>> {
        Box::pin(async { Ok(Learnt::Nothing) })
    }

    /// More keys to read before `param` is checked, for [`Self::route`] to look at. Those that the
    /// description lacks are passed over.
    fn prerequisites(&self, _param: &Param) -> Vec<String> {
        Vec::new()
    }

    /// The key through which `param` must be written, if that is not its own. An error refuses the
    /// whole write before anything is sent. `known` holds the module's values, with this change
    /// and the earlier ones of the same write laid over them; add to it what encoding will need.
    fn route<'a>(
        &'a self,
        _unit: Unit<'a>,
        _param: &'a Param,
        _known: &'a mut Values,
    ) -> Task<'a, Result<Option<String>>> {
        Box::pin(async { Ok(None) })
    }

    /// Whether writing a `select` parameter changes nothing, so that reading through one needs no
    /// control.
    fn selectors_are_harmless(&self) -> bool {
        false
    }

    /// Whether every command does no harm twice, and so is sent again if it is not acknowledged.
    fn commands_may_repeat(&self) -> bool {
        false
    }

    /// How the module gets from where it is to `target`. An error refuses the move before anything
    /// is sent.
    fn line_change<'a>(
        &'a self,
        _unit: Unit<'a>,
        _target: Station,
    ) -> Task<'a, Result<LineChange>> {
        Box::pin(async { Ok(LineChange::OneByOne) })
    }

    /// What "Check this unit" says of the assumption that descriptions call `name`. Every value has
    /// just been read, and `meter_agrees` if the first and last channels were measured and are right.
    fn verdict(&self, _unit: Unit<'_>, _name: &str, _meter_agrees: bool) -> Verdict {
        Verdict::NotSettled
    }

    fn lock(&self) -> Option<&dyn Lock> {
        None
    }

    fn calibrator(&self) -> Option<&dyn Calibrator> {
        None
    }

    /// A family that has one also says so in [`Family::has_motor`].
    fn motor(&self) -> Option<&dyn Motor> {
        None
    }
}

impl Driver for NoFamily {}

/// What one unit has shown of an assumption. Saved checks hold these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Confirmed,
    OtherReading,
    NotSettled,
}

impl Verdict {
    /// Where a lack of proof shows nothing.
    pub fn confirmed_if(is_proved: bool) -> Self {
        if is_proved {
            Self::Confirmed
        } else {
            Self::NotSettled
        }
    }

    /// Where the unit has shown one reading or the other.
    pub fn settled(is_ours: bool) -> Self {
        if is_ours {
            Self::Confirmed
        } else {
            Self::OtherReading
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Learnt {
    Value(Value),
    /// It may change, and is worked out again at the next use.
    ForNow(Value),
    /// The unit cannot tell, so what the user stated stands.
    Nothing,
    /// It cannot tell just now, and is asked again at the next use.
    NotYet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineChange {
    /// Each line parameter applies as it is written, so the module passes other stations on its way.
    OneByOne,
    /// It goes straight to the target.
    AtOnce,
    /// The address is written as usual, and then the protocol's name to the parameter `switch`.
    AddressThenProtocol { switch: &'static str },
}

/// A step without which a module takes no settings, calibration or line parameters.
///
/// The engine locks again whatever happens in between, even while control is being given up.
pub trait Lock {
    /// Whether the parameter of this name, whose role is `command`, needs the lock open too.
    fn guards_command(&self, name: &str) -> bool {
        name == "save"
    }

    /// False leaves the lock alone, also afterwards.
    fn is_locked<'a>(&'a self, unit: Unit<'a>) -> Task<'a, Result<bool>>;

    fn unlock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>>;

    fn lock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>>;
}

/// The requests that work a motor. The engine checks them, sends them and confirms them.
///
/// The description has `motor.position`, `motor.frequency` (0 at rest), `motor.left_switch`,
/// `motor.right_switch`, `motor.min_frequency` and `motor.max_frequency`.
pub trait Motor {
    /// The keys whose values it takes to build a request.
    fn formats(&self) -> &'static [&'static str] {
        &[]
    }

    /// The whole move, so that no half of it can land alone. Negative steps go left.
    fn start(&self, steps: f64, hz: f64) -> Fields;

    /// It must do no harm twice. Unless it is `immediate`, the motor brakes along its ramp.
    fn stop(&self, immediate: bool) -> Fields;

    /// Each set of formats that the unit could have, the `known` one first. A stop goes out in all
    /// of them unless the formats are sure, and in a wrong one it must do nothing.
    fn possible_formats(&self, known: Values) -> Vec<Values> {
        alloc::vec![known]
    }

    /// Takes the current off the windings.
    fn release<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>>;
}

/// The keys and values of one request. Their registers follow one another.
pub type Fields = Vec<(&'static str, Value)>;

/// Every driver that a program has.
#[derive(Clone)]
pub struct Drivers(Vec<&'static dyn Driver>);

impl Drivers {
    pub fn new(drivers: Vec<&'static dyn Driver>) -> Self {
        Self(drivers)
    }

    pub(super) fn of(&self, description: Option<&Description>) -> &'static dyn Driver {
        let family = description.map(|description| description.family().name());
        let driver = self.0.iter().find(|driver| Some(driver.name()) == family);
        driver.copied().unwrap_or(&NoFamily)
    }
}
