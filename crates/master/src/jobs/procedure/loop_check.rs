//! Stepping a channel through chosen points, and judging it against a tolerance.

use super::sitting::{Series, Sitting, Taken, Workplace};
use super::{Operator, Point, Record, RecordKind, Stage, Step};
use crate::bus::{Priority, place_name};
use crate::control::Permit;
use crate::error::Result;
use crate::module::{Module, Proposal, Reading, Roster, Survey, Target};
use alloc::boxed::Box;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Role, Values};
use busbench_link::Medium;
use busbench_text::{Text, number, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const MOST_POINTS: usize = 11;
/// The slowest known input takes 80 ms for each of sixteen channels.
const INPUT_REFRESH: Duration = Duration::from_millis(1300);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoopCheck {
    /// The output or input to judge.
    pub subject: Target,
    /// The input that measures it, or the output that feeds it. Without one, the user does.
    pub partner: Option<Target>,
    /// In percent of the subject's range.
    pub points: Vec<f64>,
    /// Go back through the points as well.
    pub and_down: bool,
    pub tolerance_percent: f64,
    pub operator: Operator,
}

impl LoopCheck {
    fn is_well_formed(&self) -> bool {
        (1..=MOST_POINTS).contains(&self.points.len())
            && self
                .points
                .iter()
                .all(|point| (0.0..=100.0).contains(point))
            && self.tolerance_percent > 0.0
            && self.tolerance_percent <= 100.0
    }

    fn levels(&self, range: &Range) -> Vec<f64> {
        let mut points = self.points.clone();
        if self.and_down {
            points.extend(self.points.iter().rev().skip(1));
        }
        points
            .into_iter()
            .map(|percent| range.at_percent(percent))
            .collect()
    }
}

/// The record is judged, and not yet kept.
pub(super) async fn measure(workplace: Workplace<'_>, check: &LoopCheck) -> Result<Record> {
    if !check.is_well_formed() {
        return Err(text!("loop.bad-points", most = MOST_POINTS).into());
    }
    let (roster, connection) = (workplace.roster, &workplace.roster.connection);
    let subject = End::read(roster, &check.subject).await?;
    let levels = check.levels(&subject.range);
    let partner = match &check.partner {
        Some(partner) => Some(
            End::read(roster, partner)
                .await?
                .paired_with(&subject, &levels)?,
        ),
        None => None,
    };
    let (output, input) = match subject.param.role {
        Role::Output => (Some(&subject), partner.as_ref()),
        _ => (partner.as_ref(), Some(&subject)),
    };

    let range = subject.range.clone();
    let mut record = Record::begin(
        RecordKind::LoopCheck,
        connection,
        &subject.module,
        &subject.param,
        range,
        &check.operator,
    );
    record.tolerance_percent = check.tolerance_percent;
    if let Some(partner) = &partner {
        record.meter = partner.name(connection.bus.medium());
    }
    let sitting = Sitting::begin(
        workplace,
        subject.module.id,
        record,
        levels.len(),
        output.map(|end| end.module.clone()),
    )
    .await?;
    if let Some(output) = output {
        output.check_range()?;
    }
    let tidying = sitting
        .permit
        .map(|permit| connection.control.tidying(permit));
    let level_before = output.and_then(|end| end.module.value(&end.param.key).number());

    let series = Series {
        stage: Stage::AsFound,
        levels: &levels,
        steps_before: 0,
        is_confirmed: partner.is_none() && check.operator.may_retry,
    };
    let take = async |level| take_point(&sitting, level, output, input).await;
    let steps = async {
        let stepped = sitting.fill(&series, 0, &take).await;
        if let (Some(output), Some(tidying)) = (output, &tidying)
            && let Err(error) = output.put_back(roster, level_before, tidying.permit).await
        {
            let failure = error.reworded(|cause| text!("loop.not-put-back", cause = cause));
            return super::despite(connection, stepped, failure);
        }
        stepped
    };
    match output {
        Some(output) => output.module.reporting_writes(Box::pin(steps)).await?,
        None => steps.await?,
    }
    Ok(sitting.judged())
}

/// The user stands in for an end that is `None`.
async fn take_point(
    sitting: &Sitting<'_>,
    level: f64,
    output: Option<&End>,
    input: Option<&End>,
) -> Result<Taken<Point>> {
    let expected = match output {
        Some(output) => output.drive(sitting, level).await?,
        None => match sitting.reading(Step::Apply { level }).await? {
            Taken::Value(applied) => applied,
            Taken::Back(index) => return Ok(Taken::Back(index)),
        },
    };
    let measured = match input {
        Some(input) => input.measure(sitting).await?,
        None => match sitting.reading(Step::Measure { expected }).await? {
            Taken::Value(reading) => reading,
            Taken::Back(index) => return Ok(Taken::Back(index)),
        },
    };
    Ok(Taken::Value(sitting.record(|record| {
        Point::new(expected, measured, &record.range)
    })))
}

/// The output or the input of a loop. Levels go in and out in the subject's unit.
struct End {
    module: Rc<Module>,
    param: Param,
    range: Range,
    /// From the subject's unit to this end's.
    factor: f64,
}

impl End {
    /// Fails if a write that was under way at the start has changed its range.
    fn check_range(&self) -> Result<()> {
        let range = self
            .module
            .resolved(&self.param)
            .range(&self.module.values());
        if range.as_ref() == Some(&self.range) {
            Ok(())
        } else {
            Err(self.param.blame(text!("pattern.range-changed")).into())
        }
    }
    /// Reads the channel's value and its settings.
    async fn read(roster: &Roster, target: &Target) -> Result<Self> {
        let module = roster.get(target.module)?;
        let param = module.param(&target.key)?.clone();
        roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        let is_sibling = |own: &Param| {
            own.channel.is_some()
                && own.channel == param.channel
                && own.select.is_none()
                && own.role != Role::Internal
        };
        let related: Vec<&Param> = module
            .params()
            .iter()
            .filter(|own| own.key == param.key || is_sibling(own))
            .collect();
        Survey::new(&module, Reading::COMMAND)
            .fetch(&related)
            .await?;
        let range = module.resolved(&param).range(&module.values());
        match (range, param.role) {
            (Some(range), Role::Output | Role::Input) => Ok(Self {
                module,
                param,
                range,
                factor: 1.0,
            }),
            _ => Err(param.blame(text!("value.range-unknown")).into()),
        }
    }

    /// Fails unless this end is of the other kind, and covers `levels`.
    fn paired_with(self, subject: &Self, levels: &[f64]) -> Result<Self> {
        let covers = |factor: f64| {
            levels
                .iter()
                .all(|level| self.range.contains(number::tidy(level * factor)))
        };
        match subject.range.factor_to(&self.range) {
            Some(factor) if self.param.role != subject.param.role && covers(factor) => {
                Ok(Self { factor, ..self })
            }
            _ => Err(text!(
                "loop.unfit-partner",
                own = Text::plain(&subject.range),
                other = Text::plain(&self.range)
            )
            .into()),
        }
    }

    fn name(&self, medium: Medium) -> String {
        format!(
            "{} {} {}",
            self.module.model().unwrap_or_default(),
            place_name(medium, self.module.station.get()),
            self.param.key
        )
    }

    /// Gives what should then be on the terminal.
    async fn drive(&self, sitting: &Sitting<'_>, level: f64) -> Result<f64> {
        let Self {
            module,
            param,
            range,
            factor,
        } = self;
        let level = range.clamp(level * factor);
        sitting.drive(module, param, level).await?;
        let terminal = match param.channel {
            Some(channel) => module
                .driver
                .terminal_level(level, range, channel, &module.values()),
            None => level,
        };
        Ok(terminal / factor)
    }

    async fn measure(&self, sitting: &Sitting<'_>) -> Result<f64> {
        let Self {
            module,
            param,
            range,
            factor,
        } = self;
        sitting.wait(INPUT_REFRESH).await?;
        module.reader(Reading::COMMAND).fetch(&[param]).await?;
        let reading = module
            .value(&param.key)
            .number()
            .ok_or_else(|| param.blame(text!("value.no-reading")))?;
        if reading <= range.min || reading >= range.max {
            sitting.record(|record| record.at_meter_limit = true);
        }
        Ok(reading / factor)
    }

    /// A level outside the range, such as 0 on 4..20 mA, cannot be written: the nearest is.
    async fn put_back(&self, roster: &Roster, level: Option<f64>, permit: Permit) -> Result<()> {
        let level = Values::one(
            &self.param.key,
            self.range.clamp(level.unwrap_or(self.range.min)),
        );
        Proposal::new(roster, &self.module, &level)
            .write(Some(permit))
            .await
    }
}
