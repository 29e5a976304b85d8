//! Guided work that stops to ask a person, or a script, what the meter shows.

mod bench;
mod calibration;
mod calibration_journal;
mod certificate;
mod desk;
mod loop_check;
mod record;
mod run;
mod sitting;
mod trim;
mod unit_check;

pub(crate) use calibration_journal::{journals_follow, unfinished};
pub use certificate::Certificate;
pub use desk::{Count, Guide, Reply, Step};
pub use loop_check::LoopCheck;
pub use record::{Judgement, Operator, Particulars, Point, Record, RecordKind, Stage};
pub use unit_check::{Exchange, UnitCheck, UnitFinding};

use super::patterns::Patterns;
use crate::bus::TICK;
use crate::connection::Connection;
use crate::error::{Error, Result};
use crate::module::{ModuleId, Roster};
use alloc::boxed::Box;
use alloc::rc::Rc;
use busbench_devices::channel_key;
use busbench_text::text;
use desk::Desk;
use sitting::Workplace;

/// One procedure runs at a time.
pub(crate) struct Procedures {
    roster: Rc<Roster>,
    patterns: Rc<Patterns>,
    desk: Desk,
}

impl Procedures {
    pub fn new(roster: Rc<Roster>, patterns: Rc<Patterns>) -> Self {
        Self {
            roster,
            patterns,
            desk: Desk::default(),
        }
    }

    pub async fn calibrate(
        &self,
        id: ModuleId,
        channels: &[u8],
        operator: &Operator,
    ) -> Result<Certificate> {
        let _claim = self.desk.claim()?;
        let planned = channels
            .iter()
            .map(|&channel| channel_key(channel, "output"))
            .collect();
        let calibrate = async |index| {
            let channel = Count {
                number: index + 1,
                of: channels.len(),
            };
            let workplace = Workplace {
                channel,
                needs_wiring: index > 0,
                ..self.workplace()
            };
            calibration::run(workplace, id, channels[index], operator).await
        };
        let run = run::through(&self.roster.connection, planned, calibrate);
        self.roster.get(id)?.reporting_writes(Box::pin(run)).await
    }

    pub async fn undo_calibration(&self, key: &str) -> Result<()> {
        calibration::undo(&self.roster, key).await
    }

    pub async fn loop_check(&self, checks: &[LoopCheck]) -> Result<Certificate> {
        if checks
            .iter()
            .any(|check| check.subject.module != checks[0].subject.module)
        {
            return Err(text!("loop.several-modules").into());
        }
        let _claim = self.desk.claim()?;
        let planned = checks
            .iter()
            .map(|check| check.subject.key.clone())
            .collect();
        let measure = async |index: usize| {
            let channel = Count {
                number: index + 1,
                of: checks.len(),
            };
            // A meter, or a channel that has served already, must be moved over.
            let needs_wiring = checks[..index]
                .iter()
                .any(|earlier| earlier.partner == checks[index].partner)
                || index > 0 && checks[index].partner.is_none();
            loop_check::measure(
                Workplace {
                    channel,
                    needs_wiring,
                    ..self.workplace()
                },
                &checks[index],
            )
            .await
        };
        run::through(&self.roster.connection, planned, measure).await
    }

    pub async fn check_unit(
        &self,
        id: ModuleId,
        with_meter: Option<Operator>,
    ) -> Result<UnitCheck> {
        let _claim = with_meter
            .is_some()
            .then(|| self.desk.claim())
            .transpose()?;
        let check = unit_check::run(self.workplace(), id, with_meter);
        self.roster.get(id)?.reporting_writes(Box::pin(check)).await
    }

    pub fn guide(&self) -> Option<Guide> {
        self.desk.view(self.roster.connection.now())
    }

    pub async fn next_question(&self) -> Option<Guide> {
        self.roster.connection.sleep(TICK).await;
        self.guide().filter(|guide| guide.step != Step::Working)
    }

    pub fn reply(&self, question: u64, reply: Reply) -> Result<()> {
        self.desk.reply(question, reply)
    }

    pub async fn cancel(&self) {
        self.desk.cancel();
        while self.desk.is_cancelling() {
            self.roster.connection.sleep(TICK).await;
        }
    }

    fn workplace(&self) -> Workplace<'_> {
        Workplace {
            roster: &self.roster,
            patterns: &self.patterns,
            desk: &self.desk,
            channel: Count::ONLY,
            needs_wiring: false,
        }
    }
}

/// `outcome`, when putting things back has ended in `failure`. "Cancelled" would say that it had not.
fn despite(connection: &Connection, outcome: Result<()>, failure: Error) -> Result<()> {
    match outcome {
        Err(error) if error.is_cancelled() => Err(failure.after_a_write()),
        other => {
            connection.notify(failure.text);
            other
        }
    }
}
