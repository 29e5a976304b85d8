use crate::bench::*;
use busbench_master::{Cause, ScanOptions};
use busbench_protocol::Protocol;
use busbench_sim::Fault;
use std::collections::BTreeSet;

const WIRE_FAULTS: [(Fault, Cause); 10] = [
    (Fault::Echo, Cause::Echo),
    (Fault::Junk, Cause::NoBias),
    (Fault::Noise, Cause::Noise),
    (Fault::LostRequests, Cause::LostFrames),
    (Fault::LostAnswers, Cause::LostFrames),
    (Fault::LateAnswers, Cause::LateAnswers),
    (Fault::SlowModules, Cause::SlowModule),
    (Fault::NeedsRest, Cause::NeedsRest),
    (Fault::SwappedWires, Cause::SwappedWires),
    (Fault::OtherMaster, Cause::OtherMaster),
];

/// The first is on screen.
async fn three_modules(bench: &Bench) -> [Unit; 3] {
    let units = [
        bench.attach("PRE-4AO", modbus(1)).await,
        bench.attach("RIO-AO6", modbus(2)).await,
        bench
            .attach("WAD-AO-BUS", at(Protocol::ObjectNet, 3, 115_200))
            .await,
    ];
    bench.watch(Some(units[0].id));
    bench.wait(3.0).await;
    units
}

fn causes(bench: &Bench) -> Vec<Cause> {
    bench
        .diagnose()
        .into_iter()
        .map(|diagnosis| diagnosis.cause)
        .collect()
}

/// What the doctor says of three polled modules, a while after `harm`.
fn diagnosis(harm: impl FnOnce(&Bench, [Unit; 3])) -> Vec<Cause> {
    World::new(2).visit(async |bench| {
        harm(bench, three_modules(bench).await);
        bench.wait(18.0).await;
        causes(bench)
    })
}

#[test]
fn a_healthy_bus_raises_nothing() {
    assert_eq!(diagnosis(|_, _| {}), []);
    assert_eq!(
        diagnosis(|bench, _| bench.world.bus.set_fault(Fault::SlowAdapter, true)),
        []
    );
}

