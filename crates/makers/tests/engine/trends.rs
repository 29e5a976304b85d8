//! Recordings in storage.

use crate::bench::*;
use busbench_master::Target;
use busbench_sim::Signal;
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};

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
