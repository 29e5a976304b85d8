//! Calibrating an output of a PRE-4AO or a RIO-AO6.

use super::trim::{Next, Search};
use super::{Operator, Reply, SETTLING, Sitting, Step};
use crate::bus::Priority;
use crate::control::Permit;
use crate::module::Module;
use crate::read::Reading;
use crate::storage::Storage;
use crate::{Code, ModuleId, Point, Record, RecordKind, Result, Session, Unfinished};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::{Description, Family, Param, Range, Value, Values, channel_key};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const JOURNAL: &str = "calibration/";
const POINTS: [f64; 5] = [0.0, 25.0, 50.0, 75.0, 100.0];
/// A reading further off than this is not of this output, or not in its unit.
const PLAUSIBLE_PERCENT: f64 = 10.0;
/// The PRE's five minutes, less the time that it takes to say "save".
const PRE_TIME: Duration = Duration::from_secs(295);
const PRE_BEGIN: [f64; 2] = [0xA1 as f64, 0xB2 as f64];
const PRE_COMMIT: f64 = 0xC3 as f64;
const PRE_ABANDON: f64 = 0xD4 as f64;
const RIO_CODES: [&str; 2] = ["code_low", "code_high"];

/// Stored before the first write.
#[derive(Serialize, Deserialize)]
struct Journal {
    model: String,
    station: Station,
    channel: u8,
    /// The settings that calibration changes, as they were.
    settings: Values,
    codes: Values,
}

pub(crate) fn unfinished(storage: &Storage) -> Vec<Unfinished> {
    let entry = |key: String| {
        let journal: Journal = storage.get(&key)?;
        let what = text!(
            "calibration.unfinished",
            model = journal.model,
            station = journal.station.to_string(),
            channel = journal.channel
        );
        Some(Unfinished {
            simulated: key.contains("/simulator/"),
            is_calibration: true,
            what,
            key,
        })
    };
    storage
        .keys(JOURNAL)
        .into_iter()
        .filter_map(entry)
        .collect()
}

struct Calibration<'a> {
    sitting: Sitting<'a>,
    module: &'a Module,
    output: &'a Param,
    channel: u8,
    range: Range,
    is_pre: bool,
    permit: Permit,
    may_retry: bool,
}

impl Session {
    /// The whole guided calibration. Unless the user says "save", the old one stays in force.
    pub async fn calibrate(&self, id: ModuleId, channel: u8, operator: Operator) -> Result<Record> {
        let (module, permit) = (self.module(id)?, self.permit()?);
        let (is_pre, range) = match module.described()?.family {
            Some(Family::Pre4Ao) => (
                true,
                Range {
                    min: 0.0,
                    max: 10.0,
                    unit: "V".into(),
                },
            ),
            Some(Family::Rio) => (
                false,
                Range {
                    min: 4.0,
                    max: 20.0,
                    unit: "mA".into(),
                },
            ),
            _ => return Err(text!("calibration.none", model = module.title()).into()),
        };
        let output = module.param(&channel_key(channel, "output"))?;
        let sitting = self.sit(
            RecordKind::Calibration,
            (&module, output),
            range.clone(),
            &operator,
            [module.clone()].into(),
        )?;
        // The reservation keeps new writes away; this waits for one that is under way.
        drop(module.lock.take(Priority::Command).await);
        self.verify(&module, Priority::Command, 3).await?;
        let calibration = Calibration {
            sitting,
            module: &module,
            output,
            channel,
            range,
            is_pre,
            permit,
            may_retry: operator.may_retry,
        };

        let (needed, journal) = calibration.survey().await?;
        let level = module.value(&output.key);
        let storage = &self.engine.storage;
        let key = storage.fresh_key(
            &format!("{JOURNAL}{}/", self.scope()),
            self.engine.clock.unix_ms(),
        );
        storage.put(&key, &journal).await?;
        let tidying = self.tidying(permit);

        let adjusted = calibration.adjust(&needed).await;
        self.desk.deadline.set(None);
        // A RIO saves all its RAM, so its settings go back first. A PRE has saved by now.
        let restored = self
            .put_back(
                &module,
                &journal,
                adjusted.is_err(),
                Some(level),
                tidying.permit,
            )
            .await;
        let mut outcome = adjusted;
        if outcome.is_ok() && !is_pre {
            outcome = restored.clone();
            if outcome.is_ok() {
                outcome = self.run_command(&module, "save", tidying.permit).await;
            }
        }
        match restored {
            Ok(())
                if outcome
                    .as_ref()
                    .is_err_and(|error| error.code == Code::OutcomeUnknown)
                    && !is_pre => {}
            Ok(()) => storage.remove(&key).await,
            Err(error) => self.notify(text!("calibration.not-put-back", cause = error.text)),
        }
        outcome?;
        Ok(calibration.sitting.file().await)
    }

