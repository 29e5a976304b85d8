//! What registers of an unknown device most likely are. It is only a suggestion.

use busbench_devices::Type;
use busbench_protocol::ByteOrder;

/// Measurements lie between these. Two integers seldom make a float that does.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = 1e-3..=1e7;
/// A register from here up is more likely a small negative number.
const FIRST_NEGATIVE: u16 = 0xE000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub wire_type: Type,
    pub order: ByteOrder,
}

impl Reading {
    /// Every type, and the long ones in every order.
    pub fn all() -> Vec<Self> {
        let mut all = Vec::new();
        for wire_type in Type::ALL {
            let orders = if wire_type.registers() > 1 {
                &ByteOrder::ALL[..]
            } else {
                &[ByteOrder::Big]
            };
            all.extend(orders.iter().map(|&order| Self { wire_type, order }));
        }
        all
    }
}

/// One for each of `words`, which are a run of registers. It is `None` for the second half of a float.
pub fn plausible_readings(words: &[u16]) -> Vec<Option<Reading>> {
    let is_float = |at: usize, order| {
        Type::F32
            .read(&words[at..], order)
            .is_some_and(|number| PLAUSIBLE.contains(&number.abs()))
    };
    // A device has one order, and its floats are aligned. Of ways that fit as well, the first is taken.
    let ways = [0, 1]
        .into_iter()
        .flat_map(|start| [ByteOrder::Big, ByteOrder::WordsSwapped].map(|order| (start, order)));
    let floats = |&(start, order): &(usize, ByteOrder)| {
        (start..words.len())
            .step_by(2)
            .filter(|&at| is_float(at, order))
            .count()
    };
    let (start, order) = ways.rev().max_by_key(floats).unwrap_or_default();
    let is_mostly_floats =
        4 * floats(&(start, order)) >= words.iter().filter(|&&word| word != 0).count().max(1);

    let mut readings = Vec::new();
    while let Some(&word) = words.get(readings.len()) {
        let at = readings.len();
        let is_zero = words.get(at..at + 2) == Some(&[0, 0]);
        if at % 2 == start && is_mostly_floats && (is_float(at, order) || is_zero) {
            readings.extend([
                Some(Reading {
                    wire_type: Type::F32,
                    order,
                }),
                None,
            ]);
        } else {
            let wire_type = if word >= FIRST_NEGATIVE {
                Type::I16
            } else {
                Type::U16
            };
            readings.push(Some(Reading {
                wire_type,
                order: ByteOrder::Big,
            }));
        }
    }
    readings
}
