use crate::bench::*;
use busbench_master::{Code, Relocation};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_sim::Fault;
use futures_util::future::select;
use std::pin::pin;

fn framed(station: Station, parity: Parity, stop_bits: u8) -> Station {
    Station {
        line: Line {
            parity,
            stop_bits,
            ..station.line
        },
        ..station
    }
}

#[test]
fn every_family_moves_stays_reachable_and_is_there_after_a_power_cycle() {
    let checked = |station| Station {
        checksum: true,
        ..station
    };
    let moves = [
        ("WAD-STEP-BUS", modbus(1), at(Protocol::Modbus, 255, 56_000)),
        (
            "WAD-AO-BUS",
            at(Protocol::ObjectNet, 2, 9600),
            framed(modbus(2), Parity::Even, 1),
        ),
        ("WAD-AO6-BUS", modbus(2), at(Protocol::ObjectNet, 3, 4800)),
        (
            "WAD-AO16-ECO",
            modbus(2),
            framed(modbus(3), Parity::None, 2),
        ),
        (
            "PRE-4AO",
            modbus(1),
            checked(framed(at(Protocol::Dcon, 250, 19_200), Parity::Odd, 2)),
        ),
        (
            "PRE-8AI",
            checked(at(Protocol::Dcon, 0, 1200)),
            at(Protocol::Modbus, 247, 230_400),
        ),
        ("PRE-8TI", at(Protocol::Dcon, 5, 9600), modbus(5)),
    ];
    for (ack_from_new, (model, from, to)) in [false, true]
        .into_iter()
        .flat_map(|ack| moves.map(|own| (ack, own)))
    {
        bench(async |bench| {
            bench
                .world
                .bus
                .set_fault(Fault::AckFromNewAddress, ack_from_new);
            let unit = bench.attach(model, from).await;
            bench.watch(Some(unit.id));
            let outcome = bench.relocate(unit.id, to).await;
            assert_eq!(
                outcome.map_err(|error| english(&error.text)),
                Ok(Relocation::Done),
                "{model}\n{}",
                bench.transcript()
            );
            assert!(
                bench
                    .written_keys(unit)
                    .iter()
                    .all(|key| key.starts_with("line.") || key == "save")
            );
            bench.sim(unit).power_cycle();
            assert_eq!(
                (bench.sim(unit).station(), bench.modules()[0].station),
                (to, to)
            );
            bench.refresh(unit.id).await.unwrap();
            assert_eq!(bench.engine.library().unfinished, []);
        });
    }
}

