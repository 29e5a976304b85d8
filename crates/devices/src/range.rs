use alloc::format;
use alloc::string::String;
use busbench_text::{Text, number, text};
use core::fmt;

/// A span of values and their unit. Its written form, `4..20 mA`, is also its name.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Range {
    pub min: f64,
    pub max: f64,
    pub unit: String,
}

/// Each spelling of a unit, as its base unit and how many of those it is.
const UNITS: [(&[&str], &str, f64); 9] = [
    (&["v", "в"], "V", 1.0),
    (&["mv", "мв"], "V", 1e-3),
    (&["a", "а"], "A", 1.0),
    (&["ma", "ма"], "A", 1e-3),
    (&["µa", "μa", "ua", "мка"], "A", 1e-6),
    (&["s", "с"], "s", 1.0),
    (&["ms", "мс"], "s", 1e-3),
    (&["hz", "гц"], "Hz", 1.0),
    (&["°c", "°с", "c"], "°C", 1.0),
];

/// How the units start that are met with both milli and mega: `w` covers W, Wh and W/m².
const MILLI_OR_MEGA: [&str; 14] = [
    "w", "вт", "va", "ва", "hz", "гц", "ω", "ohm", "ом", "pa", "па", "j", "дж", "n",
];

/// Whether `typed` has mega where `unit` has milli, or the other way round. Nobody means megaamperes
/// or megavolts by `MA` and `MV`, unless that is the unit itself.
pub(crate) fn swaps_prefix(typed: &str, unit: &str) -> bool {
    const MILLI: [char; 2] = ['m', 'м'];
    const MEGA: [char; 2] = ['M', 'М'];
    let base_is_among = |base: &str, starts: &[&str]| {
        let base = base.to_lowercase();
        starts.iter().any(|start| base.starts_with(start))
    };
    if let Some(base) = unit.strip_prefix(MEGA) {
        typed.starts_with(MILLI)
            && (base_is_among(base, &MILLI_OR_MEGA) || ["V", "A", "В", "А"].contains(&base))
    } else if let Some(base) = unit.strip_prefix(MILLI) {
        typed.starts_with(MEGA) && base_is_among(base, &MILLI_OR_MEGA)
    } else {
        false
    }
}

/// What to multiply by to get from one unit to another, if they measure the same thing.
pub(crate) fn unit_factor(from: &str, to: &str) -> Option<f64> {
    if swaps_prefix(from, to) {
        return None;
    }
    // The table takes `mv` for milli, which a description's own `MV` is not.
    let is_to_mega = to.starts_with(['M', 'М']);
    let (from, to) = (from.to_lowercase(), to.to_lowercase());
    if from == to || from.is_empty() {
        return Some(1.0);
    }
    let look_up = |unit: &str| {
        UNITS
            .iter()
            .find(|(spellings, ..)| spellings.contains(&unit))
    };
    let ((_, base, from), (_, other, to)) = (look_up(&from)?, look_up(&to)?);
    (base == other && !is_to_mega).then_some(from / to)
}

impl Range {
    /// Reads `-10..10 V`, which may follow a sensor's name: `Pt1000 -200..600 °C`.
    pub fn parse(name: &str) -> Option<Self> {
        let (low, high) = name.split_once("..")?;
        let min = number::parse(low.split_whitespace().next_back()?)?;
        let (max, unit) = number::parse_with_unit(high)?;
        (min < max).then(|| Self {
            min,
            max,
            unit: unit.into(),
        })
    }

    pub fn span(&self) -> f64 {
        self.max - self.min
    }

    /// The largest size that a value can have.
    pub fn top(&self) -> f64 {
        self.max.abs().max(self.min.abs())
    }

    /// As many decimals as 16 bits can carry. A `magnitude` has its point by the same rule.
    pub fn decimals(&self) -> u8 {
        (0..=4)
            .rfind(|&places| self.top() * f64::from(10u32.pow(places)) <= 65_535.0)
            .unwrap_or(0) as u8
    }

    pub fn at_percent(&self, percent: f64) -> f64 {
        number::tidy(self.min + self.span() * percent / 100.0)
    }

    pub fn percent_of(&self, value: f64) -> f64 {
        100.0 * (value - self.min) / self.span()
    }

    pub fn contains(&self, value: f64) -> bool {
        (self.min..=self.max).contains(&value)
    }

    pub fn clamp(&self, value: f64) -> f64 {
        value.max(self.min).min(self.max)
    }

    /// Reads `4,5`, `4.5 mA`, `4500 µA` or `50 %`. The result may lie outside the range.
    pub fn read(&self, typed: &str) -> Result<f64, Text> {
        match number::parse_with_unit(typed) {
            Some((percent, "%")) if self.unit != "%" => Ok(self.at_percent(percent)),
            _ => read_in_unit(typed, &self.unit),
        }
    }

    /// What a value in this range's unit is multiplied by to be in `other`'s, if they are alike.
    pub fn factor_to(&self, other: &Self) -> Option<f64> {
        unit_factor(&self.unit, &other.unit)
    }

    /// `12.500 mA`.
    pub fn show(&self, value: f64) -> String {
        with_unit(number::fixed(value, self.decimals()), &self.unit)
    }
}

pub(crate) fn read_in_unit(typed: &str, unit: &str) -> Result<f64, Text> {
    // A unit such as 1/min would otherwise run into the number.
    if let Some(number) = typed.trim().strip_suffix(unit).and_then(number::parse) {
        return Ok(number::tidy(number));
    }
    let (number, typed_unit) =
        number::parse_with_unit(typed).ok_or_else(|| text!("value.not-number", value = typed))?;
    match unit_factor(typed_unit, unit) {
        Some(factor) => Ok(number::tidy(number * factor)),
        None if unit.is_empty() => Err(text!("value.not-number", value = typed)),
        None => Err(text!("value.wrong-unit", value = typed, unit = unit)),
    }
}

pub(crate) fn with_unit(digits: String, unit: &str) -> String {
    if unit.is_empty() {
        digits
    } else {
        format!("{digits} {unit}")
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{}..{}",
            number::shortest(self.min),
            with_unit(number::shortest(self.max), &self.unit)
        )
    }
}
