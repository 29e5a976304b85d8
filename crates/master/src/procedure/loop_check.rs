//! Stepping a channel through chosen points, and judging it against a tolerance.

use super::{Operator, Sitting, Step};
use crate::bus::Priority;
use crate::module::Module;
use crate::read::Reading;
use crate::{Point, Record, RecordKind, Result, Session, Target};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Role, advice};
use busbench_text::{Text, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const MOST_POINTS: usize = 11;
/// A PRE-8AI takes 80 ms for each of up to sixteen channels.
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

struct End {
    module: Rc<Module>,
    param: Param,
    range: Range,
    /// From the subject's unit to this end's.
    factor: f64,
}

impl Session {
    pub async fn loop_check(&self, check: LoopCheck) -> Result<Record> {
        let is_sane = (1..=MOST_POINTS).contains(&check.points.len())
            && check
                .points
                .iter()
                .all(|point| (0.0..=100.0).contains(point))
            && check.tolerance_percent > 0.0
            && check.tolerance_percent <= 100.0;
        if !is_sane {
            return Err(text!("loop.bad-points", most = MOST_POINTS).into());
        }
        let subject = self.loop_end(&check.subject).await?;
        let mut partner = match &check.partner {
            Some(partner) => Some(self.loop_end(partner).await?),
            None => None,
        };
        let down = check.points.iter().rev().skip(1).filter(|_| check.and_down);
        let levels: Vec<f64> = check
            .points
            .iter()
            .chain(down)
            .map(|&percent| subject.range.at_percent(percent))
            .collect();
        if let Some(partner) = &mut partner {
            let factor = subject
                .range
                .factor_to(&partner.range)
                .filter(|_| partner.param.role != subject.param.role);
            let factor = factor.filter(|factor| {
                levels.iter().all(|level| {
                    partner
                        .range
                        .contains(busbench_text::number::tidy(level * factor))
                })
            });
            partner.factor = factor.ok_or_else(|| {
                text!(
                    "loop.unfit-partner",
                    own = Text::plain(&subject.range),
                    other = Text::plain(&partner.range)
                )
            })?;
        }
        let with_role = |role| {
            [&subject]
                .into_iter()
                .chain(&partner)
                .find(|end| end.param.role == role)
        };
        let (output, input) = (with_role(Role::Output), with_role(Role::Input));

        let mut operator = check.operator;
        if let Some(partner) = &partner {
            operator.meter = alloc::format!(
                "{} {} {}",
                partner.module.model().unwrap_or_default(),
                partner.module.station.get(),
                partner.param.key
            );
        }
        let reserved = output.map(|end| end.module.clone()).into_iter().collect();
        let sitting = self.sit(
            RecordKind::LoopCheck,
            (&subject.module, &subject.param),
            subject.range.clone(),
            &operator,
            reserved,
        )?;
        sitting.guide(|guide| guide.record.tolerance_percent = check.tolerance_percent);
        let tidying = sitting.permit.map(|permit| self.tidying(permit));
        let before = output.map(|end| (end, end.module.value(&end.param.key)));

        let stepped = step_through(&sitting, &levels, &subject.range, output, input).await;
        if let (Some((end, level)), Some(tidying)) = (before, &tidying) {
            // A level outside the range, such as 0 on 4..20 mA, cannot be written: the nearest is.
            let level = end.range.clamp(level.number().unwrap_or(end.range.min));
            let changes = [(&end.param.key, level.into())].into_iter().collect();
            if let Err(error) = self
                .check_and_write(
                    &end.module,
                    &changes,
                    Some(tidying.permit),
                    Reading::COMMAND,
                )
                .await
            {
                self.notify(text!("loop.not-put-back", cause = error.text));
            }
        }
        stepped?;
        Ok(sitting.file().await)
    }

    async fn loop_end(&self, target: &Target) -> Result<End> {
        let module = self.module(target.module)?;
        let param = module.param(&target.key)?.clone();
        self.trust(&module, Priority::Command).await?;
        let is_related = |own: &&Param| {
            own.key == param.key
                || own.channel.is_some()
                    && own.channel == param.channel
                    && own.select.is_none()
                    && own.role != Role::Internal
        };
        self.fetch(
            &module,
            &module
                .described()?
                .params()
                .iter()
                .filter(is_related)
                .collect::<Vec<_>>(),
            Reading::COMMAND,
        )
        .await?;
        let range = param
            .range(&module.values())
            .filter(|_| matches!(param.role, Role::Output | Role::Input));
        let range = range.ok_or_else(|| param.blame(text!("value.range-unknown")))?;
        Ok(End {
            module,
            param,
            range,
            factor: 1.0,
        })
    }
}

async fn step_through(
    sitting: &Sitting<'_>,
    levels: &[f64],
    range: &Range,
    output: Option<&End>,
    input: Option<&End>,
) -> Result<()> {
    for &level in levels {
        let expected = match output {
            Some(End {
                module,
                param,
                range: own,
                factor,
            }) => {
                let level = own.clamp(level * factor);
                sitting.drive(module, param, level).await?;
                param.channel.map_or(level, |channel| {
                    advice::terminal_level(level, own, channel, &module.values())
                }) / factor
            }
            None => sitting.reading(Step::Apply { level }).await?,
        };
        let measured = match input {
            Some(End {
                module,
                param,
                range: own,
                factor,
            }) => {
                sitting.wait(INPUT_REFRESH).await?;
                sitting
                    .session
                    .fetch(module, &[param], Reading::COMMAND)
                    .await?;
                let reading = module
                    .value(&param.key)
                    .number()
                    .ok_or_else(|| param.blame(text!("value.channel-off")))?;
                if reading <= own.min || reading >= own.max {
                    sitting.guide(|guide| guide.record.at_meter_limit = true);
                }
                reading / factor
            }
            None => sitting.reading(Step::Measure { expected }).await?,
        };
        sitting.guide(|guide| {
            guide
                .record
                .as_found
                .push(Point::new(expected, measured, range))
        });
    }
    Ok(())
}
