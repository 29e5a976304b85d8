//! Between what a cell holds and engineering values. The master and the simulator share it.

use crate::wire_type::{join, split};
use crate::{Bits, Cell, Encoding, Kind, Param, Place, Range, Raw, Role, Type, Value, Values};
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_protocol::{ByteOrder, Protocol};
use busbench_text::{Text, number, text};
use libm::{floor, round};

const FULL_SCALE: f64 = 32_767.0;
/// On a float, a choice's code up to this is its value. A larger one is its bits.
const LARGEST_FLOAT_CODE: u32 = 0xFFFF;
const COIL_ON: u64 = 0xFF00;
/// A sign, five digits and a point.
const DCON_LEVEL_LENGTH: usize = 7;

impl Param {
    /// The value in `raw`. `known` holds what [`Self::needs`] lists.
    /// It is [`Value::None`] while the unit's reading of the manual is open.
    pub fn decode(&self, protocol: Protocol, raw: &Raw, known: &Values) -> Result<Value, Text> {
        match self.variant(protocol, known) {
            Ok(variant) => variant.decode_as_it_is(protocol, raw, known),
            Err(_) => Ok(Value::None),
        }
    }

    fn decode_as_it_is(
        &self,
        protocol: Protocol,
        raw: &Raw,
        known: &Values,
    ) -> Result<Value, Text> {
        let place = self.place_on(protocol)?;
        match (raw, &self.kind) {
            (Raw::Text(text), Kind::Text) => Ok(printable(text.bytes())),
            (Raw::Words(words), Kind::Text) if self.wire_type == Type::U8 => {
                Ok(printable(words.iter().map(|&word| word as u8)))
            }
            (Raw::Words(words), Kind::Text) => {
                let order = self.byte_order(known).unwrap_or_default();
                Ok(printable(
                    words
                        .iter()
                        .flat_map(|&word| order.word(word).to_be_bytes()),
                ))
            }
            (Raw::Text(text), Kind::Level) => match place.item {
                Some(item) => match text.split(',').nth(item.into()) {
                    Some(text) if !text.is_empty() => self.decode_dcon_level(text, known),
                    _ => Ok(Value::None),
                },
                None => self.decode_dcon_level(text, known),
            },
            _ => {
                let Some(whole) = self.integer_in(raw, known)? else {
                    return Ok(Value::None);
                };
                let field = place
                    .bits
                    .map_or(whole, |bits| (whole & u64::from(bits.mask())) >> bits.low);
                // A mark that is too wide for the bits is one of the whole cell.
                let largest = place.bits.map_or(u64::MAX, Bits::largest);
                let is_marked = |&mark: &u64| mark == if mark > largest { whole } else { field };
                Ok(if self.not_available.iter().any(is_marked) {
                    Value::None
                } else {
                    self.value_of(field, known)
                })
            }
        }
    }

    /// The cell's content with `value` in it. A parameter that shares its cell keeps the rest of
    /// `current`, and fails without it. A value that does not fit is refused.
    pub fn encode(
        &self,
        protocol: Protocol,
        value: &Value,
        current: Option<&Raw>,
        known: &Values,
    ) -> Result<Raw, Text> {
        let variant = self.settled(protocol, known)?;
        let rest = match variant.place_on(protocol)?.bits {
            Some(_) => variant
                .integer_in(current.ok_or_else(|| text!("value.rest-unknown"))?, known)?
                .ok_or_else(|| text!("value.order-unknown"))?,
            None => 0,
        };
        variant.encode_over(protocol, value, rest, known)
    }

    /// [`Self::encode`] into a cell that holds nothing else. This checks a value, or starts a
    /// simulated cell. Sent to a module, it would clear the rest of a shared cell.
    pub fn encode_alone(
        &self,
        protocol: Protocol,
        value: &Value,
        known: &Values,
    ) -> Result<Raw, Text> {
        self.settled(protocol, known)?
            .encode_over(protocol, value, 0, known)
    }

