//! Modules that go unheard: during a scan, in a silence, or between two visits.

use crate::bench::*;
use busbench_master::Timing;
use busbench_protocol::Protocol;
use busbench_sim::Fault;

#[test]
fn all_safe_covers_a_dcon_pre_on_the_next_visit() {
    let world = World::new(1);
    let sim = world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", dcon(1)).await;
        bench.set(unit, "ch0.range", "0..20 mA").await.unwrap();
        bench.set(unit, "ch0.output", 15.0).await.unwrap();
        unit.sim
    });
    world.visit(async |bench| {
        let unit = Unit {
            id: bench.add(dcon(1)).await.unwrap().id,
            sim,
        };
        bench.set_control(true).await.unwrap();
        bench.watch(Some(unit.id));
        bench.wait(10.0).await;
        let problems = bench.go_safe().await.unwrap();
        assert_eq!(
            (
                bench.held(unit, "ch0.output"),
                bench.module(unit.id).question
            ),
            (0.0.into(), None),
            "{problems:#?}"
        );
    });
}

#[test]
fn all_safe_covers_a_dcon_pre_that_was_away() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", dcon(1)).await;
        bench.set(unit, "ch0.range", "0..20 mA").await.unwrap();
        bench.set(unit, "ch0.output", 15.0).await.unwrap();
        bench.unplug_for(unit, 15.0).await;
        let problems = bench.go_safe().await.unwrap();
        assert_eq!(bench.held(unit, "ch0.output"), 0.0.into(), "{problems:#?}");
    });
}

#[test]
fn all_safe_covers_others_that_were_away() {
    for (model, key, level) in [
        ("RIO-AO6", "ch1.output", 15.0),
        ("PRE-4AO", "ch0.output", 4.5),
        ("WAD-AO6-BUS", "ch1.output", 4.5),
    ] {
        bench(async |bench| {
            let unit = bench.attach(model, modbus(1)).await;
            if model == "PRE-4AO" {
                bench.set(unit, "ch0.range", "0..10 V").await.unwrap();
            }
            bench.set(unit, key, level).await.unwrap();
            bench.unplug_for(unit, 15.0).await;
            assert_eq!(bench.go_safe().await.unwrap(), [], "{model}");
        });
    }
}

#[test]
fn an_open_module_shows_again_what_it_showed_on_the_last_visit() {
    for (model, station) in [
        ("RIO-AO6", modbus(1)),
        ("PRE-4AO", modbus(1)),
        ("PRE-4AO", dcon(1)),
        ("PRE-8TI", modbus(1)),
        ("PRE-4TR", modbus(1)),
        ("PRE-8AI", dcon(1)),
    ] {
        let world = World::new(1);
        world.visit(async |bench| {
            let unit = bench.attach(model, station).await;
            bench.watch(Some(unit.id));
            bench.wait(10.0).await;
        });
        world.visit(async |bench| {
            let id = bench.add(station).await.unwrap().id;
            bench.wait(30.0).await;

            bench.watch(Some(id));
            bench.wait(10.0).await;
            assert_eq!(bench.module(id).question, None, "{model}");
        });
    }
}

fn rio_on_second_visit(test: impl AsyncFnOnce(&Bench, Unit)) {
    let world = World::new(1);
    let sim = world.visit(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.watch(Some(unit.id));
        bench.wait(5.0).await;
        unit.sim
    });
    world.visit(async |bench| {
        let unit = Unit {
            id: bench.add(modbus(1)).await.unwrap().id,
            sim,
        };
        bench.set_control(true).await.unwrap();
        bench.watch(Some(unit.id));
        bench.wait(5.0).await;
        assert_eq!(bench.module(unit.id).question, None, "set-up");
        bench.watch(None);
        test(bench, unit).await;
    });
}

#[test]
fn a_users_own_change_does_not_make_a_scan_ask() {
    rio_on_second_visit(async |bench, unit| {
        bench.set(unit, "watchdog.timeout", 30.0).await.unwrap();
        bench.set(unit, "ch1.direction", "reverse").await.unwrap();
        bench.command(unit.id, "save").await.unwrap();
        bench.scan_while(bench.wait(20.0)).await;
        bench.set(unit, "ch1.output", 12.0).await.unwrap();
    });
}

#[test]
fn a_twin_with_the_old_settings_is_noticed_after_a_scan() {
    rio_on_second_visit(async |bench, unit| {
        bench.set(unit, "watchdog.timeout", 30.0).await.unwrap();
        bench.set(unit, "ch1.direction", "reverse").await.unwrap();
        bench.command(unit.id, "save").await.unwrap();
        bench
            .scan_while(async {
                bench.wait(5.0).await;
                bench.world.bus.remove(unit.sim);
                bench.wait(15.0).await;
                bench.fit("RIO-AO6", modbus(1));
            })
            .await;
        assert!(
            bench.set(unit, "ch1.output", 12.0).await.is_err(),
            "written to a factory-fresh twin"
        );
    });
}

