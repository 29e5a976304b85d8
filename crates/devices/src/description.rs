use crate::{Cell, Condition, Family, NoFamily, Param, Range, Role, Values};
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
    pub(crate) family: Option<&'static dyn Family>,
    /// It stands for any model of its maker that has no description of its own. The value of the
    /// parameter with this key names the model.
    pub named_by: Option<String>,
    pub protocols: Vec<Protocol>,
    /// The stated error, in percent of the span.
    pub accuracy: Option<f64>,
    pub channels: Channels,
    pub evidence: Vec<(String, Evidence)>,
    /// Evidence that is too weak to name a device, but enough to offer this model to the user.
    pub likeness: Vec<(String, Evidence)>,
    /// Where its facts come from.
    pub sources: Vec<Text>,
    pub watchdog: Option<Watchdog>,
    pub terminals: Vec<Terminal>,
    pub assumed: Vec<Text>,
    pub undocumented: Vec<Text>,
    /// What could damage the module or spoil its readings.
    pub cautions: Vec<Text>,
    /// Nothing is written to it, not even a selector.
    pub is_read_only: bool,
    /// Whether Modbus functions 5 and 6 may be used.
    pub single_write: bool,
    pub max_registers: u16,
    /// The rest that the device needs between two requests.
    pub gap_ms: u16,
    /// Runs of registers that one request may read across, holes included, as (first, last).
    pub(crate) blocks: Vec<(Table, u16, u16)>,
    pub(crate) bauds: Vec<u32>,
    pub(crate) parities: Vec<Parity>,
    pub(crate) params: Vec<Param>,
    /// In the order of `Protocol::ALL`.
    pub(crate) readings: [Vec<String>; 3],
    pub(crate) index: BTreeMap<String, usize>,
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
    Between(f64, f64),
    /// Any value at all.
    Anything,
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
    /// [`NoFamily`] if the file names none.
    pub fn family(&self) -> &'static dyn Family {
        self.family.unwrap_or(&NoFamily)
    }

    /// Whether it stands for every model of its maker that has no description of its own.
    pub fn is_catch_all(&self) -> bool {
        self.named_by.is_some()
    }

    /// Whether a maker's code stands behind it. Its `line.*` parameters then list every framing
    /// that it can have, and its ways are known. Nothing is assumed of any other device.
    pub fn has_family(&self) -> bool {
        self.family.is_some()
    }

    /// Whether the user may give a module that follows this description another one.
    pub fn can_be_reassigned(&self) -> bool {
        self.family.is_none() || self.is_catch_all()
    }

    /// The module's own parameters in the file's order, then each channel's.
    pub fn params(&self) -> &[Param] {
        &self.params
    }

    pub fn param(&self, key: &str) -> Option<&Param> {
        self.index.get(key).map(|&index| &self.params[index])
    }

    /// [`Self::param`], or an error that names the model and the key.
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

    /// The keys of the parameters that say which reading of the manual a unit follows, where that
    /// matters on `protocol`.
    pub fn readings(&self, protocol: Protocol) -> &[String] {
        &self.readings[protocol as usize]
    }

    /// The stated error on `range`, in percent of the span.
    pub fn accuracy_on(&self, range: &Range) -> Option<f64> {
        self.family().accuracy(range).or(self.accuracy)
    }

    /// Every reading that no manual confirms, once each.
    pub fn assumptions(&self) -> Vec<&Text> {
        let mut all = Vec::new();
        for reading in self.assumed.iter().chain(
            self.params
                .iter()
                .filter_map(|param| param.assumed.as_ref()),
        ) {
            if !all.contains(&reading) {
                all.push(reading);
            }
        }
        all
    }

    /// The cell of its first evidence, which is what a scan asks for.
    pub fn probe(&self, protocol: Protocol) -> Option<&Cell> {
        let (key, _) = self.evidence.first()?;
        Some(&self.param(key)?.place(protocol)?.cell)
    }

    /// Where the value that names the model is read.
    pub fn name_cell(&self, protocol: Protocol) -> Option<&Cell> {
        Some(&self.param(self.named_by.as_ref()?)?.place(protocol)?.cell)
    }

    /// Whether one request may read from `first` to `last`, holes included.
    pub fn is_in_block(&self, table: Table, first: u16, last: u16) -> bool {
        self.blocks
            .iter()
            .any(|&(own, from, to)| own == table && from <= first && last <= to)
    }

    /// Whether it can be re-addressed.
    pub fn is_movable(&self) -> bool {
        self.param("line.address").is_some_and(Param::is_writable)
    }

    /// Whether settings are lost at power-off unless they are saved.
    pub fn has_flash(&self) -> bool {
        self.param("save").is_some()
    }

    /// What must hold for the channel to be there. `None` if it always is.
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

    /// The command to write, or the parameter to read, that feeds the watchdog.
    pub fn watchdog_feed(&self) -> Option<&Param> {
        self.param(&self.watchdog.as_ref()?.feed)
    }

    /// The keys that [`Self::watchdog_seconds`] looks at.
    pub fn watchdog_keys(&self) -> impl Iterator<Item = &str> {
        let mut keys = Vec::new();
        if let Some(watchdog) = &self.watchdog {
            keys.push("watchdog.timeout");
            if let Some(when) = &watchdog.runs_when {
                keys.push(when.key.as_str());
            }
        }
        keys.into_iter()
    }

    /// The watchdog's timeout, if it is known to be running.
    pub fn watchdog_seconds(&self, values: &Values) -> Option<f64> {
        if let Some(when) = &self.watchdog.as_ref()?.runs_when
            && when.holds(values) != Some(true)
        {
            return None;
        }
        values
            .get("watchdog.timeout")
            .number()
            .filter(|&seconds| seconds > 0.0)
    }
}