#[test]
fn unreachable_and_taken_places_are_refused_before_any_write() {
    bench(async |bench| {
        let (step, pre) = (
            bench.attach("WAD-STEP-BUS", modbus(1)).await,
            bench.attach("PRE-8TI", modbus(2)).await,
        );
        bench.fit("RIO-AO6", modbus(9)).quirks.latency = std::time::Duration::from_millis(400);
        let cases = [
            (step, modbus(2), "relocate.taken"),
            (step, modbus(9), "relocate.taken"),
            (step, modbus(0), "line.bad-address"),
            (step, at(Protocol::Modbus, 5, 230_400), "line.unsupported"),
            (step, framed(modbus(5), Parity::Even, 1), "line.unsupported"),
            (step, at(Protocol::Dcon, 5, 9600), "line.unsupported"),
            (pre, modbus(248), "line.bad-address"),
            (pre, framed(modbus(5), Parity::None, 2), "line.unsupported"),
        ];
        for (unit, target, cause) in cases {
            assert_fails(bench.relocate(unit.id, target).await, Code::Invalid, cause);
        }
        bench.world.store.is_full.set(true);
        assert_fails(
            bench.relocate(step.id, modbus(5)).await,
            Code::Storage,
            "storage.failed",
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
    });
}

#[test]
fn a_pre_does_not_pass_through_a_taken_address_on_its_way() {
    bench(async |bench| {
        let (pre, other) = (
            bench.attach("PRE-4AO", modbus(1)).await,
            bench.attach("PRE-4AO", modbus(2)).await,
        );
        assert_eq!(
            bench.relocate(pre.id, at(Protocol::Modbus, 2, 9600)).await,
            Ok(Relocation::Done)
        );
        assert_eq!(
            (bench.written_keys(pre), bench.written_keys(other).len()),
            (vec!["line.baud".into(), "line.address".into()], 0)
        );
    });
}

#[test]
fn a_rio_needs_its_jumper_and_then_a_power_cycle() {
    bench(async |bench| {
        let (unit, target) = (
            bench.attach("RIO-AO6", at(Protocol::Modbus, 7, 9600)).await,
            framed(at(Protocol::Modbus, 12, 76_800), Parity::Even, 2),
        );
        assert_eq!(
            bench.relocate(unit.id, target).await,
            Ok(Relocation::NeedsJumper)
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
        bench.sim(unit).set_jumper(true).power_cycle();
        assert_eq!(
            bench.relocate(unit.id, target).await,
            Ok(Relocation::AfterPowerCycle)
        );
        let key = bench.engine.library().unfinished[0].key.clone();
        assert!(!bench.find_relocated(&key).await.unwrap().1);
        bench.sim(unit).set_jumper(false).power_cycle();
        let (found, has_arrived) = bench.find_relocated(&key).await.unwrap();
        assert_eq!(
            (
                found.id,
                found.station,
                has_arrived,
                bench.held(unit, "unlocked")
            ),
            (unit.id, target, true, false.into())
        );
    });
}

#[test]
fn settings_that_wait_for_a_power_up_are_saved_and_said_so() {
    bench(async |bench| {
        let unit = bench
            .attach_with("WAD-AO16-ECO", modbus(1), |module| {
                module.quirks.line_at_power_up = true
            })
            .await;
        assert_eq!(
            bench.relocate(unit.id, modbus(8)).await,
            Ok(Relocation::AfterPowerCycle)
        );
        bench.sim(unit).power_cycle();
        let (found, _) = bench
            .find_relocated(&bench.engine.library().unfinished[0].key)
            .await
            .unwrap();
        assert_eq!((found.id, found.station), (unit.id, modbus(8)));
    });
}

#[test]
fn a_tab_closed_in_mid_change_finds_the_module_on_the_next_visit() {
    let (world, halfway) = (World::new(1), modbus(41));
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(3)).await;
        let first_write = async {
            while bench.sim(unit).station() != halfway {
                bench.wait(0.001).await;
            }
        };
        select(
            pin!(bench.relocate(unit.id, at(Protocol::Dcon, 41, 19_200))),
            pin!(first_write),
        )
        .await;
    });
    world.visit(async |bench| {
        let (found, has_arrived) = bench
            .find_relocated(&bench.engine.library().unfinished[0].key)
            .await
            .unwrap();
        assert_eq!((found.station, has_arrived), (halfway, false));
    });
}

#[test]
fn a_spare_rio_takes_a_dead_ones_place_and_leaves_no_ghost() {
    bench(async |bench| {
        let dead = bench.attach("RIO-AO6", modbus(3)).await;
        bench.world.bus.remove(dead.sim);
        let spare = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                module.set_jumper(true).power_cycle()
            })
            .await;
        bench.wait(5.0).await;
        assert_eq!(
            bench.relocate(spare.id, modbus(3)).await,
            Ok(Relocation::AfterPowerCycle)
        );
        bench.sim(spare).set_jumper(false).power_cycle();
        // Long enough for the dead one's entry to hear the spare, and for the spare's to go stale.
        bench.wait(20.0).await;

        let key = bench.engine.library().unfinished[0].key.clone();
        assert!(bench.find_relocated(&key).await.unwrap().1);
        bench.wait(3.0).await;
        let listed: Vec<_> = bench
            .modules()
            .iter()
            .map(|module| (module.id, module.station, module.is_stale))
            .collect();
        assert_eq!(
            (listed, bench.diagnose()),
            (vec![(spare.id, modbus(3), false)], vec![])
        );
    });
}

#[test]
fn a_jumpered_rio_that_collides_at_address_one_is_not_blamed_on_its_power() {
    bench(async |bench| {
        let rio = bench.attach("RIO-AO6", modbus(3)).await;
        bench.attach("PRE-4AO", modbus(1)).await;
        bench.sim(rio).set_jumper(true).power_cycle();
        bench.wait(5.0).await;
        assert_fails(
            bench.relocate(rio.id, modbus(9)).await,
            Code::Garbled,
            "relocate.shared",
        );
    });
}
