//! Numbers as people type them, and as they want to read them.

use alloc::format;
use alloc::string::{String, ToString};

/// A finite number with a decimal point or comma, any kind of minus, and spaces between thousands.
pub fn parse(text: &str) -> Option<f64> {
    if let Some(whole) = parse_whole(text) {
        return Some(whole as f64);
    }
    let number: f64 = plain(text)?.replace(',', ".").parse().ok()?;
    number.is_finite().then_some(number)
}

/// A whole number in decimal, or in hex as `0x1F`. `1,000` is refused: it could mean 1 or 1000.
pub fn parse_whole(text: &str) -> Option<i64> {
    let text = plain(text)?;
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok().map(i64::from),
        None => text.parse().ok(),
    }
}

/// Splits `4,5 mA` into the number and what follows it.
pub fn parse_with_unit(text: &str) -> Option<(f64, &str)> {
    if let Some(number) = parse(text) {
        return Some((number, ""));
    }
    let in_number = |c: char| c.is_ascii_digit() || c.is_whitespace() || "+-−–.,".contains(c);
    let (number, unit) = text.split_at(text.find(|c| !in_number(c))?);
    Some((parse(number)?, unit.trim()))
}

/// Without spaces, which may only stand before groups of three digits: `4 5` is a slip, not 45.
fn plain(text: &str) -> Option<String> {
    let mut groups = text.split_whitespace();
    let mut joined = String::from(groups.next()?);
    for group in groups {
        if group.bytes().take_while(u8::is_ascii_digit).count() != 3 || joined.contains(['.', ','])
        {
            return None;
        }
        joined += group;
    }
    Some(joined.replace(['−', '–'], "-"))
}

/// Rounded to twelve significant digits, which hides the binary error of scaling. A whole number
/// keeps all its digits.
pub fn tidy(number: f64) -> f64 {
    if number as i64 as f64 == number {
        return number + 0.0;
    }

    format!("{number:.11e}").parse::<f64>().unwrap_or(number) + 0.0
}

/// The decimal number that a float was most likely meant to be: 12.512, not 12.51200008392334.
pub fn widen(float: f32) -> f64 {
    format!("{float:e}").parse().unwrap_or(float.into())
}

pub fn shortest(number: f64) -> String {
    let size = number.abs();
    if size == 0.0 || (1e-6..1e15).contains(&size) {
        tidy(number).to_string()
    } else {
        format!("{number:.3e}")
    }
}

/// With a fixed count of decimals, and no minus before a zero.
pub fn fixed(number: f64, decimals: u8) -> String {
    if number.abs() >= 1e15 {
        return shortest(number);
    }
    let text = format!("{number:.0$}", usize::from(decimals));
    match text.strip_prefix('-') {
        Some(size) if size.bytes().all(|digit| b"0.".contains(&digit)) => size.into(),
        _ => text,
    }
}

/// Bytes as `01 03 FF`.
pub fn hex(bytes: &[u8]) -> String {
    let spaced: String = bytes.iter().map(|byte| format!(" {byte:02X}")).collect();
    spaced.trim_start().into()
}

/// `2026-12-20 14:05:09` for milliseconds since 1970 that already include the time zone.
pub fn date_time(local_ms: i64) -> String {
    let seconds = local_ms.div_euclid(1000);
    let (days, time) = (seconds.div_euclid(86_400), seconds.rem_euclid(86_400));
    // Counted from 1 March of the year 0, so that a leap day ends its year.
    let days = days + 719_468;
    let (era, day) = (days.div_euclid(146_097), days.rem_euclid(146_097));
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let day = day - (153 * month + 2) / 5 + 1;
    let (year, month) = (
        400 * era + year + i64::from(month >= 10),
        (month + 2) % 12 + 1,
    );
    format!(
        "{year}-{month:02}-{day:02} {:02}:{:02}:{:02}",
        time / 3600,
        time / 60 % 60,
        time % 60
    )
}

/// [`date_time`] with milliseconds.
pub fn date_time_ms(local_ms: i64) -> String {
    format!("{}.{:03}", date_time(local_ms), local_ms.rem_euclid(1000))
}
