//! The command behind `scripts/test search`.

use busbench_search::{Fault, Scenario, run, search, shrink};
use clap::Parser;
use std::collections::BTreeMap;
use std::num::NonZero;
use std::process::ExitCode;

/// Makes up visits to made-up cabinets, and reports where the engine breaks a promise.
#[derive(Parser)]
struct Arguments {
    /// How many visits to make.
    #[arg(long, default_value_t = 10_000)]
    seeds: u64,
    /// The seed of the first.
    #[arg(long, default_value_t = 0)]
    from: u64,
    /// Replays one visit. If it fails, it is first shrunk to the steps that matter.
    #[arg(long, conflicts_with_all = ["seeds", "from"])]
    seed: Option<u64>,
    /// Shows the descriptions and every frame of the replay.
    #[arg(long, requires = "seed")]
    frames: bool,
    /// One for each core, unless this says otherwise.
    #[arg(long)]
    threads: Option<NonZero<usize>>,
}

/// So many seeds are listed for each kind of fault.
const SEEDS_LISTED: usize = 8;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let is_clean = match arguments.seed {
        Some(seed) => replay(seed, arguments.frames),
        None => search_many(&arguments),
    };
    if is_clean {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn replay(seed: u64, shows_frames: bool) -> bool {
    let mut scenario = shrink(Scenario::from_seed(seed));
    scenario.shows_frames = shows_frames;
    if shows_frames {
        println!("{}", scenario.descriptions().join("\n"));
    }
    let outcome = run(&scenario);
    println!("{outcome}");
    outcome.fault.is_none()
}

fn search_many(arguments: &Arguments) -> bool {
    let threads = arguments
        .threads
        .or_else(|| std::thread::available_parallelism().ok());
    let seeds = arguments.from..arguments.from.saturating_add(arguments.seeds);
    let findings = search(seeds, threads.map_or(1, NonZero::get));

    let mut kinds: BTreeMap<_, Vec<&(u64, Fault)>> = BTreeMap::new();
    for found @ (_, fault) in &findings.faults {
        kinds
            .entry((fault.promise, fault.kind))
            .or_default()
            .push(found);
    }
    for found in kinds.values() {
        let seeds: Vec<u64> = found
            .iter()
            .take(SEEDS_LISTED)
            .map(|(seed, _)| *seed)
            .collect();
        println!(
            "{}\n  {} times, with the seeds {seeds:?}\n",
            found[0].1,
            found.len()
        );
    }
    println!("{}", findings.tally);
    println!(
        "{} of {} visits failed.",
        findings.faults.len(),
        arguments.seeds
    );
    if let Some((seed, _)) = findings.faults.first() {
        println!("To see one: scripts/test search --seed {seed}");
    }
    findings.faults.is_empty()
}
