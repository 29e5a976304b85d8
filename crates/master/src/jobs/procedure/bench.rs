//! The steps that a maker's calibration is put together from.

use super::calibration_journal::Journal;
use super::sitting::{SETTLING, Series, Sitting, Taken};
use super::trim::{Next, Search};
use super::{Point, Reply, Stage, Step};
use crate::control::Permit;
use crate::error::{Code, Result};
use crate::module::driver::{Bench, Trimmed, Trimming, WritableUnit};
use crate::module::{Module, Proposal, Reading};
use alloc::boxed::Box;
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Value, Values};
use busbench_link::Task;
use busbench_text::{Text, text};
use core::cell::RefCell;
use core::time::Duration;

/// In percent of the range.
pub(super) const POINTS: [f64; 5] = [0.0, 25.0, 50.0, 75.0, 100.0];
/// A reading further off than this is not of this output, or not in its unit.
const PLAUSIBLE_PERCENT: f64 = 10.0;
/// An end is trimmed until its error is this share of the tolerance.
const GOOD_ENOUGH: f64 = 0.1;

pub(super) struct OutputBench<'a> {
    pub sitting: &'a Sitting<'a>,
    pub module: &'a Module,
    pub output: &'a Param,
    pub channel: u8,
    pub permit: Permit,
    pub journal_key: &'a str,
    /// The code at which each trim has ended.
    pub trimmed: RefCell<Values>,
    pub may_retry: bool,
    /// How many steps the maker's adjusting takes.
    pub adjusting_steps: usize,
}

impl OutputBench<'_> {
    fn range(&self) -> Range {
        self.sitting.record(|record| record.range.clone())
    }

    /// Measures the points of `stage` from the one at `index`, or that one again.
    pub async fn measure(&self, stage: Stage, index: usize) -> Result<()> {
        let range = self.range();
        let series = Series {
            stage,
            levels: &POINTS.map(|percent| range.at_percent(percent)),
            steps_before: match stage {
                Stage::AsFound => 0,
                Stage::AsLeft => POINTS.len() + self.adjusting_steps,
            },
            // Before the save, the review shows the as-left points.
            is_confirmed: self.may_retry && (stage == Stage::AsFound || self.is_saved()),
        };
        let take = async |expected| {
            self.drive(expected).await?;
            Ok(match self.plausible_reading(expected).await? {
                Taken::Value(reading) => Taken::Value(Point::new(expected, reading, &range)),
                Taken::Back(index) => Taken::Back(index),
            })
        };
        self.sitting.fill(&series, index, &take).await
    }

    /// Fails unless the module still holds the trimmed codes, which a power cut undoes.
    pub async fn check_codes(&self, permit: Permit) -> Result<()> {
        let trimmed = self.trimmed.borrow().clone();
        let codes = trimmed
            .iter()
            .map(|(key, code)| Ok((self.module.param(key)?, code.clone())));
        let codes = codes.collect::<Result<Vec<_>>>()?;
        self.module.writer(permit).check_held(&codes).await
    }

    fn is_saved(&self) -> bool {
        self.sitting.desk.edit(|guide| guide.is_saved)
    }

    fn count_step(&self) {
        self.sitting.desk.edit(|guide| guide.progress.number += 1);
    }

    async fn plausible_reading(&self, expected: f64) -> Result<Taken<f64>> {
        loop {
            match self.sitting.reading(Step::Measure { expected }).await? {
                Taken::Value(reading) if !self.is_plausible(expected, reading)? => {}
                taken => return Ok(taken),
            }
        }
    }

    /// Outside a series there is no point to go back to.
    async fn lone_reading(&self, expected: f64) -> Result<f64> {
        loop {
            if let Taken::Value(reading) = self.plausible_reading(expected).await? {
                return Ok(reading);
            }
        }
    }

    async fn search_code(
        &self,
        Trimming {
            expected,
            key,
            slope,
        }: Trimming<'_>,
    ) -> Result<Trimmed> {
        let param = self.module.resolved(self.module.param(key)?);
        self.module.reader(Reading::COMMAND).fetch(&[param]).await?;
        let mut code = self.module.value(key).number().unwrap_or(0.0);
        let tolerance = self
            .sitting
            .record(|record| record.tolerance_percent / 100.0 * record.range.span());
        let mut search = Search {
            target: expected,
            good_enough: GOOD_ENOUGH * tolerance,
            highest_code: param.max.unwrap_or(u16::MAX.into()),
            slope,
            guess: slope,
            readings: Vec::new(),
        };
        self.count_step();
        loop {
            let next = self.next_code(&mut search, code).await?;
            let (Next::Try(new) | Next::Settle(new, _)) = next else {
                return Err(Code::Mismatch.because(text!("calibration.stuck")));
            };
            if new != code {
                code = new;
                let storage = self.sitting.connection().storage();
                Journal::note_trial(storage, self.journal_key, param, code.into()).await;
                self.module
                    .writer(self.permit)
                    .write([(param, code.into())].into())
                    .await?;
                self.settle().await?;
            }
            if let Next::Settle(_, reading) = next {
                self.trimmed.borrow_mut().set(key, code.into());
                return Ok(Trimmed {
                    reading,
                    slope: search.slope,
                });
            }
        }
    }

    async fn next_code(&self, search: &mut Search, code: f64) -> Result<Next> {
        let expected = search.target;
        loop {
            match self
                .sitting
                .ask(Step::Trim {
                    expected,
                    code: code as u16,
                    has_reading: !search.readings.is_empty(),
                })
                .await?
            {
                Reply::Reading(Value::Number(reading))
                    if self.is_plausible(expected, reading)? =>
                {
                    return Ok(search.after(code, reading));
                }
                Reply::Nudge(counts) => {
                    return Ok(Next::Try(
                        (code + f64::from(counts)).clamp(0.0, search.highest_code),
                    ));
                }
                Reply::Keep => return Ok(Next::Settle(code, self.lone_reading(expected).await?)),
                Reply::Again => return Ok(Next::Try(search.take_back().unwrap_or(code))),
                _ => {}
            }
        }
    }

    /// False asks again.
    fn is_plausible(&self, expected: f64, reading: f64) -> Result<bool> {
        let range = self.range();
        if Point::new(expected, reading, &range).error_percent.abs() <= PLAUSIBLE_PERCENT {
            return Ok(true);
        }
        let complaint = text!(
            "calibration.implausible",
            reading = range.show(reading),
            expected = range.show(expected)
        );
        if !self.may_retry {
            return Err(Code::Mismatch.because(complaint));
        }
        self.sitting
            .desk
            .edit(|guide| guide.complaint = Some(complaint));
        Ok(false)
    }
}

