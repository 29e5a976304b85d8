use crate::Signal;
use crate::behaviour::{self, Behaviour};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::collections::VecDeque;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{
    Description, Evidence, Kind, Param, Role, Value, Values, advice, channel_key,
};
use busbench_link::Instant;
use busbench_protocol::Station;
use core::time::Duration;

const WRITES_KEPT: usize = 1000;

/// The ways in which real units may differ, where their manuals are silent.
#[derive(Clone, Copy, Debug)]
pub struct Quirks {
    /// From the end of a request to the start of its answer.
    pub latency: Duration,
    /// Meets a bad request with silence.
    pub mute: bool,
    /// New line settings wait for the next power-up.
    pub line_at_power_up: bool,
    /// Selects a range with ObjectNet property 0x31, and gives it at 0x30.
    pub swapped_range_properties: bool,
}

/// What a behaviour works on.
pub(crate) struct State {
    pub description: Arc<Description>,
    pub station: Station,
    pub ram: Values,
    pub flash: Values,
    pub now: Instant,
    pub powered_at: Instant,
    /// `None` while the watchdog is not counting.
    pub fed: Option<Instant>,
    pub jumper: bool,
}

impl State {
    pub fn number(&self, key: &str) -> f64 {
        self.ram.get(key).number().unwrap_or(0.0)
    }

    pub fn level(&self, channel: u8, name: &str) -> f64 {
        self.number(&channel_key(channel, name))
    }

    pub fn set(&mut self, channel: u8, name: &str, value: impl Into<Value>) {
        self.ram.set(&channel_key(channel, name), value.into());
    }

    pub fn channels(&self) -> core::ops::Range<u8> {
        self.description.channels.numbers.clone()
    }

    pub fn feed(&mut self) {
        self.fed = Some(self.now);
    }

    /// What a write does unless a behaviour knows better.
    pub fn store(&mut self, param: &Param, value: Value) {
        match param.key.as_str() {
            "save" => self.flash = self.ram.clone(),
            "reload" => self.ram = self.flash.clone(),
            key => self.ram.set(param.mirror.as_deref().unwrap_or(key), value),
        }
    }
}

pub struct Module {
    pub id: u32,
    pub quirks: Quirks,
    pub(crate) state: State,
    pub(crate) behaviour: Box<dyn Behaviour>,
    pub(crate) signals: BTreeMap<String, Signal>,
    /// Each output on its way to its target, before the converter's error.
    levels: BTreeMap<u8, f64>,
    writes: VecDeque<(String, Value)>,
}

impl Module {
    pub(crate) fn new(
        id: u32,
        description: Arc<Description>,
        station: Station,
        now: Instant,
    ) -> Self {
        let stored = description
            .params()
            .iter()
            .filter(|param| param.mirror.is_none() && param.role != Role::Command);
        let mut ram: Values = stored
            .map(|param| (&param.key, factory_value(param, &description)))
            .collect();
        ram = ram.with(&description.line_values(station));
        if description.param("serial").is_some() {
            ram.set("serial", f64::from(24_000 + id).into());
        }
        let mute = description.family.is_some_and(|family| family.is_akon());
        let mut state = State {
            description,
            station,
            ram,
            flash: Values::default(),
            now,
            powered_at: now,
            fed: None,
            jumper: false,
        };
        let behaviour = behaviour::of(&mut state, id);
        state.flash = state.ram.clone();
        let quirks = Quirks {
            latency: Duration::from_millis(4),
            mute,
            line_at_power_up: false,
            swapped_range_properties: false,
        };
        let mut module = Self {
            id,
            quirks,
            state,
            behaviour,
            signals: BTreeMap::new(),
            levels: BTreeMap::new(),
            writes: VecDeque::new(),
        };
        module.power_cycle();
        module
    }

    pub fn description(&self) -> &Arc<Description> {
        &self.state.description
    }

    /// Where it answers now.
    pub fn station(&self) -> Station {
        self.state.station
    }

    pub fn ram(&self) -> &Values {
        &self.state.ram
    }

    pub fn flash(&self) -> &Values {
        &self.state.flash
    }

    /// The accepted writes since the last call, less selectors and heartbeats.
    pub fn take_writes(&mut self) -> Vec<(String, Value)> {
        self.writes.drain(..).collect()
    }

    /// Sets a value in RAM and flash, as if it had been there all along.
    pub fn preset(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        let value = value.into();
        self.state.flash.set(key, value.clone());
        self.state.ram.set(key, value);
        self
    }

