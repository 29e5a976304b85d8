//! Moving and stopping a motor.

use super::Visit;
use super::listing::Opened;
use crate::dice::Dice;
use crate::judge::{Promise, Want};
use busbench_link::{Link, Medium};
use busbench_master::Motion;
use std::time::Duration;

/// The longest frame at the slowest rate, and the stop itself.
const LONGEST_STOP: Duration = Duration::from_millis(400);
const JOB: [&str; 4] = [
    "job.frequency",
    "job.rightwards",
    "job.steps",
    "job.command",
];

impl Visit {
    pub(super) async fn work_motor(&self, module: &Opened, dice: &mut Dice) {
        if !module.description.family().has_motor() {
            return;
        }
        match dice.between(0, 9) {
            0..=3 => {
                self.move_motor(module, Motion::By(dice.pick(&[3.0, -40.0, 900.0])))
                    .await
            }
            4 => {
                self.move_motor(module, Motion::Jog { rightwards: true })
                    .await
            }
            5 => {
                let intent = self
                    .judge
                    .open(&module.unit, vec![(JOB[3].into(), Want::Value(2.0.into()))]);
                self.ask_to_write(
                    "release motor",
                    &intent,
                    module.session.release_motor(module.id),
                )
                .await
                .ok();
            }
            _ => self.stop_motor(module, dice.chance(50)).await,
        }
    }

    async fn move_motor(&self, module: &Opened, motion: Motion) {
        let intent = self.judge.open(
            &module.unit,
            JOB.map(|key| (key.into(), Want::Anything)).into(),
        );
        let result = self
            .ask_to_write(
                "move",
                &intent,
                module.session.move_motor(module.id, motion, 100.0),
            )
            .await;
        let starts = intent
            .written
            .borrow()
            .iter()
            .filter(|key| *key == JOB[3])
            .count();
        let detail = format!("{} started {starts} times", module.unit);
        if starts > 1 {
            self.judge
                .blame(Promise::NothingUnasked, "a move was repeated", detail);
        } else if result.is_ok()
            && starts == 0
            && matches!(motion, Motion::By(_))
            && module
                .unit
                .written_at
                .get()
                .max(module.unit.ignored_at.get())
                < intent.began
        {
            self.judge.blame(
                Promise::DoneIsTrue,
                "a move is done, and never began",
                detail,
            );
        }
    }

    async fn stop_motor(&self, module: &Opened, immediate: bool) {
        let (unit, began) = (&module.unit, self.now());
        self.judge.stop_asked_at.set(Some(began));
        let stop = self.ask(
            "stop",
            unit.to_string(),
            module.session.stop_motor(module.id, immediate),
        );
        let timing = async {
            self.wait(LONGEST_STOP).await;
            let is_late = self.judge.stopped_at(unit).is_none_or(|at| at < began);
            if is_late
                && self.cabinet.link.medium() == Medium::Serial
                && self.had_no_excuse(module, began)
            {
                self.judge.blame(
                    Promise::CommandsAreSent,
                    "a stop was slow",
                    unit.to_string(),
                );
            }
        };
        futures_util::future::join(stop, timing).await.0.ok();
    }
}
