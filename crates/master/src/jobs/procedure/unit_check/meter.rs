//! The part of a check that needs a meter on an output, or a source on an input.

use crate::error::{Code, Result};
use crate::jobs::procedure::sitting::Workplace;
use crate::jobs::procedure::{LoopCheck, Operator, Point, Record, loop_check};
use crate::module::{Module, Target};
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Role, Value, advice};
use busbench_text::Text;

/// Neither is an end or the middle, where two readings of a scale tend to agree.
const POINTS: [f64; 2] = [25.0, 75.0];
/// Wide enough for a unit that needs calibrating. A wrong reading of the manual is off by more.
const TOLERANCE_PERCENT: f64 = 2.0;

pub(super) struct Measurement {
    pub param: Param,
    /// `Err` says why the channel could not be measured.
    pub outcome: core::result::Result<Record, Text>,
}

impl Measurement {
    pub fn agrees(&self) -> bool {
        self.outcome.as_ref().is_ok_and(|record| record.passed)
    }

    /// What the user typed.
    pub fn replies(&self) -> Vec<f64> {
        let points = self.outcome.iter().flat_map(|record| &record.as_found);
        let typed = |point: &Point| match self.param.role {
            Role::Output => point.measured,
            _ => point.expected,
        };
        points.map(typed).collect()
    }
}

/// The first and the last channel that can be driven or read, since a misread map shifts the last.
pub(super) fn subjects(module: &Module) -> Vec<&Param> {
    let (protocol, values) = (module.protocol(), module.values());
    let Some(description) = module.description.as_deref() else {
        return Vec::new();
    };
    let is_usable = |param: &&Param| {
        matches!(param.role, Role::Output | Role::Input)
            && description.offers(param, protocol, &values)
            && param.range(&values).is_some()
            && !module.lacks(&param.key)
            && advice::open_reading(description, param, protocol, &values).is_none()
    };
    let mut usable = description.params().iter().filter(is_usable);
    usable
        .next()
        .into_iter()
        .chain(usable.next_back())
        .collect()
}

/// Fails only if the whole check must end.
pub(super) async fn measure(
    workplace: Workplace<'_>,
    module: &Module,
    param: &Param,
    operator: &Operator,
) -> Result<Measurement> {
    let check = LoopCheck {
        subject: Target {
            module: module.id,
            key: param.key.clone(),
        },
        partner: None,
        points: POINTS.into(),
        and_down: false,
        tolerance_percent: TOLERANCE_PERCENT,
        operator: operator.clone(),
    };
    let outcome = match loop_check::measure(workplace, &check).await {
        Ok(mut record) => {
            if !record.passed && param.role == Role::Input {
                adopt_fitting_reading(module, param, &mut record).await;
            }
            Ok(record)
        }
        Err(error) => match error.code {
            Code::Cancelled | Code::CancelledMidway | Code::ReadOnly | Code::Disconnected => {
                return Err(error);
            }
            _ => Err(error.text),
        },
    };
    Ok(Measurement {
        param: param.clone(),
        outcome,
    })
}

/// If exactly one other reading of the manual makes the input read true, the unit follows it.
async fn adopt_fitting_reading(module: &Module, input: &Param, record: &mut Record) {
    let readings = input
        .deciding_keys(module.protocol())
        .filter_map(|key| module.param(key).ok())
        .filter(|reading| reading.until_known.is_some());
    let mut fitting = Vec::new();
    for reading in readings {
        for choice in reading.choices() {
            let value = Value::from(choice.name.as_str());
            let reread = |point| reread(module, input, (reading, &value), point, &record.range);
            let points: Option<Vec<Point>> = record.as_found.iter().map(reread).collect();
            if let Some(points) = points
                && points.iter().all(|point| record.is_within(point))
                && !fitting
                    .iter()
                    .any(|(own, old, _)| *own == &reading.key && *old == value)
            {
                fitting.push((&reading.key, value, points));
            }
        }
    }
    if let Ok([(key, value, points)]) = <[_; 1]>::try_from(fitting) {
        module.adopt_reading(key, value).await;
        record.as_found = points;
        record.judge();
    }
}

/// `point` as the same register would have read under another choice.
fn reread(
    module: &Module,
    input: &Param,
    (reading, choice): (&Param, &Value),
    point: &Point,
    range: &Range,
) -> Option<Point> {
    let (protocol, mut known) = (module.protocol(), module.values().clone());
    let raw = input
        .encode(protocol, &point.measured.into(), None, &known)
        .ok()?;
    known.set(&reading.key, choice.clone());
    let level = input.decode(protocol, &raw, &known).ok()?.number()?;
    Some(Point::new(point.expected, level, range))
}
