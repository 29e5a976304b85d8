use crate::bench::*;
use busbench_master::{Code, ModuleView, ScanOptions};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_sim::Fault;
use futures_util::future::join;
use std::time::Duration;

fn one_line(baud: u32) -> ScanOptions {
    ScanOptions {
        protocols: vec![Protocol::Modbus],
        bauds: vec![baud],
        parities: vec![Parity::None],
        ..ScanOptions::default()
    }
}

fn stations(found: &[ModuleView]) -> Vec<Station> {
    found.iter().map(|module| module.station).collect()
}

#[test]
fn one_button_finds_modules_at_every_kind_of_setting_and_writes_nothing() {
    bench(async |bench| {
        let station = |protocol, address, baud, parity, stop_bits, checksum| Station {
            address,
            protocol,
            checksum,
            line: Line {
                baud,
                parity,
                stop_bits,
            },
        };
        let fitted = [
            (
                "PRE-8AI",
                station(Protocol::Dcon, 0, 1200, Parity::Odd, 1, true),
            ),
            (
                "PRE-4AO",
                station(Protocol::Modbus, 9, 230_400, Parity::Even, 2, false),
            ),
            (
                "WAD-AO6-BUS",
                station(Protocol::ObjectNet, 77, 14_400, Parity::Odd, 1, false),
            ),
            (
                "WAD-AO16-ECO",
                station(Protocol::Modbus, 78, 56_000, Parity::None, 2, false),
            ),
            (
                "PRE-8TR",
                station(Protocol::Dcon, 254, 9600, Parity::None, 1, false),
            ),
            (
                "RIO-AO6",
                station(Protocol::Modbus, 255, 921_600, Parity::Even, 1, false),
            ),
        ];
        for (model, station) in fitted {
            bench.fit(model, station);
        }
        bench.world.bus.set_fault(Fault::SlowAdapter, true);
        let found = bench.scan(ScanOptions::default()).await.unwrap();
        assert_eq!(
            found
                .iter()
                .map(|module| (module.model.as_deref().unwrap_or("?"), module.station))
                .collect::<Vec<_>>(),
            fitted
        );
        assert!((1..=6).all(|id| bench.world.bus.module(id).unwrap().take_writes().is_empty()));
        let view = bench.view().scan.unwrap();
        assert!(
            view.percent == 100
                && view.next.is_none()
                && view.coverage.iter().all(|line| line.quick == [(0, 255)])
        );
    });
}

#[test]
fn a_module_that_answers_within_8_ms_is_never_missed() {
    let fitted = [
        ("WAD-AO16-ECO", 1),
        ("RIO-AO6", 2),
        ("PRE-4AO", 3),
        ("PRE-8TI", 5),
        ("WAD-STEP-BUS", 30),
    ];
    for baud in [4800, 9600, 19_200, 38_400, 115_200] {
        for (latency, faults) in (0..=8).flat_map(|ms| {
            [
                &[][..],
                &[Fault::SlowAdapter],
                &[Fault::SlowAdapter, Fault::Echo, Fault::Junk],
            ]
            .map(|faults| (ms, faults))
        }) {
            bench(async |bench| {
                for (model, address) in fitted {
                    bench
                        .fit(model, at(Protocol::Modbus, address, baud))
                        .quirks
                        .latency = Duration::from_millis(latency);
                }
                for &fault in faults {
                    bench.world.bus.set_fault(fault, true);
                }
                let found = bench
                    .scan(ScanOptions {
                        addresses: Some((1, 30)),
                        ..one_line(baud)
                    })
                    .await
                    .unwrap();
                let names: Vec<_> = found
                    .iter()
                    .map(|module| {
                        (
                            module.model.as_deref().unwrap_or("?"),
                            module.station.address,
                        )
                    })
                    .collect();
                assert_eq!(
                    names,
                    fitted,
                    "{baud} baud, {latency} ms, {faults:?}\n{}",
                    bench.transcript()
                );
            });
        }
    }
}