impl Bench for OutputBench<'_> {
    fn channel(&self) -> u8 {
        self.channel
    }

    fn unit(&self) -> Result<WritableUnit<'_>> {
        self.sitting.check()?;
        WritableUnit::new(self.module.writer(self.permit))
    }

    fn write<'a>(&'a self, key: &'a str, value: Value) -> Task<'a, Result<()>> {
        Box::pin(async move {
            self.sitting.check()?;
            let values = Values::one(key, value);
            Proposal::new(self.sitting.roster, self.module, &values)
                .write(Some(self.permit))
                .await
        })
    }

    fn drive(&self, level: f64) -> Task<'_, Result<()>> {
        Box::pin(self.sitting.drive(self.module, self.output, level))
    }

    fn settle(&self) -> Task<'_, Result<()>> {
        Box::pin(self.sitting.wait(SETTLING))
    }

    fn read_meter(&self, expected: f64) -> Task<'_, Result<f64>> {
        self.count_step();
        Box::pin(self.lone_reading(expected))
    }

    fn trim<'a>(&'a self, trimming: Trimming<'a>) -> Task<'a, Result<Trimmed>> {
        Box::pin(self.search_code(trimming))
    }

    fn measure_as_left(&self) -> Task<'_, Result<()>> {
        Box::pin(async {
            let before = self
                .sitting
                .record(|record| core::mem::take(&mut record.as_left));
            let measured = self.measure(Stage::AsLeft, 0).await;
            if self.sitting.record(|record| record.is_cut_short()) {
                self.sitting.record(|record| record.as_left = before);
            } else if self.is_saved() {
                // Only the last look at them was cut short.
                return Ok(());
            }
            measured
        })
    }

    fn set_as_left(&self, points: &[(f64, f64)]) {
        let range = self.range();
        let points = points
            .iter()
            .map(|&(expected, measured)| Point::new(expected, measured, &range));
        self.sitting
            .record(|record| record.as_left = points.collect());
    }

    fn limit_time(&self, limit: Option<Duration>) {
        let now = self.sitting.connection().now();
        self.sitting
            .desk
            .deadline
            .set(limit.map(|limit| now + limit));
    }

    fn notify(&self, text: Text) {
        self.sitting.connection().notify(text);
    }
}
