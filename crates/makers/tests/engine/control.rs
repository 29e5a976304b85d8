use crate::bench::*;
use busbench_devices::advice;
use busbench_master::{Code, LinkState, ScanOptions};
use busbench_protocol::Protocol;
use busbench_sim::{Fault, Module};
use futures_util::future::join;

fn half_second_watchdog(module: &mut Module) {
    module
        .preset("watchdog.timeout", 0.5)
        .preset("ch0.range", "0..10 V")
        .preset("ch0.safe_value", 1.5);
}

#[test]
fn nothing_is_written_until_control_is_taken() {
    bench(async |bench| {
        busbench_makers::demo::add_modules(&bench.world.bus, &bench.engine.catalog());
        let found = bench
            .scan(ScanOptions {
                bauds: vec![9600, 115_200],
                addresses: Some((1, 12)),
                ..ScanOptions::default()
            })
            .await
            .unwrap();
        assert_eq!(found.len(), 11);
        for module in &found {
            bench.watch(Some(module.id));
            bench.wait(4.0).await;
            assert!(
                bench
                    .modules()
                    .iter()
                    .any(|own| own.id == module.id && own.is_loaded && own.stale_keys.is_empty()),
                "{module:?}"
            );
        }
        assert_fails(
            bench
                .write(found[0].id, &values([("ch0.output", 1.0.into())]))
                .await,
            Code::ReadOnly,
            "control.read-only",
        );
        assert_fails(
            bench.command(found[1].id, "save").await,
            Code::ReadOnly,
            "control.read-only",
        );
        for id in 1..=11 {
            assert_eq!(bench.world.bus.module(id).unwrap().take_writes(), []);
        }
        assert_eq!(bench.diagnose(), []);
        assert_eq!(
            bench.world.bus.request_counts().1,
            0,
            "the silence between frames is kept"
        );
    });
}

#[test]
fn watchdogs_are_fed_in_control_and_starve_after() {
    for station in [modbus(1), at(Protocol::Dcon, 1, 9600)] {
        bench(async |bench| {
            let unit = bench
                .attach_with("PRE-4AO", station, half_second_watchdog)
                .await;
            bench
                .write(
                    unit.id,
                    &values([
                        ("watchdog.enabled", true.into()),
                        ("ch0.output", 8.0.into()),
                    ]),
                )
                .await
                .unwrap();
            bench.wait(60.0).await;
            assert_eq!(bench.held(unit, "watchdog.tripped"), false.into());
            let description = bench.engine.catalog().get("PRE-4AO").cloned().unwrap();
            let warning =
                advice::handover(&description, &bench.values(unit.id, None).unwrap().1).unwrap();
            assert!(
                english(&warning).ends_with("channel 0 to 1.5 V."),
                "{}",
                english(&warning)
            );

            bench.set_control(false).await.unwrap();
            bench.wait(1.0).await;
            assert_near(bench.sim(unit).terminal(0), 1.5, 0.1);
            bench.set_control(true).await.unwrap();
            let (code, cause) = if station.protocol == Protocol::Dcon {
                (Code::Mismatch, "write.mismatch")
            } else {
                (Code::Invalid, "write.blocked")
            };
            assert_fails(bench.set(unit, "ch0.output", 8.0).await, code, cause);
            bench.command(unit.id, "reset_watchdog").await.unwrap();
            bench.set(unit, "ch0.output", 8.0).await.unwrap();
        });
    }
}

