//! Small questions about values, and their digits.

use busbench_devices::{Param, Values};
use busbench_text::number;

const METER_DECIMALS: u8 = 4;

/// What the range of the parameter's channel is set to.
pub fn range_name<'a>(param: &Param, values: &'a Values) -> Option<&'a str> {
    values.of_channel(param.channel?, "range").text()
}

pub fn is_switched_off(param: &Param, values: &Values) -> bool {
    range_name(param, values) == Some("off")
}

/// A reading as the simulator's meter shows it.
pub fn meter_digits(reading: f64) -> String {
    number::fixed(reading, METER_DECIMALS)
}

/// `+10` or `−10`, with a minus as wide as the plus.
pub fn signed(number: f64) -> String {
    format!("{number:+}").replace('-', "−")
}
