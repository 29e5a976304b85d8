//! Other makers' devices, with the habits that their owners report.

use crate::bench::*;
use busbench_devices::Value;
use busbench_master::{Code, ModuleView, Relocation, ScanOptions, Target};
use busbench_protocol::{Parity, Protocol};
use busbench_sim::{Fault, Habit};

const METER: &str = r#"
busbench_description = 1
model = "Meter"
maker = "Acme"
[identify]
code = 0x4D58
[channels]
count = 10
[param]
code = { role = "info", modbus = 100 }
spare = { role = "setting", modbus = 301 }
limit = { role = "setting", modbus = 300, default = 11 }
total = { role = "setting", modbus = 302, type = "u32" }
relay = { role = "output", kind = "flag", modbus = { table = "coil", register = 0 } }
"line.address" = { role = "line", access = "write", modbus = 400 }
"line.baud" = { role = "line", scale = 100, modbus = 401 }
[channel]
input = { role = "input", type = "i16", scale = 0.001, default = 2.5, not_available = 0x7FFF, modbus = { table = "input", register = 0 } }
[end]
"#;

async fn meter(bench: &Bench, habit: Habit) -> Unit {
    bench
        .engine
        .add_description(METER.as_bytes())
        .await
        .unwrap();
    bench
        .attach_with("Meter", modbus(1), |module| {
            module.set_habit(habit, true);
        })
        .await
}

/// Fits a meter that the engine has no description of.
fn fit_unknown(bench: &Bench, address: u8, habit: Habit) {
    let description = CATALOG.parse(METER).unwrap().into();
    bench
        .world
        .bus
        .add(&description, at(Protocol::Modbus, address, 9600))
        .set_habit(habit, true);
}

async fn scan(bench: &Bench, first: u8, last: u8) -> Vec<ModuleView> {
    let options = ScanOptions {
        protocols: vec![Protocol::Modbus],
        bauds: vec![9600],
        parities: vec![Parity::None],
        addresses: Some((first, last)),
        patient: true,
    };
    bench.scan(options).await.unwrap()
}

fn habits(bench: &Bench) -> String {
    bench.modules()[0].habits.iter().map(english).collect()
}

#[test]
fn an_odd_device_is_present_and_its_oddity_is_named() {
    let cases = [
        (Habit::InputsOnly, "answered function 4"),
        (Habit::CoilsOnly, "answered function 1"),
        (Habit::TooMuchData, "79 bytes in place of 9"),
        (Habit::OtherFunction, "another function"),
        (Habit::OtherAddress, "another address, 4"),
    ];
    for (habit, words) in cases {
        bench(async |bench| {
            fit_unknown(bench, 3, habit);
            let found = scan(bench, 1, 8).await;
            assert_eq!(
                found
                    .iter()
                    .map(|module| module.station.address)
                    .collect::<Vec<_>>(),
                [3],
                "{habit:?}\n{}",
                bench.transcript()
            );
            bench.wait(10.0).await;
            assert!(
                habits(bench).contains(words),
                "{habit:?}: {}",
                habits(bench)
            );
            assert!(
                !bench.modules()[0].is_stale && bench.diagnose().is_empty(),
                "{habit:?} {:?}",
                bench.diagnose()
            );
            assert_eq!(bench.sent_writes(), [""; 0]);
        });
    }
}

#[test]
fn a_malformed_answer_is_never_a_value() {
    for habit in [
        Habit::WideCount,
        Habit::TooMuchData,
        Habit::OtherFunction,
        Habit::OtherAddress,
    ] {
        bench(async |bench| {
            let unit = meter(bench, Habit::NamesItself).await;
            bench.sim(unit).set_habit(habit, true);
            assert_fails(bench.get(unit, "limit").await, Code::Garbled, "bus.odd");
            bench.sim(unit).set_habit(habit, false);
            assert_eq!(bench.get(unit, "limit").await, Ok(11.0.into()));
            assert_eq!(habits(bench), "");
        });
    }
}

#[test]
fn a_read_that_is_too_long_is_split_and_that_is_remembered() {
    for is_silent in [false, true] {
        bench(async |bench| {
            let unit = meter(bench, Habit::FewAtOnce).await;
            bench
                .sim(unit)
                .set_habit(Habit::SilentAboutHoles, is_silent);
            let keys: Vec<String> = (1..=10)
                .map(|channel| format!("ch{channel}.input"))
                .collect();
            let read = bench.read(unit.id, &keys).await.unwrap();
            assert!(read.iter().all(|(_, value)| *value == 2.5.into()));
            assert!(
                habits(bench).contains("3 registers at a time"),
                "{}",
                habits(bench)
            );

            bench.wait(5.0).await;
            let before = bench.world.bus.request_counts().0;
            bench.read(unit.id, &keys).await.unwrap();
            assert_eq!(bench.world.bus.request_counts().0 - before, 4);
        });
    }
}

#[test]
fn a_missing_register_costs_only_its_value() {
    bench(async |bench| {
        let unit = meter(bench, Habit::LacksARegister).await;
        let read = bench
            .read(unit.id, &["limit".into(), "spare".into(), "total".into()])
            .await;
        assert_eq!(
            read,
            Ok(values([
                ("limit", 11.0.into()),
                ("spare", Value::None),
                ("total", 0.0.into())
            ]))
        );
        bench
            .write(
                unit.id,
                &values([("limit", 5.0.into()), ("total", 6.0.into())]),
            )
            .await
            .unwrap();
        assert!(!habits(bench).contains("at a time"));
    });
}

