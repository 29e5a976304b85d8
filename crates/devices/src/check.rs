//! Every value passes through here before it may be sent.

use crate::codec::code_in;
use crate::range::{read_in_unit, swaps_prefix, unit_factor, with_unit};
use crate::{
    Access, Bits, Choice, Description, Encoding, Kind, Param, Range, Role, Type, Value, Values,
};
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_protocol::Protocol;
use busbench_text::{Text, number, text};

/// No module here drives more, so a stated range beyond it is a slip.
const LARGEST_STATED_LEVEL: f64 = 24.0;

impl Description {
    /// Checks a set of changes against each other and `known`, and puts them in writing order.
    pub fn check(
        &self,
        protocol: Protocol,
        changes: &Values,
        known: &Values,
    ) -> Result<Vec<(&Param, Value)>, Text> {
        self.check_all(changes, known, |param, value, known| {
            self.check_one(protocol, param, value, known)
        })
    }

    /// [`Self::check`] for values that were read from a module.
    pub fn check_stored(
        &self,
        protocol: Protocol,
        changes: &Values,
        known: &Values,
    ) -> Result<Vec<(&Param, Value)>, Text> {
        self.check_all(changes, known, |param, value, known| {
            self.check_one_stored(protocol, param, value, known)
        })
    }

    /// Modules leave the factory with safe values of 0 whatever their range, so a backup may hold one.
    pub fn check_one_stored(
        &self,
        protocol: Protocol,
        param: &Param,
        value: &Value,
        known: &Values,
    ) -> Result<Value, Text> {
        self.check_one(protocol, param, value, known)
            .or_else(|cause| {
                let range = param.range(known).filter(|_| {
                    param.kind == Kind::Level && param.is_editable() && param.offset == 0.0
                });
                let level = range
                    .and_then(|range| value.number().or_else(|| range.read(value.text()?).ok()));
                if level == Some(0.0) {
                    Ok(0.0.into())
                } else {
                    Err(cause)
                }
            })
    }

    fn check_all(
        &self,
        changes: &Values,
        known: &Values,
        check: impl Fn(&Param, &Value, &Values) -> Result<Value, Text>,
    ) -> Result<Vec<(&Param, Value)>, Text> {
        let mut ordered = Vec::new();
        for (key, value) in changes.iter() {
            ordered.push((self.require(key)?, value.clone()));
        }
        // Within a stage, one format may be encoded by another.
        let needs = |param: &Param| Protocol::ALL.map(|protocol| param.needs(protocol).len());
        ordered.sort_by_cached_key(|(param, _)| {
            (param.stage, param.stage.sets_format().then(|| needs(param)))
        });
        let mut known = known.clone();
        for (param, value) in &mut ordered {
            *value = check(param, value, &known).map_err(|cause| param.blame(cause))?;
            known.set(&param.key, value.clone());
        }
        Ok(ordered)
    }

    /// The proper form of `value`, which may be text as a user typed it.
    pub fn check_one(
        &self,
        protocol: Protocol,
        param: &Param,
        value: &Value,
        known: &Values,
    ) -> Result<Value, Text> {
        if !param.exists_on(protocol) {
            return Err(text!(
                "value.not-on-protocol",
                protocol = Text::plain(protocol)
            ));
        }
        if !param.is_editable() {
            return Err(if param.role == Role::Line {
                text!("value.use-relocate")
            } else {
                text!("value.read-only")
            });
        }
        if param.role == Role::Output
            && param
                .channel
                .is_some_and(|channel| !self.has_channel(channel, known))
        {
            return Err(text!("value.channel-absent"));
        }
        param.resolved(protocol, known).check(value, known)
    }
}

impl Param {
    /// `cause`, with the name of this parameter before it.
    pub fn blame(&self, cause: Text) -> Text {
        text!("value.blame", label = self.full_label(), cause = cause)
    }

    /// The proper form of `value`, if it is within this parameter's limits.
    pub fn check(&self, value: &Value, known: &Values) -> Result<Value, Text> {
        let typed = match value {
            Value::None if self.access == Access::Stated => return Ok(Value::None),
            Value::None => return Err(text!("value.missing")),
            Value::Number(number) => number.to_string(),
            Value::Flag(flag) => flag.to_string(),
            Value::Text(text) => text.trim().into(),
        };
        match &self.kind {
            Kind::Level => self.check_level(&typed, known).map(Value::Number),
            Kind::Number => self.check_number(&typed, known).map(Value::Number),
            Kind::Choice(_) => self.check_choice(&typed, known).map(Value::Text),
            Kind::Flag | Kind::InvertedFlag => match typed.to_lowercase().as_str() {
                "on" | "true" | "yes" | "1" => Ok(true.into()),
                "off" | "false" | "no" | "0" => Ok(false.into()),
                _ => Err(text!("value.not-one-of", value = typed, known = "on, off")),
            },
            Kind::Hex => self.check_hex(value, &typed).map(Value::Text),
            Kind::Version => self.check_version(typed).map(Value::Text),
            Kind::Text => {
                let mut places = self.places.iter().flatten();
                if places.all(|place| self.holds_text(&place.cell, &typed)) {
                    Ok(Value::Text(typed))
                } else {
                    Err(text!("value.does-not-fit", value = typed))
                }
            }
        }
    }

    /// Its share of a cell, on the first protocol where it has company.
    fn bits(&self) -> Option<Bits> {
        self.places.iter().flatten().find_map(|place| place.bits)
    }

