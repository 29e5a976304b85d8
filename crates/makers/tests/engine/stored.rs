//! `samples/storage-v1.json` is what version 1 left in a browser. It must always open whole.

use crate::bench::*;
use busbench_master::ScanOptions;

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
        bench
            .undo_calibration(&library.unfinished[1].key)
            .await
            .unwrap();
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

#[test]
fn two_tabs_keep_each_others_changes() {
    let world = World::new(1);
    world.clock.block_on(async {
        let first = world.connect(world.bus.clone()).await;
        first.fit("WAD-AO16-ECO", modbus(1));
        let in_first = first.add(modbus(1)).await.unwrap().id;
        let second = world.connect(world.bus.clone()).await;
        let in_second = second.add(modbus(1)).await.unwrap().id;
        let mut labels = busbench_master::Labels::default();
        labels.module.name = "Dampers".into();
        first.set_labels(in_first, labels).await.unwrap();
        second
            .write(in_second, &values([("ch1.range", "0..10 V".into())]))
            .await
            .unwrap();
        first
            .write(in_first, &values([("ch2.range", "4..20 mA".into())]))
            .await
            .unwrap();
    });
    world.visit(async |bench| {
        let module = bench.add(modbus(1)).await.unwrap();
        let (_, known) = bench.values(module.id, None).unwrap();
        assert_eq!(module.labels.module.name, "Dampers");
        assert_eq!(known.get("ch1.range").text(), Some("0..10 V"));
        assert_eq!(known.get("ch2.range").text(), Some("4..20 mA"));
    });
}
