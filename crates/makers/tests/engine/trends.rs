//! Recordings in storage.

use crate::bench::*;
use busbench_master::Target;
use busbench_sim::Signal;
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};
use std::collections::BTreeMap;
use std::rc::Rc;

async fn start(bench: &Bench) -> Unit {
    let unit = bench
        .attach_with("PRE-8TR", modbus(1), |module| {
            module
                .connect("ch0.input", Signal::Fixed(36.6))
                .connect("ch1.input", Signal::Fixed(20.0));
        })
        .await;
    bench.start_trend(vec![input(unit, 0)], 100).await.unwrap();
    unit
}

fn input(unit: Unit, channel: u8) -> Target {
    Target {
        module: unit.id,
        key: format!("ch{channel}.input"),
    }
}

fn csv(bench: &Bench) -> String {
    let words = Phrasebook::new(Language::English);
    bench
        .engine
        .trends
        .shown()
        .csv(None, usize::MAX, &words, Dialect::Comma, 0)
        .0
}

fn notices(bench: &Bench, key: &str) -> usize {
    bench
        .view()
        .notices
        .iter()
        .filter(|(_, text)| text.mentions(key))
        .count()
}

#[test]
fn a_crash_at_any_moment_loses_less_than_five_seconds() {
    for seconds in [3.0, 7.9, 12.3, 700.0] {
        let world = World::new(1);
        let in_memory = world.visit(async |bench| {
            let unit = start(bench).await;
            bench.wait(seconds / 2.0).await;
            bench.add_to_trend(input(unit, 1)).await.unwrap();
            bench.wait(seconds / 2.0).await;
            csv(bench)
        });
        world.visit(async |bench| {
            let trends = &bench.engine.trends;
            trends
                .open(trends.shelf().await.unwrap().listings[0].id)
                .await
                .unwrap();
            let stored = csv(bench);
            assert!(in_memory.starts_with(&stored), "{stored}");
            assert!(in_memory.lines().count() - stored.lines().count() < 50);
            let rows: Vec<&str> = stored.lines().collect();
            assert!(
                rows[1].ends_with(",36.6,") && rows[rows.len() - 1].ends_with(",36.6,20"),
                "{stored}"
            );
        });
    }
}

#[test]
fn a_new_recording_leaves_the_old_one_whole_until_it_is_deleted() {
    bench(async |bench| {
        let (unit, trends) = (start(bench).await, &bench.engine.trends);
        bench.wait(3.3).await;
        let first = csv(bench);
        bench.start_trend(vec![input(unit, 1)], 100).await.unwrap();
        bench.wait(3.0).await;
        let ids: Vec<u64> = trends
            .shelf()
            .await
            .unwrap()
            .listings
            .iter()
            .map(|listing| listing.id)
            .collect();
        trends.open(ids[1]).await.unwrap();
        assert!(csv(bench).starts_with(&first));

        assert!(
            trends
                .delete(ids[0])
                .await
                .unwrap_err()
                .text
                .mentions("trend.is-running")
        );
        bench.stop_trend().await;
        for id in ids {
            trends.delete(id).await.unwrap();
        }
        bench.wait(3.0).await;
        assert_eq!(bench.world.trend_store.items.borrow().len(), 0);
    });
}

#[test]
fn storage_warns_before_it_is_full_and_the_recording_goes_on_in_memory() {
    bench(async |bench| {
        bench.world.trend_store.room.set(Some(20_002_000));
        start(bench).await;
        bench.wait(3.0).await;
        assert_eq!(
            (
                notices(bench, "trend.storage-low"),
                notices(bench, "trend.not-stored")
            ),
            (1, 0)
        );
        bench.wait(30.0).await;
        assert_eq!(
            (
                notices(bench, "trend.storage-low"),
                notices(bench, "trend.storage-full")
            ),
            (1, 1)
        );
        let plot = bench.engine.trends.shown().plot(None, None, 1);
        assert!(plot.rows > 320 && plot.storage_problem.is_some());
    });
}

#[test]
fn rows_that_storage_refused_are_written_once_it_takes_them() {
    bench(async |bench| {
        start(bench).await;
        for is_full in [true, false] {
            bench.world.trend_store.is_full.set(is_full);
            bench.wait(15.0).await;
        }
        bench.stop_trend().await;
        let shelf = bench.engine.trends.shelf().await.unwrap();
        let plot = bench.engine.trends.shown().plot(None, None, 1);
        assert_eq!(
            (shelf.listings[0].rows, plot.storage_problem),
            (plot.rows, None)
        );
    });
}

