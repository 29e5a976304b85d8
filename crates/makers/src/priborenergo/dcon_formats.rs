//! How a PRE-4AO writes its levels on DCON, where the manual leaves room for doubt.

use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Param, Raw, Value};
use busbench_master::Result;
use busbench_master::driver::{Learnt, Unit};

/// The manual gives this range 0..100 %, and the other two-sided one -100..100 %.
const DOUBTFUL_RANGE: &str = "-5..5 V";
const DECIMALS_OF_UNITS: usize = 3;

/// Only a negative percentage tells: none is possible if they are of the span.
pub(super) async fn percent_base(unit: Unit<'_>) -> Result<Learnt> {
    let known = unit.values();
    let is_doubtful = |param: &&Param| {
        param.name == "output"
            && param.channel.is_some_and(|channel| {
                known.of_channel(channel, "range").text() == Some(DOUBTFUL_RANGE)
            })
    };
    if known.get("data_format").text() != Some("percent") {
        return Ok(Learnt::NotYet);
    }
    let outputs: Vec<&Param> = unit
        .description()
        .params()
        .iter()
        .filter(is_doubtful)
        .collect();
    let is_negative = |text: &String| text.trim().parse().is_ok_and(|percent: f64| percent < 0.0);
    let is_of_top = texts(unit, &outputs).await?.iter().any(is_negative);
    Ok(if is_of_top {
        Learnt::Value("top".into())
    } else {
        Learnt::NotYet
    })
}

/// Safe and power-on values may not follow the data format, so the look of one decides.
pub(super) async fn stored_format(unit: Unit<'_>) -> Result<Learnt> {
    unit.read(&["data_format"]).await?;
    let first = unit
        .description()
        .params()
        .iter()
        .find(|param| param.name == "safe_value");
    let sample = texts(unit, first.as_slice())
        .await?
        .pop()
        .unwrap_or_default();
    let decimals = sample
        .trim()
        .split_once('.')
        .map(|(_, decimals)| decimals.len());
    Ok(Learnt::ForNow(
        match (unit.value("data_format").text(), decimals) {
            (_, None) => "hex".into(),
            (Some("units"), _) | (_, Some(DECIMALS_OF_UNITS)) => "units".into(),
            (Some("percent"), _) => "percent".into(),
            _ => Value::None,
        },
    ))
}

async fn texts(unit: Unit<'_>, params: &[&Param]) -> Result<Vec<String>> {
    let text = |raw| {
        if let Raw::Text(text) = raw {
            Some(text)
        } else {
            None
        }
    };
    Ok(unit
        .contents(params)
        .await?
        .into_iter()
        .filter_map(text)
        .collect())
}
