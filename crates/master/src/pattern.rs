//! Outputs that move by themselves, and the button that makes them all safe.

use crate::bus::Priority;
use crate::control::Permit;
use crate::read::Reading;
use crate::session::TICK;
use crate::{ModuleId, Result, Session, Target};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Role, Value, Values, Wave, channel_key};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::cell::Cell;
use core::time::Duration;
use serde::{Deserialize, Serialize};

const STEP: Duration = Duration::from_millis(100);
/// A longer pause means that the computer slept, and the plant may have moved on.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const MOST_LEVELS: usize = 100;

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

/// What "all outputs safe" would write, and the outputs that it cannot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SafeLevels {
    pub levels: Vec<(ModuleId, Values)>,
    pub problems: Vec<Text>,
}

pub(crate) struct Running {
    pub pattern: Pattern,
    range: Range,
    permit: Permit,
    began: Instant,
    /// When it was last looked at, in Unix milliseconds: the other clock may stand still in a sleep.
    seen: Cell<u64>,
    written: Cell<Option<f64>>,
}

impl Pattern {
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

impl Session {
    /// Replaces any pattern on the same output.
    pub async fn start_pattern(&self, pattern: Pattern) -> Result<()> {
        let (module, permit) = (self.module(pattern.output.module)?, self.permit()?);
        let param = module.param(&pattern.output.key)?;
        let counts = if pattern.shape == Shape::Steps {
            2..=MOST_LEVELS
        } else {
            2..=2
        };
        if param.role != Role::Output
            || !counts.contains(&pattern.levels.len())
            || !(0.2..=86_400.0).contains(&pattern.seconds)
        {
            return Err(text!("pattern.malformed", most = MOST_LEVELS).into());
        }
        module.check_free()?;
        for &level in &pattern.levels {
            let changes = [(&param.key, level.into())].into_iter().collect();
            self.prepare(
                &module,
                &changes,
                Reading::STREAM,
                busbench_devices::Description::check,
            )
            .await?;
        }
        let range = param
            .range(&module.values())
            .ok_or_else(|| param.blame(text!("value.range-unknown")))?;
        self.honour(permit)?;
        self.stop_pattern(module.id, &param.key);
        let seen = Cell::new(self.engine.clock.unix_ms());
        self.patterns.borrow_mut().push(Rc::new(Running {
            pattern,
            range,
            permit,
            began: self.now(),
            seen,
            written: Cell::new(None),
        }));
        Ok(())
    }

    /// The output stays where it is.
    pub fn stop_pattern(&self, id: ModuleId, key: &str) {
        self.patterns.borrow_mut().retain(|running| {
            (
                running.pattern.output.module,
                running.pattern.output.key.as_str(),
            ) != (id, key)
        });
    }

    pub fn stop_patterns(&self) {
        self.patterns.take();
    }

    pub(crate) fn stop_patterns_of(&self, id: ModuleId) {
        self.patterns
            .borrow_mut()
            .retain(|running| running.pattern.output.module != id);
    }

    pub(crate) async fn step_patterns(&self) -> Duration {
        let (began, round) = (self.now(), self.patterns.borrow().clone());
        for running in &round {
            let stepped = self.step_pattern(running).await;
            let was_running = self.is_running(running);
            if stepped != Ok(true) {
                self.patterns
                    .borrow_mut()
                    .retain(|other| !Rc::ptr_eq(other, running));
            }
            if let (Err(error), true) = (stepped, was_running) {
                self.notify(text!(
                    "pattern.stopped",
                    key = &running.pattern.output.key,
                    cause = error.text
                ));
            }
        }
        STEP.saturating_sub(self.now() - began).max(TICK)
    }

    fn is_running(&self, running: &Rc<Running>) -> bool {
        self.patterns
            .borrow()
            .iter()
            .any(|other| Rc::ptr_eq(other, running))
    }

