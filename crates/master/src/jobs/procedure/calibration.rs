//! What every calibration does round its maker's own steps, and how it is undone.

use super::bench::{OutputBench, POINTS};
use super::calibration_journal::Journal;
use super::sitting::{Sitting, Workplace};
use super::{Judgement, Operator, Record, RecordKind, Reply, Stage, Step};
use crate::bus::{Priority, USUAL_TRIES};
use crate::control::Permit;
use crate::error::{Code, Result};
use crate::jobs::journal;
use crate::module::driver::{Bench, CalibrationPlan, Calibrator, Keeping, WritableUnit};
use crate::module::{Addressee, Module, ModuleId, Origin, Proposal, Reading, Roster};
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Value, Values, channel_key};
use busbench_text::text;
use core::cell::RefCell;

/// The record is judged, and not yet kept.
pub(super) async fn run(
    workplace: Workplace<'_>,
    id: ModuleId,
    channel: u8,
    operator: &Operator,
) -> Result<Record> {
    let (roster, connection) = (workplace.roster, &workplace.roster.connection);
    let (module, permit) = (roster.get(id)?, connection.control.permit()?);
    let calibration = Calibration::new(roster, &module, channel)?;
    let range = calibration.plan.range.clone();
    let record = Record::begin(
        RecordKind::Calibration,
        connection,
        &module,
        calibration.output,
        range,
        operator,
    );
    let steps = 2 * POINTS.len() + calibration.plan.steps;
    let sitting = Sitting::begin(workplace, id, record, steps, Some(module.clone())).await?;
    roster
        .identifier()
        .verify(&module, Priority::Command, USUAL_TRIES)
        .await?;
    module.check_addressee(Addressee::ThisUnit)?;

    let (needed, mut journal) = calibration.survey().await?;
    let level = module.value(&calibration.output.key);
    let key = journal.begin(connection, &module).await?;
    let tidying = connection.control.tidying(permit);

    let bench = OutputBench {
        sitting: &sitting,
        module: &module,
        output: calibration.output,
        channel,
        permit,
        journal_key: &key,
        trimmed: RefCell::default(),
        may_retry: operator.may_retry,
        adjusting_steps: calibration.plan.steps,
    };
    let mut outcome = calibration.adjust(&bench, &needed).await;
    sitting.desk.deadline.set(None);
    let is_in_parameters = matches!(calibration.plan.keeping, Keeping::InParameters(_));
    if outcome.is_ok() && is_in_parameters {
        outcome = bench.check_codes(tidying.permit).await;
    }
    let undoing = if outcome.is_ok() {
        Undoing::Settings
    } else {
        Undoing::Everything
    };
    let put_back = calibration
        .put_back(&journal, undoing, Some(level), tidying.permit)
        .await;

    if outcome.is_ok() && is_in_parameters {
        let save = async {
            put_back.clone()?;
            module.writer(tidying.permit).command("save").await?;
            bench.check_codes(tidying.permit).await
        };
        outcome = save.await;
    }
    let are_codes_in_doubt = is_in_parameters
        && outcome
            .as_ref()
            .is_err_and(|error| error.code == Code::OutcomeUnknown);
    match put_back {
        Ok(()) if are_codes_in_doubt => {}
        Ok(()) => connection.storage().remove(&key).await,
        Err(error) => {
            let failure = error.reworded(|cause| text!("calibration.not-put-back", cause = cause));
            outcome = super::despite(connection, outcome, failure);
        }
    }
    outcome?;
    Ok(sitting.judged())
}

pub(super) async fn undo(roster: &Roster, key: &str) -> Result<()> {
    let connection = &roster.connection;
    let permit = connection.control.permit()?;
    let journal: Journal = journal::open(connection, key)?;
    let module = roster.identifier().add(journal.station).await?;
    let _lock = module.claim().await?;
    roster
        .identifier()
        .trust(&module, Priority::Command)
        .await?;
    journal.check_is_of(key, &module).await?;
    module.check_addressee(Addressee::ThisUnit)?;
    // The level that the output had may be hours old, so it is not driven there again.
    let calibration = Calibration::new(roster, &module, journal.channel)?;
    let put_back = calibration.put_back(&journal, Undoing::Everything, None, permit);
    module.reporting_writes(Box::pin(put_back)).await?;
    connection.storage().remove(key).await;
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Undoing {
    /// The new calibration stays.
    Settings,
    Everything,
}

/// One channel of one module, and its maker's plan for it.
struct Calibration<'a> {
    roster: &'a Roster,
    module: &'a Module,
    output: &'a Param,
    channel: u8,
    calibrator: &'static dyn Calibrator,
    plan: CalibrationPlan,
}

impl<'a> Calibration<'a> {
    fn new(roster: &'a Roster, module: &'a Module, channel: u8) -> Result<Self> {
        module.described()?;
        let calibrator = module
            .driver
            .calibrator()
            .ok_or_else(|| text!("calibration.none", model = module.title()))?;
        let output = module.param(&channel_key(channel, "output"))?;
        Ok(Self {
            roster,
            module,
            output,
            channel,
            calibrator,
            plan: calibrator.plan(channel),
        })
    }

