//! Sending every output to its safe value.

use super::commands::Commands;

use crate::module::{Module, ModuleId, Reading, Roster, Survey};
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
            let Some(description) = &module.description else {
                continue;
            };
            let channels = description
                .with_role(Role::Output)
                .filter_map(|output| output.channel);
            let params: Vec<&Param> = channels
                .flat_map(|channel| ["safe_value", "range"].map(|name| channel_key(channel, name)))
                .filter_map(|key| description.param(&key))
                .collect();
            match Survey::new(roster.identifier(), &module, Reading::COMMAND)
                .fetch(&params)
                .await
            {
                Ok(()) => plan.add(&module, description),
                Err(error) => plan.problems.push(module.blame(error.text)),
            }
        }
        plan
    }

    fn add(&mut self, module: &Module, description: &Description) {
        let values = module.values();
        let (mut levels, mut left_out) = (Values::default(), Vec::new());
        for output in description.with_role(Role::Output) {
            if !description.offers(output, module.protocol(), &values) {
                continue;
            }
            let Some(channel) = output.channel else {
                left_out.push(output.label.clone());
                continue;
            };
            match (
                output.range(&values),
                values.of_channel(channel, "safe_value").number(),
            ) {
                (Some(range), Some(level)) => levels.set(&output.key, range.clamp(level).into()),
                _ if values.is_channel_off(channel) => {}
                _ => left_out.push(channel.into()),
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
                let Err(error) = commands.drive(id, key, level.clone()).await else {
                    continue;
                };
                let Ok(module) = roster.get(id) else {
                    self.problems.push(error.text);
                    break;
                };
                let is_gone = error.is_unanswered()
                    && roster
                        .identifier()
                        .check_alive(&module, Reading::COMMAND)
                        .await
                        .is_err();
                self.problems.push(module.blame(error.text));
                if is_gone {
                    break;
                }
            }
        }
        self.problems
    }
}
