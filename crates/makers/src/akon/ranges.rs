//! Asking a WAD-AO-BUS or WAD-AO6-BUS which ranges a channel was built with.

use super::driver::read_integer;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Value, Values, channel_key};
use busbench_master::driver::{Learnt, Unit};
use busbench_master::{Code, Result};
use busbench_protocol::Protocol;

const MOST_RANGES: u32 = 16;
/// The manual's table and its text disagree on which ObjectNet property selects. This notes that a
/// unit goes by the other.
const SWAPS_PROPERTIES: &str = "swaps_range_properties";

/// Their names, with commas between.
pub(super) async fn fitted(unit: Unit<'_>, channel: u8) -> Result<Learnt> {
    let choices = unit.param(&channel_key(channel, "range"))?.choices();
    let count = read_integer(unit, &channel_key(channel, "range_count")).await?;
    let mut names: Vec<String> = Vec::new();
    for index in 0..count.min(MOST_RANGES) {
        let code = code_either_way(unit, channel, index).await?;
        names.push(match choices.iter().find(|choice| choice.code == code) {
            Some(choice) => choice.name.clone(),
            None => format!("0x{code:02X}"),
        });
    }
    Ok(if names.is_empty() {
        Learnt::Nothing
    } else {
        Learnt::Value(Value::Text(names.join(", ")))
    })
}

async fn code_either_way(unit: Unit<'_>, channel: u8, index: u32) -> Result<u32> {
    if unit.station().protocol != Protocol::ObjectNet {
        return code(unit, channel, index, false).await;
    }
    let is_swapped = unit.value(SWAPS_PROPERTIES).is_on();
    match code(unit, channel, index, is_swapped).await {
        Err(error) if error.is_unanswered() || error.code == Code::Refused => {
            unit.note(SWAPS_PROPERTIES, (!is_swapped).into());
            code(unit, channel, index, !is_swapped).await
        }
        other => other,
    }
}

async fn code(unit: Unit<'_>, channel: u8, index: u32, is_swapped: bool) -> Result<u32> {
    let protocol = unit.station().protocol;
    let selector = unit.param(&channel_key(channel, "range_index"))?;
    let item = unit.param(&channel_key(channel, "range_item"))?;
    let choice = selector.encode(protocol, &f64::from(index).into(), None, &Values::default())?;
    let (Some(selector), Some(item)) = (selector.place(protocol), item.place(protocol)) else {
        return Ok(0);
    };
    let (selector, item) = if is_swapped {
        (item, selector)
    } else {
        (selector, item)
    };
    Ok(unit
        .select_and_read(&selector.cell, &choice, &item.cell)
        .await?
        .integer())
}