    fn settled(&self, protocol: Protocol, known: &Values) -> Result<&Self, Text> {
        self.variant(protocol, known)
            .map_err(|_| text!("value.reading-open"))
    }

    /// `rest` is what a shared cell holds.
    fn encode_over(
        &self,
        protocol: Protocol,
        value: &Value,
        rest: u64,
        known: &Values,
    ) -> Result<Raw, Text> {
        let place = self.place_on(protocol)?;
        let misfit = || text!("value.does-not-fit", value = self.show(value, known));
        let order = || {
            self.byte_order(known)
                .ok_or_else(|| text!("value.order-unknown"))
        };
        match (&place.cell, &self.kind, value) {
            (_, _, Value::Number(number)) if !number.is_finite() => return Err(misfit()),
            (cell, Kind::Text, Value::Text(text)) if !self.holds_text(cell, text) => {
                return Err(misfit());
            }
            (Cell::Command { .. }, Kind::Text, Value::Text(text)) => {
                return Ok(Raw::Text(text.clone()));
            }
            (&Cell::Registers { count, .. }, Kind::Text, Value::Text(text)) => {
                return Ok(Raw::Words(self.words_of_text(text, count, order()?)));
            }
            (Cell::Command { .. }, Kind::Level, &Value::Number(level)) => {
                let digits = self.encode_dcon_level(level, known)?;
                let is_too_long = self.is_writable() && digits.len() > DCON_LEVEL_LENGTH;
                return if is_too_long {
                    Err(misfit())
                } else {
                    Ok(Raw::Text(digits))
                };
            }
            _ => {}
        }
        let field = self.field_of(value, known)?;
        let whole = match place.bits {
            Some(bits) => {
                let field = self.fit_into(bits, field, value).ok_or_else(misfit)?;
                rest & !u64::from(bits.mask()) | field << bits.low
            }
            None => field,
        };
        // Makers' lists often give a coil's command as it goes on the wire.
        let is_coil_command = self.role == Role::Command && whole == COIL_ON;
        Ok(match place.cell {
            Cell::Registers { table, .. } if table.holds_bits() && is_coil_command => {
                Raw::Words(vec![1])
            }
            _ if whole > place.cell.largest_content() => return Err(misfit()),
            Cell::Registers { table, .. } if table.holds_bits() => Raw::Words(vec![whole as u16]),
            // Zero is the same in every order. The place of some bits is not.
            Cell::Registers { count, .. } if whole == 0 && place.bits.is_none() => {
                Raw::Words(vec![0; count.into()])
            }
            Cell::Registers { count: 1, .. } if self.order_from.is_none() => {
                Raw::Words(vec![whole as u16])
            }
            Cell::Registers { count, .. } => Raw::Words(split(whole, count, order()?)),
            Cell::Property { .. } => Raw::Dword(whole as u32),
            Cell::Command { digits: 0, .. } => Raw::Text(String::new()),
            Cell::Command { digits, .. } => Raw::Text(format!("{whole:00$X}", usize::from(digits))),
        })
    }

    /// `field` as `bits` hold it, if they have room for it.
    fn fit_into(&self, bits: Bits, field: u64, value: &Value) -> Option<u64> {
        // A negative `i8` comes with its sign spread over a whole register.
        let is_signed_byte =
            self.wire_type == Type::I8 && value.number().is_some() && bits.width() >= 8;
        let field = if is_signed_byte {
            field & bits.largest()
        } else {
            field
        };
        (field <= bits.largest()).then_some(field)
    }

    /// Whether `cell` has room for `text`, and would give every letter back.
    pub(crate) fn holds_text(&self, cell: &Cell, text: &str) -> bool {
        let room = match *cell {
            Cell::Registers { count, .. } if self.wire_type == Type::U8 => count.into(),
            Cell::Registers { count, .. } => 2 * usize::from(count),
            _ => usize::MAX,
        };
        text.len() <= room && text.bytes().all(is_printable)
    }

