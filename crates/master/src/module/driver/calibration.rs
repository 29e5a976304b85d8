use super::WritableUnit;
use crate::error::Result;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Range, Value};
use busbench_link::Task;
use core::time::Duration;

/// A maker's part of the guided calibration of an output.
///
/// The engine stores a journal, meets the plan's requirements and measures the output as found.
/// Then come [`Self::adjust`], the user's word, and [`Self::commit`]. Last, whatever happened, it
/// puts the settings back.
pub trait Calibrator {
    fn plan(&self, channel: u8) -> CalibrationPlan;

    /// Makes the output right, and gives the bench its as-left points. Nothing may be saved yet.
    fn adjust<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>>;

    /// The user has said "save".
    fn commit<'a>(&'a self, _bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async { Ok(()) })
    }

    /// Ends a calibration without saving. It may have been cut short at any point, even on an
    /// earlier visit, or never have begun.
    fn abandon<'a>(&'a self, _unit: WritableUnit<'a>, _channel: u8) -> Task<'a, Result<()>> {
        Box::pin(async { Ok(()) })
    }
}

pub struct CalibrationPlan {
    /// What the output is measured over.
    pub range: Range,
    pub requirements: Vec<Requirement>,
    /// The keys of the faults that forbid a calibration once the requirements are met.
    pub faults: Vec<String>,
    /// How often [`Calibrator::adjust`] trims or reads the meter, apart from the as-left points.
    pub steps: usize,
    pub keeping: Keeping,
}

/// A setting that is changed for the length of a calibration, if need be.
pub struct Requirement {
    pub key: String,
    /// Any of these will do. The first is written.
    pub any_of: Vec<Value>,
    /// The output cannot be driven under the old value, so that goes back after its level does.
    pub goes_back_last: bool,
}

impl Requirement {
    pub fn new(key: impl Into<String>, value: impl Into<Value>) -> Self {
        Self {
            key: key.into(),
            any_of: [value.into()].into(),
            goes_back_last: false,
        }
    }
}

/// Where a new calibration lives.
pub enum Keeping {
    /// In these parameters. The engine puts their old values back if the calibration fails, and
    /// otherwise runs `save` once the other settings are back, since that saves them all.
    InParameters(Vec<String>),
    /// Inside the module, from [`Calibrator::commit`] on.
    InModule,
}

/// One end of an output, to be adjusted by a code.
pub struct Trimming<'a> {
    /// The level that the output should have now.
    pub expected: f64,
    /// The key of the code, a whole number from 0 to its `max`.
    pub key: &'a str,
    /// What one count does to the output, if that is known or can be guessed.
    pub slope: Option<f64>,
}

pub struct Trimmed {
    /// What the meter showed at the code that was kept.
    pub reading: f64,
    /// What one count was found to do.
    pub slope: Option<f64>,
}

/// The channel under calibration, and the person with the meter. Every step fails once the user
/// has cancelled, control has ended or time has run out.
pub trait Bench {
    fn channel(&self) -> u8;

    /// Fails if the calibration must not go on.
    fn unit(&self) -> Result<WritableUnit<'_>>;

    /// Checks a value and writes it as a user's would be, through the lock.
    fn write<'a>(&'a self, key: &'a str, value: Value) -> Task<'a, Result<()>>;

    /// Sets the output, and waits until it has got there.
    fn drive(&self, level: f64) -> Task<'_, Result<()>>;

    /// Waits for the converter and the meter to come to rest.
    fn settle(&self) -> Task<'_, Result<()>>;

    /// Asks what the meter shows. A reading far from `expected` is not taken.
    fn read_meter(&self, expected: f64) -> Task<'_, Result<f64>>;

    /// Finds the right code, from meter readings or by the user's nudges, and leaves it written.
    fn trim<'a>(&'a self, trimming: Trimming<'a>) -> Task<'a, Result<Trimmed>>;

    /// Steps the output through its range for the as-left points. If that is cut short, the points
    /// stay as they were.
    fn measure_as_left(&self) -> Task<'_, Result<()>>;

    /// Shows these pairs of expected and measured levels at the review. A record that ends with fewer
    /// points than it began with gets no pass.
    fn set_as_left(&self, points: &[(f64, f64)]);

    /// Starts a countdown that the user sees, or with `None` ends it.
    fn limit_time(&self, limit: Option<Duration>);

    /// Tells the user of something that does not stop the calibration.
    fn notify(&self, text: busbench_text::Text);
}
