//! The steps that every procedure is made of.

use super::desk::Desk;
use super::{Count, Guide, Point, Record, Reply, Stage, Step};
use crate::bus::{Priority, TICK};
use crate::connection::Connection;
use crate::control::Permit;
use crate::error::Result;
use crate::jobs::patterns::Patterns;
use crate::module::{Hold, Module, ModuleId, Proposal, Roster};
use alloc::rc::Rc;
use busbench_devices::{Param, Value, Values, advice};
use core::time::Duration;

/// For a converter and a meter to come to rest.
pub(super) const SETTLING: Duration = Duration::from_millis(300);

#[derive(Clone, Copy)]
pub(super) struct Workplace<'a> {
    pub roster: &'a Roster,
    pub patterns: &'a Patterns,
    pub desk: &'a Desk,
    pub channel: Count,
    /// The wires must be moved first, so nothing is driven until the user says that they have been.
    pub needs_wiring: bool,
}

/// What came of asking for one reading or point.
pub(super) enum Taken<T> {
    Value(T),
    /// The user wants the point at this position again.
    Back(usize),
}

/// Points to be measured.
pub(super) struct Series<'a> {
    pub stage: Stage,
    pub levels: &'a [f64],
    pub steps_before: usize,
    /// At its end, the user is asked to look it over.
    pub is_confirmed: bool,
}

/// One channel's part of a procedure. It keeps other writes off the driven module, until it is dropped.
pub(super) struct Sitting<'a> {
    pub roster: &'a Roster,
    pub desk: &'a Desk,
    _reservation: Option<Hold>,
    /// `None` for a procedure that only reads.
    pub permit: Option<Permit>,
}

impl<'a> Sitting<'a> {
    /// Begins a procedure on `subject` that fills `record`, and may write to the `driven` module.
    pub async fn begin(
        workplace: Workplace<'a>,
        subject: ModuleId,
        record: Record,
        steps: usize,
        driven: Option<Rc<Module>>,
    ) -> Result<Self> {
        let Workplace {
            roster,
            patterns,
            desk,
            channel,
            needs_wiring,
        } = workplace;
        let permit = match driven {
            Some(_) => Some(roster.connection.control.permit()?),
            None => None,
        };
        desk.open(subject, record, channel, steps);
        if let Some(module) = &driven {
            patterns.stop_on(module.id);
        }
        let sitting = Self {
            roster,
            desk,
            _reservation: driven.as_ref().map(|module| module.reserved.hold()),
            permit,
        };
        if let Some(module) = &driven {
            // The reservation keeps new writes away; this waits for one that is under way.
            drop(module.lock(Priority::Command).await);
        }
        sitting.check()?;
        if needs_wiring {
            sitting.ask(Step::Connect).await?;
        }
        Ok(sitting)
    }

    pub fn connection(&self) -> &'a Connection {
        &self.roster.connection
    }

    pub fn record<T>(&self, edit: impl FnOnce(&mut Record) -> T) -> T {
        self.desk.edit(|guide| edit(&mut guide.record))
    }

    /// Fails once the procedure must not go on.
    pub fn check(&self) -> Result<()> {
        let connection = self.connection();
        self.desk.check(connection.now())?;
        match self.permit {
            Some(permit) => connection.control.honour(permit),
            None => connection.bus.check_open(),
        }
    }

    pub async fn wait(&self, duration: Duration) -> Result<()> {
        let connection = self.connection();
        let until = connection.now() + duration;
        while connection.now() < until {
            self.check()?;
            connection.sleep(TICK).await;
        }
        self.check()
    }

    pub async fn ask(&self, step: Step) -> Result<Reply> {
        let question = self.connection().environment.next_number();
        self.desk.edit(|guide: &mut Guide| {
            guide.step = step;
            guide.question = question;
        });
        loop {
            if let Err(error) = self.wait(TICK).await {
                self.desk.edit(|guide| guide.step = Step::Working);
                return Err(error);
            }
            if let Some(reply) = self.desk.take_reply() {
                return Ok(reply);
            }
        }
    }

    pub async fn reading(&self, step: Step) -> Result<Taken<f64>> {
        loop {
            match self.ask(step).await? {
                Reply::Reading(Value::Number(reading)) => return Ok(Taken::Value(reading)),
                Reply::Retake(index) => return Ok(Taken::Back(index)),
                _ => {}
            }
        }
    }

    /// Fills the series, from the point at `index`. That one replaces any that is there.
    pub async fn fill(
        &self,
        series: &Series<'_>,
        mut index: usize,
        take: &impl AsyncFn(f64) -> Result<Taken<Point>>,
    ) -> Result<()> {
        self.desk.edit(|guide| guide.stage = Some(series.stage));
        loop {
            let Some(&level) = series.levels.get(index) else {
                if series.is_confirmed
                    && let Reply::Retake(earlier) = self.ask(Step::Confirm).await?
                {
                    index = earlier;
                    continue;
                }
                self.desk.edit(|guide| guide.stage = None);
                return Ok(());
            };
            self.desk
                .edit(|guide| guide.progress.number = series.steps_before + index + 1);
            index = match take(level).await? {
                Taken::Back(earlier) => earlier,
                Taken::Value(point) => self.record(|record| {
                    let points = record.points_mut(series.stage);
                    match points.get_mut(index) {
                        Some(old) => *old = point,
                        None => points.push(point),
                    }
                    points.len()
                }),
            };
        }
    }

    /// Sets an output, and waits until it has slewed there and settled.
    pub async fn drive(&self, module: &Module, output: &Param, level: f64) -> Result<()> {
        self.check()?;
        let before = module.value(&output.key).number().unwrap_or(level);
        Proposal::new(self.roster, module, &Values::one(&output.key, level))
            .write(self.permit)
            .await?;
        let slewing = slewing_time(module, output, (level - before).abs());
        self.wait(SETTLING + slewing.unwrap_or_default()).await
    }

    pub fn judged(&self) -> Record {
        self.record(Record::judge);
        self.record(|record| record.clone())
    }
}

fn slewing_time(module: &Module, output: &Param, distance: f64) -> Option<Duration> {
    let rate = advice::slew_rate(
        module.description.as_deref()?,
        output.channel?,
        &module.values(),
    )?;
    Duration::try_from_secs_f64(distance / rate).ok()
}
