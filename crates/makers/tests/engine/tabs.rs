//! Two tabs, as two engines on one store.

use crate::bench::*;
use crate::calibration::{attend, honest};
use busbench_link::{Clock, Task, VirtualClock};
use busbench_master::{
    Certificate, Code, Labels, LoopCheck, MemoryStore, ModuleId, Operator, Session, Store, Stores,
    Target, Timing,
};
use futures_util::future::{join, select};
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

/// Neither tab has background work running.
fn two_tabs(test: impl AsyncFnOnce(&Bench, &Bench)) {
    let world = World::new(1);
    world.clock.block_on(async {
        let first = world.connect(world.bus.clone()).await;
        let second = world.connect(world.bus.clone()).await;
        test(&first, &second).await;
    });
}

/// The description of the model `Meter`, whose `limit` has this scale.
pub fn described(scale: f64) -> Vec<u8> {
    let limit = format!("[param.limit]\nrole = \"setting\"\nscale = {scale}\nmodbus = 300");
    format!("busbench_description = 1\nmodel = \"Meter\"\n{limit}\n[end]\n").into()
}

pub async fn name(bench: &Bench, id: ModuleId, name: &str) {
    let mut labels = Labels::default();
    labels.module.name = name.into();
    bench.set_labels(id, labels).await.unwrap();
}

/// Fits a module at `address`, and makes a certificate for one of its outputs.
pub async fn check_a_loop(bench: &Bench, address: u8) -> Certificate {
    let unit = bench.attach("WAD-AO-BUS", modbus(address)).await;
    let checks = [LoopCheck {
        subject: Target {
            module: unit.id,
            key: "ch1.output".into(),
        },
        partner: None,
        points: vec![50.0],
        and_down: false,
        tolerance_percent: 1.0,
        operator: Operator::default(),
    }];
    let check = bench.session.loop_check(&checks);
    attend(bench, check, async |guide| {
        Some(honest(bench, unit, 1, guide))
    })
    .await
    .unwrap()
}

#[test]
fn an_idle_tab_writes_by_the_description_that_another_has_mended() {
    two_tabs(async |first, second| {
        first
            .engine
            .add_description(&described(0.01))
            .await
            .unwrap();
        first.fit("Meter", modbus(1));
        let unknown = second.add(modbus(1)).await.unwrap().id;
        let id = second.assign(unknown, Some("Meter")).await.unwrap().id;
        second.confirm_model(id).await.unwrap();
        second.set_control(true).await.unwrap();

        first.engine.add_description(&described(0.1)).await.unwrap();
        let limit = values([("limit", 25.0.into())]);
        second.write(id, &limit).await.unwrap();
        assert!(
            second.sent_writes()[0].contains("00 FA"),
            "{}",
            second.transcript()
        );

        first.engine.discard("description/meter").await;
        assert_eq!(
            second.write(id, &limit).await.unwrap_err().code,
            Code::Invalid
        );
        assert_eq!(second.modules()[0].model, None);
    });
}

#[test]
fn two_tabs_keep_and_show_each_others_names_ranges_and_timing() {
    two_tabs(async |first, second| {
        let in_first = first.attach("WAD-AO16-ECO", modbus(1)).await.id;
        let in_second = second.add(modbus(1)).await.unwrap().id;
        name(first, in_first, "Dampers").await;
        second
            .write(in_second, &values([("ch1.range", "0..10 V".into())]))
            .await
            .unwrap();
        first
            .write(in_first, &values([("ch2.range", "4..20 mA".into())]))
            .await
            .unwrap();
        let timing = Timing {
            gap_ms: 7,
            ..Timing::default()
        };
        first.engine.set_timing(timing).await.unwrap();
        select(pin!(second.run()), pin!(second.wait(1.0))).await;

        let later = first.world.connect(first.world.bus.clone()).await;
        later.add(modbus(1)).await.unwrap();
        for tab in [first, second, &later] {
            let module = tab.modules().remove(0);
            let (_, known) = tab.values(module.id, None).unwrap();
            assert_eq!(module.labels.module.name, "Dampers");
            assert_eq!(known.get("ch1.range").text(), Some("0..10 V"));
            assert_eq!(known.get("ch2.range").text(), Some("4..20 mA"));
            assert_eq!(tab.engine.library().timing, timing);
        }
    });
}

#[test]
fn two_tabs_share_stations_numbers_and_amendments() {
    two_tabs(async |first, second| {
        let one = check_a_loop(first, 1).await;
        let two = check_a_loop(second, 2).await;
        assert_eq!(one.first().particulars.number, "SIM-2026-0001");
        assert_eq!(two.first().particulars.number, "SIM-2026-0002");
        let stations = first.world.store.items.borrow()["stations/simulator"].clone();
        assert_eq!(stations.matches("address").count(), 2);

        let unchanged = Operator {
            particulars: one.first().particulars.clone(),
            ..Operator::default()
        };
        let mut with_site = unchanged.clone();
        with_site.particulars.site = "Plant".into();
        let with_name = Operator {
            technician: "Shift B".into(),
            ..unchanged
        };
        first
            .engine
            .amend_certificate(one.id(), &with_site)
            .await
            .unwrap();
        second
            .engine
            .amend_certificate(one.id(), &with_name)
            .await
            .unwrap();
        let amended = second.engine.library().certificates[1].first().clone();
        assert_eq!(amended.particulars.site, "Plant");
        assert_eq!(amended.technician, "Shift B");

        second.engine.delete_certificate(one.id()).await;
        first
            .engine
            .amend_certificate(one.id(), &with_name)
            .await
            .unwrap();
        assert_eq!(first.engine.library().certificates, [two]);
    });
}