    /// The settings that must change, and a journal of what they are now.
    async fn survey(&self) -> Result<(Values, Journal)> {
        let Self { module, plan, .. } = self;
        let codes = match &plan.keeping {
            Keeping::InParameters(keys) => keys.as_slice(),
            Keeping::InModule => &[],
        };

        let mut keys: Vec<&str> = plan
            .requirements
            .iter()
            .map(|own| own.key.as_str())
            .collect();
        keys.extend(codes.iter().map(String::as_str));

        keys.push(&self.output.key);
        module.reader(Reading::COMMAND).fetch_keys(&keys).await?;
        self.check_faults(self.output.blocked_by.as_slice()).await?;

        let (mut needed, mut settings) = (Values::default(), Values::default());
        for requirement in &plan.requirements {
            let present = module.value(&requirement.key);
            if !requirement.any_of.contains(&present)
                && let Some(wanted) = requirement.any_of.first()
            {
                needed.set(&requirement.key, wanted.clone());
                settings.set(&requirement.key, present);
            }
        }
        let codes = codes.iter().map(|key| (key, module.value(key))).collect();
        Ok((
            needed,
            Journal::new(module, self.channel, settings, codes).await?,
        ))
    }

    async fn check_faults(&self, faults: &[String]) -> Result<()> {
        for key in faults {
            let fault = self.module.param(key)?;
            self.module.reader(Reading::COMMAND).fetch(&[fault]).await?;
            if self.module.value(key).is_on() {
                return Err(text!("calibration.fault", fault = fault.full_label()).into());
            }
        }
        Ok(())
    }

    /// From the first write to the maker's commit.
    async fn adjust(&self, bench: &OutputBench<'_>, needed: &Values) -> Result<()> {
        let sitting = bench.sitting;
        Proposal::new(self.roster, self.module, needed)
            .write(Some(bench.permit))
            .await?;
        // With its load taken off for the meter, a current range shows an open loop until it is left.
        if !self.plan.faults.is_empty() {
            bench.settle().await?;
            self.check_faults(&self.plan.faults).await?;
        }
        bench.measure(Stage::AsFound, 0).await?;
        self.calibrator.adjust(bench).await?;
        if !bench.may_retry && sitting.record(|record| record.judgement()) == Judgement::Fail {
            return Err(Code::Mismatch.because(text!("calibration.out-of-tolerance")));
        }
        self.review(bench).await?;
        sitting.desk.edit(|guide| guide.is_saved = true);
        self.calibrator.commit(bench).await
    }

    /// Returns once the user has said "save".
    async fn review(&self, bench: &OutputBench<'_>) -> Result<()> {
        let desk = bench.sitting.desk;
        loop {
            desk.edit(|guide| {
                guide.stage = (!guide.record.is_cut_short()).then_some(Stage::AsLeft)
            });
            let reply = bench.sitting.ask(Step::Review).await?;
            desk.edit(|guide| guide.stage = None);
            match reply {
                Reply::Retake(index) => bench.measure(Stage::AsLeft, index).await?,
                Reply::Again => {
                    desk.edit(|guide| {
                        guide.record.as_left.clear();
                        guide.progress.number = POINTS.len();
                    });
                    self.calibrator.abandon(bench.unit()?, self.channel).await?;
                    self.calibrator.adjust(bench).await?;
                }
                _ => return Ok(()),
            }
        }
    }

    /// Gives the module what `journal` holds, and the output its `level`.
    async fn put_back(
        &self,
        journal: &Journal,
        undoing: Undoing,
        level: Option<Value>,
        permit: Permit,
    ) -> Result<()> {
        let Self { module, output, .. } = *self;
        let write = async |values: &Values| {
            Proposal::new(self.roster, module, values)
                .from(Origin::Module)
                .write(Some(permit))
                .await
        };
        let mut first = journal.settings.clone();
        if undoing == Undoing::Everything {
            self.calibrator
                .abandon(WritableUnit::new(module.writer(permit))?, self.channel)
                .await?;
            first = first.with(&journal.codes);
        }
        let mut last = Values::default();
        for requirement in &self.plan.requirements {
            if requirement.goes_back_last && first.contains(&requirement.key) {
                last.set(&requirement.key, first.get(&requirement.key).clone());
                first.remove(&requirement.key);
            }
        }

        // The output keeps its number across a change of range, so 10 V would become 10 mA.
        if first.contains(&channel_key(self.channel, "range")) {
            write(&Values::one(&output.key, 0.0)).await.ok();
        }
        write(&first).await?;
        if let Some(level) = level.filter(|level| output.check(level, &module.values()).is_ok()) {
            write(&Values::one(&output.key, level)).await?;
        }
        write(&last).await
    }
}
