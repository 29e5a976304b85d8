//! The manual puts a temperature module's ranges at 30, 31 and 33-38, which may be a misprint.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use busbench_devices::{Cell, Param, Values};
use busbench_master::Result;
use busbench_master::driver::{Learnt, Unit};
use busbench_protocol::Protocol;
use busbench_protocol::modbus::Table;

pub(super) const KEY: &str = "range_layout";
pub(super) const AS_PRINTED: &str = "30, 31, 33-38";
const SKIPPED: u16 = 32;
const REGISTERS: core::ops::RangeInclusive<u16> = 30..=38;

/// The one layout under which every channel has a range code of this model.
pub(super) async fn learn(unit: Unit<'_>) -> Result<Learnt> {
    if unit.station().protocol != Protocol::Modbus {
        return Ok(Learnt::Nothing);
    }
    if unit.probe(&cell(SKIPPED)).await?.is_none() {
        return Ok(Learnt::Value(AS_PRINTED.into()));
    }
    let mut codes = BTreeMap::new();
    for register in REGISTERS {
        if let Some(raw) = unit.probe(&cell(register)).await? {
            codes.insert(register, raw.integer());
        }
    }
    let ranges: Vec<&Param> = unit
        .description()
        .params()
        .iter()
        .filter(|param| param.name == "range")
        .collect();
    let fits = |layout: &&str| {
        let known = Values::one(KEY, *layout);
        ranges.iter().all(|range| {
            match range
                .resolved(Protocol::Modbus, &known)
                .place(Protocol::Modbus)
                .map(|place| &place.cell)
            {
                Some(Cell::Registers { start, .. }) => range
                    .choices()
                    .iter()
                    .any(|choice| codes.get(start) == Some(&choice.code)),
                _ => false,
            }
        })
    };
    let layouts: Vec<&str> = unit
        .param(KEY)?
        .choices()
        .iter()
        .map(|choice| choice.name.as_str())
        .filter(fits)
        .collect();
    Ok(match layouts[..] {
        [layout] => Learnt::Value(layout.into()),
        _ => Learnt::Nothing,
    })
}

fn cell(start: u16) -> Cell {
    Cell::Registers {
        table: Table::Holding,
        start,
        count: 1,
    }
}
