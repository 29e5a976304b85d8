//! The verdicts, from what has been read and measured.

use super::UnitFinding;
use super::meter::Measurement;
use crate::error::Result;
use crate::jobs::procedure::Point;
use crate::module::driver::{Unit, Verdict};
use crate::module::{Grounds, Module, Reading};
use alloc::format;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::Param;
use busbench_text::{Text, text};

pub(super) fn all(module: &Module, measurements: &[Measurement]) -> Result<Vec<UnitFinding>> {
    let unit = Unit::new(module.reader(Reading::COMMAND))?;
    let mut findings = vec![recognition(module), registers(module)];
    findings.extend(measurements.iter().map(measurement));
    for (key, grounds) in module.readings() {
        let is_measured = measurements
            .iter()
            .any(|own| own.agrees() && depends_on(module, &own.param, &key));
        let is_proved = grounds == Grounds::Shown || is_measured;
        findings.push(reading(module, module.param(&key)?, is_proved));
    }
    let meter_agrees = !measurements.is_empty() && measurements.iter().all(Measurement::agrees);
    for subject in unit.description().assumptions() {
        findings.push(assumption(module, unit, subject, meter_agrees));
    }
    Ok(findings)
}

fn depends_on(module: &Module, param: &Param, key: &str) -> bool {
    let protocol = module.protocol();
    let mut needs = param.needs(protocol);
    needs.extend(module.resolved(param).needs(protocol));
    needs.iter().any(|need| need == key)
}

fn recognition(module: &Module) -> UnitFinding {
    let (verdict, detail) = if module.has_evidence() {
        (Verdict::Confirmed, module.title())
    } else {
        (Verdict::OtherReading, text!("finding.chosen-by-hand"))
    };
    UnitFinding {
        id: "recognition".into(),
        subject: text!("finding.recognition"),
        verdict,
        detail,
    }
}

fn registers(module: &Module) -> UnitFinding {
    let missing: Vec<Text> = module
        .params()
        .iter()
        .filter(|param| module.lacks(&param.key))
        .map(Param::full_label)
        .collect();
    let (verdict, detail) = if missing.is_empty() {
        (Verdict::Confirmed, Text::default())
    } else {
        let values = Text::List(missing);
        (
            Verdict::OtherReading,
            text!("finding.missing", values = values),
        )
    };
    UnitFinding {
        id: "registers".into(),
        subject: text!("finding.registers"),
        verdict,
        detail,
    }
}

fn measurement(measurement: &Measurement) -> UnitFinding {
    let detail = match &measurement.outcome {
        Ok(record) => {
            let point = |point: &Point| {
                text!(
                    "finding.point",
                    measured = record.range.show(point.measured),
                    expected = record.range.show(point.expected)
                )
            };
            Text::List(record.as_found.iter().map(point).collect())
        }
        Err(cause) => cause.clone(),
    };
    UnitFinding {
        id: format!("meter.{}", measurement.param.key),
        subject: text!("finding.meter", channel = measurement.param.full_label()),
        verdict: Verdict::confirmed_if(measurement.agrees()),
        detail,
    }
}

/// A reading's first choice is ours.
fn reading(module: &Module, reading: &Param, is_proved: bool) -> UnitFinding {
    let value = module.value(&reading.key);
    let ours = reading.choices().first().map(|choice| choice.name.as_str());
    let verdict = match value.text() {
        None => Verdict::NotSettled,
        name if name != ours => Verdict::OtherReading,
        Some(_) => Verdict::confirmed_if(is_proved),
    };
    let detail = match value.text() {
        Some(_) => reading.show(&value, &module.values()),
        None => text!("finding.choose"),
    };
    UnitFinding {
        id: format!("reading.{}", reading.key),
        subject: reading.label.clone(),
        verdict,
        detail,
    }
}

fn assumption(module: &Module, unit: Unit<'_>, subject: &Text, meter_agrees: bool) -> UnitFinding {
    // A user's own description has sentences here, and no keys.
    let (name, by_hand) = match subject {
        Text::Message(key, _) => {
            let name = key.trim_start_matches("assumed.");
            (name, Text::computed(format!("by-hand.{name}")))
        }
        Text::Plain(sentence) => (sentence.as_str(), Text::default()),
        Text::List(_) => ("", Text::default()),
    };
    let verdict = module.driver.verdict(unit, name, meter_agrees);
    UnitFinding {
        id: format!("assumed.{name}"),
        subject: subject.clone(),
        verdict,
        detail: match verdict {
            Verdict::NotSettled => by_hand,
            _ => Text::default(),
        },
    }
}