/// Two of these take the same time for the same work.
async fn tab_with_its_own_bus(world: &World) -> Bench {
    let bus = Rc::new(world.makers.simulator(world.clock.clone(), 1));
    let world = World {
        bus: bus.clone(),
        ..world.clone()
    };
    world.connect(bus).await
}

#[test]
fn recordings_of_the_same_millisecond_are_both_kept() {
    let world = World::new(1);
    world.clock.block_on(async {
        let record = async || {
            let tab = tab_with_its_own_bus(&world).await;
            let output = Target {
                module: tab.attach("RIO-AO6", modbus(1)).await.id,
                key: "ch1.output".into(),
            };
            tab.start_trend(vec![output], 100).await.unwrap();
            select(pin!(tab.run()), pin!(tab.wait(5.0))).await;
        };
        join(record(), record()).await;
    });
    let shelf = world.visit(async |bench| bench.engine.trends.shelf().await.unwrap());
    assert_eq!(shelf.listings.len(), 2);
    assert_eq!(shelf.listings[0].id, shelf.listings[1].id + 1);
}

#[test]
fn snapshots_of_the_same_millisecond_are_both_kept() {
    let world = World::new(1);
    world.clock.block_on(async {
        let take_snapshot = async || {
            let tab = tab_with_its_own_bus(&world).await;
            let unit = tab.attach("RIO-AO6", modbus(1)).await;
            let change = values([("watchdog.timeout", 30.0.into())]);
            tab.apply(unit.id, &change, true).await.unwrap();
        };
        join(take_snapshot(), take_snapshot()).await;
    });
    let snapshots = world.visit(async |bench| bench.engine.library().snapshots);
    assert_eq!(snapshots.len(), 2);
    assert_eq!(snapshots[0].1.unix_ms, snapshots[1].1.unix_ms);
}

/// A store that takes a second to read all its items, and five to save one that holds the word `Slow`.
struct SlowStore(Rc<MemoryStore>, Rc<VirtualClock>);

impl Store for SlowStore {
    fn load_under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> Task<'a, Result<Vec<(String, String)>, String>> {
        Box::pin(async move {
            self.1.sleep(Duration::from_secs(1)).await;
            self.0.load_under(prefix).await
        })
    }

    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Result<Option<String>, String>> {
        self.0.read(key)
    }

    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>> {
        self.0.save(key, item)
    }

    fn compare_and_save<'a>(
        &'a self,
        key: &'a str,
        expected: Option<&'a str>,
        item: Option<&'a str>,
    ) -> Task<'a, Result<Option<String>, String>> {
        Box::pin(async move {
            if item.is_some_and(|item| item.contains("Slow")) {
                self.1.sleep(Duration::from_secs(5)).await;
            }
            self.0.compare_and_save(key, expected, item).await
        })
    }

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, Result<(), String>> {
        self.0.remove_under(prefix)
    }

    fn room(&self) -> Task<'_, Option<u64>> {
        self.0.room()
    }

    fn change_count(&self) -> u64 {
        self.0.change_count()
    }

    fn new_tab_id(&self) -> u32 {
        self.0.new_tab_id()
    }
}

async fn slow_tab(world: World) -> Bench {
    let items = Rc::new(SlowStore(world.store.clone(), world.clock.clone()));
    let stores = Stores {
        items,
        ..Stores::in_memory()
    };
    let engine = world.makers.start_engine(world.clock.clone(), stores).await;
    let session = Session::connect(engine.clone(), world.bus.clone())
        .await
        .unwrap();
    Bench {
        world,
        engine,
        session,
    }
}

#[test]
fn a_command_waits_for_storage_only_after_another_tabs_change_and_a_stop_cancels_it() {
    two_tabs(async |other, _| {
        let tab = slow_tab(other.world.clone()).await;
        let unit = tab.attach("RIO-AO6", modbus(1)).await;
        name(&tab, unit.id, "Hall").await;
        tab.within(0.9, tab.set(unit, "ch1.output", 5.0))
            .await
            .unwrap();

        other.engine.set_timing(Timing::default()).await.unwrap();
        let (late, _) = join(tab.set(unit, "ch1.output", 9.0), tab.stop_motors()).await;
        assert_fails(late, Code::Cancelled, "storage.overtaken");
        assert_near(tab.held(unit, "ch1.output").number(), 5.0, 0.01);
    });
}

#[test]
fn a_module_that_is_saving_its_name_still_writes_by_the_newest_description() {
    two_tabs(async |other, _| {
        other
            .engine
            .add_description(&described(0.01))
            .await
            .unwrap();
        other.fit("Meter", modbus(1));
        let tab = slow_tab(other.world.clone()).await;
        let unknown = tab.add(modbus(1)).await.unwrap().id;
        let id = tab.assign(unknown, Some("Meter")).await.unwrap().id;
        tab.confirm_model(id).await.unwrap();
        tab.set_control(true).await.unwrap();

        let mend_and_write = async {
            other.engine.add_description(&described(0.1)).await.unwrap();
            tab.write(id, &values([("limit", 25.0.into())]))
                .await
                .unwrap();
        };
        join(name(&tab, id, "Slow"), mend_and_write).await;
        assert!(
            tab.sent_writes()[0].contains("00 FA"),
            "{}",
            tab.transcript()
        );
        assert_eq!(tab.modules()[0].labels.module.name, "Slow");
    });
}