#[test]
fn a_twin_with_other_safe_values_is_noticed_after_a_scan() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(unit, "ch0.range", "0..10 V").await.unwrap();
        bench.set(unit, "ch0.safe_value", 3.0).await.unwrap();
        bench.refresh(unit.id).await.unwrap();
        bench
            .scan_while(async {
                bench.wait(5.0).await;
                bench.world.bus.remove(unit.sim);
                bench.wait(15.0).await;
                bench
                    .fit("PRE-4AO", modbus(1))
                    .preset("ch0.range", "0..10 V");
            })
            .await;
        assert!(
            bench.set(unit, "ch0.output", 4.0).await.is_err(),
            "written to a twin with other settings"
        );
    });
}

#[test]
fn adding_the_newcomer_settles_who_is_there() {
    bench(async |bench| {
        let old = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(old, "ch0.range", "0..20 mA").await.unwrap();
        bench.world.bus.remove(old.sim);
        bench.wait(20.0).await;
        let new = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(new, "ch0.range", "0..10 V").await.unwrap();
        bench.set(new, "ch0.output", 1.0).await.unwrap();
        bench.scan_while(bench.wait(20.0)).await;
        bench.set(new, "ch0.output", 2.0).await.unwrap();
    });
}

#[test]
fn one_lost_request_after_a_scan_is_no_long_silence() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.wait(3.0).await;
        bench
            .scan_while(async {
                bench.wait(20.0).await;
                bench.sim(unit).is_unplugged = true;
            })
            .await;
        bench.wait(0.05).await;
        bench.sim(unit).is_unplugged = false;
        bench.wait(5.0).await;
        assert_eq!(bench.module(unit.id).question, None);
    });
}

#[test]
fn a_scan_on_a_lossy_line_raises_no_questions() {
    bench(async |bench| {
        for address in 1..=20 {
            bench
                .attach("PRE-4AO", at(Protocol::Modbus, address, 9600))
                .await;
        }
        bench.wait(10.0).await;
        bench.world.bus.set_fault(Fault::LostRequests, true);
        bench.scan_while(bench.wait(20.0)).await;
        bench.wait(20.0).await;
        assert_eq!(
            bench
                .modules()
                .iter()
                .filter(|own| own.question.is_some())
                .count(),
            0
        );
    });
}

#[test]
fn a_module_opened_during_a_scan_shows_its_safe_values() {
    let mut shown = Vec::new();
    for with_scan in [false, true] {
        bench(async |bench| {
            let unit = bench.attach("WAD-AO6-BUS", modbus(1)).await;
            bench.wait(3.0).await;
            if with_scan {
                bench
                    .scan_while(async {
                        bench.wait(20.0).await;
                        bench.watch(Some(unit.id));
                        bench.wait(3.0).await;
                    })
                    .await;
            }
            bench.watch(Some(unit.id));
            bench.wait(60.0).await;
            let seen = bench.module(unit.id);
            shown.push((
                bench
                    .values(unit.id, None)
                    .unwrap()
                    .1
                    .get("ch1.safe_value")
                    .clone(),
                seen.is_loaded,
                seen.missing_keys,
            ));
        });
    }
    assert_eq!(shown[1], shown[0]);
}

#[test]
fn a_slow_poll_does_not_starve_a_dcon_watchdog() {
    for poll_ms in [10_000, 12_000, 15_000, 30_000] {
        bench(async |bench| {
            let unit = bench.attach("PRE-4AO", dcon(1)).await;
            bench.set(unit, "watchdog.timeout", 2.0).await.unwrap();
            bench.set(unit, "watchdog.enabled", true).await.unwrap();
            let timing = Timing {
                poll_ms,
                ..Timing::default()
            };
            bench.engine.set_timing(timing).await.unwrap();
            bench.watch(Some(unit.id));
            bench.wait(120.0).await;
            assert_eq!(
                bench.held(unit, "watchdog.tripped"),
                false.into(),
                "{poll_ms} {:?}",
                bench.diagnose()
            );
        });
    }
}

#[test]
fn adding_a_module_again_on_a_lossy_line_never_unnames_it() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.world.bus.set_fault(Fault::LostRequests, true);
        bench.world.bus.set_fault(Fault::LostAnswers, true);
        for _ in 0..300 {
            bench.add(modbus(1)).await.ok();
            assert_eq!(bench.modules()[0].id, unit.id);
        }
    });
}
