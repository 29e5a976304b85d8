//! Each folder of `samples/releases` holds what one release's own code wrote. It must open whole.

use crate::bench::*;
use busbench_master::{Record, Site, Timing};
use busbench_protocol::Protocol;
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};
use std::path::Path;

const RELEASES: [&str; 2] = ["9da799b", "1ca2096"];

fn sample(release: &str, name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../samples/releases");
    std::fs::read_to_string(folder.join(release).join(name)).unwrap()
}

fn after(release: &str) -> World {
    let world = World::new(1);
    let items = serde_json::from_str(&sample(release, "storage.json")).unwrap();
    world.store.items.replace(items);
    world
}

#[test]
fn the_library_lists_everything() {
    for release in RELEASES {
        let library = after(release).visit(async |bench| bench.engine.library());
        assert_eq!(library.problem, None, "{release}");
        assert_eq!(library.descriptions.len(), 2);
        assert_eq!(library.unfinished.len(), 3);
        let timing = Timing {
            poll_ms: 250,
            gap_ms: 3,
            timeout_ms: Some(400),
        };
        assert_eq!(library.timing, timing);
        let exported: Vec<Record> = serde_json::from_str(&sample(release, "records.json")).unwrap();
        let stored = library
            .certificates
            .iter()
            .rev()
            .map(|own| own.first().clone());
        assert_eq!(stored.collect::<Vec<_>>(), exported);
    }
}

#[test]
fn names_stated_ranges_and_chosen_models_come_back() {
    for release in RELEASES {
        after(release).visit(async |bench| {
            let eco = bench.attach("WAD-AO16-ECO", modbus(2)).await;
            bench.attach("RIO-AO6", modbus(3)).await;
            bench.attach("PRE-4AO", at(Protocol::Dcon, 4, 9600)).await;
            assert_eq!(bench.get(eco, "ch1.range").await, Ok("0..10 V".into()));
            assert_eq!(bench.get(eco, "ch9.range").await, Ok("4..20 mA".into()));
            let modules = bench.modules();
            assert_eq!(modules[0].labels.module.name, "Hall");
            assert_eq!(modules[1].labels.module.name, "Котельня");
            assert_eq!(modules[1].labels.channels[&1].note, "North");
            for (address, model) in [(7, Some("Probe")), (8, None)] {
                bench.fit("Probe", modbus(address));
                assert_eq!(
                    bench.add(modbus(address)).await.unwrap().model.as_deref(),
                    model
                );
            }
            assert_eq!(bench.engine.library().problem, None, "{release}");
        });
    }
}

#[test]
fn snapshots_restore_and_unfinished_work_can_be_finished() {
    for release in RELEASES {
        after(release).visit(async |bench| {
            let library = bench.engine.library();
            let rio = bench.attach("RIO-AO6", modbus(3)).await;
            let pre = bench.attach("PRE-4AO", modbus(50)).await;
            bench.fit("PRE-4AO", modbus(41));
            let (found, _) = bench
                .find_relocated(&library.unfinished[0].key)
                .await
                .unwrap();
            assert_eq!(found.station, modbus(41));
            for calibration in &library.unfinished[1..] {
                bench.undo_when_asked(&calibration.key).await;
            }
            assert_eq!(bench.held(rio, "ch2.direction"), "reverse".into());
            assert_eq!(bench.held(pre, "ch1.range"), "4..20 mA".into());
            let snapshot = bench.engine.snapshot(&library.snapshots[0].0).unwrap();
            bench.restore_text(rio.id, &snapshot.text).await.unwrap();
            assert_eq!(bench.held(rio, "watchdog.timeout"), 30.0.into());
        });
    }
}

#[test]
fn a_site_file_opens_and_loses_no_line() {
    for release in RELEASES {
        after(release).visit(async |bench| {
            let (file, catalog) = (sample(release, "site.toml"), bench.engine.catalog());
            let again = Site::from_file(file.as_bytes(), &catalog)
                .unwrap()
                .to_text(&catalog);
            let mut lines = again.lines();
            for line in file.lines() {
                assert!(lines.any(|own| own == line), "{release}: {line}");
            }
        });
    }
}

#[test]
fn a_recording_gives_the_same_csv_file() {
    let world = World::new(1);
    let items = serde_json::from_str(&sample("1ca2096", "trends.json")).unwrap();
    world.trend_store.items.replace(items);
    world.visit(async |bench| {
        let trends = &bench.engine.trends;
        let id = trends.shelf().await.unwrap().listings[0].id;
        trends.open(id).await.unwrap();
        let words = Phrasebook::new(Language::English);
        let (csv, _) = trends
            .shown()
            .csv(None, usize::MAX, &words, Dialect::Comma, 0);
        assert!(
            csv.lines().eq(sample("1ca2096", "trend.csv").lines()),
            "{csv}"
        );
    });
}

#[test]
fn a_saved_unit_check_replays() {
    crate::replay::replay(&sample("1ca2096", "unit-check.json"));
}
