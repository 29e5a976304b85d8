use crate::{Condition, Param, Role, Values};
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::modbus::Table;
use busbench_protocol::{Parity, Protocol};
use busbench_text::{Text, text};

/// One model of module.
#[derive(Clone, Debug)]
pub struct Description {
    pub model: String,
    pub maker: String,
    pub summary: Text,
    pub family: Option<Family>,
    /// It stands for any model of its maker that has no description of its own. The value of the
    /// parameter with this key names the model.
    pub named_by: Option<String>,
    pub protocols: Vec<Protocol>,
    /// The stated error, in percent of the span.
    pub accuracy: Option<f64>,
    pub channels: Channels,
    pub evidence: Vec<(String, Evidence)>,
    pub watchdog: Option<Watchdog>,
    pub terminals: Vec<Terminal>,
    pub assumed: Vec<Text>,
    pub undocumented: Vec<Text>,
    /// Whether Modbus functions 5 and 6 may be used.
    pub single_write: bool,
    pub max_registers: u16,
    /// Runs of registers that one request may read across, holes included, as (first, last).
    pub blocks: Vec<(Table, u16, u16)>,
    pub(crate) bauds: Vec<u32>,
    pub(crate) parities: Vec<Parity>,
    pub(crate) params: Vec<Param>,
    pub(crate) index: BTreeMap<String, usize>,
}

/// Names the procedures that do what data cannot say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Akon,
    WadAo,
    WadEco,
    WadStep,
    Rio,
    Pre,
    Pre4Ao,
    PreTemperature,
}

impl Family {
    pub fn is_akon(self) -> bool {
        matches!(
            self,
            Self::Akon | Self::WadAo | Self::WadEco | Self::WadStep
        )
    }
}

#[derive(Clone, Debug, Default)]
pub struct Channels {
    pub numbers: core::ops::Range<u8>,
    /// For each channel, what must hold for it to be there.
    pub(crate) present_when: Vec<Option<Condition>>,
}

/// What a parameter must read for a module to be this model.
#[derive(Clone, Debug, PartialEq)]
pub enum Evidence {
    Number(f64),
    /// The start of a text, ignoring case and punctuation.
    Name(String),
    /// The address or rate at which the module answered.
    Own,
}

#[derive(Clone, Debug)]
pub struct Watchdog {
    /// Besides a `watchdog.timeout` above zero.
    pub runs_when: Option<Condition>,
    /// The key of a command to write, or of any parameter to read.
    pub feed: String,
}

#[derive(Clone, Debug)]
pub struct Terminal {
    pub block: String,
    pub pins: Vec<String>,
}

impl Description {
    pub fn params(&self) -> &[Param] {
        &self.params
    }

    pub fn param(&self, key: &str) -> Option<&Param> {
        self.index.get(key).map(|&index| &self.params[index])
    }

    pub fn require(&self, key: &str) -> Result<&Param, Text> {
        self.param(key)
            .ok_or_else(|| text!("value.unknown-key", model = &self.model, key = key))
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Param> {
        self.params.iter().filter(move |param| param.role == role)
    }

    /// The settings that a backup holds.
    pub fn settings(&self) -> impl Iterator<Item = &Param> {
        self.with_role(Role::Setting)
            .filter(|param| param.is_editable())
    }

    /// Every reading that no manual confirms, once each.
    pub fn assumptions(&self) -> Vec<&Text> {
        let mut all = Vec::new();
        for reading in self.assumed.iter().chain(
            self.params
                .iter()
                .filter_map(|param| param.assumed.as_ref()),
        ) {
            all.extend((!all.contains(&reading)).then_some(reading));
        }
        all
    }

    /// Whether settings are lost at power-off unless they are saved.
    pub fn has_flash(&self) -> bool {
        self.param("save").is_some()
    }

    pub fn presence(&self, channel: u8) -> Option<&Condition> {
        let index = channel.checked_sub(self.channels.numbers.start)?;
        self.channels.present_when.get(usize::from(index))?.as_ref()
    }

    /// A channel counts as present until the module says otherwise.
    pub fn has_channel(&self, channel: u8, values: &Values) -> bool {
        self.presence(channel)
            .and_then(|condition| condition.holds(values))
            .unwrap_or(true)
    }

    /// Whether this module, as it is set up, has `param`.
    pub fn offers(&self, param: &Param, protocol: Protocol, values: &Values) -> bool {
        param.exists_on(protocol)
            && param
                .channel
                .is_none_or(|channel| self.has_channel(channel, values))
    }

    /// The keys that [`Self::watchdog_seconds`] looks at.
    pub fn watchdog_keys(&self) -> impl Iterator<Item = &str> {
        let condition = self
            .watchdog
            .iter()
            .flat_map(|watchdog| &watchdog.runs_when);
        self.watchdog
            .iter()
            .map(|_| "watchdog.timeout")
            .chain(condition.map(|when| when.key.as_str()))
    }

    /// The watchdog's timeout, if it is known to be running.
    pub fn watchdog_seconds(&self, values: &Values) -> Option<f64> {
        let runs = self
            .watchdog
            .as_ref()?
            .runs_when
            .as_ref()
            .map_or(Some(true), |when| when.holds(values))?;
        values
            .get("watchdog.timeout")
            .number()
            .filter(|&seconds| runs && seconds > 0.0)
    }
}
