//! What a maker knows about its modules that a description cannot say, and that takes no wire.

use crate::motion::Profile;
use crate::{Description, Param, Range, Values};
use alloc::vec::Vec;
use busbench_protocol::{Protocol, Station};
use busbench_text::Text;
use core::fmt;

/// Models that share their peculiarities. A description joins one with `family = "name"`.
///
/// The defaults are those of a device that is all that its description says.
pub trait Family: Send + Sync {
    /// What descriptions call it. Users' files may hold it, so it never changes.
    fn name(&self) -> &'static str;

    /// Whether a read of its first evidence is answered at address 0 too, which finds a lone
    /// module with one request for each line.
    fn answers_broadcast(&self) -> bool {
        false
    }

    /// Where a new module answers. A scan looks there first.
    fn factory_station(&self) -> Option<Station> {
        None
    }

    fn setup_jumper(&self) -> Option<SetupJumper> {
        None
    }

    /// Whether any request to a module feeds its watchdog, and not only the one that its
    /// description names.
    fn any_request_feeds_watchdog(&self) -> bool {
        false
    }

    /// Whether it moves a motor, whose state is in the `motor.*` parameters.
    fn has_motor(&self) -> bool {
        false
    }

    /// How the motor would make a move of `steps` at `hz`. `None` until its settings are read.
    fn move_profile(&self, _steps: f64, _hz: f64, _values: &Values) -> Option<Profile> {
        None
    }

    /// The local values that follow from what the user has just `stated`. An error refuses the
    /// statement.
    fn implied(
        &self,
        _description: &Description,
        _stated: &Values,
        _known: &Values,
    ) -> Result<Values, Text> {
        Ok(Values::default())
    }

    /// A reason to distrust a level that was read.
    fn doubt(&self, _param: &Param, _values: &Values) -> Option<Text> {
        None
    }

    /// What reaches the terminal when an output is set to `level`.
    fn terminal_level(&self, level: f64, _range: &Range, _channel: u8, _values: &Values) -> f64 {
        level
    }

    /// The module's own alarm on a channel, in a word or two.
    fn alarm(&self, _channel: u8, _values: &Values) -> Option<Text> {
        None
    }

    /// The stated error on `range`, where that is not the description's `accuracy`.
    fn accuracy(&self, _range: &Range) -> Option<f64> {
        None
    }

    /// The span of which a `slew` setting is a percentage.
    fn slew_span(&self, range: &Range) -> f64 {
        range.span()
    }

    /// The names of the channel settings, besides `range`, whose change may move the output.
    fn output_shapers(&self) -> &'static [&'static str] {
        &[]
    }

    /// What else a technician should know before `changes` are written to a channel.
    fn consequence(&self, _channel: u8, _changes: &Values) -> Option<Text> {
        None
    }

    /// What cannot be done over `protocol`.
    fn limitation(&self, _protocol: Protocol) -> Option<Text> {
        None
    }

    fn guidance(&self) -> Guidance {
        Guidance::default()
    }
}

impl fmt::Debug for dyn Family {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

/// Stands in for the family of a description that names none.
pub struct NoFamily;

impl Family for NoFamily {
    fn name(&self) -> &'static str {
        ""
    }
}

/// A jumper without which line settings cannot be changed. It takes effect at power-up, and new
/// settings apply once it has been removed again.
#[derive(Clone, Debug, PartialEq)]
pub struct SetupJumper {
    /// As printed on the board.
    pub name: &'static str,
    /// Where the module answers while it is fitted.
    pub station: Station,
    /// The key of the flag that is on while it is fitted.
    pub fitted_key: &'static str,
    /// Says that the jumper is needed.
    pub requirement: Text,
    /// The steps to take before the change.
    pub fitting: Vec<Text>,
    /// The step to take after it.
    pub removal: Text,
}

/// What the page says beside its own controls, for one family.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guidance {
    /// A save to flash has a side effect, which the user must confirm.
    pub before_saving: Option<Text>,
    /// What a stream of writes may do to the module.
    pub before_pattern: Option<Text>,
    pub range_statement: Option<RangeStatement>,
    /// What else re-addressing does.
    pub relocation: Option<Text>,
    /// How to get back a module whose line settings are lost.
    pub recovery: Option<Topic>,
    /// How to prepare for the guided calibration. Empty if there is none.
    pub calibration: Vec<Text>,
    /// What saving the calibration does, where it does more than store it.
    pub calibration_review: Option<Text>,
    /// Heads the parameters whose role is `calibration`.
    pub calibration_values: Option<Topic>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Topic {
    pub title: Text,
    pub body: Option<Text>,
}

/// One text from which the ranges of all channels follow, on a module that cannot tell them.
#[derive(Clone, Debug, PartialEq)]
pub struct RangeStatement {
    /// The key of the stated parameter that takes the text.
    pub key: &'static str,
    /// Asks for it, while no range is known.
    pub request: Text,
    /// Warns before ranges that were stated for one unit are given to another.
    pub other_unit: Text,
}
