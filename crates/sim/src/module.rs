use crate::habit::Habits;
use crate::{Behaviour, Behaviours, Habit, Refusal, Signal, State};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Value, Values, advice};
use busbench_link::Instant;
use busbench_protocol::Station;
use core::time::Duration;

const WRITES_KEPT: usize = 1000;
const FIRST_SERIAL: u32 = 24_000;
const USUAL_LATENCY: Duration = Duration::from_millis(4);

/// The ways in which real units of any make may differ, where their manuals are silent.
#[derive(Clone, Copy, Debug)]
pub struct Quirks {
    /// From the end of a request to the start of its answer.
    pub latency: Duration,
    /// Meets a bad request with silence.
    pub mute: bool,
    /// Meets every Modbus request with the exception "busy".
    pub busy: bool,
    /// New line settings wait for the next power-up.
    pub line_at_power_up: bool,
}

pub struct Module {
    pub id: u32,
    pub quirks: Quirks,
    /// Its bus cable is off. It keeps its power, and its watchdog runs on.
    pub is_unplugged: bool,
    pub(crate) habits: Habits,
    /// When it last heard a Modbus request to itself, and last spoke unasked.
    pub(crate) asked_at: Option<Instant>,
    pub(crate) chattered_at: Instant,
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
        behaviours: &Behaviours,
        now: Instant,
    ) -> Self {
        let mut state = State::new(description, station, FIRST_SERIAL + id, now);
        let behaviour = behaviours.make(&mut state, id);
        state.flash = state.ram.clone();
        let quirks = Quirks {
            latency: USUAL_LATENCY,
            mute: behaviour.is_mute(),
            busy: false,
            line_at_power_up: false,
        };
        let mut module = Self {
            id,
            quirks,
            is_unplugged: false,
            habits: Habits::default(),
            asked_at: None,
            chattered_at: now,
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

    /// When its watchdog last began to count. `None` while it is not counting.
    pub fn fed_at(&self) -> Option<Instant> {
        self.state.fed
    }

    /// The accepted writes since the last call, less selectors and heartbeats.
    pub fn take_writes(&mut self) -> Vec<(String, Value)> {
        self.writes.drain(..).collect()
    }

    /// Sets a value in RAM and flash, as if it had been there all along.
    pub fn preset(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        self.state.preset(key, value);
        self
    }

    pub fn connect(&mut self, input: &str, signal: Signal) -> &mut Self {
        self.signals.insert(input.into(), signal);
        self
    }

    pub fn other_readings(&self) -> Vec<&'static str> {
        self.behaviour.other_readings(&self.state)
    }

    /// Has the unit follow one of its maker's other readings of the manual, or ours again.
    pub fn follow(&mut self, reading: &str, is_followed: bool) -> &mut Self {
        if is_followed {
            self.state.other_readings.insert(reading.into());
        } else {
            self.state.other_readings.remove(reading);
        }
        self.behaviour.switched(&mut self.state, reading);
        self
    }

    pub fn set_habit(&mut self, habit: Habit, is_on: bool) -> &mut Self {
        if is_on {
            self.habits.0.insert(habit);
        } else {
            self.habits.0.remove(&habit);
        }
        self
    }

    /// Fits or removes the family's setup jumper. It takes effect at the next power-up.
    pub fn set_jumper(&mut self, fitted: bool) -> &mut Self {
        self.state.is_jumper_fitted = fitted;
        self
    }

    pub fn power_cycle(&mut self) {
        let state = &mut self.state;
        let before = core::mem::replace(&mut state.ram, state.flash.clone());
        (state.powered_at, state.fed) = (state.now, None);
        state.station = state.description.station_of(&state.ram, state.station);
        if let Some(jumper) = state.description.family().setup_jumper() {
            state
                .ram
                .set(jumper.fitted_key, state.is_jumper_fitted.into());
            if state.is_jumper_fitted {
                state.station = jumper.station;
            }
        }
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

    pub(crate) fn write(&mut self, param: &Param, value: Value) -> Result<(), Refusal> {
        self.behaviour
            .write(&mut self.state, param, value.clone())?;
        let is_heartbeat = self
            .description()
            .watchdog_feed()
            .is_some_and(|feed| feed.key == param.key);
        if !is_heartbeat && !self.behaviour.is_selector(param) {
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
            if let Some(rate) = rate
                && let Some(target) = self.behaviour.target(state, channel)
            {
                let reach = rate * seconds;
                let level = self.levels.entry(channel).or_insert(target);
                *level += (target - *level).clamp(-reach, reach);
            } else {
                self.levels.remove(&channel);
            }
        }
    }
}