#[test]
fn a_refused_write_function_gives_way_to_the_other_once() {
    bench(async |bench| {
        let unit = meter(bench, Habit::BlockWritesOnly).await;
        for (key, value) in [
            ("limit", 40.0.into()),
            ("limit", 41.0.into()),
            ("relay", Value::Flag(true)),
        ] {
            bench.set(unit, key, value).await.unwrap();
        }
        let functions: Vec<String> = bench
            .sent_writes()
            .iter()
            .map(|frame| frame[3..5].into())
            .collect();
        assert_eq!(functions, ["06", "10", "10", "0F"]);
        assert!(habits(bench).contains("functions 15 and 16"));

        bench
            .sim(unit)
            .set_habit(Habit::BlockWritesOnly, false)
            .set_habit(Habit::SingleWritesOnly, true)
            .take_writes();
        bench.set(unit, "limit", 42.0).await.unwrap();
        // Half of a long value must never land alone.
        assert_fails(
            bench.set(unit, "total", 70_000.0).await,
            Code::NoSuchRegister,
            "refusal.function",
        );
        assert_eq!(bench.written_keys(unit), ["limit"]);
    });
}

#[test]
fn a_device_that_needs_a_rest_gets_one_and_slows_no_other() {
    for (habit, gap) in [
        (Habit::NeedsShortRest, "250 ms"),
        (Habit::NeedsLongRest, "600 ms"),
    ] {
        bench(async |bench| {
            let unit = meter(bench, habit).await;
            let other = bench.attach("PRE-4AO", modbus(2)).await;
            bench.watch(Some(unit.id));
            bench
                .write(
                    unit.id,
                    &values([("limit", 40.0.into()), ("spare", 50.0.into())]),
                )
                .await
                .unwrap();
            assert_eq!(bench.written_keys(unit), ["limit", "spare"]);
            assert!(habits(bench).contains(gap), "{}", habits(bench));

            bench.watch(Some(other.id));
            bench.wait(8.0).await;
            for _ in 0..20 {
                bench.wait(0.25).await;
                assert!(bench.view().polls_per_second >= Some(4.5));
            }
            assert_eq!(bench.diagnose(), []);
        });
    }
}

#[test]
fn a_need_for_rest_is_learnt_later_too_and_lost_frames_are_not_taken_for_one() {
    bench(async |bench| {
        let unit = meter(bench, Habit::NamesItself).await;
        bench.watch(Some(unit.id));
        bench.world.bus.set_fault(Fault::LostRequests, true);
        bench.wait(120.0).await;
        assert_eq!(habits(bench), "");
        bench.world.bus.set_fault(Fault::LostRequests, false);
        bench.sim(unit).set_habit(Habit::NeedsShortRest, true);
        bench.wait(15.0).await;
        assert!(
            habits(bench).contains("250 ms") && !bench.modules()[0].is_stale,
            "{}",
            bench.transcript()
        );
    });
}

#[test]
fn a_mark_for_not_available_is_missing_and_a_gap_in_a_trend() {
    bench(async |bench| {
        let unit = meter(bench, Habit::NotAvailable).await;
        assert_eq!(bench.get(unit, "ch1.input").await, Ok(Value::None));
        bench
            .start_trend(
                vec![Target {
                    module: unit.id,
                    key: "ch1.input".into(),
                }],
                100,
            )
            .await
            .unwrap();
        bench.wait(1.0).await;
        let words = busbench_text::Phrasebook::new(busbench_text::Language::English);
        let (csv, _) =
            bench
                .engine
                .trends
                .shown()
                .csv(None, 5, &words, busbench_text::csv::Dialect::Comma, 0);
        assert!(
            csv.lines().count() > 2 && csv.lines().skip(1).all(|row| row.ends_with(',')),
            "{csv}"
        );
    });
}

#[test]
fn two_addresses_may_be_one_device() {
    bench(async |bench| {
        fit_unknown(bench, 246, Habit::SecondAddress);
        assert_eq!(scan(bench, 245, 255).await.len(), 2);
        assert!(habits(bench).contains("also answers at 248"));
    });
}

#[test]
fn frames_that_nobody_asked_for_are_stepped_over() {
    bench(async |bench| {
        let unit = meter(bench, Habit::Chatters).await;
        for _ in 0..100 {
            assert_eq!(bench.get(unit, "limit").await, Ok(11.0.into()));
            bench.wait(0.23).await;
        }
        assert!(habits(bench).contains("unasked"));
        assert_eq!(bench.diagnose(), []);
    });
}

#[test]
fn a_device_is_asked_its_name_only_once_it_has_answered() {
    for echoes in [false, true] {
        bench(async |bench| {
            bench.world.bus.set_fault(Fault::Echo, echoes);
            fit_unknown(bench, 3, Habit::NamesItself);
            let found = scan(bench, 1, 5).await;
            assert_eq!(
                (found[0].model.clone(), english(&found[0].title).as_str()),
                (None, "Acme Meter")
            );
            let sent = bench.traffic(Default::default(), None, usize::MAX);
            let unusual = sent
                .iter()
                .filter(|row| row.kind == busbench_master::FrameKind::Sent && row.bytes[1] > 4);
            assert_eq!(
                unusual
                    .map(|row| (row.bytes[0], row.bytes[1]))
                    .collect::<Vec<_>>(),
                [(3, 43), (3, 17)]
            );
            assert!(
                bench
                    .diagnose()
                    .iter()
                    .all(|diagnosis| diagnosis.cause == busbench_master::Cause::Echo)
            );
        });
    }
}

#[test]
fn re_addressing_works_from_the_description_alone() {
    bench(async |bench| {
        let unit = meter(bench, Habit::BlockWritesOnly).await;
        let target = at(Protocol::Modbus, 17, 19_200);
        assert_eq!(bench.relocate(unit.id, target).await, Ok(Relocation::Done));
        assert_eq!(bench.sim(unit).station(), target);
        assert_eq!(bench.written_keys(unit), ["line.address", "line.baud"]);
    });
}
