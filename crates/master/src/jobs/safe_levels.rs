//! Sending every output to its safe value.

use crate::bus::Priority;
use crate::control::Permit;
use crate::error::Result;
use crate::module::{Addressee, Module, ModuleId, Proposal, Reading, Roster, Survey};
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Role, Values, channel_key};
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

/// What "all outputs safe" would write, and the outputs that it cannot.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SafeLevels {
    pub levels: Vec<(ModuleId, Values)>,
    pub problems: Vec<Text>,
}

impl SafeLevels {
    pub(crate) async fn read(roster: &Roster) -> Self {
        let mut plan = Self::default();
        for module in roster.all() {
            if let Err(error) = plan.read_module(roster, &module).await {
                plan.problems.push(module.blame(error.text));
            }
        }
        plan
    }

    async fn read_module(&mut self, roster: &Roster, module: &Module) -> Result<()> {
        let Some(description) = module
            .description
            .as_ref()
            .filter(|own| !own.is_catch_all())
        else {
            return Err(text!("pattern.outputs-unknown").into());
        };
        if outputs(description).next().is_none() {
            return Ok(());
        }
        roster.identifier().trust(module, Priority::Command).await?;
        module.check_addressee(Addressee::ThisModel)?;
        let mut keys = Vec::new();
        for channel in outputs(description).filter_map(|output| output.channel) {
            keys.extend(["safe_value", "range"].map(|name| channel_key(channel, name)));
            keys.extend(description.presence(channel).map(|when| when.key.clone()));
        }
        let params: Vec<&Param> = keys
            .iter()
            .filter_map(|key| description.param(key))
            .collect();
        Survey::new(module, Reading::COMMAND).fetch(&params).await?;
        self.add(module, description);
        Ok(())
    }

    fn add(&mut self, module: &Module, description: &Description) {
        let values = module.values();
        let (mut levels, mut left_out) = (Values::default(), Vec::new());
        for output in outputs(description) {
            let is_idle = |channel| {
                let is_known = description
                    .presence(channel)
                    .is_none_or(|when| !module.lacks(&when.key));
                is_known && !description.has_channel(channel, &values)
            };
            if output.channel.is_some_and(is_idle) {
                continue;
            }
            let level = safe_level(description, module.resolved(output), &values)
                .filter(|_| output.exists_on(module.protocol()));
            match (level, output.channel) {
                (Some(level), _) => levels.set(&output.key, level.into()),
                (None, Some(channel)) if values.is_channel_off(channel) => {}
                (None, Some(channel)) if output.name == "output" => left_out.push(channel.into()),
                (None, _) => left_out.push(output.full_label()),
            }
        }
        if !left_out.is_empty() {
            self.problems.push(module.blame(text!(
                "pattern.no-safe-value",
                outputs = Text::List(left_out)
            )));
        }
        if !levels.is_empty() {
            self.levels.push((module.id, levels));
        }
    }

    /// Sends every output to its safe value, and gives every problem. Modules that answer go first.
    pub(crate) async fn write(roster: &Roster, permit: Permit) -> Vec<Text> {
        let mut modules = roster.all();
        modules.sort_by_key(|module| !module.is_answering());
        let mut problems = Vec::new();
        for module in modules {
            // No range or safe value may change between the read and the write.
            let _lock = module.lock(Priority::Command).await;
            let mut plan = Self::default();
            if let Err(error) = plan.read_module(roster, &module).await {
                problems.push(module.blame(error.text));
            }
            problems.append(&mut plan.problems);
            for (_, levels) in plan.levels {
                problems.extend(write_each(roster, &module, &levels, permit).await);
            }
        }
        problems
    }
}

/// One by one, so that an output that fails does not keep the rest from their safe values.
async fn write_each(
    roster: &Roster,
    module: &Module,
    levels: &Values,
    permit: Permit,
) -> Vec<Text> {
    let mut problems = Vec::new();
    for (key, level) in levels.iter() {
        let level = Values::one(key, level.clone());
        let proposal = Proposal::new(roster, module, &level)
            .reading(Reading::STREAM)
            .to(Addressee::ThisModel);
        let written = async {
            module.check_free()?;
            proposal.write(Some(permit)).await
        };
        if let Err(error) = written.await {
            let is_gone = module.check_listed().is_err()
                || error.is_unanswered() && module.check_alive(Reading::COMMAND).await.is_err();
            problems.push(module.blame(error.text));
            if is_gone {
                break;
            }
        }
    }
    problems
}

/// Also those that a description lets the user read and not drive.
fn outputs(description: &Description) -> impl Iterator<Item = &Param> {
    let is_output = |param: &&Param| param.role == Role::Output || param.name == "output";
    description.params().iter().filter(is_output)
}

/// A channel's safe value is for its `output`, or else for its only output if the units agree.
fn safe_level(description: &Description, output: &Param, values: &Values) -> Option<f64> {
    let channel = output.channel.filter(|_| output.role == Role::Output)?;
    let safe_value = description.param(&channel_key(channel, "safe_value"))?;
    let range = output.range(values)?;
    let is_alone = outputs(description)
        .filter(|own| own.channel == Some(channel))
        .count()
        == 1;
    let has_same_unit = safe_value
        .range(values)
        .is_none_or(|own| own.unit == range.unit);
    let level = values.get(&safe_value.key).number()?;
    (has_same_unit && (output.name == "output" || is_alone)).then(|| range.clamp(level))
}