    /// Puts back what a calibration that was cut short had changed.
    pub async fn undo_calibration(&self, key: &str) -> Result<()> {
        let permit = self.permit()?;
        let journal: Journal = self
            .engine
            .storage
            .get(key)
            .ok_or_else(|| text!("module.no-such"))?;
        let module = self.module(self.add(journal.station).await?.id)?;
        if module.model() != Some(&journal.model) {
            return Err(text!(
                "site.other-model",
                file = journal.model,
                module = module.title()
            )
            .into());
        }
        let _lock = module.lock.take(Priority::Command).await;
        module.check_free()?;
        // The level that the output had may be hours old, so it is not driven there again.
        self.put_back(&module, &journal, true, None, permit).await?;
        self.engine.storage.remove(key).await;
        Ok(())
    }

    async fn put_back(
        &self,
        module: &Module,
        journal: &Journal,
        with_codes: bool,
        level: Option<Value>,
        permit: Permit,
    ) -> Result<()> {
        let key = |name| channel_key(journal.channel, name);
        let write = async |changes: Values| {
            let changes = self
                .prepare(
                    module,
                    &changes,
                    Reading::COMMAND,
                    Description::check_stored,
                )
                .await?;
            self.write_checked(module, changes, Some(permit), Priority::Command)
                .await
        };
        if let Some(step) = module
            .param(&key("calibration_step"))
            .ok()
            .filter(|_| with_codes)
        {
            // With no calibration under way, a module may refuse this.
            match self
                .send_once(module, step, &PRE_ABANDON.into(), permit, 3)
                .await
            {
                Err(error) if error.code != Code::Refused => return Err(error),
                _ => {}
            }
        }
        // The output keeps its number across a change of range, so 10 V would become 10 mA.
        if journal.settings.contains(&key("range")) {
            write([(key("output"), 0.0.into())].into_iter().collect())
                .await
                .ok();
        }
        // An integer channel's scale may be unknown, so its output is set while it is still a float.
        let codes = journal.codes.iter().filter(|_| with_codes);
        let (last, first): (Vec<_>, Vec<_>) = journal
            .settings
            .iter()
            .chain(codes)
            .map(|(own, value)| (own, value.clone()))
            .partition(|(own, _)| *own == key("data_type"));
        write(first.into_iter().collect()).await?;
        let output = module.param(&key("output"))?;
        let level = level.filter(|level| output.check(level, &module.values()).is_ok());
        write(
            level
                .into_iter()
                .map(|level| (key("output"), level))
                .collect(),
        )
        .await?;
        write(last.into_iter().collect()).await
    }
}

