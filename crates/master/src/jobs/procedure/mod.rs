//! Guided work that stops to ask a person, or a script, what the meter shows.

mod bench;
mod calibration;
mod desk;
mod loop_check;
mod record;
mod sitting;
mod trim;
mod unit_check;

pub(crate) use calibration::unfinished;
pub use desk::{Guide, Reply, Step};
pub use loop_check::LoopCheck;
pub(crate) use record::RECORDS;
pub use record::{Operator, Point, Record, RecordKind};
pub use unit_check::{Exchange, UnitCheck, UnitFinding};

use super::patterns::Patterns;
use crate::bus::TICK;
use crate::error::Result;
use crate::module::{ModuleId, Roster};
use alloc::rc::Rc;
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

    pub async fn calibrate(&self, id: ModuleId, channel: u8, operator: Operator) -> Result<Record> {
        calibration::run(self.workplace(), id, channel, operator).await
    }

    pub async fn undo_calibration(&self, key: &str) -> Result<()> {
        calibration::undo(&self.roster, key).await
    }

    pub async fn loop_check(&self, check: LoopCheck) -> Result<Record> {
        let record = loop_check::measure(self.workplace(), check).await?;
        record.keep(&self.roster.connection).await;
        Ok(record)
    }

    pub async fn check_unit(
        &self,
        id: ModuleId,
        with_meter: Option<Operator>,
    ) -> Result<UnitCheck> {
        unit_check::run(self.workplace(), id, with_meter).await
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
        }
    }
}
