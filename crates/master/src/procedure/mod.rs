//! Guided work that stops to ask a person, or a script, what the meter shows.

mod calibration;
mod loop_check;
mod trim;

pub(crate) use calibration::unfinished;
pub use loop_check::LoopCheck;

use crate::control::Permit;
use crate::engine::RECORDS;
use crate::module::Module;
use crate::read::Reading;
use crate::session::TICK;
use crate::{Code, ModuleId, Record, RecordKind, Result, Session};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Range, Value, advice};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// For a converter and a meter to come to rest.
const SETTLING: Duration = Duration::from_millis(300);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Operator {
    pub technician: String,
    pub meter: String,
    /// Ask again after an implausible reading, as a person would want, rather than give up.
    pub may_retry: bool,
}

/// The procedure under way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guide {
    pub module: ModuleId,
    pub step: Step,
    /// A reply must quote this, so that it cannot be taken for the answer to a later question.
    pub question: u64,
    /// What was wrong with the last reply.
    pub complaint: Option<Text>,
    /// Until the module abandons its calibration.
    pub seconds_left: Option<u32>,
    /// So far.
    pub record: Record,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// No reply is awaited.
    Working,
    /// What does the meter show?
    Measure { expected: f64 },
    /// The same, for an end that is being adjusted. It may also be nudged, or kept as it is.
    Trim { expected: f64, code: u16 },
    /// Apply about this level to the input, and say what it really is.
    Apply { level: f64 },
    /// Save, or cancel?
    Review,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    /// A number, or text as typed.
    Reading(Value),
    /// In counts.
    Nudge(i32),
    Keep,
    Save,
}

#[derive(Default)]
pub(crate) struct Desk {
    guide: RefCell<Option<Guide>>,
    reply: RefCell<Option<Reply>>,
    deadline: Cell<Option<Instant>>,
    is_cancelled: Cell<bool>,
}

/// Keeps the desk, and keeps other writes off the modules, until it is dropped.
struct Sitting<'a> {
    session: &'a Session,
    modules: Vec<Rc<Module>>,
    /// `None` for a procedure that only reads.
    permit: Option<Permit>,
}

impl Drop for Sitting<'_> {
    fn drop(&mut self) {
        self.modules
            .iter()
            .for_each(|module| module.is_reserved.set(false));
        self.session.desk.guide.take();
    }
}

impl Session {
    pub fn guide(&self) -> Option<Guide> {
        let seconds_left = self
            .desk
            .deadline
            .get()
            .map(|deadline| (deadline - self.now()).as_secs() as u32);
        Some(Guide {
            seconds_left,
            ..self.desk.guide.borrow().clone()?
        })
    }

    /// Waits a moment for a question. `None` if there is none yet, or no procedure.
    pub async fn next_question(&self) -> Option<Guide> {
        self.sleep(TICK).await;
        self.guide().filter(|guide| guide.step != Step::Working)
    }

    pub fn reply(&self, question: u64, reply: Reply) -> Result<()> {
        let mut guide = self.desk.guide.borrow_mut();
        let guide = guide
            .as_mut()
            .filter(|guide| guide.question == question)
            .ok_or_else(|| text!("guide.no-question"))?;
        let reply = match (guide.step, reply) {
            (
                Step::Measure { .. } | Step::Trim { .. } | Step::Apply { .. },
                Reply::Reading(reading),
            ) => match reading {
                Value::Text(typed) if !typed.contains('%') => {
                    Reply::Reading(guide.record.range.read(&typed)?.into())
                }
                Value::Number(number) if number.is_finite() => Reply::Reading(number.into()),
                _ => {
                    return Err(
                        text!("guide.not-a-reading", unit = &guide.record.range.unit).into(),
                    );
                }
            },
            (Step::Trim { .. }, reply @ (Reply::Nudge(_) | Reply::Keep))
            | (Step::Review, reply @ Reply::Save) => reply,
            _ => return Err(text!("guide.no-question").into()),
        };
        (guide.step, guide.complaint) = (Step::Working, None);
        self.desk.reply.replace(Some(reply));
        Ok(())
    }

    /// Resolves when the procedure has put everything back.
    pub async fn cancel_guide(&self) {
        self.desk.is_cancelled.set(true);
        while self.desk.guide.borrow().is_some() && self.desk.is_cancelled.get() {
            self.sleep(TICK).await;
        }
    }