    fn check_hex(&self, value: &Value, typed: &str) -> Result<String, Text> {
        let code = match value {
            Value::Number(_) => code_in(typed),
            _ => code_in(&format!(
                "0x{}",
                typed.to_lowercase().trim_start_matches("0x")
            )),
        };
        let of_type = u64::MAX >> (64 - self.wire_type.width());
        let largest = self.bits().map_or(of_type, Bits::largest).min(of_type);
        code.filter(|&code| code <= largest)
            .map(|code| format!("0x{code:04X}"))
            .ok_or_else(|| text!("value.not-hex", value = typed))
    }

    fn check_version(&self, typed: String) -> Result<String, Text> {
        let count = if self.wire_type == Type::U16 { 2 } else { 3 };
        let parts: Option<Vec<String>> = typed
            .split('.')
            .map(|part| Some(part.parse::<u8>().ok()?.to_string()))
            .collect();
        parts
            .filter(|parts| parts.len() == count)
            .map(|parts| parts.join("."))
            .ok_or_else(|| text!("value.does-not-fit", value = typed))
    }

    fn check_level(&self, typed: &str, known: &Values) -> Result<f64, Text> {
        let Some(range) = self.range(known) else {
            let is_off = self
                .channel
                .is_some_and(|channel| known.is_channel_off(channel));
            return Err(if is_off {
                text!("value.channel-off")
            } else {
                text!("value.range-unknown")
            });
        };
        let level = range.read(typed)?;
        // Only the size is written, so the sign must be the one that the module has.
        if let Encoding::Magnitude(sign) = &self.encoding
            && level != 0.0
            && (level < 0.0) != known.get(sign).is_on()
        {
            return Err(text!("value.does-not-fit", value = typed));
        }
        if self.allows_level(level, &range) {
            Ok(level)
        } else {
            Err(outside(level, &range))
        }
    }

    fn check_number(&self, typed: &str, known: &Values) -> Result<f64, Text> {
        let number = match self.range(known).filter(|_| self.role == Role::Output) {
            Some(range) => range.read(typed)?,
            None => read_in_unit(typed, &self.unit)?,
        };
        let (least, most) = match self.bits() {
            // Bits that are narrower than their type have no sign.
            Some(bits) if bits.width() < self.wire_type.width() => (0.0, bits.largest() as f64),
            _ => self.wire_type.limits(),
        };
        // Without the divisor, only encoding can tell whether the number fits.
        let step = self.divisor(known).map(|divisor| self.scale / divisor);
        let [a, b] = step.map_or([f64::MIN, f64::MAX], |step| {
            [least, most].map(|raw| number::tidy(raw * step + self.offset))
        });
        let limits = Range {
            min: self.min.unwrap_or(f64::MIN).max(a.min(b)),
            max: self.max.unwrap_or(f64::MAX).min(a.max(b)),
            unit: self.unit.clone(),
        };
        if !limits.contains(number) {
            return Err(outside(number, &limits));
        }
        // A slider lands between steps, so only an output is rounded without a word.
        if let Some(step) = step
            && !self.wire_type.is_float()
            && self.role != Role::Output
        {
            let steps = (number - self.offset) / step;
            if (steps - libm::round(steps)).abs() > 1e-6 {
                let step = with_unit(number::shortest(step.abs()), &self.unit);
                return Err(text!("value.between-steps", value = number, step = step));
            }
        }
        Ok(number)
    }

    fn check_choice(&self, typed: &str, known: &Values) -> Result<String, Text> {
        let offered = self.offered(known);
        if let Some(choice) = choice_named(&offered, typed) {
            return Ok(choice.name.clone());
        }
        // Makers build other ranges to order, and only the unit's passport says what they are.
        let is_open = self.access == Access::Stated
            && self.name.ends_with("range")
            && offered.len() == self.choices().len();
        let custom = Range::parse(typed)
            .filter(|range| is_open && range.top() <= LARGEST_STATED_LEVEL)
            .and_then(|range| {
                let unit = ["V", "mA"].into_iter().find(|unit| {
                    !range.unit.is_empty() && unit_factor(&range.unit, unit) == Some(1.0)
                })?;
                Some(
                    Range {
                        unit: unit.into(),
                        ..range
                    }
                    .to_string(),
                )
            });
        custom.ok_or_else(|| {
            let names: Text = offered.iter().map(|choice| &choice.name).collect();
            text!("value.not-one-of", value = typed, known = names)
        })
    }
}

/// The choice that `typed` names. Spaces, a decimal comma and letter case are overlooked only where
/// that leaves one choice, and never so that milli is taken for mega.
fn choice_named<'a>(choices: &'a [Choice], typed: &str) -> Option<&'a Choice> {
    let squeezed = |name: &str| name.replace(char::is_whitespace, "").replace(',', ".");
    let only = |is_alike: &dyn Fn(&str) -> bool| {
        let mut alike = choices.iter().filter(|choice| {
            is_alike(&choice.name) || choice.former_name.as_deref().is_some_and(is_alike)
        });
        let first = alike.next()?;
        alike.all(|other| other.name == first.name).then_some(first)
    };
    let is_alike_but_for_case = |name: &str| {
        let (name, typed) = (squeezed(name), squeezed(typed));
        name.to_lowercase() == typed.to_lowercase()
            && !swaps_prefix(unit_at_end(&typed), unit_at_end(&name))
    };
    choices
        .iter()
        .find(|choice| choice.name == typed)
        .or_else(|| only(&|name| squeezed(name) == squeezed(typed)))
        .or_else(|| only(&is_alike_but_for_case))
}

/// What follows the last digit of `name`. Empty if it has none.
fn unit_at_end(name: &str) -> &str {
    name.rsplit_once(|letter: char| letter.is_ascii_digit())
        .map_or("", |(_, unit)| unit)
}

fn outside(number: f64, range: &Range) -> Text {
    let value = with_unit(number::shortest(number), &range.unit);
    text!("value.outside", value = value, range = range.to_string())
}
