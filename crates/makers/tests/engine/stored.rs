//! What is stored is never lost: version 1 opens whole, and what cannot be read is left as it is.

use crate::bench::*;
use crate::tabs::{check_a_loop, described, name};
use busbench_master::{Code, ScanOptions, Timing};

fn visited_before() -> World {
    let world = World::new(1);
    let items = serde_json::from_str(include_str!("../../../../samples/storage-v1.json")).unwrap();
    world.store.items.replace(items);
    world
}

#[test]
fn version_1_storage_opens_whole() {
    visited_before().visit(async |bench| {
        let library = bench.engine.library();
        let counts = [
            library.descriptions.len(),
            library.certificates.len(),
            library.snapshots.len(),
            library.unfinished.len(),
        ];
        assert_eq!(
            (counts, library.timing.gap_ms, library.problem),
            ([1, 1, 1, 2], 3, None)
        );
        assert_eq!(
            (
                library.certificates[0].first().technician.as_str(),
                library.certificates[0].first().as_left[0].measured
            ),
            ("Shift A", 4.001)
        );

        let eco = bench.attach("WAD-AO16-ECO", modbus(2)).await;
        assert_eq!(bench.get(eco, "ch9.range").await, Ok("4..20 mA".into()));
        assert_eq!(bench.modules()[0].labels.channels[&1].name, "Damper");

        let rio = bench.attach("RIO-AO6", modbus(3)).await;
        bench.undo_when_asked(&library.unfinished[1].key).await;
        assert_eq!(
            (
                bench.held(rio, "ch1.code_low"),
                bench.held(rio, "ch1.direction")
            ),
            (10_850.0.into(), "reverse".into())
        );
        bench
            .restore_text(
                rio.id,
                &bench.engine.snapshot(&library.snapshots[0].0).unwrap().text,
            )
            .await
            .unwrap();
        assert_eq!(bench.held(rio, "watchdog.timeout"), 30.0.into());

        bench.fit("PRE-4AO", modbus(41));
        assert!(
            bench
                .find_relocated(&library.unfinished[0].key)
                .await
                .unwrap()
                .1
        );
        bench.fit("Probe", modbus(7));
        let found = bench
            .scan(ScanOptions {
                bauds: vec![115_200],
                addresses: Some((7, 7)),
                ..ScanOptions::default()
            })
            .await
            .unwrap();
        assert_eq!(found[0].model.as_deref(), Some("Probe"));
    });
}

#[test]
fn items_from_a_newer_version_are_left_alone() {
    let (world, newer) = (World::new(1), r#"{"version":2,"data":[]}"#);
    world
        .store
        .items
        .borrow_mut()
        .insert("stations/simulator".into(), newer.into());
    world.visit(async |bench| {
        assert!(
            bench
                .engine
                .library()
                .problem
                .unwrap()
                .mentions("storage.newer")
        );
        bench.attach("PRE-4AO", modbus(1)).await;
    });
    assert_eq!(
        world
            .store
            .items
            .borrow()
            .get("stations/simulator")
            .unwrap(),
        newer
    );
}

const MEMO: &str = "memo/simulator/PRE-4AO/modbus-1-115200-none";

fn plant(world: &World, key: &str, item: &str) {
    let mut items = world.store.items.borrow_mut();
    items.insert(key.into(), item.into());
}

fn problem(bench: &Bench) -> String {
    english(&bench.engine.library().problem.expect("a problem"))
}

#[test]
fn unreadable_items_of_every_kind_are_reported_and_left_as_they_are() {
    let keys = [
        MEMO,
        "timing",
        "stations/simulator",
        "certificates/simulator",
        "description/meter",
        "record/1",
        "snapshot/1",
        "calibration/simulator/1",
        "relocation/simulator/1",
    ];
    for item in [
        r#"{"version":1,"data":{"odd":1}}"#,
        r#"{"version":1,"da"#,
        "",
    ] {
        let world = World::new(1);
        for key in keys {
            plant(&world, key, item);
        }
        world.visit(async |bench| {
            let unit = bench.attach("PRE-4AO", modbus(1)).await;
            name(bench, unit.id, "Hall").await;
            let timing = Timing {
                gap_ms: 3,
                ..Timing::default()
            };
            bench.engine.set_timing(timing).await.unwrap();
            let added = bench.engine.add_description(&described(0.1)).await;
            assert_fails(added, Code::Storage, "storage.protected");
            check_a_loop(bench, 2).await;
            bench.relocate(unit.id, modbus(9)).await.unwrap();

            assert_eq!(bench.engine.library().timing, timing);
            assert_eq!(bench.modules()[1].labels.module.name, "Hall");
            for key in keys {
                assert!(problem(bench).contains(key), "{key}");
                assert_eq!(world.store.items.borrow()[key], item, "{key}");
            }
        });
    }
}

#[test]
fn discarding_an_unreadable_item_saves_what_stood_in_for_it() {
    let world = World::new(1);
    plant(&world, MEMO, "?");
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        name(bench, unit.id, "Hall").await;
        assert_eq!(
            bench.engine.library().unreadable,
            [(MEMO.into(), "?".into())]
        );
        bench.engine.discard(MEMO).await;
        assert_eq!(bench.engine.library().problem, None);
    });
    world.visit(async |bench| {
        assert_eq!(
            bench.add(modbus(1)).await.unwrap().labels.module.name,
            "Hall"
        );
    });
}