    /// Opens the desk for a procedure on `subject`, which may write to the `reserved` modules.
    fn sit(
        &self,
        kind: RecordKind,
        subject: (&Module, &Param),
        range: Range,
        operator: &Operator,
        reserved: Vec<Rc<Module>>,
    ) -> Result<Sitting<'_>> {
        let permit = if reserved.is_empty() {
            None
        } else {
            Some(self.permit()?)
        };
        if self.desk.guide.borrow().is_some() {
            return Err(text!("guide.busy").into());
        }
        let (module, param) = subject;
        let record = Record {
            version: 1,
            kind,
            simulated: self.is_simulated(),
            unix_ms: self.engine.clock.unix_ms(),
            model: module.model().unwrap_or_default().into(),
            serial: module.serial,
            station: module.station.get(),
            name: module.labels.borrow().module.name.clone(),
            channel: param.channel,
            key: param.key.clone(),
            range,
            technician: operator.technician.clone(),
            meter: operator.meter.clone(),
            tolerance_percent: module.described()?.accuracy.unwrap_or(0.1),
            as_found: Vec::new(),
            as_left: Vec::new(),
            passed: false,
            at_meter_limit: false,
        };
        for module in &reserved {
            module.is_reserved.set(true);
            self.stop_patterns_of(module.id);
        }
        self.desk.guide.replace(Some(Guide {
            module: module.id,
            step: Step::Working,
            question: 0,
            complaint: None,
            seconds_left: None,
            record,
        }));
        self.desk.reply.take();
        self.desk.deadline.set(None);
        self.desk.is_cancelled.set(false);
        Ok(Sitting {
            session: self,
            modules: reserved,
            permit,
        })
    }
}

impl Sitting<'_> {
    fn guide<T>(&self, edit: impl FnOnce(&mut Guide) -> T) -> T {
        edit(
            self.session
                .desk
                .guide
                .borrow_mut()
                .as_mut()
                .expect("a sitting keeps its guide"),
        )
    }

    /// Fails once the procedure must not go on.
    fn check(&self) -> Result<()> {
        let desk = &self.session.desk;
        if desk.is_cancelled.get() {
            return Err(Code::Cancelled.because(text!("guide.cancelled")));
        }
        if desk
            .deadline
            .get()
            .is_some_and(|deadline| self.session.now() > deadline)
        {
            return Err(Code::Timeout.because(text!("guide.expired")));
        }
        self.permit.map_or_else(
            || self.session.bus.check_open(),
            |permit| self.session.honour(permit),
        )
    }

    async fn wait(&self, duration: Duration) -> Result<()> {
        let until = self.session.now() + duration;
        while self.session.now() < until {
            self.check()?;
            self.session.sleep(TICK).await;
        }
        self.check()
    }

    async fn ask(&self, step: Step) -> Result<Reply> {
        let question = self.session.next_number();
        self.guide(|guide| (guide.step, guide.question) = (step, question));
        loop {
            let waited = self.wait(TICK).await;
            if let Err(error) = waited {
                self.guide(|guide| guide.step = Step::Working);
                return Err(error);
            }
            if let Some(reply) = self.session.desk.reply.take() {
                return Ok(reply);
            }
        }
    }

    async fn reading(&self, step: Step) -> Result<f64> {
        loop {
            if let Reply::Reading(Value::Number(reading)) = self.ask(step).await? {
                return Ok(reading);
            }
        }
    }

    /// Sets an output, and waits until it has slewed there and settled.
    async fn drive(&self, module: &Module, output: &Param, level: f64) -> Result<()> {
        self.check()?;
        let before = module.value(&output.key).number().unwrap_or(level);
        self.session
            .check_and_write(
                module,
                &[(&output.key, level.into())].into_iter().collect(),
                self.permit,
                Reading::COMMAND,
            )
            .await?;
        let rate = output.channel.and_then(|channel| {
            advice::slew_rate(module.description.as_deref()?, channel, &module.values())
        });
        self.wait(
            SETTLING
                + rate
                    .and_then(|rate| {
                        Duration::try_from_secs_f64((level - before).abs() / rate).ok()
                    })
                    .unwrap_or_default(),
        )
        .await
    }

    /// Judges the record, and keeps it.
    async fn file(&self) -> Record {
        let record = self.guide(|guide| {
            guide.record.judge();
            guide.record.clone()
        });
        let storage = &self.session.engine.storage;
        storage
            .keep(&storage.fresh_key(RECORDS, record.unix_ms), &record)
            .await;
        record
    }
}
