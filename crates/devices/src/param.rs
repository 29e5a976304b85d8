use crate::range::with_unit;
use crate::variant::Variant;
use crate::{Cell, Range, Type, UntilKnown, Value, Values, channel_key};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::{ByteOrder, Protocol};
use busbench_text::{Text, number, text};

/// One value of a module. A per-channel parameter is one `Param` for each channel.
#[derive(Clone, Debug)]
pub struct Param {
    /// `ch1.output`, or `watchdog.timeout`.
    pub key: String,
    /// The key without its channel.
    pub name: String,
    /// As numbered on the terminals.
    pub channel: Option<u8>,
    pub label: Text,
    /// The heading that it stands under in long lists. Empty for none.
    pub group: String,
    pub help: Option<Text>,
    /// What is taken on trust here, where no manual confirms it.
    pub assumed: Option<Text>,
    pub role: Role,
    pub access: Access,
    pub kind: Kind,
    pub unit: String,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Zero is allowed though it lies outside the range.
    pub zero_is_special: bool,
    pub stage: Stage,
    /// The setting has an effect only while all of these hold.
    pub effective_when: Vec<Condition>,
    /// The module ignores writes while this fault is on.
    pub blocked_by: Option<String>,

    pub wire_type: Type,
    pub encoding: Encoding,
    pub scale: f64,
    pub offset: f64,
    /// The key of a value that the raw number is divided by.
    pub divisor_from: Option<String>,
    pub order: ByteOrder,
    /// The key of a choice that names the byte order.
    pub order_from: Option<String>,
    /// A parameter to write just before each access, and what to write to it.
    pub select: Option<(String, u8)>,
    /// The key of the parameter that this is another form of.
    pub mirror: Option<String>,
    /// What a command writes, or what a simulated module starts with.
    pub default: Value,
    /// `Some` for a parameter that says which reading of the manual a unit follows.
    pub until_known: Option<UntilKnown>,
    /// Raw contents that stand for no value, such as a broken wire.
    pub(crate) not_available: Vec<u64>,
    /// The raw number at the top of the range, under [`Encoding::Span`].
    pub(crate) span_top: f64,
    /// The choice that an unlisted code stands for.
    pub(crate) otherwise: Option<String>,
    /// The key of the choice that says how DCON writes this level.
    pub(crate) format_from: String,
    /// A DCON percentage is of the span on a two-sided range too.
    pub(crate) percent_of_span: bool,
    pub(crate) variants: Vec<Variant>,
    pub(crate) places: [Option<Place>; 3],
}

/// Writes go out in rising stage: formats, ranges, other settings, outputs, the watchdog.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stage(pub(crate) u8);

impl Stage {
    pub(crate) const FORMATS: Self = Self(0);
    pub(crate) const RANGES: Self = Self(1);
    pub(crate) const SETTINGS: Self = Self(2);
    pub(crate) const OUTPUTS: Self = Self(3);
    pub(crate) const WATCHDOG: Self = Self(4);

    pub fn sets_format(self) -> bool {
        self < Self::RANGES
    }

    /// Whether later values mean something else if this write fails: a format, or a range.
    pub fn gives_meaning(self) -> bool {
        self < Self::SETTINGS
    }

    pub fn arms_watchdog(self) -> bool {
        self >= Self::WATCHDOG
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Output,
    Input,
    Status,
    /// A flag that is on when something is wrong.
    Fault,
    Setting,
    Info,
    /// Changed only by re-addressing.
    Line,
    Calibration,
    /// A write with an effect and nothing to read back, such as a save.
    Command,
    /// Used by procedures, and never shown.
    Internal,
}

impl Role {
    /// Whether the value changes by itself, and so is polled.
    pub fn is_live(self) -> bool {
        matches!(
            self,
            Self::Output | Self::Input | Self::Status | Self::Fault
        )
    }

    /// Whether the module keeps the value until it is told otherwise, and saves it.
    pub fn is_stored(self) -> bool {
        matches!(self, Self::Setting | Self::Calibration)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadWrite,
    Write,
    /// The module cannot tell: the user says, and the app remembers.
    Stated,
    /// Worked out by a procedure.
    Learned,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Number,
    /// A number in the unit and within the limits of its channel's range.
    Level,
    Choice(Vec<Choice>),
    Flag,
    /// A flag that is on when its bits are zero.
    InvertedFlag,
    Text,
    Hex,
    /// One byte for each part of a dotted version.
    Version,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub code: u32,
    /// What files and scripts call it.
    pub name: String,
    /// A name that it had in an earlier release, which is still understood.
    pub(crate) former_name: Option<String>,
    pub label: Text,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// `raw * scale + offset`.
    Linear,
    /// A size with the range's decimal point. The flag with this key holds the sign.
    Magnitude(String),
    /// Two's complement, with 0x7FFF at the top of the range.
    FullScale,
    /// 0 at the bottom of the range, and the parameter's `span_top` at its top.
    Span,
    /// Two's complement, with as many decimals as the range's top leaves room for.
    Decimal,
}

/// Where a parameter lives in one protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub cell: Cell,
    /// Where it is written, if that is not where it is read.
    pub(crate) written_at: Option<Cell>,
    /// Its share of the cell, if it has company there.
    pub bits: Option<Bits>,
    /// Its position in a DCON answer that lists several values.
    pub item: Option<u8>,
}

impl Place {
    pub fn cell_to_write(&self) -> &Cell {
        self.written_at.as_ref().unwrap_or(&self.cell)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub low: u8,
    pub high: u8,
}

impl Bits {
    pub(crate) const LOW_BYTE: Self = Self { low: 0, high: 7 };

