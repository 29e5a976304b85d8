//! What the manual does not state: the order of a float's bytes, the scale of an integer output,
//! and whether a calibration code can be read where it is written.

use alloc::vec::Vec;
use busbench_devices::{Param, Raw, Role};
use busbench_master::Result;
use busbench_master::driver::{Learnt, Unit};
use busbench_protocol::{ByteOrder, Protocol};
use core::ops::RangeInclusive;

/// Counts per percent that the integer outputs could plausibly have.
const INTEGER_SCALES: [f64; 6] = [1.0, 10.0, 100.0, 40.95, 327.67, 655.35];
/// Every float that is not 0 is a percentage, and the wrong order makes it tiny or absurd.
const PERCENTAGES: RangeInclusive<f32> = 1e-4..=100.001;

/// Reads channel after channel, until one order is left.
pub(super) async fn float_order(unit: Unit<'_>) -> Result<Learnt> {
    let description = unit.description();
    let mut orders = ByteOrder::ALL.to_vec();
    for channel in description.channels.numbers.clone() {
        let floats: Vec<&Param> = description
            .params()
            .iter()
            .filter(|param| param.channel == Some(channel) && param.order_from.is_some())
            .collect();
        for raw in unit.contents(&floats).await? {
            if let Raw::Words(words) = raw
                && let [first, second] = words[..]
            {
                orders.retain(|order| is_percentage(order.join([first, second])));
            }
        }
        if let [order] = orders[..] {
            return Ok(Learnt::Value(order.name().into()));
        }
    }
    Ok(Learnt::Nothing)
}

fn is_percentage(bits: u32) -> bool {
    bits == 0 || PERCENTAGES.contains(&f32::from_bits(bits))
}

/// The one scale under which every integer output equals its mirrored float. It shows only while
/// an output is off zero.
pub(super) async fn integer_scale(unit: Unit<'_>) -> Result<Learnt> {
    let named = |name: &str| -> Vec<&Param> {
        unit.description()
            .params()
            .iter()
            .filter(|param| param.name == name)
            .collect()
    };
    let floats = named("output");
    unit.read(
        &floats
            .iter()
            .map(|param| param.key.as_str())
            .collect::<Vec<_>>(),
    )
    .await?;
    let integers = unit.contents(&named("output_integer")).await?;
    let agrees = |float: &Param, integer: &Raw, scale: f64| {
        let Some(level) = unit.value(&float.key).number() else {
            return false;
        };
        let percent = (level - float.offset) / float.scale;
        (percent * scale - f64::from(integer.integer())).abs() <= 1.0
    };
    let fitting: Vec<f64> = INTEGER_SCALES
        .into_iter()
        .filter(|&scale| {
            floats
                .iter()
                .zip(&integers)
                .all(|(float, integer)| agrees(float, integer, scale))
        })
        .collect();
    Ok(match fitting[..] {
        [scale] => Learnt::Value(scale.into()),
        _ => Learnt::NotYet,
    })
}

/// No working channel has a code of 0, so a unit that reads 0 there keeps its codes elsewhere.
pub(super) async fn codes_read_at(unit: Unit<'_>) -> Result<Learnt> {
    let codes = unit
        .description()
        .params()
        .iter()
        .filter(|param| param.role == Role::Calibration);
    for place in codes.filter_map(|code| code.place(Protocol::Modbus)) {
        if unit
            .probe(&place.cell)
            .await?
            .is_none_or(|raw| raw.integer() == 0)
        {
            return Ok(Learnt::Value("40400".into()));
        }
    }
    Ok(Learnt::Value("47004".into()))
}
