use crate::bench::*;
use busbench_master::{Cause, ScanOptions};
use busbench_protocol::Protocol;
use busbench_sim::Fault;

/// What the doctor says of three polled modules, a while after `harm`.
fn diagnosis(harm: impl FnOnce(&Bench, [Unit; 3])) -> Vec<Cause> {
    World::new(2).visit(async |bench| {
        let units = [
            bench.attach("PRE-4AO", modbus(1)).await,
            bench.attach("RIO-AO6", modbus(2)).await,
            bench
                .attach("WAD-AO-BUS", at(Protocol::ObjectNet, 3, 115_200))
                .await,
        ];
        bench.watch(Some(units[0].id));
        bench.wait(3.0).await;
        harm(bench, units);
        bench.wait(18.0).await;
        bench
            .diagnose()
            .into_iter()
            .map(|diagnosis| diagnosis.cause)
            .collect()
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
    let cases = [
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
    let found = cases.map(|(fault, _)| {
        (
            fault,
            diagnosis(|bench, _| bench.world.bus.set_fault(fault, true)),
        )
    });
    assert_eq!(found, cases.map(|(fault, cause)| (fault, vec![cause])));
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