    /// Whether several contents of its cell are read as `value`, so that writing `value` may not
    /// give the content that was read.
    pub fn is_ambiguous(&self, protocol: Protocol, value: &Value) -> bool {
        let Some(place) = self.place(protocol) else {
            return false;
        };
        let is_one_bit = place
            .bits
            .map_or(place.cell.largest_content(), Bits::largest)
            == 1;
        let is_scaled = self.scale != 1.0 || self.offset != 0.0 || self.divisor_from.is_some();
        match &self.kind {
            Kind::Flag => !is_one_bit && value.is_on(),
            Kind::InvertedFlag => !is_one_bit && !value.is_on(),
            Kind::Choice(choices) => {
                let name = value.text();
                let namesakes = choices.iter().filter(|own| Some(own.name.as_str()) == name);
                self.otherwise.as_deref() == name || namesakes.count() > 1
            }
            Kind::Text | Kind::Version => true,
            Kind::Hex => false,
            // DCON writes a level as the decimal number that it is.
            Kind::Level if protocol == Protocol::Dcon => false,
            Kind::Number | Kind::Level => {
                self.encoding != Encoding::Linear
                    || self.wire_type == Type::F64
                    || is_scaled && matches!(self.wire_type, Type::F32 | Type::U64 | Type::I64)
            }
        }
    }

    /// The registers with which a device says that it has no value, if its description names any.
    pub fn not_available_words(&self) -> Option<Raw> {
        let words = split(
            *self.not_available.first()?,
            self.wire_type.registers(),
            self.order,
        );
        Some(Raw::Words(words))
    }

    fn words_of_text(&self, text: &str, count: u16, order: ByteOrder) -> Vec<u16> {
        let byte = |index: usize| text.as_bytes().get(index).copied().unwrap_or(0);
        let word = |index: usize| match self.wire_type {
            Type::U8 => byte(index).into(),
            _ => order.word(u16::from_be_bytes([byte(2 * index), byte(2 * index + 1)])),
        };
        (0..count.into()).map(word).collect()
    }

    /// `value` as the module would give it back, after the rounding of its encoding.
    pub fn as_stored(&self, protocol: Protocol, value: &Value, known: &Values) -> Value {
        let raw = self.encode_alone(protocol, value, known);
        raw.and_then(|raw| self.decode(protocol, &raw, known))
            .unwrap_or_else(|_| value.clone())
    }

    /// Whether reading back `found` shows that a write of `wanted` landed.
    pub fn confirms(
        &self,
        protocol: Protocol,
        wanted: &Value,
        found: &Value,
        known: &Values,
    ) -> bool {
        let stored = self.as_stored(protocol, wanted, known);
        let (Some(wanted), Some(found)) = (stored.number(), found.number()) else {
            return stored == *found;
        };
        let span = self
            .range(known)
            .filter(|_| self.kind == Kind::Level)
            .map_or(0.0, |range| range.span());
        // A module may round a level to its converter's step, or to its own integer unit.
        let slack = match (protocol, self.wire_type) {
            (Protocol::Dcon, _) if span > 0.0 => self.scale.min(1e-3) + span * 1e-4,
            (_, Type::F32 | Type::F64) => span * 2e-5 + wanted.abs() * 1e-6,
            _ => 0.0,
        };
        (wanted - found).abs() <= slack
    }

    fn place_on(&self, protocol: Protocol) -> Result<&Place, Text> {
        self.place(protocol)
            .ok_or_else(|| text!("value.not-on-protocol", protocol = Text::plain(protocol)))
    }

    fn byte_order(&self, known: &Values) -> Option<ByteOrder> {
        match &self.order_from {
            Some(key) => ByteOrder::from_name(known.get(key).text()?),
            None => Some(self.order),
        }
    }

