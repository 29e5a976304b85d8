//! No wrong value, no write reported done that was not, no move repeated, and no hang.

use crate::bench::*;
use crate::gateway::Gateway;
use busbench_devices::Value;
use busbench_master::{Code, Motion, Result};
use busbench_protocol::{Protocol, Station};
use busbench_sim::{Fault, Module};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

const FIRST_SEED: u64 = 485;
const GATEWAY_SECONDS: f64 = 7200.0;
/// As long as a screwdriver takes.
const SWAP_SECONDS: f64 = 30.0;
const EXCHANGES: u64 = 100_000;
const LONGEST_COMMAND_SECONDS: f64 = 60.0;
const FAULTS: [Fault; 11] = [
    Fault::Busy,
    Fault::Glitches,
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
    for seed in seeds() {
        World::new(seed).visit(async |bench| {
            let units = attach_outputs(bench).await;
            let is_over = || bench.world.bus.request_counts().0 >= EXCHANGES;
            soak(bench, seed, &units, is_over, async |random| {
                change_faults(bench, random).await
            })
            .await;
        });
    }
}

#[test]
fn hours_through_a_gateway_that_is_slow_loses_answers_and_is_cut_off() {
    for seed in seeds() {
        let world = World::new(seed);
        let gateway = Gateway::new(&world);
        world.visit_through(gateway.clone(), async |bench| {
            let units = [
                bench.attach_with("PRE-4AO", modbus(1), ranged).await,
                bench.attach_with("WAD-AO-BUS", modbus(4), ranged).await,
                bench.attach("RIO-AO6", modbus(5)).await,
            ];
            let upset = async |random: &mut Rng| {
                gateway.is_cut.set(true);
                bench.wait(random.f64() * 8.0).await;
                gateway.is_cut.set(false);
                bench.wait(10.0).await;
                gateway.loses_acknowledgements.set(random.u8(..4) == 0);
                gateway.delay.set(Duration::from_secs(random.u64(..8)));
                bench.world.bus.set_fault(Fault::Busy, random.bool());
                bench.set_control(true).await.unwrap();
            };
            soak(
                bench,
                seed,
                &units,
                || bench.seconds() > GATEWAY_SECONDS,
                upset,
            )
            .await;
        });
    }
}

/// `SOAK_SEEDS=50` tries that many more.
fn seeds() -> RangeInclusive<u64> {
    let more = std::env::var("SOAK_SEEDS").map_or(0, |count| count.parse().unwrap());
    FIRST_SEED..=FIRST_SEED + more
}

async fn soak(
    bench: &Bench,
    seed: u64,
    units: &[Unit],
    is_over: impl Fn() -> bool,
    mut upset: impl AsyncFnMut(&mut Rng),
) {
    println!("seed {seed}");
    let mut random = Rng::with_seed(seed);
    let motor = bench.attach("WAD-STEP-BUS", modbus(6)).await;
    let (mut done, mut failures) = (0, BTreeMap::new());
    while !is_over() {
        if random.u8(..100) == 0 {
            bench
                .within(LONGEST_COMMAND_SECONDS, upset(&mut random))
                .await;
        }
        if random.u16(..1000) == 0 {
            swap(bench).await;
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
            Err(error) => *failures.entry(format!("{:?}", error.code)).or_insert(0) += 1,
        }
        for unit in units.iter().chain([&motor]) {
            assert!(
                bench.values(unit.id, None).is_some(),
                "a module was lost: {:?}\n{}",
                bench.view().notices.last(),
                bench.transcript()
            );
        }
    }
    let failed: u32 = failures.values().sum();
    assert!(
        done > 2 * failed && failed > 0,
        "{done} done, and {failures:?}"
    );
}

/// Changes one unit for another of its model, which must get nothing that was meant for the first.
async fn swap(bench: &Bench) {
    let station = modbus(7);
    let old = bench.fit("WAD-AO6-BUS", station).id;
    let listed = bench.add(station).await;
    bench.world.bus.remove(old);
    bench.wait(SWAP_SECONDS).await;
    let sim = bench.fit("WAD-AO6-BUS", station).id;
    if let Ok(module) = listed {
        let unit = Unit { id: module.id, sim };
        bench.set(unit, "ch1.output", 5.0).await.unwrap_err();
        assert_eq!(bench.written_keys(unit), [""; 0], "at {}", bench.seconds());
    }
    bench.world.bus.remove(sim);
    bench.wait(SWAP_SECONDS).await;
    for module in bench
        .modules()
        .iter()
        .filter(|module| module.station.address == station.address)
    {
        bench.forget(module.id);
    }
}

fn ranged(module: &mut Module) {
    module
        .preset("ch1.range", "4..20 mA")
        .preset("ch2.range", "4..20 mA");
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
        "{key} read as {value:?} at {}\n{}",
        bench.seconds(),
        bench.transcript()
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
            "{key} was reported as {level} at {began}, and is {:?}\n{}",
            bench.held(unit, key),
            bench.transcript()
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
