//! Between what a cell holds and engineering values. The master and the simulator share it.

use crate::wire_type::{join, split};
use crate::{Cell, Encoding, Kind, Param, Place, Range, Raw, Type, Value, Values};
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
                Ok(if self.not_available.contains(&field) {
                    Value::None
                } else {
                    self.value_of(field, known)
                })
            }
        }
    }

    /// The cell's content with `value` in it. A parameter that shares its cell needs `current`.
    pub fn encode(
        &self,
        protocol: Protocol,
        value: &Value,
        current: Option<&Raw>,
        known: &Values,
    ) -> Result<Raw, Text> {
        let variant = self
            .variant(protocol, known)
            .map_err(|_| text!("value.reading-open"))?;
        variant.encode_as_it_is(protocol, value, current, known)
    }

    fn encode_as_it_is(
        &self,
        protocol: Protocol,
        value: &Value,
        current: Option<&Raw>,
        known: &Values,
    ) -> Result<Raw, Text> {
        let place = self.place_on(protocol)?;
        match (&place.cell, &self.kind, value) {
            (Cell::Command { .. }, Kind::Text, Value::Text(text)) => {
                return Ok(Raw::Text(text.clone()));
            }
            (&Cell::Registers { count, .. }, Kind::Text, Value::Text(text)) => {
                return Ok(Raw::Words(self.words_of_text(text, count, known)));
            }
            (Cell::Command { .. }, Kind::Level, &Value::Number(level)) => {
                return self.encode_dcon_level(level, known).map(Raw::Text);
            }
            _ => {}
        }
        let mut whole = self.field_of(value, known)?;
        if let Some(bits) = place.bits {
            let rest = current
                .map(|raw| self.integer_in(raw, known))
                .transpose()?
                .flatten();
            let mask = u64::from(bits.mask());
            whole = rest.unwrap_or(0) & !mask | whole << bits.low & mask;
        }
        let order = || {
            self.byte_order(known)
                .ok_or_else(|| text!("value.order-unknown"))
        };
        Ok(match place.cell {
            Cell::Registers { table, .. } if table.holds_bits() => Raw::Words(vec![whole as u16]),
            // Zero is the same in every order.
            Cell::Registers { count, .. } if whole == 0 => Raw::Words(vec![0; count.into()]),
            Cell::Registers { count: 1, .. } if self.order_from.is_none() => {
                Raw::Words(vec![whole as u16])
            }
            Cell::Registers { count, .. } => Raw::Words(split(whole, count, order()?)),
            Cell::Property { .. } => Raw::Dword(whole as u32),
            Cell::Command { digits: 0, .. } => Raw::Text(String::new()),
            Cell::Command { digits, .. } => Raw::Text(format!("{whole:00$X}", usize::from(digits))),
        })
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

    fn words_of_text(&self, text: &str, count: u16, known: &Values) -> Vec<u16> {
        let order = self.byte_order(known).unwrap_or_default();
        let byte = |index: usize| text.as_bytes().get(index).copied().unwrap_or(0);
        let word = |index: usize| match self.wire_type {
            Type::U8 => byte(index).into(),
            _ => order.word(u16::from_be_bytes([byte(2 * index), byte(2 * index + 1)])),
        };
        (0..count.into()).map(word).collect()
    }

    /// `value` as the module would give it back, after the rounding of its encoding.
    pub fn as_stored(&self, protocol: Protocol, value: &Value, known: &Values) -> Value {
        let raw = self.encode(protocol, value, None, known);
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

    fn divisor(&self, known: &Values) -> Option<f64> {
        self.divisor_from
            .as_ref()
            .map_or(Some(1.0), |key| known.get(key).number())
    }

    fn field_of(&self, value: &Value, known: &Values) -> Result<u64, Text> {
        let field = match (&self.kind, value) {
            (Kind::Flag, &Value::Flag(flag)) => Some(self.field_of_code(flag.into())),
            (Kind::InvertedFlag, &Value::Flag(flag)) => Some(self.field_of_code((!flag).into())),
            (Kind::Version, Value::Text(dotted)) => dotted.split('.').try_fold(0, |all, part| {
                Some(all << 8 | u64::from(part.parse::<u8>().ok()?))
            }),
            (_, Value::Text(name)) => {
                let choice = self.choices().iter().find(|choice| choice.name == *name);
                choice
                    .map(|choice| self.field_of_code(choice.code))
                    .or_else(|| number::parse_whole(name)?.try_into().ok())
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

fn hex_in(text: &str) -> Result<u32, Text> {
    u32::from_str_radix(text.trim(), 16)
        .ok()
        .filter(|_| !text.contains('+'))
        .ok_or_else(|| unreadable(text))
}

fn unreadable(text: &str) -> Text {
    text!("value.unreadable", text = text)
}

fn printable(bytes: impl Iterator<Item = u8>) -> Value {
    let text: String = bytes
        .filter(|byte| (b' '..=b'~').contains(byte))
        .map(char::from)
        .collect();
    text.trim().into()
}