    pub(crate) fn width(self) -> u8 {
        self.high - self.low + 1
    }

    /// The largest whole number that they hold.
    pub(crate) fn largest(self) -> u64 {
        (self.mask() >> self.low).into()
    }

    pub(crate) fn mask(self) -> u32 {
        u32::MAX >> (31 - self.high) >> self.low << self.low
    }
}

/// That a parameter is on, or has one of some choices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    pub key: String,
    pub any_of: Vec<String>,
}

impl Condition {
    /// `None` until the value has been read.
    pub fn holds(&self, values: &Values) -> Option<bool> {
        match values.get(&self.key) {
            Value::None => None,
            value if self.any_of.is_empty() => Some(value.is_on()),
            value => Some(
                self.any_of
                    .iter()
                    .any(|name| Some(name.as_str()) == value.text()),
            ),
        }
    }
}

impl Param {
    pub fn place(&self, protocol: Protocol) -> Option<&Place> {
        self.places[protocol as usize].as_ref()
    }

    /// Whether the value is kept by the app, not by the module.
    pub fn is_local(&self) -> bool {
        matches!(self.access, Access::Stated | Access::Learned)
    }

    pub fn exists_on(&self, protocol: Protocol) -> bool {
        self.is_local() || self.place(protocol).is_some()
    }

    pub fn is_readable_on(&self, protocol: Protocol) -> bool {
        matches!(self.access, Access::Read | Access::ReadWrite)
            && self
                .place(protocol)
                .is_some_and(|place| place.cell.is_readable())
    }

    pub fn is_writable(&self) -> bool {
        matches!(self.access, Access::ReadWrite | Access::Write)
    }

    /// Whether a user may give it a value.
    pub fn is_editable(&self) -> bool {
        match self.access {
            Access::Stated => true,
            Access::ReadWrite | Access::Write => {
                matches!(self.role, Role::Output | Role::Setting | Role::Calibration)
            }
            Access::Read | Access::Learned => false,
        }
    }

    pub fn is_flag(&self) -> bool {
        matches!(self.kind, Kind::Flag | Kind::InvertedFlag)
    }

    pub fn choices(&self) -> &[Choice] {
        if let Kind::Choice(choices) = &self.kind {
            choices
        } else {
            &[]
        }
    }

    /// The choices that this very channel has, where that is known.
    /// A fitted range that the manual does not list goes by its code.
    pub fn offered(&self, values: &Values) -> Vec<Choice> {
        let channel = self.channel.filter(|_| self.name == "range");
        let Some(fitted) =
            channel.and_then(|channel| values.of_channel(channel, "fitted_ranges").text())
        else {
            return self.choices().to_vec();
        };
        let mut offered = self.choices().to_vec();
        offered.retain(|choice| fitted.split(", ").any(|name| name == choice.name));
        for name in fitted.split(", ").filter(|name| name.starts_with("0x")) {
            if let Some(code) = number::parse_whole(name) {
                offered.push(Choice {
                    code: code as u32,
                    name: name.into(),
                    former_name: None,
                    label: name.into(),
                });
            }
        }
        offered
    }

    /// The keys whose values it takes to decode or encode this one.
    pub fn needs(&self, protocol: Protocol) -> Vec<String> {
        let mut keys: Vec<String> = self.divisor_from.iter().cloned().collect();
        let as_text = protocol == Protocol::Dcon && self.kind == Kind::Level;
        if let Some(channel) = self
            .channel
            .filter(|_| as_text || self.encoding != Encoding::Linear)
        {
            keys.push(channel_key(channel, "range"));
        }
        if as_text {
            keys.push(self.format_from.clone());
        }
        keys.extend(self.deciding_keys(protocol).map(String::from));
        if protocol == Protocol::Modbus {
            if let Some(order) = &self.order_from {
                keys.push(order.clone());
            }
            if let Encoding::Magnitude(sign) = &self.encoding {
                keys.push(sign.clone());
            }
        }
        keys
    }

    /// The limits and unit of a number, if both limits are known.
    pub fn range(&self, values: &Values) -> Option<Range> {
        match self.kind {
            Kind::Level => values.range(self.channel?),
            _ => Some(Range {
                min: self.min?,
                max: self.max?,
                unit: self.unit.clone(),
            }),
        }
    }

    /// Whether a level may be `level` on a channel with `range`.
    pub(crate) fn allows_level(&self, level: f64, range: &Range) -> bool {
        range.contains(level) || level == 0.0 && self.zero_is_special
    }

    /// A level's unit is that of its channel's range.
    pub fn unit(&self, values: &Values) -> String {
        self.range(values)
            .map_or_else(|| self.unit.clone(), |range| range.unit)
    }

    /// `Channel 3: Safe value`.
    pub fn full_label(&self) -> Text {
        match self.channel {
            Some(channel) => text!("value.of-channel", channel = channel, label = &self.label),
            None => self.label.clone(),
        }
    }

    /// `value` as a person reads it, with its unit.
    pub fn show(&self, value: &Value, values: &Values) -> Text {
        match value {
            Value::None => "—".into(),
            Value::Number(number) => {
                with_unit(number::shortest(*number), &self.unit(values)).into()
            }
            Value::Flag(true) => text!("choice.on"),
            Value::Flag(false) => text!("choice.off"),
            Value::Text(name) => {
                let choice = self.choices().iter().find(|choice| choice.name == *name);
                choice.map_or_else(|| name.into(), |choice| choice.label.clone())
            }
        }
    }
}