    /// `None` if the byte order is unknown and matters.
    fn integer_in(&self, raw: &Raw, known: &Values) -> Result<Option<u64>, Text> {
        Ok(match raw {
            Raw::Dword(data) => Some((*data).into()),
            Raw::Text(text) => Some(hex_in(text)?.into()),
            Raw::Words(words) => match words[..] {
                _ if words.iter().all(|&word| word == 0) => Some(0),
                [word] if self.order_from.is_none() => Some(word.into()),
                _ => self.byte_order(known).map(|order| join(words, order)),
            },
        })
    }

    fn value_of(&self, field: u64, known: &Values) -> Value {
        match &self.kind {
            Kind::Flag => Value::Flag(field != 0),
            Kind::InvertedFlag => Value::Flag(field == 0),
            Kind::Choice(choices) => {
                let choice = choices
                    .iter()
                    .find(|choice| self.field_of_code(choice.code) == field);
                let name = choice
                    .map(|choice| &choice.name)
                    .or(self.otherwise.as_ref());
                Value::Text(name.cloned().unwrap_or_else(|| format!("0x{field:02X}")))
            }
            Kind::Hex | Kind::Text => Value::Text(format!("0x{field:04X}")),
            Kind::Version if self.wire_type == Type::U16 => {
                let [.., major, minor] = field.to_be_bytes();
                Value::Text(format!("{major}.{minor}"))
            }
            Kind::Version => {
                let [.., major, minor, patch] = field.to_be_bytes();
                Value::Text(format!("{major}.{minor}.{patch}"))
            }
            Kind::Number | Kind::Level => self
                .number_of(field, known)
                .map_or(Value::None, Value::Number),
        }
    }

    fn number_of(&self, field: u64, known: &Values) -> Option<f64> {
        let raw = self.wire_type.number_in(field)?;
        let value = match &self.encoding {
            Encoding::Linear => raw / self.divisor(known)? * self.scale + self.offset,
            Encoding::Magnitude(sign) => {
                let size = raw / point(&self.range(known)?);
                if known.get(sign).is_on() { -size } else { size }
            }
            Encoding::FullScale => from_full_scale(raw, &self.range(known)?),
            Encoding::Decimal => raw / signed_point(&self.range(known)?),
            Encoding::Span => self.range(known)?.at_percent(100.0 * raw / self.span_top),
        };
        value.is_finite().then(|| number::tidy(value))
    }

    /// `None` while it is unknown, or zero.
    pub(crate) fn divisor(&self, known: &Values) -> Option<f64> {
        self.divisor_from
            .as_ref()
            .map_or(Some(1.0), |key| known.get(key).number())
            .filter(|&divisor| divisor != 0.0)
    }

    fn field_of(&self, value: &Value, known: &Values) -> Result<u64, Text> {
        let field = match (&self.kind, value) {
            (Kind::Flag, &Value::Flag(flag)) => Some(self.field_of_code(flag.into())),
            (Kind::InvertedFlag, &Value::Flag(flag)) => Some(self.field_of_code((!flag).into())),
            (Kind::Version, Value::Text(dotted)) => {
                dotted.split('.').try_fold(0u64, |all, part| {
                    Some(all.checked_mul(0x100)? | u64::from(part.parse::<u8>().ok()?))
                })
            }
            (_, Value::Text(name)) => {
                let choice = self.choices().iter().find(|choice| choice.name == *name);
                choice
                    .map(|choice| self.field_of_code(choice.code))
                    .or_else(|| code_in(name))
            }
            (_, &Value::Number(number)) => self
                .raw_of(number, known)
                .and_then(|raw| self.wire_type.field_of(raw)),
            _ => None,
        };
        field.ok_or_else(|| text!("value.does-not-fit", value = self.show(value, known)))
    }

    fn field_of_code(&self, code: u32) -> u64 {
        let is_value = self.wire_type.is_float() && code <= LARGEST_FLOAT_CODE;
        let value = self.wire_type.field_of(code.into()).filter(|_| is_value);
        value.unwrap_or(code.into())
    }

