//! What the WAD-AO16-ECO's manual leaves open.

use alloc::vec::Vec;
use busbench_devices::{Param, Raw, Values};
use busbench_master::Result;
use busbench_master::driver::{Learnt, Unit};
use busbench_protocol::ByteOrder;
use core::time::Duration;

/// In this time, a count of seconds moves by one at most.
const UPTIME_SAMPLE: Duration = Duration::from_millis(200);
/// Between what a count of seconds and a count of milliseconds can seem to make.
const FASTEST_SECONDS: f64 = 30.0;
/// No range of this module comes near these.
const LARGEST_LEVEL: f64 = 50.0;
const SMALLEST_LEVEL: f64 = 1e-12;
const CODE_AGREES_PERCENT: f64 = 1.0;

/// Whether a level is what a float looks like with its bytes in the wrong order: not a number, or
/// far too large or too small for any range.
pub(super) fn is_absurd(param: &Param, values: &Values) -> bool {
    match values.get(&param.key).number() {
        Some(level) => level != 0.0 && !(SMALLEST_LEVEL..=LARGEST_LEVEL).contains(&level.abs()),
        // While the byte order is open, no value says nothing.
        None => values.contains(&param.key) && values.get("float_order").is_on(),
    }
}

/// Whether the uptime counts seconds or milliseconds.
pub(super) async fn ticks_per_second(unit: Unit<'_>) -> Result<f64> {
    let before = read_ticks(unit).await?;
    let began = unit.now();
    unit.sleep(UPTIME_SAMPLE).await;
    let ticks = read_ticks(unit).await?.wrapping_sub(before);
    let rate = f64::from(ticks) / (unit.now() - began).as_secs_f64();
    Ok(if rate > FASTEST_SECONDS { 1000.0 } else { 1.0 })
}

/// The one order under which every output is a sane level. Zero is the same in all of them.
pub(super) async fn float_order(unit: Unit<'_>) -> Result<Learnt> {
    let (description, known) = (unit.description(), unit.values());
    let named = |name: &str| -> Vec<&Param> {
        let is_there = |param: &Param| {
            param
                .channel
                .is_some_and(|channel| description.has_channel(channel, &known))
        };
        description
            .params()
            .iter()
            .filter(|param| param.name == name && is_there(param))
            .collect()
    };
    let outputs = named("output");
    let floats = unit.contents(&outputs).await?;
    // A channel that is not fitted may read as all ones, which is no number in any order.
    let is_sane = |level: f64| {
        level == 0.0 || level.is_nan() || (SMALLEST_LEVEL..=LARGEST_LEVEL).contains(&level.abs())
    };
    let mut orders = ByteOrder::ALL.to_vec();
    orders.retain(|&order| floats.iter().all(|raw| is_sane(level_in(raw, order))));
    if (2..ByteOrder::ALL.len()).contains(&orders.len()) {
        // The 16-bit codes follow limits that cannot be read, so they only break a tie.
        let codes = unit.contents(&named("output_code")).await?;
        orders.retain(|&order| {
            outputs
                .iter()
                .zip(&floats)
                .zip(&codes)
                .all(|((output, float), code)| {
                    let percent = 100.0 * f64::from(code.integer()) / f64::from(u16::MAX);
                    output.range(&known).is_none_or(|range| {
                        (range.percent_of(level_in(float, order)) - percent).abs()
                            < CODE_AGREES_PERCENT
                    })
                })
        });
    }
    Ok(match orders[..] {
        [order] => Learnt::Value(order.name().into()),
        _ => Learnt::NotYet,
    })
}

fn level_in(raw: &Raw, order: ByteOrder) -> f64 {
    match raw {
        Raw::Words(words) if words.len() == 2 => {
            f32::from_bits(order.join([words[0], words[1]])).into()
        }
        _ => f64::NAN,
    }
}

async fn read_ticks(unit: Unit<'_>) -> Result<u32> {
    Ok(unit
        .contents(&[unit.param("uptime")?])
        .await?
        .first()
        .map_or(0, Raw::integer))
}
