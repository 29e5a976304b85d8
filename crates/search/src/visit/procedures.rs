//! Calibrations and loop checks, with a user who reads a meter and may give up.

use super::listing::Opened;
use super::{LOOK_UP, Visit};
use crate::dice::Dice;
use crate::judge::{Promise, Want};
use crate::unit::Unit;
use busbench_devices::{Role, Value, Values, channel_key};
use busbench_master::{LoopCheck, Operator, Reply, Session, Step, Target};
use futures_util::future::{Either, select};
use std::pin::pin;
use std::rc::Rc;

/// A calibration that has begun, and may have to be undone.
#[derive(Clone)]
pub(super) struct Calibration {
    unit: Rc<Unit>,
    wants: Vec<(String, Want)>,
}

impl Visit {
    pub(super) async fn calibrate(&self, module: &Opened, dice: &mut Dice) {
        if module
            .description
            .family()
            .guidance()
            .calibration
            .is_empty()
        {
            return self.check_loop(module, dice).await;
        }
        let channels: Vec<u8> = module.description.channels.numbers.clone().collect();
        let (channel, unit) = (dice.pick(&channels), &module.unit);
        let touched = module.pick(dice, |param| {
            param.channel == Some(channel)
                || ["trim", "watchdog.mode"].contains(&param.key.as_str())
        });
        let mut wants: Vec<_> = touched
            .iter()
            .map(|key| (key.clone(), Want::Anything))
            .collect();
        wants.extend(module.saving());
        self.unfinished.borrow_mut().push(Calibration {
            unit: unit.clone(),
            wants: wants.clone(),
        });
        let settings = module
            .description
            .settings()
            .filter(|param| touched.contains(&param.key) && !param.is_local());
        let before: Values = settings
            .map(|param| (&param.key, unit.value(&param.key)))
            .collect();

        let intent = self.judge.open(unit, wants);
        let is_alone = !intent.has_had_company();
        let (operator, channels) = (Operator::default(), [channel]);
        let call = self.ask_to_write(
            "calibrate",
            &intent,
            module.session.calibrate(module.id, &channels, &operator),
        );
        let result = self
            .with_meter(&module.session, unit, channel, dice, call)
            .await;

        let is_put_back = result
            .as_ref()
            .map_or_else(|error| error.is_cancelled(), |_| true);
        if is_put_back
            && is_alone
            && self.had_no_excuse(module, intent.began)
            && !intent.has_had_company()
        {
            for (key, value) in before
                .iter()
                .filter(|(key, value)| !unit.is_same(key, value, &unit.value(key)))
            {
                let detail = format!(
                    "{key} of {unit} was {value:?}, and is {:?}",
                    unit.value(key)
                );
                self.judge.blame(
                    Promise::NothingUnasked,
                    "a calibration left a setting changed",
                    detail,
                );
            }
        }
    }

    pub(super) async fn check_loop(&self, module: &Opened, dice: &mut Dice) {
        let outputs = module.pick(dice, |param| {
            param.role == Role::Output && param.name == "output"
        });
        let Some(output) = outputs
            .first()
            .and_then(|key| module.description.param(key))
        else {
            return;
        };
        let check = [LoopCheck {
            subject: Target {
                module: module.id,
                key: output.key.clone(),
            },
            partner: None,
            points: vec![0.0, 50.0, 100.0],
            and_down: false,
            tolerance_percent: 1.0,
            operator: Operator::default(),
        }];
        let intent = self
            .judge
            .open(&module.unit, vec![(output.key.clone(), Want::Anything)]);
        let call = self.ask_to_write("loop check", &intent, module.session.loop_check(&check));
        let channel = output.channel.unwrap_or_default();
        self.with_meter(&module.session, &module.unit, channel, dice, call)
            .await
            .ok();
    }

    /// Runs `procedure`, and answers its questions until the user's patience ends.
    async fn with_meter<T>(
        &self,
        session: &Session,
        unit: &Unit,
        channel: u8,
        dice: &mut Dice,
        procedure: impl Future<Output = T>,
    ) -> T {
        let mut patience = dice.weighted(&[(3, u64::MAX), (1, 1), (1, 7)]);
        let user = async {
            loop {
                self.wait(LOOK_UP).await;
                let Some(guide) = session.next_question().await else {
                    continue;
                };
                if patience == 0 {
                    self.judge.tell("cancel the procedure".into());
                    session.cancel_guide().await;
                    continue;
                }
                patience -= 1;
                let level = unit.device.borrow().terminal(channel);
                let reading = level.map_or_else(
                    || unit.value(&channel_key(channel, "output")),
                    Value::Number,
                );
                let reply = match guide.step {
                    Step::Review => Reply::Save,
                    Step::Connect | Step::Confirm => Reply::GoOn,
                    _ => Reply::Reading(reading.number().unwrap_or(0.0).into()),
                };
                session.reply(guide.question, reply).ok();
            }
        };
        match select(pin!(procedure), pin!(user)).await {
            Either::Left((result, _)) | Either::Right((result, _)) => result,
        }
    }

    /// Presses the button of each re-addressing and calibration that was cut short.
    pub(super) async fn finish_unfinished(&self, dice: &mut Dice) {
        let page = self.page();
        for entry in page.engine.library().unfinished {
            if !entry.is_calibration {
                self.upset();
                self.ask(
                    "find moved",
                    entry.key.clone(),
                    page.session.find_relocated(&entry.key),
                )
                .await
                .ok();
                continue;
            }
            // Only a unit whose calibration has begun may get anything back.
            let begun = self.unfinished.borrow().clone();
            let intents: Vec<_> = begun
                .iter()
                .map(|own| self.judge.open(&own.unit, own.wants.clone()))
                .collect();
            let undo = || {
                self.ask(
                    "undo calibration",
                    entry.key.clone(),
                    page.session.undo_calibration(&entry.key),
                )
            };
            if undo().await.is_err() && begun.iter().all(|own| self.is_there(&own.unit)) {
                for own in &begun {
                    self.open_module(own.unit.slot, dice).await;
                }
                undo().await.ok();
            }
            for intent in &intents {
                self.judge.close(intent);
            }
        }
    }
}