    fn raw_of(&self, number: f64, known: &Values) -> Option<f64> {
        Some(match self.encoding {
            Encoding::Linear => (number - self.offset) / self.scale * self.divisor(known)?,
            Encoding::Magnitude(_) => number.abs() * point(&self.range(known)?),
            Encoding::Decimal => number * signed_point(&self.range(known)?),
            Encoding::FullScale => number / self.range(known)?.top() * FULL_SCALE,
            Encoding::Span => floor(self.range(known)?.percent_of(number) / 100.0 * self.span_top),
        })
    }

    /// Percent is of the span on a one-sided range, and of the top value otherwise.
    fn percent_base(&self, known: &Values) -> Option<Range> {
        let range = self.range(known)?;
        Some(if self.percent_of_span {
            range
        } else {
            Range {
                min: range.min.max(0.0),
                ..range
            }
        })
    }

    fn decode_dcon_level(&self, text: &str, known: &Values) -> Result<Value, Text> {
        let is_output = self.encoding == Encoding::Linear;
        let decimal = || {
            let is_plain = text.contains('.')
                && text
                    .trim()
                    .bytes()
                    .all(|byte| b"+-.0123456789".contains(&byte));
            number::parse(text)
                .filter(|_| is_plain)
                .ok_or_else(|| unreadable(text))
        };
        let level = match (
            known.get(&self.format_from).text(),
            self.percent_base(known),
        ) {
            (_, None) if !is_output => return Ok(Value::None),
            (Some("units"), _) => decimal()?,
            (Some("percent"), Some(base)) => base.at_percent(decimal()?),
            (Some("percent"), None) => 0.0,
            (Some("hex"), _) if is_output => return Ok(self.value_of(hex_in(text)?.into(), known)),
            (Some("hex"), Some(base)) => from_full_scale(f64::from(hex_in(text)? as i16), &base),
            _ => return Err(text!("value.format-unknown")),
        };
        Ok(Value::Number(number::tidy(level)))
    }

    fn encode_dcon_level(&self, level: f64, known: &Values) -> Result<String, Text> {
        let is_output = self.encoding == Encoding::Linear;
        let base = self.percent_base(known);
        Ok(match known.get(&self.format_from).text() {
            Some("units") => {
                let decimals = base
                    .filter(|_| !is_output)
                    .map_or(3, |range| range.decimals());
                format!("{level:+07.0$}", usize::from(decimals))
            }
            Some("percent") => format!("{:+07.2}", base.map_or(0.0, |base| base.percent_of(level))),
            Some("hex") if is_output => format!("{:04X}", self.field_of(&level.into(), known)?),
            Some("hex") => format!(
                "{:04X}",
                base.map_or(0.0, |base| round(level / base.top() * FULL_SCALE)) as i16
            ),
            _ => return Err(text!("value.format-unknown")),
        })
    }
}

fn point(range: &Range) -> f64 {
    10u32.pow(range.decimals().into()).into()
}

/// The sign takes one bit of the sixteen.
fn signed_point(range: &Range) -> f64 {
    point(&Range {
        min: 0.0,
        max: 2.0 * range.top(),
        ..range.clone()
    })
}

fn from_full_scale(raw: f64, range: &Range) -> f64 {
    round(raw / FULL_SCALE * range.top() * point(range)) / point(range)
}

/// A code of up to 64 bits, in decimal or as `0x1F`.
pub(crate) fn code_in(text: &str) -> Option<u64> {
    match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => number::parse_whole(text)?.try_into().ok(),
    }
}

fn hex_in(text: &str) -> Result<u32, Text> {
    u32::from_str_radix(text.trim(), 16)
        .ok()
        .filter(|_| !text.contains('+'))
        .ok_or_else(|| unreadable(text))
}

fn unreadable(text: &str) -> Text {
    text!("value.unreadable", text = text)
}

fn is_printable(byte: u8) -> bool {
    (b' '..=b'~').contains(&byte)
}

fn printable(bytes: impl Iterator<Item = u8>) -> Value {
    let text: String = bytes
        .filter(|&byte| is_printable(byte))
        .map(char::from)
        .collect();
    text.trim().into()
}