#[test]
fn heartbeats_get_through_a_scan_and_past_dead_modules() {
    bench(async |bench| {
        let pre = bench
            .attach_with("PRE-4AO", modbus(1), half_second_watchdog)
            .await;
        let eco = bench
            .attach("WAD-AO16-ECO", at(Protocol::Modbus, 2, 9600))
            .await;
        let dead = bench.attach("RIO-AO6", modbus(3)).await;
        bench.set(pre, "watchdog.enabled", true).await.unwrap();
        let armed = [
            ("ch1.range", "0..10 V".into()),
            ("ch1.output", 7.0.into()),
            ("ch1.safe_enabled", true.into()),
            ("watchdog.fed_by", "own-requests".into()),
            ("watchdog.timeout", 0.6.into()),
        ];
        bench.write(eco.id, &values(armed)).await.unwrap();
        bench.world.bus.remove(dead.sim);
        let scan = bench.scan(ScanOptions {
            bauds: vec![4800, 19_200],
            addresses: Some((1, 60)),
            patient: true,
            ..ScanOptions::default()
        });
        let pester = async {
            for _ in 0..10 {
                assert_fails(
                    bench.get(dead, "ch1.output").await,
                    Code::Timeout,
                    "bus.timeout",
                );
            }
        };
        join(scan, pester).await.0.unwrap();
        assert_eq!(
            (
                bench.held(pre, "watchdog.tripped"),
                bench.held(eco, "ch1.output")
            ),
            (false.into(), 7.0.into())
        );
    });
}

#[test]
fn giving_up_control_voids_waiting_writes_and_locks_a_rio_again() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", at(Protocol::Modbus, 1, 2400)).await;
        let changes = (1..=6)
            .map(|channel| (format!("ch{channel}.direction"), "reverse".into()))
            .collect();
        let interrupt = async {
            while bench.held(unit, "ch1.direction") != "reverse".into() {
                bench.wait(0.01).await;
            }
            bench.set_control(false).await.unwrap();
            assert_eq!(bench.held(unit, "unlocked"), false.into());
            bench.set_control(true).await.unwrap();
        };
        assert_fails(
            join(bench.write(unit.id, &changes), interrupt).await.0,
            Code::ReadOnly,
            "write.partial",
        );
        assert_eq!(
            bench.written_keys(unit),
            ["unlocked", "ch1.direction", "unlocked"]
        );
    });
}

#[test]
fn a_replugged_adapter_comes_back_read_only_and_replays_nothing() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.world.bus.set_fault(Fault::Unplugged, true);
        assert_fails(
            bench.set(unit, "ch1.output", 20.0).await,
            Code::Disconnected,
            "link.gone",
        );
        assert!(bench.modules()[0].is_stale && matches!(bench.view().link, LinkState::Lost(_)));
        bench.world.bus.set_fault(Fault::PortHeld, true);
        bench.world.bus.set_fault(Fault::Unplugged, false);
        bench.wait(1.0).await;
        assert_fails(
            bench.get(unit, "ch1.output").await,
            Code::Disconnected,
            "link.unavailable",
        );
        bench.world.bus.set_fault(Fault::PortHeld, false);
        bench.wait(3.0).await;
        assert_eq!(
            (
                bench.view().link,
                bench.is_in_control(),
                bench.modules()[0].is_stale
            ),
            (LinkState::Open, false, false)
        );
        assert_eq!(bench.written_keys(unit), [""; 0]);
    });
}

#[test]
fn a_module_that_was_swapped_for_another_is_not_written_to() {
    bench(async |bench| {
        let old = bench.attach("WAD-AO-BUS", modbus(1)).await;
        bench.world.bus.remove(old.sim);
        bench.wait(8.0).await;
        let new = Unit {
            sim: bench.fit("WAD-AO6-BUS", modbus(1)).id,
            ..old
        };
        assert_fails(
            bench.set(old, "watchdog.timeout", 5.0).await,
            Code::Invalid,
            "module.swapped",
        );
        assert_eq!(bench.written_keys(new), [""; 0]);
        assert_eq!(
            bench
                .modules()
                .iter()
                .map(|module| module.model.as_deref())
                .collect::<Vec<_>>(),
            [Some("WAD-AO6-BUS")]
        );
    });
}

#[test]
fn after_a_disconnect_every_command_says_so() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.disconnect().await;
        assert!(bench.modules().is_empty());
        assert_fails(
            bench.get(unit, "ch1.output").await,
            Code::Disconnected,
            "link.closed",
        );
    });
}
