//! Which addresses have been asked on which lines.

use super::pass::{Pass, ScanStage};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use busbench_protocol::{Parity, Protocol};
use serde::{Deserialize, Serialize};

/// One protocol on one line. Each run of addresses is its first and its last.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage {
    pub protocol: Protocol,
    pub baud: u32,
    pub parity: Parity,
    pub quick: Vec<(u8, u8)>,
    pub patient: Vec<(u8, u8)>,
}

pub(super) fn coverage<'a>(passes: impl Iterator<Item = &'a Pass>) -> Vec<Coverage> {
    let mut lines = BTreeMap::new();
    for pass in passes {
        let (baud, parity) = (pass.line.baud, pass.line.parity);
        let Some((protocol, addresses)) = pass.sweeps.clone() else {
            continue;
        };
        // Probes that are asked again stand at the end, and hold nothing back.
        let next = pass.probes.front().filter(|probe| probe.repeats == 0);
        let last = next.map_or(Some(*addresses.end()), |probe| {
            probe.station.address.checked_sub(1)
        });
        let asked = last
            .filter(|&last| last > 0 && addresses.contains(&last))
            .map(|last| (*addresses.start(), last));
        let line = lines
            .entry((protocol, baud, parity))
            .or_insert_with(|| Coverage {
                protocol,
                baud,
                parity,
                quick: Vec::new(),
                patient: Vec::new(),
            });
        let runs = if pass.stage == ScanStage::Patient {
            &mut line.patient
        } else {
            &mut line.quick
        };
        match (runs.last_mut(), asked) {
            (Some((_, last)), Some((from, to))) if last.checked_add(1) == Some(from) => *last = to,
            _ => runs.extend(asked),
        }
    }
    lines.into_values().collect()
}