    pub fn connect(&mut self, input: &str, signal: Signal) -> &mut Self {
        self.signals.insert(input.into(), signal);
        self
    }

    /// A RIO's JP1. It takes effect at the next power-up.
    pub fn set_jumper(&mut self, fitted: bool) -> &mut Self {
        self.state.jumper = fitted;
        self
    }

    pub fn power_cycle(&mut self) {
        let state = &mut self.state;
        let before = core::mem::replace(&mut state.ram, state.flash.clone());
        (state.powered_at, state.fed) = (state.now, None);
        state.station = state.description.station_of(&state.ram, state.station);
        self.behaviour.power_up(state, &before);
        self.levels.clear();
    }

    /// What a meter on the output would read; `None` if the channel is off, or no output.
    pub fn terminal(&self, channel: u8) -> Option<f64> {
        let level = self
            .levels
            .get(&channel)
            .copied()
            .or_else(|| self.behaviour.target(&self.state, channel))?;
        Some(self.behaviour.terminal(&self.state, channel, level))
    }

    pub(crate) fn write(&mut self, param: &Param, value: Value) -> Result<(), u8> {
        self.behaviour
            .write(&mut self.state, param, value.clone())?;
        if !["watchdog.channel", "range_index", "host_ok"].contains(&param.name.as_str()) {
            if self.writes.len() == WRITES_KEPT {
                self.writes.pop_front();
            }
            self.writes.push_back((param.key.clone(), value));
        }
        Ok(())
    }

    /// Trips the watchdog if it ran out before `now`.
    pub(crate) fn watch(&mut self, now: Instant) {
        let timeout = self.state.description.watchdog_seconds(&self.state.ram);
        let deadline = self
            .state
            .fed
            .zip(timeout)
            .map(|(fed, seconds)| fed + Duration::from_secs_f64(seconds));
        if let Some(deadline) = deadline.filter(|&deadline| deadline < now) {
            self.slew(deadline);
            self.state.fed = None;
            self.behaviour.trip(&mut self.state);
        }
    }

    /// Brings everything that depends on time up to `now`.
    pub(crate) fn advance(&mut self, now: Instant) {
        self.watch(now);
        self.slew(now);
        let time = self.state.now.0 as f64 / 1e6;
        for (key, signal) in &self.signals {
            let range = self
                .state
                .description
                .param(key)
                .and_then(|param| param.range(&self.state.ram));
            if let Some(level) = signal.level(range, time) {
                self.state.ram.set(key, level.into());
            }
        }
        self.behaviour.tick(&mut self.state);
    }

    fn slew(&mut self, now: Instant) {
        let state = &mut self.state;
        let seconds = (now - state.now).as_secs_f64();
        state.now = state.now.max(now);
        for channel in state.channels() {
            let rate = advice::slew_rate(&state.description, channel, &state.ram);
            match rate
                .and_then(|rate| Some((rate * seconds, self.behaviour.target(state, channel)?)))
            {
                Some((reach, target)) => {
                    let level = self.levels.entry(channel).or_insert(target);
                    *level += (target - *level).clamp(-reach, reach);
                }
                None => drop(self.levels.remove(&channel)),
            }
        }
    }
}

fn factory_value(param: &Param, description: &Description) -> Value {
    let evidence = description
        .evidence
        .iter()
        .find(|(key, _)| *key == param.key);
    match (evidence.map(|(_, evidence)| evidence), &param.kind) {
        (Some(Evidence::Name(name)), _) => name.as_str().into(),
        (Some(&Evidence::Number(code)), Kind::Hex) => Value::Text(format!("0x{:04X}", code as u32)),
        (Some(&Evidence::Number(code)), Kind::Number) => code.into(),
        (Some(&Evidence::Number(code)), Kind::Choice(choices)) => choices
            .iter()
            .find(|choice| f64::from(choice.code) == code)
            .map_or(Value::None, |choice| choice.name.as_str().into()),
        _ if param.default != Value::None => param.default.clone(),
        (_, Kind::Choice(choices)) => choices
            .first()
            .map_or(Value::None, |choice| choice.name.as_str().into()),
        (_, Kind::Flag | Kind::InvertedFlag) => false.into(),
        (_, Kind::Text) => "".into(),
        (_, Kind::Hex) => "0x0000".into(),
        (_, Kind::Version) => "1.0.0".into(),
        (_, Kind::Number | Kind::Level) => 0f64
            .max(param.min.unwrap_or(0.0))
            .min(param.max.unwrap_or(f64::MAX))
            .into(),
    }
}
