//! The order code on a WAD-AO16-ECO's label, which is the only record of its channels' ranges.

use crate::{Description, Value, Values, channel_key};
use alloc::string::String;
use alloc::vec::Vec;
use busbench_text::{Text, text};

/// Each channel's `fitted_ranges` and `range` for a code such as `WAD-AO16-ECO-4x09, 8x96, 92, 93`.
///
/// Where the code lists several ranges (`06-08-09`) or a special one (`0X`), the user must choose,
/// so the range is left as it is in `known` if the code allows that, and is unknown otherwise.
pub fn ranges(description: &Description, code: &str, known: &Values) -> Result<Values, Text> {
    let squeezed: String = code
        .to_ascii_uppercase()
        .replace(char::is_whitespace, "")
        .replace(['Х', 'х', '×', '*'], "X")
        .replace('–', "-");
    let groups: Vec<&str> = squeezed
        .rsplit("ECO")
        .next()
        .unwrap_or("")
        .trim_start_matches('-')
        .split([',', ';'])
        .collect();
    let numbers = description.channels.numbers.clone();
    let choices = description
        .require(&channel_key(numbers.start, "range"))?
        .choices();
    let unreadable = |part: &str| text!("order-code.unreadable", part = part);

    let mut fitted: Vec<Vec<&str>> = Vec::new();
    for &group in &groups {
        let counted = group
            .split_once('X')
            .filter(|(_, codes)| codes.starts_with(|c: char| c.is_ascii_digit()));
        let (count, codes) = match counted {
            Some((count, codes)) => (count.parse().map_err(|_| unreadable(group))?, codes),
            None => (if groups.len() == 1 { numbers.len() } else { 1 }, group),
        };
        if count > numbers.len() - fitted.len() {
            return Err(text!("order-code.too-many", count = numbers.len()));
        }
        let name = |code: &str| {
            let choice = choices
                .iter()
                .find(|choice| code.len() == 2 && u32::from_str_radix(code, 16) == Ok(choice.code));
            choice
                .map(|choice| choice.name.as_str())
                .ok_or_else(|| unreadable(group))
        };
        let is_special = codes
            .split('-')
            .any(|code| matches!(code, "X" | "0X" | "9X"));
        let names = if is_special {
            Vec::new()
        } else {
            codes.split('-').map(name).collect::<Result<_, _>>()?
        };
        fitted.extend(core::iter::repeat_n(names, count));
    }
    fitted.resize(numbers.len(), Vec::new());

    let mut values = Values::default();
    for (channel, names) in numbers.zip(fitted) {
        let stated = known.of_channel(channel, "range");
        let range = match names[..] {
            [only] => only.into(),
            _ if stated
                .text()
                .is_some_and(|name| names.is_empty() || names.contains(&name)) =>
            {
                stated.clone()
            }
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