#[test]
fn a_description_that_does_not_load_stays_until_it_is_discarded() {
    let world = World::new(1);
    let item = r#"{"version":1,"data":"model = ["}"#;
    plant(&world, "description/meter", item);
    world.visit(async |bench| {
        let engine = &bench.engine;
        bench.attach("PRE-4AO", modbus(1)).await;
        assert!(engine.add_description(&described(0.1)).await.is_err());
        assert!(problem(bench).contains("description/meter"));
        assert_eq!(world.store.items.borrow()["description/meter"], item);
        engine.discard("description/meter").await;
        engine.add_description(&described(0.1)).await.unwrap();
        assert_eq!(engine.library().problem, None);
    });
}

#[test]
fn a_store_that_could_not_be_read_is_not_overwritten_when_it_comes_back() {
    let world = visited_before();
    let before = world.store.items.borrow().clone();
    world.store.is_unavailable.set(true);
    world.visit(async |bench| {
        assert!(
            bench
                .engine
                .library()
                .problem
                .unwrap()
                .mentions("storage.not-read")
        );
        let eco = bench.attach("WAD-AO16-ECO", modbus(9)).await;
        name(bench, eco.id, "Other").await;
        bench.engine.set_timing(Timing::default()).await.unwrap();
        world.store.is_unavailable.set(false);
        bench.wait(1.0).await;
        assert_eq!(bench.engine.library().certificates.len(), 1);
        assert_eq!(bench.modules()[0].labels.channels[&1].name, "Damper");
        bench.engine.add_description(&described(0.1)).await.unwrap();
    });
    for (key, item) in before {
        // The word order that the unit has shown in this visit is added to its memo.
        let after =
            world.store.items.borrow()[&key].replace(r#""float_order":{"Text":"3210"},"#, "");
        assert_eq!(after, item);
    }
}

#[test]
fn what_a_full_store_refused_is_saved_once_there_is_room() {
    let world = World::new(1);
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        world.store.is_full.set(true);
        name(bench, unit.id, "Hall").await;
        bench.engine.discard("snapshot/none").await;
        assert!(problem(bench).contains("full"));
        world.store.is_full.set(false);
        bench.engine.set_timing(Timing::default()).await.unwrap();
        assert_eq!(bench.engine.library().problem, None);
    });
    assert!(world.store.items.borrow()[MEMO].contains("Hall"));
}

#[test]
fn an_unreadable_counter_gives_no_certificate_number_twice() {
    let world = World::new(1);
    world.visit(async |bench| check_a_loop(bench, 1).await);
    plant(&world, "certificates/simulator", "?");
    let second = world.visit(async |bench| check_a_loop(bench, 2).await);
    assert_eq!(second.first().particulars.number, "SIM-2026-0002");
}
