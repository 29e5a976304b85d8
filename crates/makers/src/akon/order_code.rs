//! The order code on a WAD-AO16-ECO's label, which is the only record of its channels' ranges.

use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Choice, Description, Value, Values, channel_key};
use busbench_text::{Text, text};

pub(super) const KEY: &str = "order_code";

/// The names of the ranges that one channel can have. Empty where the code does not say.
type Fitted<'a> = Vec<&'a str>;

/// Each channel's `fitted_ranges` and `range` for a code such as `WAD-AO16-ECO-4x09, 8x96, 92, 93`.
///
/// Where the code lists several ranges (`06-08-09`) or a special one (`0X`), the user must choose,
/// so the range is left as it is in `known` if the code allows that, and is unknown otherwise.
/// An empty code frees every channel's choice.
pub(super) fn ranges(
    description: &Description,
    code: &str,
    known: &Values,
) -> Result<Values, Text> {
    let channels = description.channels.numbers.clone();
    let choices = description
        .require(&channel_key(channels.start, "range"))?
        .choices();
    let mut fitted = if code.trim().is_empty() {
        Vec::new()
    } else {
        parse(code, choices, channels.len())?
    };
    fitted.resize(channels.len(), Fitted::new());

    let mut values = Values::default();
    for (channel, names) in channels.zip(fitted) {
        let stated = known.of_channel(channel, "range");
        let is_allowed = stated
            .text()
            .is_some_and(|name| names.is_empty() || names.contains(&name));
        let range = match names[..] {
            [only] => only.into(),
            _ if is_allowed => stated.clone(),
            _ => Value::None,
        };
        let list = if names.is_empty() {
            Value::None
        } else {
            Value::Text(names.join(", "))
        };
        values.set(&channel_key(channel, "fitted_ranges"), list);
        values.set(&channel_key(channel, "range"), range);
    }
    Ok(values)
}

/// One entry for each of the first channels.
fn parse<'a>(code: &str, choices: &'a [Choice], channels: usize) -> Result<Vec<Fitted<'a>>, Text> {
    let squeezed: String = code
        .to_ascii_uppercase()
        .replace(char::is_whitespace, "")
        .replace(['Х', 'х', '×', '*'], "X")
        .replace('–', "-");
    let after_model = squeezed
        .rsplit("ECO")
        .next()
        .unwrap_or("")
        .trim_start_matches('-');
    let groups: Vec<&str> = after_model.split([',', ';']).collect();

    let mut fitted = Vec::new();
    for &group in &groups {
        let unreadable = || text!("order-code.unreadable", part = group);
        let (count, codes) = match group.split_once('X') {
            Some((count, codes)) if codes.starts_with(|letter: char| letter.is_ascii_digit()) => {
                (count.parse().map_err(|_| unreadable())?, codes)
            }
            _ if groups.len() == 1 => (channels, group),
            _ => (1, group),
        };
        if count > channels - fitted.len() {
            return Err(text!("order-code.too-many", count = channels));
        }
        let names = names_of(codes, choices).ok_or_else(unreadable)?;
        fitted.extend(core::iter::repeat_n(names, count));
    }
    Ok(fitted)
}

/// `None` if one of `codes`, such as `06-08`, is no range's.
fn names_of<'a>(codes: &str, choices: &'a [Choice]) -> Option<Fitted<'a>> {
    if codes
        .split('-')
        .any(|code| matches!(code, "X" | "0X" | "9X"))
    {
        return Some(Fitted::new());
    }
    let name = |code: &str| {
        let number = u32::from_str_radix(code, 16)
            .ok()
            .filter(|_| code.len() == 2)?;
        choices
            .iter()
            .find(|choice| choice.code == number)
            .map(|choice| choice.name.as_str())
    };
    codes.split('-').map(name).collect()
}