#[test]
fn a_lone_akon_or_factory_module_is_found_before_any_sweep() {
    let odd = Station::new(
        Protocol::ObjectNet,
        201,
        Line {
            parity: Parity::Odd,
            ..Line::new(56_000)
        },
    );
    for (model, station) in [
        ("PRE-4AO", modbus(1)),
        ("RIO-AO6", modbus(1)),
        ("WAD-AO-BUS", odd),
        ("WAD-STEP-BUS", at(Protocol::Modbus, 88, 4800)),
    ] {
        bench(async |bench| {
            bench.fit(model, station);
            assert_eq!(bench.scan_for_first(f64::INFINITY).await, [station]);
            assert!(
                bench.world.bus.request_counts().0 < 100,
                "{model}: {:?} requests",
                bench.world.bus.request_counts()
            );
        });
    }
}

#[test]
fn remembered_modules_are_tried_first() {
    let (world, station) = (World::new(1), at(Protocol::Dcon, 200, 2400));
    world.visit(async |bench| bench.attach("PRE-8AI", station).await);
    world.visit(async |bench| {
        assert_eq!(bench.scan_for_first(1.5).await, [station]);
    });
}

#[test]
fn the_patient_pass_finds_the_slow_and_the_mute() {
    for (baud, latency) in [(115_200, 80), (9600, 250), (19_200, 600)] {
        bench(async |bench| {
            let station = |address| at(Protocol::Modbus, address, baud);
            bench.fit("WAD-AO16-ECO", station(3)).quirks.latency = Duration::from_millis(latency);
            bench.fit("PRE-4AO", station(6)).quirks.mute = true;
            bench.fit("PRE-8AI", station(20)).quirks.latency = Duration::from_millis(latency);
            let found = bench
                .scan(ScanOptions {
                    patient: true,
                    addresses: Some((1, 60)),
                    ..one_line(baud)
                })
                .await
                .unwrap();
            let models: Vec<_> = found.iter().map(|module| module.model.as_deref()).collect();
            assert_eq!(
                models,
                ["WAD-AO16-ECO", "PRE-4AO", "PRE-8AI"].map(Some),
                "{baud} baud"
            );
        });
    }
}

#[test]
fn a_stopped_scan_resumes_and_modules_work_while_it_runs() {
    bench(async |bench| {
        for address in [5, 200] {
            bench.fit("RIO-AO6", at(Protocol::Modbus, address, 9600));
        }
        let work = async {
            bench.wait(1.0).await;
            let id = bench.modules()[0].id;
            bench.watch(Some(id));
            bench.set_control(true).await.unwrap();
            bench
                .write(id, &values([("ch1.output", 9.0.into())]))
                .await
                .unwrap();
            assert_fails(
                bench.scan(one_line(9600)).await,
                Code::Invalid,
                "scan.running",
            );
            bench.stop_scan().await;
        };
        assert_eq!(
            join(bench.scan(one_line(9600)), work)
                .await
                .0
                .unwrap()
                .len(),
            1
        );
        let view = bench.view().scan.unwrap();
        assert!(!view.is_running && (1..100).contains(&view.percent) && view.seconds_left > 0);
        assert_eq!(bench.resume_scan().await.unwrap().len(), 2);
    });
}

#[test]
fn two_modules_on_one_address_are_reported_and_not_listed() {
    bench(async |bench| {
        for (model, address) in [("RIO-AO6", 1), ("PRE-4AO", 1), ("PRE-8AI", 2)] {
            bench.fit(model, modbus(address));
        }
        assert_eq!(
            stations(&bench.scan(one_line(115_200)).await.unwrap()),
            [modbus(2)]
        );
        assert_eq!(bench.view().scan.unwrap().collisions, [modbus(1)]);
    });
}

#[test]
fn impossible_scans_are_refused() {
    bench(async |bench| {
        let dcon_at_56000 = ScanOptions {
            protocols: vec![Protocol::Dcon],
            ..one_line(56_000)
        };
        for options in [
            dcon_at_56000,
            ScanOptions {
                addresses: Some((9, 3)),
                ..ScanOptions::default()
            },
        ] {
            assert_fails(bench.scan(options).await, Code::Invalid, "scan.nothing");
        }
    });
}

#[test]
fn the_last_address_of_a_sweep_may_answer_a_little_late() {
    bench(async |bench| {
        bench
            .fit("PRE-4AO", at(Protocol::Modbus, 30, 9600))
            .quirks
            .latency = Duration::from_millis(50);
        let found = bench
            .scan(ScanOptions {
                addresses: Some((1, 30)),
                ..one_line(9600)
            })
            .await;
        assert_eq!(found.unwrap().len(), 1, "{}", bench.transcript());
    });
}
