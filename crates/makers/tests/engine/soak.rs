//! No wrong value, no write reported done that was not, no move repeated, and no hang.

use crate::bench::*;
use busbench_devices::Value;
use busbench_master::{Code, Motion, Result};
use busbench_protocol::{Protocol, Station};
use busbench_sim::{Fault, Module};
use fastrand::Rng;

const EXCHANGES: u64 = 100_000;
const LONGEST_COMMAND_SECONDS: f64 = 60.0;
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

#[test]
fn a_hundred_thousand_exchanges_under_mixed_faults() {
    World::new(485).visit(async |bench| {
        let mut random = Rng::with_seed(485);
        let units = attach_outputs(bench).await;
        let motor = bench.attach("WAD-STEP-BUS", modbus(6)).await;
        let (mut done, mut failed) = (0, 0);
        while bench.world.bus.request_counts().0 < EXCHANGES {
            if random.u8(..100) == 0 {
                bench
                    .within(LONGEST_COMMAND_SECONDS, change_faults(bench, &mut random))
                    .await;
            }
            let unit = units[random.usize(..units.len())];
            let key = format!(
                "ch{}.{}",
                random.u8(1..=2),
                ["output", "safe_value"][random.usize(..2)]
            );
            let command = async {
                match random.u8(..10) {
                    0..5 => read(bench, unit, &key).await,
                    5..9 => {
                        write(
                            bench,
                            unit,
                            &key,
                            f64::from(random.u16(4000..=20_000)) / 1000.0,
                        )
                        .await
                    }
                    _ => move_motor(bench, motor).await,
                }
            };
            match bench.within(LONGEST_COMMAND_SECONDS, command).await {
                Ok(()) => done += 1,
                Err(_) => failed += 1,
            }
        }
        assert!(
            done > 4 * failed && failed > 0,
            "{done} done, {failed} failed"
        );
    });
}

#[test]
#[should_panic(expected = "a command hung")]
fn a_command_that_never_returns_fails_the_soak() {
    bench(async |bench| {
        bench
            .within(LONGEST_COMMAND_SECONDS, std::future::pending())
            .await
    });
}

async fn attach_outputs(bench: &Bench) -> [Unit; 5] {
    let ranged = |module: &mut Module| {
        module
            .preset("ch1.range", "4..20 mA")
            .preset("ch2.range", "4..20 mA");
    };
    // DCON without its checksum cannot notice a flipped digit, so no master could pass with it.
    let dcon = Station {
        checksum: true,
        ..at(Protocol::Dcon, 2, 115_200)
    };
    [
        bench.attach_with("PRE-4AO", modbus(1), ranged).await,
        bench.attach_with("PRE-4AO", dcon, ranged).await,
        bench
            .attach_with("WAD-AO-BUS", at(Protocol::ObjectNet, 3, 115_200), ranged)
            .await,
        bench
            .attach_with("WAD-AO-BUS", at(Protocol::Modbus, 4, 19_200), ranged)
            .await,
        bench.attach("RIO-AO6", modbus(5)).await,
    ]
}

/// An adapter does not start to echo in mid-life, so that comes with a replug.
async fn change_faults(bench: &Bench, random: &mut Rng) {
    let bus = &bench.world.bus;
    bus.set_fault(Fault::Unplugged, true);
    bench.wait(1.0).await;
    for fault in FAULTS {
        bus.set_fault(fault, random.u8(..5) < 2);
    }
    bus.set_fault(Fault::Unplugged, false);
    bench.wait(1.0).await;
    bench.set_control(true).await.unwrap();
}

fn holds(bench: &Bench, unit: Unit, key: &str, value: &Value) -> bool {
    (bench.held(unit, key).number().unwrap() - value.number().unwrap()).abs() < 1e-4
}

async fn read(bench: &Bench, unit: Unit, key: &str) -> Result<()> {
    let value = bench.get(unit, key).await?;
    assert!(
        holds(bench, unit, key, &value),
        "{key} read as {value:?} at {}",
        bench.seconds()
    );
    Ok(())
}

async fn write(bench: &Bench, unit: Unit, key: &str, level: f64) -> Result<()> {
    let began = bench.seconds();
    bench.written_keys(unit);
    let outcome = bench.set(unit, key, level).await;
    let written = bench.written_keys(unit);
    assert!(
        written.iter().all(|own| own == key || own == "unlocked"),
        "{written:?} for {key} at {began}"
    );
    match &outcome {
        Ok(_) => assert!(
            holds(bench, unit, key, &level.into()),
            "{key} was reported as written at {began}"
        ),
        Err(error) => assert!(
            error.code != Code::Invalid || written.is_empty(),
            "{key} was reported as untried at {began}"
        ),
    }
    outcome.map(drop)
}

async fn move_motor(bench: &Bench, motor: Unit) -> Result<()> {
    let began = bench.seconds();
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
