//! Made-up Modbus models. The search reads their registers by its own rules, and the engine gets
//! only the text of their descriptions.

mod generate;
mod layout;
mod text;

pub use layout::{Number, Order};

use busbench_protocol::modbus::Table;

/// The ranges of a channel: each name, with its two ends.
pub const RANGES: [(&str, f64, f64); 3] = [
    ("0..10 V", 0.0, 10.0),
    ("4..20 mA", 4.0, 20.0),
    ("-5..5 V", -5.0, 5.0),
];

#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    pub params: Vec<Param>,
    /// The lines of its `[identify]` table. With none, it must be chosen by hand.
    pub evidence: Vec<String>,
    pub likeness: Vec<String>,
    pub channels: u8,
    pub first_channel: u8,
    /// Only the first channel is always there.
    pub has_absent_channels: bool,
    /// Of its long values.
    pub order: OrderRule,
    pub single_write: bool,
    pub max_registers: u16,
    pub gap_ms: u16,
    /// Registers that one request may read across, holes included.
    pub block: Option<(u16, u16)>,
    pub watchdog: Option<Watchdog>,
    /// A write to the first setting puts the second back to its lowest value.
    pub resets: Vec<(String, String)>,
    pub read_only: bool,
    /// It has the keys that are only for people to read.
    pub is_wordy: bool,
}

#[derive(Clone, Debug)]
pub struct Watchdog {
    pub feed: String,
    pub has_switch: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OrderRule {
    Fixed(Order),
    /// The parameter `word_order` says.
    ByParam,
}

#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub role: &'static str,
    /// `None` leaves it to the role.
    pub access: Option<&'static str>,
    pub per_channel: bool,
    pub place: Place,
    pub number: Number,
    /// `None` leaves it to the model.
    pub order: Option<OrderRule>,
    pub form: Form,
    /// What its register holds in a new unit, and what a command writes.
    pub fixed: Option<u64>,
    pub not_available: Option<u64>,
    /// It is reached through the parameter `page`.
    pub is_selected: bool,
    pub mirror: Option<String>,
    /// What it is while the parameter `mode` is `b`.
    pub variant: Option<(Place, Form)>,
    /// More lines of its table, which change nothing on the wire.
    pub remarks: Vec<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub table: Table,
    pub register: u16,
    /// From one channel to the next.
    pub step: u16,
    pub written_at: Option<u16>,
    pub bits: Bits,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bits {
    All,
    /// The lowest and the highest.
    Some(u8, u8),
    OfChannel,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Number(Scaling),
    Level(Encoding),
    Flag,
    InvertedFlag,
    Choice(Vec<(u64, String)>),
    Hex,
    Version,
    /// With its length in registers.
    Text(u16),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scaling {
    pub scale: f64,
    pub offset: f64,
    pub unit: &'static str,
    /// The lowest and the highest raw number that the description allows.
    pub limits: Option<(i64, i64)>,
    /// The raw number is divided by the parameter `divisor`.
    pub is_divided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Thousandths,
    /// With the raw number at the top of the range.
    Span(u16),
    FullScale,
    Decimal,
    /// Its sign is the flag `negative`.
    Magnitude,
}

impl Scaling {
    pub const PLAIN: Self = Self {
        scale: 1.0,
        offset: 0.0,
        unit: "",
        limits: None,
        is_divided: false,
    };

    pub fn apply(&self, raw: f64) -> f64 {
        raw * self.scale + self.offset
    }
}

impl Param {
    pub fn is_stated(&self) -> bool {
        self.access == Some("stated")
    }

    pub fn is_readable(&self) -> bool {
        match self.access {
            Some(access) => access.starts_with("read"),
            None => self.role != "command",
        }
    }

    pub fn is_writable(&self) -> bool {
        match self.access {
            Some(access) => access.ends_with("write"),
            None => ["output", "setting", "line", "calibration", "command"].contains(&self.role),
        }
    }

    pub fn registers(&self) -> u16 {
        match self.form {
            _ if self.place.table.holds_bits() => 1,
            Form::Text(length) => length,
            _ => self.number.registers(),
        }
    }
}

impl Model {
    pub fn param(&self, name: &str) -> Option<&Param> {
        self.params.iter().find(|param| param.name == name)
    }

    /// The same model with the scale of one number ten times or a tenth as large, as after a user
    /// has corrected it. Gives that number's name.
    pub fn rescale(&mut self, dice: &mut crate::dice::Dice) -> Option<String> {
        let is_scalable = |param: &&Param| {
            matches!(param.form, Form::Number(_))
                && ["setting", "output", "input"].contains(&param.role)
                && param.name.starts_with("value")
        };
        let names = self.params.iter().filter(is_scalable);
        let names = dice.shuffled(names.map(|param| param.name.clone()).collect());
        let name = names.into_iter().next()?;
        let param = self.params.iter_mut().find(|param| param.name == name)?;
        if let Form::Number(scaling) = &mut param.form {
            scaling.scale = if scaling.scale < 1.0 { 1.0 } else { 0.1 };
        }
        Some(name)
    }
}
