//! Outputs that move by themselves.

use crate::bus::{Priority, TICK};
use crate::control::Permit;
use crate::error::{Code, Result};
use crate::module::{Module, ModuleId, Proposal, Reading, Roster, Target};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Range, Role, Values, Wave};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use core::ops::RangeInclusive;
use core::time::Duration;
use serde::{Deserialize, Serialize};

const STEP: Duration = Duration::from_millis(100);

const MOST_LEVELS: usize = 100;
const SECONDS: RangeInclusive<f64> = 0.2..=86_400.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pattern {
    pub output: Target,
    pub shape: Shape,
    /// In the output's unit: a ramp's or a wave's two ends, or the steps.
    pub levels: Vec<f64>,
    /// A ramp's duration, a wave's period, or the time at each step.
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    /// Once, and then it stays.
    Ramp,
    /// Round and round.
    Steps,
    Wave(Wave),
}

impl Pattern {
    fn is_well_formed(&self) -> bool {
        let most = if self.shape == Shape::Steps {
            MOST_LEVELS
        } else {
            2
        };
        (2..=most).contains(&self.levels.len()) && SECONDS.contains(&self.seconds)
    }

    fn level_at(&self, seconds: f64) -> f64 {
        let cycles = seconds / self.seconds;
        let between = |part: f64| self.levels[0] + (self.levels[1] - self.levels[0]) * part;
        match self.shape {
            Shape::Ramp => between(cycles.min(1.0)),
            Shape::Wave(wave) => between(wave.at(cycles)),
            Shape::Steps => self.levels[cycles as usize % self.levels.len()],
        }
    }
}

struct Running {
    pattern: Pattern,
    range: Range,
    permit: Permit,
    began: Instant,
    written: Cell<Option<f64>>,
}

#[derive(PartialEq)]
enum Progress {
    Going,
    Ended,
}

pub(crate) struct Patterns {
    roster: Rc<Roster>,
    running: RefCell<Vec<Rc<Running>>>,
}

impl Patterns {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            running: RefCell::default(),
        }
    }

    pub async fn start(&self, pattern: Pattern) -> Result<()> {
        let connection = &self.roster.connection;
        let (module, permit) = (
            self.roster.get(pattern.output.module)?,
            connection.control.permit()?,
        );
        let param = module.param(&pattern.output.key)?;
        if param.role != Role::Output || !pattern.is_well_formed() {
            return Err(text!("pattern.malformed", most = MOST_LEVELS).into());
        }
        module.check_free()?;
        for &level in &pattern.levels {
            let level = Values::one(&param.key, level);
            Proposal::new(&self.roster, &module, &level)
                .reading(Reading::STREAM)
                .check()
                .await?;
        }
        let range = module
            .resolved(param)
            .range(&module.values())
            .ok_or_else(|| param.blame(text!("value.range-unknown")))?;
        connection.control.honour(permit)?;
        self.stop(module.id, &param.key);
        self.running.borrow_mut().push(Rc::new(Running {
            pattern,
            range,
            permit,
            began: connection.now(),
            written: Cell::new(None),
        }));
        Ok(())
    }

    pub fn stop(&self, id: ModuleId, key: &str) {
        self.running.borrow_mut().retain(|running| {
            let output = &running.pattern.output;
            output.module != id || output.key != key
        });
    }

    pub fn stop_on(&self, id: ModuleId) {
        self.running
            .borrow_mut()
            .retain(|running| running.pattern.output.module != id);
    }

    pub fn stop_all(&self) {
        self.running.take();
    }

    pub fn view(&self) -> Vec<Pattern> {
        self.running
            .borrow()
            .iter()
            .map(|running| running.pattern.clone())
            .collect()
    }

    /// Moves every output on. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let connection = &self.roster.connection;
        let (began, round) = (connection.now(), self.running.borrow().clone());
        for running in &round {
            let progress = self.step(running).await;
            if progress == Ok(Progress::Going) || !self.is_running(running) {
                continue;
            }
            self.running
                .borrow_mut()
                .retain(|other| !Rc::ptr_eq(other, running));
            if let Err(error) = progress {
                connection.notify(text!(
                    "pattern.stopped",
                    key = &running.pattern.output.key,
                    cause = error.text
                ));
            }
        }
        STEP.saturating_sub(connection.now() - began).max(TICK)
    }

    fn is_running(&self, running: &Rc<Running>) -> bool {
        self.running
            .borrow()
            .iter()
            .any(|other| Rc::ptr_eq(other, running))
    }

    async fn step(&self, running: &Rc<Running>) -> Result<Progress> {
        let (connection, pattern) = (&self.roster.connection, &running.pattern);
        connection.control.honour(running.permit)?;
        let module = self.roster.get(pattern.output.module)?;
        let _lock = module.lock(Priority::Steady).await;
        let seconds = (connection.now() - running.began).as_secs_f64();
        let level = running.range.clamp(pattern.level_at(seconds));
        if running.written.replace(Some(level)) != Some(level) {
            self.write(running, &module, level).await?;
        }
        Ok(
            if pattern.shape == Shape::Ramp && seconds >= pattern.seconds {
                Progress::Ended
            } else {
                Progress::Going
            },
        )
    }

    async fn write(&self, running: &Rc<Running>, module: &Module, level: f64) -> Result<()> {
        let key = &running.pattern.output.key;
        let level = Values::one(key, level);
        let proposal = Proposal::new(&self.roster, module, &level)
            .reading(Reading::STREAM.at(Priority::Steady));
        let changes = proposal.check().await?;
        let range = module.resolved(module.param(key)?).range(&module.values());
        if range.as_ref() != Some(&running.range) {
            return Err(text!("pattern.range-changed").into());
        }
        let check_running = || {
            if self.is_running(running) {
                Ok(())
            } else {
                Err(Code::Cancelled.because(Text::default()))
            }
        };
        let writer = module.writer(running.permit).at(Priority::Steady);
        writer.guarded_by(&check_running).write(changes).await
    }
}
