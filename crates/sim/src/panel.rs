//! The simulator as its panel shows it, and what the panel can do to it.

use crate::{Bus, Fault, Habit, Module, Signal};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Role, channel_key};
use busbench_protocol::Station;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Panel {
    pub modules: Vec<(u32, String, Station)>,
    pub faults: Vec<Fault>,
    /// The module that was asked for.
    pub shown: Option<ModulePanel>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModulePanel {
    pub id: u32,
    pub is_unplugged: bool,
    /// What is printed on its side that cannot be read from it.
    pub label: Option<String>,
    pub meters: Vec<Meter>,
    /// Each input's key and label, and what is connected to it.
    pub inputs: Vec<(String, Text, Signal)>,
    /// The name of the setup jumper and whether it is fitted, on a model that has one.
    pub jumper: Option<(String, bool)>,
    pub other_readings: Vec<OtherReading>,
    /// Those that it has. `None` for a module whose ways are known.
    pub habits: Option<Vec<Habit>>,
}

/// A way in which a real unit may differ from our reading of its manual.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OtherReading {
    pub name: String,
    pub label: Text,
    pub is_followed: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Meter {
    pub channel: u8,
    /// `None` for a channel that is off.
    pub reading: Option<f64>,
    pub unit: String,
    /// Whether the load is disconnected, on a model that can tell.
    pub open_loop: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Action {
    Add {
        model: String,
        station: Station,
    },
    Remove(u32),
    PowerCycle(u32),
    /// Takes its bus cable off, or puts it back.
    Unplug(u32, bool),
    /// Fits or removes the setup jumper, and cycles the power.
    Jumper(u32, bool),
    OpenLoop {
        module: u32,
        channel: u8,
        open: bool,
    },
    Connect {
        module: u32,
        input: String,
        signal: Signal,
    },
    Follow {
        module: u32,
        reading: String,
        is_followed: bool,
    },
    Habit(u32, Habit, bool),
    Fault(Fault, bool),
}

impl Bus {
    pub fn panel(&self, shown: Option<u32>) -> Panel {
        let shown = shown.and_then(|id| self.module(id).map(|module| module.panel()));
        let inner = self.inner.borrow();
        let modules = inner.modules.iter().map(|module| {
            (
                module.id,
                module.description().model.clone(),
                module.station(),
            )
        });
        Panel {
            modules: modules.collect(),
            faults: inner.faults.clone(),
            shown,
        }
    }

    /// What a meter reads on an output of the module at `station`.
    pub fn meter(&self, station: Station, channel: u8) -> Option<f64> {
        let id = self
            .inner
            .borrow()
            .modules
            .iter()
            .find(|module| module.station().is_like(station))?
            .id;
        self.module(id)?.terminal(channel)
    }

    pub fn act(&self, action: Action, catalog: &Catalog) -> Result<(), Text> {
        let module = |id| self.module(id).ok_or_else(|| text!("sim.no-module"));
        match action {
            Action::Add { model, station } => {
                let description = catalog
                    .get(&model)
                    .ok_or_else(|| text!("site.unknown-model", model = &model))?;
                description.check_station(station)?;
                self.add(description, station);
            }
            Action::Remove(id) => self.remove(id),
            Action::PowerCycle(id) => module(id)?.power_cycle(),
            Action::Unplug(id, is_unplugged) => module(id)?.is_unplugged = is_unplugged,
            Action::Jumper(id, fitted) => module(id)?.set_jumper(fitted).power_cycle(),
            Action::OpenLoop {
                module: id,
                channel,
                open,
            } => module(id)?.state.set(channel, "fault", open),
            Action::Connect {
                module: id,
                input,
                signal,
            } => {
                module(id)?.connect(&input, signal);
            }
            Action::Follow {
                module: id,
                reading,
                is_followed,
            } => {
                module(id)?.follow(&reading, is_followed);
            }
            Action::Habit(id, habit, is_on) => {
                module(id)?.set_habit(habit, is_on);
            }
            Action::Fault(fault, on) => self.set_fault(fault, on),
        }
        Ok(())
    }
}

impl Module {
    fn panel(&self) -> ModulePanel {
        let (description, ram) = (self.description(), self.ram());
        let meters = description.with_role(Role::Output).filter_map(|param| {
            let channel = param.channel?;
            let fault = description.param(&channel_key(channel, "fault"));
            let open_loop = fault.map(|fault| ram.get(&fault.key).is_on());
            Some(Meter {
                channel,
                reading: self.terminal(channel),
                unit: param.unit(ram),
                open_loop,
            })
        });
        let inputs = description
            .with_role(Role::Input)
            .filter(|param| !param.is_flag());
        let inputs = inputs
            .filter(|param| {
                param
                    .channel
                    .is_none_or(|channel| description.has_channel(channel, ram))
            })
            .map(|param| {
                let fixed = Signal::Fixed(self.state.number(&param.key));
                (
                    param.key.clone(),
                    param.full_label(),
                    self.signals.get(&param.key).copied().unwrap_or(fixed),
                )
            });
        ModulePanel {
            id: self.id,
            is_unplugged: self.is_unplugged,
            label: self.behaviour.label(&self.state),
            other_readings: self
                .other_readings()
                .into_iter()
                .map(|name| OtherReading {
                    name: name.into(),
                    label: Text::computed(format!("other-reading.{name}")),
                    is_followed: self.state.follows(name),
                })
                .collect(),
            habits: (!description.has_family()).then(|| self.habits.0.iter().copied().collect()),
            meters: meters.collect(),
            inputs: inputs.collect(),
            jumper: description
                .family()
                .setup_jumper()
                .map(|jumper| (jumper.name.into(), self.state.is_jumper_fitted)),
        }
    }
}
