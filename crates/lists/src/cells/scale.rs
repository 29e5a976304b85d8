//! Scales, and the units that may hide one.

use super::{is_ambiguous, is_blank, range};
use busbench_text::number;

/// A longer cell in the units' column is a remark.
const LONGEST_UNIT: usize = 16;
const MOST_UNIT_WORDS: usize = 2;
const USUAL_UNITS: &str = "v mv kv a ma ka w kw mw va kva var kvar wh kwh mwh varh kvarh vah kvah ah hz \
    % %rh °c °f ℃ c k s ms sec min h hours bar mbar pa hpa kpa mpa psi rpm ppm l l/min l/h m3 m³ m3/h m³/h \
    m/s mm kg ohm ω lux volts amps watts в мв а ма вт квт квтч гц с мс мин ч бар па кпа °с";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Multiplies,
    Divides,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scale {
    /// What the raw number is multiplied by, beyond doubt.
    Times(f64),
    /// A number that may multiply or divide.
    Bare(f64),
}

impl Scale {
    pub const NONE: Self = Self::Times(1.0);

    /// `None` if that depends on a `direction` that is not known. Nobody divides by 0.1 in a list
    /// that does not also divide by 10.
    pub fn factor(self, direction: Option<Direction>) -> Option<f64> {
        match (self, direction) {
            (Self::Times(factor), _) | (Self::Bare(factor), Some(Direction::Multiplies)) => {
                Some(factor)
            }
            (Self::Bare(divisor), Some(Direction::Divides)) => Some(number::tidy(1.0 / divisor)),
            (Self::Bare(factor), None) => (factor.abs() < 1.0).then_some(factor),
        }
    }

    fn bare(number: f64) -> Self {
        if number == 0.0 || number == 1.0 {
            Self::NONE
        } else {
            Self::Bare(number)
        }
    }

    fn over(divisor: f64) -> Option<Self> {
        (divisor != 0.0).then(|| Self::Times(number::tidy(1.0 / divisor)))
    }

    pub fn power_of_ten(exponent: &str) -> Option<Self> {
        let exponent = number::parse_whole(exponent).filter(|exponent| exponent.abs() <= 12)?;
        Some(Self::Times(number::tidy(10f64.powi(exponent as i32))))
    }
}

/// The scale, and any unit that follows it.
pub(crate) fn scale(cell: &str) -> Option<(Scale, &str)> {
    if is_blank(cell) {
        return Some((Scale::NONE, ""));
    }
    if let Some(inner) = cell
        .strip_prefix("scale(")
        .and_then(|rest| rest.strip_suffix(')'))
    {
        return Some((
            Scale::Times(number::parse(inner).filter(|&factor| factor != 0.0)?),
            "",
        ));
    }
    let bare = cell.trim_start_matches(['*', 'x', 'X', '×']).trim();
    if let Some(exponent) = bare.strip_prefix("10^") {
        return Some((Scale::power_of_ten(exponent.trim_matches(['(', ')']))?, ""));
    }
    if let Some(divisor) = ["1/", "1 /", "/", "÷"]
        .iter()
        .find_map(|mark| bare.strip_prefix(mark))
    {
        let (divisor, unit) = number_and_unit(divisor.trim())?;
        return Some((Scale::over(divisor)?, unit));
    }
    // `*10` is as often what the device has done as what the reader should do.
    let (number, unit) = number_and_unit(bare)?;
    Some(match unit {
        "" | "x" | "X" => (Scale::bare(number), ""),
        _ if number == 0.0 => return None,
        _ => (Scale::Times(number), unit),
    })
}

fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let (number, unit) = number::parse_with_unit(text)?;
    let starts_as_unit = unit
        .chars()
        .next()
        .is_none_or(|first| first.is_alphabetic() || "%°℃‰".contains(first));
    let is_prose = unit.contains(['=', ':', ';']) || unit.starts_with("to ");
    let digits = text[..text.len() - unit.len()].trim();
    (starts_as_unit && !is_prose && !is_ambiguous(digits)).then_some((number, unit))
}

/// The unit, and the scale that stands with it, as in `0.1V` or `V/10`. `None` for a remark.
pub(crate) fn unit(cell: &str) -> Option<(Scale, &str)> {
    if cell.chars().count() > LONGEST_UNIT || cell.contains(['=', '\n']) || range(cell).is_some() {
        return None;
    }
    match scale(cell) {
        Some((Scale::Bare(step), "")) => return Some((Scale::Times(step), "")),
        Some(found) => return Some(found),
        None => {}
    }
    for (at, _) in cell.match_indices(['/', '*', 'x', '×']) {
        if let Some((scale, "")) = scale(&cell[at..]).filter(|_| at > 0 && !is_blank(&cell[at..])) {
            return Some((scale, cell[..at].trim()));
        }
    }
    (cell.split_whitespace().count() <= MOST_UNIT_WORDS || cell.contains('/'))
        .then_some((Scale::NONE, cell))
}

pub(crate) fn is_usual_unit(cell: &str) -> bool {
    unit(cell).is_some_and(|(_, unit)| {
        USUAL_UNITS
            .split(' ')
            .any(|usual| usual == unit.to_lowercase())
    })
}

/// A power of ten, in any notation.
pub(crate) fn is_usual_scale(cell: &str) -> bool {
    let Some((Scale::Times(number) | Scale::Bare(number), "")) = scale(cell) else {
        return false;
    };
    let exponent = number.abs().log10();
    (exponent - exponent.round()).abs() < 1e-9 && cell != "0"
}
