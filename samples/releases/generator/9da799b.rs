//! The calls of release 9da799b.

use crate::bench::*;
use busbench_master::{ModuleId, Operator};

/// A chosen model needed no confirmation.
pub async fn confirm_model(_: &Bench, _: ModuleId) {}

pub fn full_operator() -> Operator {
    Operator {
        technician: "Shift A".into(),
        meter: "Simulated".into(),
        ..Operator::default()
    }
}

/// It stored no recordings, and had no unit check.
pub async fn save_own_files(_: &Bench) {}
