//! Giving new modules and spares their addresses, one after another.

use crate::bench::*;
use busbench_master::{Code, Labels, Question, Relocation};
use busbench_protocol::{Protocol, Station};
use std::time::Duration;

fn named(name: &str) -> Labels {
    let mut labels = Labels::default();
    labels.module.name = name.into();
    labels
}

#[test]
fn a_change_of_protocol_leaves_no_question_for_later_visits() {
    let world = World::new(1);
    let target = at(Protocol::Modbus, 1, 9600);
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", dcon(1)).await;
        bench.relocate(unit.id, target).await.unwrap();
    });
    world.visit(async |bench| {
        let id = bench.add(target).await.unwrap().id;
        bench.watch(Some(id));
        bench.wait(10.0).await;
        assert_eq!(bench.module(id).question, None);
    });
}

#[test]
fn readdressing_a_rio_does_not_take_another_with_a_jumper() {
    bench(async |bench| {
        let meant = bench.attach("RIO-AO6", modbus(5)).await;
        bench.wait(3.0).await;
        bench.sim(meant).is_unplugged = true;
        bench.wait(60.0).await;
        let other = {
            let mut other = bench.fit("RIO-AO6", modbus(9));
            other.set_jumper(true).power_cycle();
            Unit {
                id: meant.id,
                sim: other.id,
            }
        };
        assert_fails(
            bench.relocate(meant.id, modbus(7)).await,
            Code::Timeout,
            "relocate.other-there",
        );
        assert_eq!(bench.written_keys(other), [""; 0]);
    });
}

/// Two new RIOs, one after the other at the jumper's station. Gives the second.
async fn two_rios(bench: &Bench) -> (Unit, Unit) {
    let first = bench
        .attach_with("RIO-AO6", modbus(1), |own| {
            own.set_jumper(true).power_cycle()
        })
        .await;
    bench.set_labels(first.id, named("Boiler")).await.unwrap();
    assert_eq!(
        bench.relocate(first.id, modbus(2)).await,
        Ok(Relocation::AfterPowerCycle)
    );
    bench.sim(first).is_unplugged = true;
    bench.wait(30.0).await;
    let sim = {
        let mut second = bench.fit("RIO-AO6", modbus(1));
        second.set_jumper(true).power_cycle();
        second.id
    };
    bench.wait(10.0).await;
    assert_eq!(
        bench.module(first.id).question,
        Some(Question::WasAway),
        "set-up"
    );
    (
        first,
        Unit {
            id: bench.reject_unit(first.id).await.unwrap().id,
            sim,
        },
    )
}

#[test]
fn the_next_rio_does_not_get_the_name_that_moved_away() {
    bench(async |bench| {
        let (_, second) = two_rios(bench).await;
        assert_eq!(bench.module(second.id).labels, Labels::default());
    });
}

#[test]
fn finding_the_first_rio_does_not_give_it_the_seconds_entry() {
    bench(async |bench| {
        let (first, second) = two_rios(bench).await;
        let key = bench.engine.library().unfinished[0].key.clone();
        bench.set_labels(second.id, named("Pump")).await.unwrap();
        assert_eq!(
            bench.relocate(second.id, modbus(3)).await,
            Ok(Relocation::AfterPowerCycle)
        );
        bench.sim(second).is_unplugged = true;
        bench.wait(30.0).await;
        for unit in [first, second] {
            bench.sim(unit).set_jumper(false).power_cycle();
            bench.sim(unit).is_unplugged = false;
        }
        let (found, _) = bench.find_relocated(&key).await.unwrap();
        bench.wait(5.0).await;
        bench.written_keys(first);
        let written = bench.set(second, "ch1.output", 20.0).await;
        assert_eq!(
            bench.written_keys(first),
            [""; 0],
            "#{} is listed as {:?}; {written:?}",
            found.station.address,
            found.labels.module.name
        );
    });
}

#[test]
fn a_spare_moved_to_a_dead_modules_place_keeps_the_names() {
    bench(async |bench| {
        let dead = bench.attach("PRE-4AO", modbus(5)).await;
        bench.set_labels(dead.id, named("Boiler")).await.unwrap();
        bench.world.bus.remove(dead.sim);
        bench.wait(30.0).await;
        let spare = bench.attach("PRE-4AO", modbus(1)).await;
        bench.relocate(spare.id, modbus(5)).await.unwrap();
        bench.forget(spare.id);
        assert_eq!(bench.add(modbus(5)).await.unwrap().labels, named("Boiler"));
    });
}

#[test]
fn readdressing_works_through_a_gateway() {
    for model in ["PRE-4AO", "WAD-AO6-BUS"] {
        for (wait, neighbours) in [(1, 0), (2, 0), (3, 0), (1, 8), (2, 8), (3, 8)] {
            let world = World::new(1);
            let gateway = world.gateway();
            gateway
                .wait_for_absent
                .set(Duration::from_millis(wait * 1000 - 100));
            world.visit_through(gateway, async |bench| {
                let unit = bench.attach(model, modbus(1)).await;
                for address in 0..neighbours {
                    bench.attach("PRE-4AO", modbus(20 + address)).await;
                }
                bench.watch(Some(unit.id));
                bench.wait(5.0).await;
                let target = Station {
                    address: 7,
                    ..bench.module(unit.id).station
                };
                bench.relocate(unit.id, target).await.unwrap();
                bench.wait(10.0).await;
                assert!(bench.modules().iter().all(|own| own.question.is_none()));
            });
        }
    }
}

#[test]
fn line_changes_there_and_back_ask_nothing() {
    let mut failures = Vec::new();
    let slow = |address| at(Protocol::Modbus, address, 1200);
    for (home, there) in [
        (
            dcon(1),
            Station {
                checksum: true,
                ..dcon(1)
            },
        ),
        (dcon(1), dcon(2)),
        (dcon(1), at(Protocol::Modbus, 1, 9600)),
        (modbus(1), at(Protocol::Dcon, 2, 9600)),
        (modbus(1), at(Protocol::Modbus, 2, 9600)),
        (slow(1), slow(2)),
    ] {
        bench(async |bench| {
            let unit = bench.attach("PRE-4AO", home).await;
            for target in [there, home, there] {
                bench.wait(20.0).await;
                let result = bench.relocate(unit.id, target).await;
                bench.wait(3.0).await;
                let first = bench.module(unit.id).question;
                bench.scan_while(bench.wait(15.0)).await;
                bench.wait(3.0).await;
                let question = bench.module(unit.id).question;
                if result.is_err() || question.is_some() {
                    failures.push(format!(
                        "{home} / {there}, to {target}: {result:?} {first:?} {question:?}"
                    ));
                    break;
                }
            }
        });
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_readdressed_waveshare_is_not_asked_about_after_a_scan() {
    bench(async |bench| {
        let (model, place) = ("Waveshare Analog Input 8CH", |address| {
            at(Protocol::Modbus, address, 9600)
        });
        bench.fit(model, place(1));
        let id = bench.add(place(1)).await.unwrap().id;
        let id = bench.assign(id, Some(model)).await.unwrap().id;
        bench.confirm_model(id).await.unwrap();
        bench.set_control(true).await.unwrap();
        bench.relocate(id, place(2)).await.unwrap();
        bench.wait(5.0).await;
        bench.scan_while(bench.wait(20.0)).await;
        bench.wait(5.0).await;
        assert_eq!(bench.module(id).question, None);
        bench.forget(id);
        assert_eq!(
            bench.add(place(2)).await.unwrap().model.as_deref(),
            Some(model)
        );
    });
}