#[test]
fn a_recording_of_version_1_opens() {
    let world = World::new(1);
    let sample = include_str!("../../../../samples/trend-v1.json");
    world
        .trend_store
        .items
        .replace(serde_json::from_str(sample).unwrap());
    world.visit(async |bench| {
        bench.engine.trends.open(1_767_225_600_000).await.unwrap();
        assert_eq!(
            csv(bench),
            "\u{FEFF}Time,\"Elapsed, s\",PRE-8TR #1 · Boiler [°C]\r\n\
             2026-01-01 00:00:00,0,36.6\r\n2026-01-01 00:00:00,0.1,\r\n"
        );
    });
}

/// Records the 32-bit `count` of a device whose model is `First`, and could also be `Second`.
async fn record_a_counter(bench: &Bench) -> Unit {
    for model in ["First", "Second"] {
        let count = "[param.count]\nrole = \"input\"\ntype = \"u32\"\nmodbus = 50";
        let source = format!("busbench_description = 1\nmodel = \"{model}\"\n{count}\n[end]\n");
        bench
            .engine
            .add_description(source.as_bytes())
            .await
            .unwrap();
    }
    let sim = bench
        .fit("First", modbus(1))
        .connect("count", Signal::Fixed(4_000_000_001.0))
        .id;
    let unknown = bench.add(modbus(1)).await.unwrap().id;
    let id = bench.assign(unknown, Some("First")).await.unwrap().id;
    let count = Target {
        module: id,
        key: "count".into(),
    };
    bench.start_trend(vec![count], 100).await.unwrap();
    bench.wait(1.0).await;
    Unit { id, sim }
}

fn last_cell(bench: &Bench) -> String {
    csv(bench).trim_end().rsplit(',').next().unwrap().into()
}

#[test]
fn a_large_counter_keeps_every_digit() {
    let world = World::new(1);
    world.visit(async |bench| {
        record_a_counter(bench).await;
        bench.stop_trend().await;
        assert_eq!(last_cell(bench), "4000000001");
    });
    world.visit(async |bench| {
        let trends = &bench.engine.trends;
        let id = trends.shelf().await.unwrap().listings[0].id;
        trends.open(id).await.unwrap();
        assert_eq!(last_cell(bench), "4000000001");
    });
}

#[test]
fn a_recording_goes_on_under_another_model_or_says_why_not() {
    bench(async |bench| {
        let unit = record_a_counter(bench).await;
        let id = bench.assign(unit.id, Some("Second")).await.unwrap().id;
        bench.wait(1.0).await;
        assert_eq!(last_cell(bench), "4000000001");
        assert_eq!(notices(bench, "trend.not-in-model"), 0);
        bench.assign(id, None).await.unwrap();
        bench.wait(1.0).await;
        assert_eq!(last_cell(bench), "");
        assert_eq!(notices(bench, "trend.not-in-model"), 1);
    });
}

#[test]
fn a_value_that_was_not_read_is_a_gap() {
    bench(async |bench| {
        let unit = record_a_counter(bench).await;
        let rows = csv(bench).lines().count();
        bench.sim(unit).is_unplugged = true;
        bench.wait(5.0).await;
        let csv = csv(bench);
        let later: Vec<&str> = csv.lines().skip(rows + 1).collect();
        assert!(
            !later.is_empty() && later.iter().all(|row| row.ends_with(',')),
            "{csv}"
        );
    });
}

#[test]
fn a_recording_that_another_tab_deletes_is_stored_again_whole() {
    bench(async |bench| {
        start(bench).await;
        bench.wait(20.0).await;
        let other = bench
            .world
            .connect(Rc::new(
                bench.world.makers.simulator(bench.world.clock.clone(), 2),
            ))
            .await;
        let trends = &other.engine.trends;
        let id = trends.shelf().await.unwrap().listings[0].id;
        trends.delete(id).await.unwrap();
        bench.wait(1.0).await;
        bench.stop_trend().await;
        trends.open(id).await.unwrap();
        assert_eq!(csv(&other), csv(bench));
    });
}

#[test]
fn unreadable_recordings_and_rows_are_reported() {
    let world = World::new(1);
    let sample = include_str!("../../../../samples/trend-v1.json");
    let mut items: BTreeMap<String, String> = serde_json::from_str(sample).unwrap();
    items.insert("listing/000000000000007".into(), "?".into());
    items.insert("rows/001767225600000/000000".into(), "?".into());
    world.trend_store.items.replace(items);
    world.visit(async |bench| {
        let trends = &bench.engine.trends;
        assert_eq!(trends.shelf().await.unwrap().unreadable, [7]);
        trends.open(1_767_225_600_000).await.unwrap();
        assert!(trends.shown().plot(None, None, 1).is_damaged);
    });
}