    /// Whether there is more to come.
    async fn step_pattern(&self, running: &Rc<Running>) -> Result<bool> {
        let Running {
            pattern,
            range,
            permit,
            ..
        } = &**running;
        self.honour(*permit)?;
        let module = self.module(pattern.output.module)?;
        let _lock = module.lock.take(Priority::Steady).await;
        let now = self.engine.clock.unix_ms();
        if u128::from(now.saturating_sub(running.seen.get())) > LONGEST_PAUSE.as_millis() {
            return Err(text!("pattern.slept").into());
        }
        self.patterns.borrow().iter().for_each(|other| {
            other.seen.set(
                other
                    .seen
                    .get()
                    .max(now.min(other.seen.get() + LONGEST_PAUSE.as_millis() as u64)),
            )
        });
        let seconds = (self.now() - running.began).as_secs_f64();
        let level = range.clamp(pattern.level_at(seconds));
        if running.written.replace(Some(level)) != Some(level) {
            let how = Reading {
                priority: Priority::Steady,
                ..Reading::STREAM
            };
            let changes = self
                .prepare(
                    &module,
                    &[(&pattern.output.key, level.into())].into_iter().collect(),
                    how,
                    busbench_devices::Description::check,
                )
                .await?;
            if module
                .param(&pattern.output.key)?
                .range(&module.values())
                .as_ref()
                != Some(range)
            {
                return Err(text!("pattern.range-changed").into());
            }
            if self.is_running(running) {
                self.write_checked(&module, changes, Some(*permit), Priority::Steady)
                    .await?;
            }
        }
        Ok(pattern.shape != Shape::Ramp || seconds < pattern.seconds)
    }

    /// Reads every output's safe value. One outside its range is taken to the nearest end.
    pub async fn safe_levels(&self) -> SafeLevels {
        let mut plan = SafeLevels::default();
        for module in self.all_modules() {
            let Some(description) = &module.description else {
                continue;
            };
            let outputs: Vec<&Param> = description.with_role(Role::Output).collect();
            let related =
                |output: &Param, name| description.param(&channel_key(output.channel?, name));
            let params: Vec<&Param> = outputs
                .iter()
                .flat_map(|output| ["safe_value", "range"].map(|name| related(output, name)))
                .flatten()
                .collect();
            if let Err(error) = self.fetch(&module, &params, Reading::COMMAND).await {
                plan.problems.push(module.blame(error.text));
                continue;
            }
            let (values, mut levels, mut left_out) =
                (module.values(), Values::default(), Vec::new());
            for output in outputs
                .into_iter()
                .filter(|output| description.offers(output, module.station.get().protocol, &values))
            {
                let value = |name| {
                    related(output, name).map_or(&Value::None, |param| values.get(&param.key))
                };
                match (output.range(&values), value("safe_value").number()) {
                    (Some(range), Some(level)) => {
                        levels.set(&output.key, range.clamp(level).into())
                    }
                    _ if value("range").text() == Some("off") => {}
                    _ => left_out.push(
                        output
                            .channel
                            .map_or_else(|| output.label.clone(), Text::from),
                    ),
                }
            }
            plan.problems.extend((!left_out.is_empty()).then(|| {
                module.blame(text!(
                    "pattern.no-safe-value",
                    outputs = Text::List(left_out)
                ))
            }));
            plan.levels
                .extend((!levels.is_empty()).then_some((module.id, levels)));
        }
        plan
    }

    /// Stops patterns, procedures and motors, then sets every output to its safe value. Gives what failed.
    pub async fn go_safe(&self) -> Result<Vec<Text>> {
        self.permit()?;
        self.stop_patterns();
        let stopped = self.stop_motors().await;
        self.cancel_guide().await;
        let SafeLevels {
            levels,
            mut problems,
        } = self.safe_levels().await;
        problems.extend(stopped.err().map(|error| error.text));
        // One by one, so that an output that fails does not keep the rest from their safe values.
        for (id, levels) in levels {
            for (key, level) in levels.iter() {
                if let Err(error) = self.drive(id, key, level.clone()).await {
                    let module = self.module(id)?;
                    let is_hopeless = error.is_unanswered();
                    problems.push(module.blame(error.text));
                    if is_hopeless {
                        break;
                    }
                }
            }
        }
        Ok(problems)
    }
}
