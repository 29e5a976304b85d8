//! Where a procedure leaves its question, and finds the reply.

use super::{Record, Stage};
use crate::error::{Code, Result};
use crate::module::ModuleId;
use busbench_devices::{Range, Value};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use serde::{Deserialize, Serialize};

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
    /// Which channel of the run this is.
    pub channel: Count,
    /// Which of the channel's points or trims this is.
    pub progress: Count,
    /// The series in hand, whose points may be taken again.
    pub stage: Option<Stage>,
    /// The new calibration is being saved, or has been, so cancelling no longer puts it back.
    pub is_saved: bool,
}

impl Guide {
    pub fn may_retake(&self, index: usize) -> bool {
        self.step != Step::Working
            && self
                .stage
                .is_some_and(|stage| index < self.record.points(stage).len())
    }
}

/// Such as "3 of 12".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Count {
    /// From 1.
    pub number: usize,
    pub of: usize,
}

impl Count {
    pub(super) const ONLY: Self = Self { number: 1, of: 1 };
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Step {
    /// No reply is awaited.
    Working,
    /// The run has come to another channel. Are the wires on it?
    Connect,
    /// What does the meter show?
    Measure { expected: f64 },
    /// The same, for an end that is being adjusted. It may also be nudged, or kept as it is.
    Trim {
        expected: f64,
        code: u16,
        has_reading: bool,
    },
    /// Apply about this level to the input, and say what it really is.
    Apply { level: f64 },
    /// The series is whole. Is each reading as it was meant?
    Confirm,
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
    GoOn,
    /// Measure the point at this position in [`Guide::stage`] once more.
    Retake(usize),
    /// Take back a trim's last reading or, at the review, trim once more.
    Again,
}

#[derive(Default)]
pub(super) struct Desk {
    guide: RefCell<Option<Guide>>,
    reply: RefCell<Option<Reply>>,
    pub deadline: Cell<Option<Instant>>,
    is_cancelled: Cell<bool>,
    is_claimed: Cell<bool>,
}

/// Keeps the desk for one procedure, however many channels that has.
pub(super) struct Claim<'a>(&'a Desk);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.guide.take();
        self.0.deadline.set(None);
        self.0.is_claimed.set(false);
    }
}

impl Desk {
    /// Fails if another procedure has it.
    pub fn claim(&self) -> Result<Claim<'_>> {
        if self.is_claimed.replace(true) {
            return Err(text!("guide.busy").into());
        }
        self.is_cancelled.set(false);
        Ok(Claim(self))
    }

    /// Begins a channel that has this many `steps`.
    pub fn open(&self, module: ModuleId, record: Record, channel: Count, steps: usize) {
        self.guide.replace(Some(Guide {
            module,
            step: Step::Working,
            question: 0,
            complaint: None,
            seconds_left: None,
            record,
            channel,
            progress: Count {
                number: 1,
                of: steps,
            },
            stage: None,
            is_saved: false,
        }));
        self.reply.take();
        self.deadline.set(None);
    }

    /// # Panics
    /// Unless the desk is open.
    pub fn edit<T>(&self, edit: impl FnOnce(&mut Guide) -> T) -> T {
        edit(self.guide.borrow_mut().as_mut().expect("the desk is open"))
    }

    pub fn view(&self, now: Instant) -> Option<Guide> {
        let seconds_left = self
            .deadline
            .get()
            .map(|deadline| (deadline - now).as_secs() as u32);
        Some(Guide {
            seconds_left,
            ..self.guide.borrow().clone()?
        })
    }

    pub fn reply(&self, question: u64, reply: Reply) -> Result<()> {
        let mut guide = self.guide.borrow_mut();
        let Some(guide) = guide.as_mut().filter(|guide| guide.question == question) else {
            return Err(text!("guide.no-question").into());
        };
        let reply = match (guide.step, reply) {
            (
                Step::Measure { .. } | Step::Trim { .. } | Step::Apply { .. },
                Reply::Reading(reading),
            ) => Reply::Reading(number_read(&reading, &guide.record.range)?.into()),
            (Step::Trim { .. }, reply @ (Reply::Nudge(_) | Reply::Keep))
            | (
                Step::Trim {
                    has_reading: true, ..
                },
                reply @ Reply::Again,
            )
            | (Step::Connect | Step::Confirm, reply @ Reply::GoOn)
            | (Step::Review, reply @ (Reply::Save | Reply::Again)) => reply,
            (_, Reply::Retake(index)) if guide.may_retake(index) => Reply::Retake(index),
            _ => return Err(text!("guide.no-question").into()),
        };
        guide.step = Step::Working;
        guide.complaint = None;
        self.reply.replace(Some(reply));
        Ok(())
    }

    pub fn take_reply(&self) -> Option<Reply> {
        self.reply.take()
    }

    pub fn cancel(&self) {
        self.is_cancelled.set(true);
    }

    /// Whether a procedure that was cancelled is still putting things back.
    pub fn is_cancelling(&self) -> bool {
        self.is_cancelled.get() && self.is_claimed.get()
    }

    /// Fails once the procedure has been cancelled, or its time has run out.
    pub fn check(&self, now: Instant) -> Result<()> {
        if self.is_cancelled.get() {
            Err(Code::Cancelled.because(text!("guide.cancelled")))
        } else if self.deadline.get().is_some_and(|deadline| now > deadline) {
            Err(Code::Timeout.because(text!("guide.expired")))
        } else {
            Ok(())
        }
    }
}

/// No meter shows a percentage of our range, so that is refused.
fn number_read(reading: &Value, range: &Range) -> core::result::Result<f64, Text> {
    match reading {
        Value::Text(typed) if !typed.contains('%') => range.read(typed),
        &Value::Number(number) if number.is_finite() => Ok(number),
        _ => Err(text!("guide.not-a-reading", unit = &range.unit)),
    }
}
