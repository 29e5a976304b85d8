//! The search for faults. A seed makes up a cabinet and a whole visit to it, the engine is run
//! through that on a virtual clock, and a judge checks the promises of `docs/safety.md`.
//!
//! The judge looks only at the wire, the devices' memory and what the calls return. For made-up
//! devices it has a codec of its own, so that it cannot share a mistake with the engine.

mod cabinet;
mod clock;
mod dice;
mod judge;
mod model;
mod scenario;
mod shrink;
mod tap;
mod unit;
mod visit;

pub use judge::{Fault, Promise};
pub use scenario::Scenario;
pub use shrink::shrink;
pub use visit::{Outcome, Tally, run};

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

/// What many visits have shown.
#[derive(Default)]
pub struct Findings {
    /// Each with its seed, the lowest first.
    pub faults: Vec<(u64, Fault)>,
    pub tally: Tally,
}

/// Makes one visit for each of `seeds`, on so many `threads`.
pub fn search(seeds: Range<u64>, threads: usize) -> Findings {
    let next = AtomicU64::new(seeds.start);
    let findings = Mutex::new(Findings::default());
    let work = || {
        loop {
            let seed = next.fetch_add(1, Ordering::Relaxed);
            if seed >= seeds.end {
                break;
            }
            let outcome = run(&Scenario::from_seed(seed));
            let mut findings = findings.lock().expect("no thread panics while it counts");
            findings.tally.add(&outcome.tally);
            findings
                .faults
                .extend(outcome.fault.map(|fault| (seed, fault)));
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..threads {
            scope.spawn(work);
        }
    });
    let mut findings = findings.into_inner().expect("every thread has ended");
    findings.faults.sort_by_key(|(seed, _)| *seed);
    findings
}
