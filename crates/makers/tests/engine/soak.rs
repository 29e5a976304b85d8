use crate::bench::*;
use busbench_devices::Value;
use busbench_master::{Code, Motion};
use busbench_protocol::{Protocol, Station};
use busbench_sim::Fault;

const EXCHANGES: u64 = 100_000;
const FAULTS: [Fault; 9] = [
    Fault::Echo,
    Fault::Junk,
    Fault::SlowAdapter,
    Fault::Noise,
    Fault::LostRequests,
    Fault::LostAnswers,
    Fault::LateAnswers,
    Fault::NeedsRest,
    Fault::Mute,
];

/// No wrong value, no write reported done that was not, no move repeated, and no hang.
#[test]
fn a_hundred_thousand_exchanges_under_mixed_faults() {
    World::new(485).visit(async |bench| {
        let mut random = fastrand::Rng::with_seed(485);
        let ranged = |module: &mut busbench_sim::Module| {
            _ = module
                .preset("ch1.range", "4..20 mA")
                .preset("ch2.range", "4..20 mA")
        };
        // DCON without its checksum cannot notice a flipped digit, so no master could pass with it.
        let units = [
            bench.attach_with("PRE-4AO", modbus(1), ranged).await,
            bench
                .attach_with(
                    "PRE-4AO",
                    Station {
                        checksum: true,
                        ..at(Protocol::Dcon, 2, 115_200)
                    },
                    ranged,
                )
                .await,
            bench
                .attach_with("WAD-AO-BUS", at(Protocol::ObjectNet, 3, 115_200), ranged)
                .await,
            bench
                .attach_with("WAD-AO-BUS", at(Protocol::Modbus, 4, 19_200), ranged)
                .await,
            bench.attach("RIO-AO6", modbus(5)).await,
        ];
        let motor = bench.attach("WAD-STEP-BUS", modbus(6)).await;
        let (mut done, mut failed) = (0, 0);
        while bench.world.bus.request_counts().0 < EXCHANGES {
            if random.u8(..100) == 0 {
                // An adapter does not start to echo in mid-life, so that comes with a replug.
                bench.world.bus.set_fault(Fault::Unplugged, true);
                bench.wait(1.0).await;
                FAULTS
                    .iter()
                    .for_each(|&fault| bench.world.bus.set_fault(fault, random.u8(..5) < 2));
                bench.world.bus.set_fault(Fault::Unplugged, false);
                bench.wait(1.0).await;
                bench.set_control(true).await.unwrap();
            }
            let (unit, began) = (units[random.usize(..units.len())], bench.seconds());
            let key = format!(
                "ch{}.{}",
                random.u8(1..=2),
                ["output", "safe_value"][random.usize(..2)]
            );
            let is_held = |value: &Value| {
                (bench.held(unit, &key).number().unwrap() - value.number().unwrap()).abs() < 1e-4
            };
            let outcome = match random.u8(..10) {
                0..5 => bench
                    .get(unit, &key)
                    .await
                    .map(|value| assert!(is_held(&value), "{key} read as {value:?} at {began}")),
                5..9 => {
                    let value = Value::from(f64::from(random.u16(4000..=20_000)) / 1000.0);
                    units
                        .iter()
                        .for_each(|&unit| drop(bench.written_keys(unit)));
                    let outcome = bench.set(unit, &key, value.clone()).await;
                    assert!(
                        outcome.is_err() || is_held(&value),
                        "{key} was reported as written at {began}"
                    );
                    let written = bench.sim(unit).take_writes();
                    assert!(
                        written
                            .iter()
                            .all(|(own, _)| *own == key || own == "unlocked"),
                        "{written:?} for {key} at {began}"
                    );
                    assert!(
                        written.is_empty()
                            || !outcome
                                .as_ref()
                                .is_err_and(|error| error.code == Code::Invalid)
                    );
                    outcome.map(drop)
                }
                _ => {
                    let outcome = bench.move_motor(motor.id, Motion::By(3.0), 100.0).await;
                    let starts = bench
                        .written_keys(motor)
                        .iter()
                        .filter(|key| *key == "job.command")
                        .count();
                    assert!(
                        starts <= 1 && (outcome.is_err() || starts == 1),
                        "{starts} starts at {began}"
                    );
                    outcome
                }
            };
            assert!(bench.seconds() - began < 60.0, "a command hung at {began}");
            *if outcome.is_ok() {
                &mut done
            } else {
                &mut failed
            } += 1;
        }
        assert!(
            done > 4 * failed && failed > 0,
            "{done} done, {failed} failed"
        );
    });
}
