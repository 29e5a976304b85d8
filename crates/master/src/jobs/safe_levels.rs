//! Sending every output to its safe value.

use super::commands::Commands;
use crate::bus::Priority;
use crate::error::Result;
use crate::module::{Addressee, Module, ModuleId, Reading, Roster, Survey};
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
            let level = safe_level(description, output, &values)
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

    /// One by one, so that an output that fails does not keep the rest from their safe values.
    /// Gives every problem.
    pub(crate) async fn write(mut self, roster: &Roster, commands: &Commands) -> Vec<Text> {
        for (id, levels) in self.levels {
            for (key, level) in levels.iter() {
                let Err(error) = commands
                    .drive(id, key, level.clone(), Addressee::ThisModel)
                    .await
                else {
                    continue;
                };
                let Ok(module) = roster.get(id) else {
                    self.problems.push(error.text);
                    break;
                };
                let is_gone =
                    error.is_unanswered() && module.check_alive(Reading::COMMAND).await.is_err();
                self.problems.push(module.blame(error.text));
                if is_gone {
                    break;
                }
            }
        }
        self.problems
    }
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
