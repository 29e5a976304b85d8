//! Asking a WAD-AO-BUS or WAD-AO6-BUS which ranges a channel was built with.

use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Value, channel_key};
use busbench_master::Result;
use busbench_master::driver::{Learnt, Unit};
use busbench_protocol::Protocol;

const MOST_RANGES: u32 = 16;
/// The manual's table and its text disagree on which ObjectNet property selects. This notes that a
/// unit goes by the other.
const SWAPS_PROPERTIES: &str = "swaps_range_properties";

/// Their names, with commas between. If the unit gives no list that makes sense, any range may be
/// asked for, and the read-back decides.
pub(super) async fn fitted(unit: Unit<'_>, channel: u8) -> Result<Learnt> {
    let (range, count) = (
        channel_key(channel, "range"),
        channel_key(channel, "range_count"),
    );
    unit.read(&[&range, &count]).await?;
    let count = (unit.value(&count).number().unwrap_or(0.0) as u32).min(MOST_RANGES);
    let is_swapped = unit.value(SWAPS_PROPERTIES).is_on();
    let ways: &[bool] = match unit.station().protocol {
        Protocol::ObjectNet => &[is_swapped, !is_swapped],
        _ => &[false],
    };
    for &is_swapped in ways {
        let names = match list(unit, channel, count, is_swapped).await {
            Err(error) if error.is_unanswered() || error.is_refusal() => continue,
            other => other?,
        };
        // A unit may acknowledge the wrong selector, and then give one entry again and again.
        let distinct: BTreeSet<&str> = names.iter().map(String::as_str).collect();
        if distinct.len() == names.len()
            && unit
                .value(&range)
                .text()
                .is_some_and(|name| distinct.contains(name))
        {
            unit.note(SWAPS_PROPERTIES, is_swapped.into());
            return Ok(Learnt::Value(Value::Text(names.join(", "))));
        }
    }
    Ok(Learnt::Nothing)
}

async fn list(unit: Unit<'_>, channel: u8, count: u32, is_swapped: bool) -> Result<Vec<String>> {
    let (protocol, known) = (unit.station().protocol, unit.values());
    let param = |name| unit.param(&channel_key(channel, name));
    let (range, index, item) = (
        param("range")?.resolved(protocol, &known),
        param("range_index")?,
        param("range_item")?,
    );
    let (Some(selector), Some(answer)) = (index.place(protocol), item.place(protocol)) else {
        return Ok(Vec::new());
    };
    let (selector, answer) = if is_swapped {
        (answer, selector)
    } else {
        (selector, answer)
    };
    let mut names = Vec::new();
    for position in 0..count {
        let choice = index.encode(protocol, &f64::from(position).into(), None, &known)?;
        let raw = unit
            .select_and_read(&selector.cell, &choice, &answer.cell)
            .await?;
        names.push(name_of(
            range,
            item.decode(protocol, &raw, &known)?.number().unwrap_or(0.0) as u32,
        ));
    }
    Ok(names)
}

fn name_of(range: &Param, code: u32) -> String {
    match range.choices().iter().find(|choice| choice.code == code) {
        Some(choice) => choice.name.clone(),
        None => format!("0x{code:02X}"),
    }
}