impl Calibration<'_> {
    fn key(&self, name: &str) -> String {
        channel_key(self.channel, name)
    }

    /// The settings that must change, and a journal of what they are now.
    async fn survey(&self) -> Result<(Values, Journal)> {
        let (session, module) = (self.sitting.session, self.module);
        let wanted: Vec<(String, Value)> = match self.is_pre {
            true => [
                (self.key("range"), "0..10 V".into()),
                (self.key("slew"), "off".into()),
            ]
            .into(),
            false => [
                (self.key("direction"), "direct".into()),
                (self.key("limiting"), false.into()),
                (self.key("slew"), 0.0.into()),
                (self.key("data_type"), "float".into()),
                ("watchdog.mode".into(), "auto-return".into()),
            ]
            .into(),
        };
        let codes = RIO_CODES
            .map(|name| self.key(name))
            .into_iter()
            .filter(|_| !self.is_pre)
            .collect::<Vec<_>>();
        let faults: Vec<String> = self
            .output
            .blocked_by
            .iter()
            .cloned()
            .chain(self.is_pre.then(|| self.key("fault")))
            .collect();
        let keys = wanted
            .iter()
            .map(|(key, _)| key)
            .chain(&codes)
            .chain(&faults)
            .chain([&self.output.key]);
        session
            .fetch_keys(
                module,
                &keys.map(String::as_str).collect::<Vec<_>>(),
                Reading::COMMAND,
            )
            .await?;
        if let Some(fault) = faults.iter().find(|key| module.value(key).is_on()) {
            return Err(text!(
                "calibration.fault",
                fault = module.param(fault)?.full_label()
            )
            .into());
        }
        let must_change = |(key, value): &(String, Value)| {
            module.value(key) != *value && (key != "watchdog.mode" || module.value(key).is_on())
        };
        let needed: Values = wanted.into_iter().filter(must_change).collect();
        let settings = needed
            .iter()
            .map(|(key, _)| (key, module.value(key)))
            .collect();
        let codes = codes.iter().map(|key| (key, module.value(key))).collect();
        Ok((
            needed,
            Journal {
                model: module.described()?.model.clone(),
                station: module.station.get(),
                channel: self.channel,
                settings,
                codes,
            },
        ))
    }

    /// Everything up to the user's word. On a PRE, also the save and the measuring after it.
    async fn adjust(&self, needed: &Values) -> Result<()> {
        let (session, sitting) = (self.sitting.session, &self.sitting);
        session
            .check_and_write(self.module, needed, Some(self.permit), Reading::COMMAND)
            .await?;
        self.measure(|record| &mut record.as_found).await?;
        let mut slope = None;
        let ends = [
            self.trim(0, &mut slope).await?,
            self.trim(1, &mut slope).await?,
        ];
        // A PRE uses its new coefficients only once they are saved, so until then only its ends are known.
        if self.is_pre {
            sitting.guide(|guide| guide.record.as_left = ends.into());
        } else {
            self.measure(|record| &mut record.as_left).await?;
        }
        sitting.guide(|guide| guide.record.judge());
        if !self.may_retry && !sitting.guide(|guide| guide.record.passed) {
            return Err(Code::Mismatch.because(text!("calibration.out-of-tolerance")));
        }
        sitting.ask(Step::Review).await?;
        if self.is_pre {
            self.command(PRE_COMMIT, 1).await?;
            session.desk.deadline.set(None);
            // It is saved now, so an interruption only shortens the record.
            if self.measure(|record| &mut record.as_left).await.is_err() {
                sitting.guide(|guide| guide.record.as_left = ends.into());
                session.notify(text!("calibration.ends-only"));
            }
        }
        Ok(())
    }

    async fn measure(&self, series: fn(&mut Record) -> &mut Vec<Point>) -> Result<()> {
        self.sitting
            .guide(|guide| series(&mut guide.record).clear());
        for expected in POINTS.map(|percent| self.range.at_percent(percent)) {
            self.sitting
                .drive(self.module, self.output, expected)
                .await?;
            let reading = loop {
                let reading = self.sitting.reading(Step::Measure { expected }).await?;
                if self.is_plausible(expected, reading)? {
                    break reading;
                }
            };
            self.sitting.guide(|guide| {
                series(&mut guide.record).push(Point::new(expected, reading, &self.range))
            });
        }
        Ok(())
    }

    /// Adjusts one end. `slope` carries what was learnt from the first end to the second.
    async fn trim(&self, end: usize, slope: &mut Option<f64>) -> Result<Point> {
        let (session, module) = (self.sitting.session, self.module);
        let expected = [self.range.min, self.range.max][end];
        let param = module.param(&if self.is_pre {
            "trim".into()
        } else {
            self.key(RIO_CODES[end])
        })?;
        if self.is_pre {
            if end == 0 {
                session.desk.deadline.set(Some(session.now() + PRE_TIME));
            }
            self.command(PRE_BEGIN[end], if end == 0 { 3 } else { 1 })
                .await?;
            self.sitting.wait(SETTLING).await?;
        } else {
            self.sitting.drive(module, self.output, expected).await?;
            let [low, high] =
                RIO_CODES.map(|name| module.value(&self.key(name)).number().unwrap_or(0.0));
            *slope = slope.or((high != low).then(|| self.range.span() / (high - low)));
        }
        session.fetch(module, &[param], Reading::COMMAND).await?;
        let mut code = module.value(&param.key).number().unwrap_or(0.0);
        let good_enough =
            self.sitting.guide(|guide| guide.record.tolerance_percent) / 1000.0 * self.range.span();
        let mut search = Search {
            target: expected,
            good_enough,
            highest_code: param.max.unwrap_or(65_535.0),
            slope: *slope,
            readings: Vec::new(),
        };
        loop {
            let next = match self
                .sitting
                .ask(Step::Trim {
                    expected,
                    code: code as u16,
                })
                .await?
            {
                Reply::Reading(Value::Number(reading))
                    if self.is_plausible(expected, reading)? =>
                {
                    search.after(code, reading)
                }
                Reply::Nudge(counts) => {
                    Next::Try((code + f64::from(counts)).clamp(0.0, search.highest_code))
                }
                Reply::Keep => Next::Settle(
                    code,
                    self.sitting.reading(Step::Measure { expected }).await?,
                ),
                _ => continue,
            };
            let (Next::Try(new) | Next::Settle(new, _)) = next else {
                return Err(Code::Mismatch.because(text!("calibration.stuck")));
            };
            if new != code {
                code = new;
                session
                    .write_checked(
                        module,
                        [(param, code.into())].into(),
                        Some(self.permit),
                        Priority::Command,
                    )
                    .await?;
                self.sitting.wait(SETTLING).await?;
            }
            if let Next::Settle(_, reading) = next {
                *slope = search.slope;
                return Ok(Point::new(expected, reading, &self.range));
            }
        }
    }

    /// False asks again.
    fn is_plausible(&self, expected: f64, reading: f64) -> Result<bool> {
        if Point::new(expected, reading, &self.range)
            .error_percent
            .abs()
            <= PLAUSIBLE_PERCENT
        {
            return Ok(true);
        }
        let complaint: Text = text!(
            "calibration.implausible",
            reading = self.range.show(reading),
            expected = self.range.show(expected)
        );
        if !self.may_retry {
            return Err(Code::Mismatch.because(complaint));
        }
        self.sitting
            .guide(|guide| guide.complaint = Some(complaint));
        Ok(false)
    }

    async fn command(&self, command: f64, tries: usize) -> Result<()> {
        self.sitting.check()?;
        let step = self.module.param(&self.key("calibration_step"))?;
        self.sitting
            .session
            .send_once(self.module, step, &command.into(), self.permit, tries)
            .await
    }
}
