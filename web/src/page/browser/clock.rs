//! Local time.

use busbench_text::number;

const MS_PER_MINUTE: f64 = 60_000.0;

/// A part of `2026-12-20 14:05:09.250`.
#[derive(Clone, Copy)]
pub enum Format {
    Date,
    DateToMinute,
    DateToSecond,
    TimeToSecond,
    TimeToTenth,
    TimeToMillisecond,
}

pub fn unix_ms() -> u64 {
    js_sys::Date::now() as u64
}

/// What local time was ahead of UTC at that moment, in milliseconds.
pub fn zone_at(unix_ms: u64) -> i64 {
    let minutes_behind = js_sys::Date::new(&(unix_ms as f64).into()).get_timezone_offset();
    (-minutes_behind * MS_PER_MINUTE) as i64
}

pub fn local(unix_ms: u64, format: Format) -> String {
    let whole = number::date_time_ms(unix_ms as i64 + zone_at(unix_ms));
    let (date, time) = whole.split_once(' ').unwrap_or_default();
    let time_like = |pattern: &str| time.get(..pattern.len()).unwrap_or(time);
    match format {
        Format::Date => date.into(),
        Format::DateToMinute => format!("{date} {}", time_like("hh:mm")),
        Format::DateToSecond => format!("{date} {}", time_like("hh:mm:ss")),
        Format::TimeToSecond => time_like("hh:mm:ss").into(),
        Format::TimeToTenth => time_like("hh:mm:ss.s").into(),
        Format::TimeToMillisecond => time.into(),
    }
}

pub fn minutes_and_seconds(seconds: u32) -> String {
    format!("{}:{:02}", seconds / 60, seconds % 60)
}
