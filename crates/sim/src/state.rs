use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use busbench_devices::{Description, Evidence, Kind, Param, Role, Value, Values, channel_key};
use busbench_link::Instant;
use busbench_protocol::Station;

/// What a [`crate::Behaviour`] works on.
pub struct State {
    pub description: Arc<Description>,
    /// Where it answers now, which its `line.*` parameters may not say yet.
    pub station: Station,
    /// Every parameter in engineering units, with the local ones as they truly are.
    pub ram: Values,
    pub flash: Values,
    pub now: Instant,
    pub powered_at: Instant,
    /// `None` while the watchdog is not counting.
    pub fed: Option<Instant>,
    pub(crate) is_jumper_fitted: bool,
    pub(crate) other_readings: BTreeSet<String>,
}

impl State {
    /// A module as it leaves the factory, but set to `station`.
    pub(crate) fn new(
        description: Arc<Description>,
        station: Station,
        serial: u32,
        now: Instant,
    ) -> Self {
        let stored = description
            .params()
            .iter()
            .filter(|param| param.mirror.is_none() && param.role != Role::Command);
        let factory: Values = stored
            .map(|param| (&param.key, factory_value(param, &description)))
            .collect();
        let mut ram = factory.with(&description.line_values(station));
        if description.param("serial").is_some() {
            ram.set("serial", f64::from(serial).into());
        }
        Self {
            description,
            station,
            ram,
            flash: Values::default(),
            now,
            powered_at: now,
            fed: None,
            is_jumper_fitted: false,
            other_readings: BTreeSet::new(),
        }
    }

    /// 0 for what is no number.
    pub fn number(&self, key: &str) -> f64 {
        self.ram.get(key).number().unwrap_or(0.0)
    }

    /// [`Self::number`] of a channel's parameter.
    pub fn level(&self, channel: u8, name: &str) -> f64 {
        self.number(&channel_key(channel, name))
    }

    pub fn set(&mut self, channel: u8, name: &str, value: impl Into<Value>) {
        self.ram.set(&channel_key(channel, name), value.into());
    }

    pub fn channels(&self) -> core::ops::Range<u8> {
        self.description.channels.numbers.clone()
    }

    /// A channel's position from 0, whatever the terminals call it.
    pub fn index_of(&self, channel: u8) -> usize {
        usize::from(channel - self.channels().start)
    }

    /// Whether this unit has the named other reading of its manual.
    pub fn follows(&self, reading: &str) -> bool {
        self.other_readings.contains(reading)
    }

    /// Sets a value in RAM and flash, as if it had been there all along.
    pub fn preset(&mut self, key: &str, value: impl Into<Value>) {
        let value = value.into();
        self.flash.set(key, value.clone());
        self.ram.set(key, value);
    }

    /// Starts the watchdog's time anew.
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

    /// `None` if the channel is off, or no output.
    pub fn clamped_output(&self, channel: u8) -> Option<f64> {
        let output = self.description.param(&channel_key(channel, "output"))?;
        Some(output.range(&self.ram)?.clamp(self.number(&output.key)))
    }

    /// Sends each output whose `safe_enabled` is on to its `safe_value`.
    pub fn go_safe_where_enabled(&mut self) {
        for channel in self.channels() {
            if self.ram.of_channel(channel, "safe_enabled").is_on() {
                self.set(channel, "output", self.level(channel, "safe_value"));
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