#[test]
fn each_wire_fault_gets_its_own_diagnosis() {
    let found = WIRE_FAULTS.map(|(fault, _)| {
        (
            fault,
            diagnosis(|bench, _| bench.world.bus.set_fault(fault, true)),
        )
    });
    assert_eq!(
        found,
        WIRE_FAULTS.map(|(fault, cause)| (fault, vec![cause]))
    );
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Harm {
    Wire(Fault),
    UnpluggedModule,
    DoubledModule,
}

impl Harm {
    fn set(self, bench: &Bench, [first, .., twin]: [Unit; 4], is_on: bool) {
        match self {
            Self::Wire(fault) => bench.world.bus.set_fault(fault, is_on),
            Self::UnpluggedModule => bench.sim(first).is_unplugged = is_on,
            Self::DoubledModule => bench.sim(twin).is_unplugged = !is_on,
        }
    }
}

/// Every cause that is named while `harm` lasts, and those that stand at its end.
async fn follow(bench: &Bench, units: [Unit; 4], harm: Harm) -> (BTreeSet<Cause>, Vec<Cause>) {
    harm.set(bench, units, true);
    let mut ever = BTreeSet::new();
    for _ in 0..100 {
        bench.wait(0.25).await;
        ever.extend(causes(bench));
    }
    let last = causes(bench);
    harm.set(bench, units, false);
    (ever, last)
}

#[test]
fn each_fault_is_named_straight_after_each_other_and_no_third_is_blamed() {
    let mut harms: Vec<(Harm, Cause)> = WIRE_FAULTS
        .map(|(fault, cause)| (Harm::Wire(fault), cause))
        .into();
    harms.extend([
        (Harm::UnpluggedModule, Cause::SilentModule),
        (Harm::DoubledModule, Cause::SharedAddress),
    ]);
    let mut slips = Vec::new();
    for (seed, &(before, old)) in (1..).zip(&harms) {
        for &(harm, cause) in harms.iter().filter(|(harm, _)| *harm != before) {
            World::new(seed).visit(async |bench| {
                let [first, second, third] = three_modules(bench).await;
                let twin = Unit {
                    sim: bench.fit("RIO-AO6", modbus(1)).id,
                    ..first
                };
                bench.sim(twin).is_unplugged = true;
                if seed % 2 == 0 {
                    bench.watch_values(vec![second.id, third.id]);
                }
                let units = [first, second, third, twin];
                follow(bench, units, before).await;
                let (mut ever, last) = follow(bench, units, harm).await;
                ever.retain(|named| {
                    ![old, cause].contains(named) && !is_fair_at_first(harm, *named)
                });
                if last != [cause] || !ever.is_empty() {
                    slips.push(format!(
                        "{before:?}, then {harm:?}: {last:?}, and on the way {ever:?}"
                    ));
                }
            });
        }
    }
    assert!(slips.is_empty(), "{}", slips.join("\n"));
}

/// Until its next answer, nothing tells a module that has turned slow from one that is late or lost.
fn is_fair_at_first(harm: Harm, named: Cause) -> bool {
    match harm {
        Harm::Wire(Fault::SlowModules) => matches!(
            named,
            Cause::LateAnswers | Cause::SilentModule | Cause::LostFrames
        ),
        Harm::Wire(Fault::LateAnswers) => named == Cause::SlowModule,
        _ => false,
    }
}

#[test]
fn the_offered_timing_is_the_cure() {
    for fault in [Fault::NeedsRest, Fault::LateAnswers] {
        World::new(2).visit(async |bench| {
            three_modules(bench).await;
            bench.world.bus.set_fault(fault, true);
            bench.wait(25.0).await;
            let remedy = bench.diagnose()[0].remedy.unwrap();
            bench.engine.set_timing(remedy).await.unwrap();
            bench.wait(2.0).await;
            let timeouts = bench.view().counters.timeouts;
            bench.wait(25.0).await;
            assert_eq!(bench.view().counters.timeouts, timeouts, "{fault:?}");
            assert!(
                bench
                    .diagnose()
                    .iter()
                    .all(|diagnosis| diagnosis.remedy.is_none())
            );
        });
    }
}

#[test]
fn missing_and_doubled_modules_are_told_apart() {
    assert_eq!(
        diagnosis(|bench, units| bench.world.bus.remove(units[1].sim)),
        [Cause::SilentModule]
    );
    assert_eq!(
        diagnosis(|bench, units| {
            for unit in units {
                bench.world.bus.remove(unit.sim);
            }
        }),
        [Cause::DeadBus]
    );
    assert_eq!(
        diagnosis(|bench, _| drop(bench.fit("RIO-AO6", modbus(1)))),
        [Cause::SharedAddress]
    );
}

#[test]
fn a_diagnosis_clears_once_its_cause_is_mended() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.watch(Some(unit.id));
        for is_on in [true, false] {
            for fault in [Fault::Junk, Fault::Noise, Fault::Echo] {
                bench.world.bus.set_fault(fault, is_on);
            }
            bench.wait(25.0).await;
            assert_eq!(bench.diagnose().len(), if is_on { 3 } else { 0 });
        }
    });
}

#[test]
fn swapped_wires_show_in_a_scan_that_finds_nothing() {
    bench(async |bench| {
        bench.fit("PRE-4AO", modbus(1));
        bench.world.bus.set_fault(Fault::SwappedWires, true);
        assert_eq!(
            bench
                .scan(ScanOptions {
                    bauds: vec![115_200],
                    addresses: Some((1, 4)),
                    ..ScanOptions::default()
                })
                .await,
            Ok(vec![])
        );
        assert_eq!(bench.diagnose()[0].cause, Cause::SwappedWires);
    });
}

#[test]
fn another_master_is_heard_before_the_first_request_at_any_rate() {
    for baud in [115_200, 9600] {
        let world = World::new(1);
        world.visit(async |bench| drop(bench.fit("RIO-AO6", at(Protocol::Modbus, 1, baud))));
        world.bus.set_fault(Fault::OtherMaster, true);
        world.visit(async |bench| {
            assert_eq!(
                (bench.diagnose()[0].cause, world.bus.request_counts().0),
                (Cause::OtherMaster, 0)
            )
        });
    }
}
