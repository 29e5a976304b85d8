//! The part of the search that every test run makes.

use busbench_search::{Scenario, run, search};
use std::num::NonZero;
use std::path::{Path, PathBuf};

const SEEDS: u64 = 2000;
/// Each has shown a fault that the first seeds do not.
const SEEDS_THAT_FOUND_FAULTS: [u64; 37] = [
    2066, 2351, 3146, 3900, 4049, 4693, 4858, 4957, 5067, 5529, 6684, 8225, 8636, 8807, 8963, 9121,
    13_372, 13_785, 14_459, 16_413, 18_204, 19_230, 23_392, 24_004, 24_421, 29_252, 29_676, 29_806,
    31_700, 33_777, 50_427, 62_201, 62_821, 66_775, 67_244, 75_223, 86_605,
];

#[test]
fn the_first_seeds_keep_every_promise_and_get_their_work_done() {
    let threads = std::thread::available_parallelism().map_or(1, NonZero::get);
    let findings = search(0..SEEDS, threads);
    if let Some((seed, fault)) = findings.faults.first() {
        panic!("{fault}\nTo see it: scripts/test search --seed {seed}");
    }
    // An engine that refused everything would keep every promise.
    let calls = &findings.tally.calls;
    for (call, least_percent) in [
        ("add", 85),
        ("read", 80),
        ("write", 55),
        ("drive", 55),
        ("command", 60),
        ("backup", 75),
        ("restore", 60),
        ("relocate", 35),
        ("calibrate", 25),
        ("loop check", 30),
        ("move", 35),
        ("stop", 75),
    ] {
        let (done, made) = calls[call];
        assert!(
            100 * done >= least_percent * made,
            "{call}: {done} of {made}"
        );
    }
}

#[test]
fn seeds_that_have_found_faults_keep_every_promise() {
    for seed in SEEDS_THAT_FOUND_FAULTS {
        let outcome = run(&Scenario::from_seed(seed));
        assert!(outcome.fault.is_none(), "seed {seed}\n{outcome}");
    }
}

#[test]
fn a_seed_replays_frame_for_frame() {
    for seed in 0..20 {
        let mut scenario = Scenario::from_seed(seed);
        scenario.shows_frames = true;
        assert_eq!(run(&scenario).to_string(), run(&scenario).to_string());
    }
}

/// The text of every TOML file below `folder`.
fn toml_below(folder: &Path) -> String {
    let text_of = |path: PathBuf| match path.extension() {
        None => toml_below(&path),
        Some(extension) if extension == "toml" => std::fs::read_to_string(path).unwrap(),
        Some(_) => String::new(),
    };
    folder
        .read_dir()
        .unwrap()
        .map(|entry| text_of(entry.unwrap().path()))
        .collect()
}

/// The keys are those in the first column of the manual's tables. A few are only for makers' own
/// protocols and drivers.
#[test]
fn the_descriptions_in_the_search_use_every_key_of_the_format() {
    let manual = include_str!("../../../docs/descriptions.md");
    let is_of_keys = |section: &&str| section.contains("| Key | Meaning |");
    let format: String = manual.split("\n## ").filter(is_of_keys).collect();
    let written: String = (0..SEEDS)
        .flat_map(|seed| Scenario::from_seed(seed).descriptions())
        .chain([toml_below(Path::new("../makers/src"))])
        .collect();
    let is_used = |key: &str| {
        [" =", "]", "."]
            .iter()
            .any(|end| written.contains(&format!("{key}{end}")))
            || written.contains(&format!("\"{key}\""))
            || key.contains('=') && written.contains(key)
    };
    let first_cells = format
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.split('|').next());
    let keys: Vec<&str> = first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .map(|key| key.trim_matches(['[', ']']))
        .collect();
    assert!(keys.contains(&"select"));
    let unused: Vec<&str> = keys.into_iter().filter(|key| !is_used(key)).collect();
    assert_eq!(unused, [""; 0]);
}
