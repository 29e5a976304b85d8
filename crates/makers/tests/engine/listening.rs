use crate::bench::*;
use busbench_devices::Value;
use busbench_master::{Capture, Cause, Code, LineSearch, ModuleView, Target, TrafficFilter};
use busbench_protocol::modbus::{Table, rtu};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_sim::{Fault, Habit};
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook, number};

fn run_by_another_master(bench: &Bench) {
    bench.world.bus.set_fault(Fault::SlowAdapter, true);
    bench.world.bus.set_fault(Fault::OtherMaster, true);
}

fn value(bench: &Bench, module: &ModuleView, key: &str) -> Value {
    bench.values(module.id, None).unwrap().1.get(key).clone()
}

#[test]
fn any_line_is_found_within_15_s_with_nothing_sent() {
    for baud in CATALOG.get("PRE-4AO").unwrap().bauds() {
        for (parity, is_noisy) in Parity::ALL.into_iter().zip([false, true, false]) {
            bench(async |bench| {
                let line = Line {
                    parity,
                    ..Line::new(baud)
                };
                bench.fit("PRE-4AO", Station::new(Protocol::Modbus, 5, line));
                run_by_another_master(bench);
                bench.world.bus.set_fault(Fault::Noise, is_noisy);
                assert_eq!(bench.within(15.0, bench.find_line()).await, Ok(line));
                assert_eq!(bench.world.bus.request_counts().0, 0);
            });
        }
    }
}

#[test]
fn a_silent_line_is_said_to_be_and_is_found_once_it_speaks() {
    bench(async |bench| {
        bench.fit("PRE-4AO", at(Protocol::Modbus, 5, 19_200));
        assert_fails(
            bench.within(11.0, bench.find_line()).await,
            Code::Timeout,
            "listen.silent",
        );
        assert_eq!(bench.view().line_search, Some(LineSearch::Silent));
        run_by_another_master(bench);
        bench.wait(4.0).await;
        assert_eq!(bench.modules()[0].station, at(Protocol::Modbus, 5, 19_200));
        assert_eq!(
            (bench.view().line_search, bench.world.bus.request_counts().0),
            (None, 0)
        );
    });
}

#[test]
fn traffic_at_no_known_rate_is_said_to_be_undecodable() {
    bench(async |bench| {
        let any = CATALOG.parse("busbench_description = 1\nmodel = \"M\"\nparam.a = { role = \"input\", modbus = 0 }\n[end]");
        bench
            .world
            .bus
            .add(&any.unwrap().into(), at(Protocol::Modbus, 5, 31_250));
        run_by_another_master(bench);
        assert_fails(
            bench.within(45.0, bench.find_line()).await,
            Code::Garbled,
            "listen.undecodable",
        );
    });
}

#[test]
fn every_model_is_named_from_what_passes_and_shows_what_a_read_would() {
    let places = [
        ("PRE-4AO", Protocol::Modbus, "ch1.output"),
        ("PRE-8AI", Protocol::Modbus, "ch1.input"),
        ("PRE-8AI", Protocol::Dcon, "ch1.input"),
        ("RIO-AO6", Protocol::Modbus, "ch2.output"),
        ("WAD-AO6-BUS", Protocol::ObjectNet, "ch2.output"),
        ("WAD-AO-BUS", Protocol::Modbus, "ch2.output"),
    ];
    for (model, protocol, key) in places {
        bench(async |bench| {
            let station = at(protocol, 5, 9600);
            {
                let mut module = bench.fit(model, station);
                if let Some(range) = module
                    .description()
                    .param("ch1.range")
                    .filter(|_| model.starts_with("PRE"))
                {
                    let last = range.choices().last().unwrap().name.clone();
                    module.preset("ch1.range", last.as_str());
                }
                module.preset(key, 4.0);
            }
            bench.listen(Some(station.line)).await.unwrap();
            run_by_another_master(bench);
            bench.wait(12.0).await;
            let module = bench.modules().remove(0);
            assert_eq!(
                (module.model.as_deref(), module.is_stale),
                (Some(model), false)
            );
            // What would show its word order is never read.
            if model == "RIO-AO6" {
                assert_eq!(value(bench, &module, key), Value::None);
                bench
                    .write(module.id, &values([("float_order", "1032".into())]))
                    .await
                    .unwrap();
                bench.wait(1.0).await;
            }
            let overheard = value(bench, &module, key);
            assert_eq!(bench.world.bus.request_counts().0, 0);

            bench.world.bus.set_fault(Fault::OtherMaster, false);
            bench.listen(None).await.unwrap();
            bench.wait(3.0).await;
            assert_eq!(
                (bench.modules().len(), bench.world.bus.request_counts().0),
                (0, 0)
            );
            let id = bench.add(station).await.unwrap().id;
            let read = bench.read(id, &[key.into()]).await.unwrap();
            assert!(
                overheard.number().is_some() && overheard == *read.get(key),
                "{model}: {overheard:?}, {read:?}"
            );
        });
    }
}

#[test]
fn a_model_chosen_by_hand_is_shown_live_recorded_and_goes_stale() {
    bench(async |bench| {
        bench.fit("PZEM-016", at(Protocol::Modbus, 7, 9600));
        run_by_another_master(bench);
        bench.find_line().await.unwrap();
        bench.wait(1.0).await;
        let meter = bench
            .assign(bench.modules()[0].id, Some("PZEM-016"))
            .await
            .unwrap();
        bench
            .start_trend(
                vec![Target {
                    module: meter.id,
                    key: "voltage".into(),
                }],
                100,
            )
            .await
            .unwrap();
        bench.world.bus.module(1).unwrap().preset("voltage", 241.5);
        bench.wait(2.0).await;
        assert_near(value(bench, &meter, "voltage").number(), 241.5, 0.01);
        let csv = || {
            bench
                .engine
                .trends
                .shown()
                .csv(
                    None,
                    999,
                    &Phrasebook::new(Language::English),
                    Dialect::Comma,
                    0,
                )
                .0
        };
        assert!(csv().trim_end().ends_with("241.5"), "{}", csv());

        bench.world.bus.set_fault(Fault::OtherMaster, false);
        bench.wait(6.0).await;
        assert!(bench.modules()[0].stale_keys.contains(&"voltage".into()));
        assert!(!csv().trim_end().ends_with("241.5"));
        assert_eq!(bench.world.bus.request_counts().0, 0);
    });
}

#[test]
fn each_device_gets_its_figures_and_the_doctor_s_word() {
    bench(async |bench| {
        let station = |address| at(Protocol::Modbus, address, 19_200);
        bench.fit("RIO-AO6", station(1)).quirks.latency = std::time::Duration::from_millis(250);
        bench
            .fit("SDM630", station(2))
            .set_habit(Habit::FewAtOnce, true);
        run_by_another_master(bench);
        bench.listen(Some(station(1).line)).await.unwrap();
        bench.wait(40.0).await;
        let hearing = bench.hearing().unwrap();
        let [slow, choosy, absent] = &hearing.devices[..] else {
            panic!("{hearing:?}")
        };
        assert_near(slow.answer_ms.map(f64::from), 250.0, 8.0);
        assert_near(
            absent.period_ms.map(f64::from),
            40_000.0 / f64::from(absent.requests),
            200.0,
        );
        assert!(slow.unanswered + slow.refused + choosy.unanswered == 0 && choosy.refused > 0);
        assert!(absent.unanswered + 1 >= absent.requests);
        let findings: Vec<_> = bench
            .diagnose()
            .iter()
            .map(|own| (own.cause, own.stations[0].address))
            .collect();
        assert_eq!(
            findings,
            [
                (Cause::AbsentDevice, 99),
                (Cause::OftenRefused, 2),
                (Cause::SlowToAnswer, 1)
            ]
        );
        assert_eq!(
            bench
                .overheard_words(1)
                .iter()
                .filter(|word| word.is_written)
                .count(),
            2
        );
    });
}

#[test]
fn overheard_devices_are_the_likely_places_of_a_later_scan() {
    let (world, station) = (World::new(1), at(Protocol::Modbus, 201, 2400));
    world.visit(async |bench| {
        bench.fit("PRE-4AO", station);
        run_by_another_master(bench);
        bench.find_line().await.unwrap();
        bench.wait(2.0).await;
        bench.world.bus.set_fault(Fault::OtherMaster, false);
        bench.wait(1.0).await;
    });
    world.visit(async |bench| {
        assert_eq!(bench.scan_for_first(1.0).await, [station]);
    });
}

fn registers(capture: &Capture, address: u8) -> Vec<(Table, u16, u16, bool)> {
    capture
        .words(address)
        .iter()
        .map(|word| {
            (
                word.table,
                word.register,
                word.value.unwrap(),
                word.is_written,
            )
        })
        .collect()
}

#[test]
fn a_saved_traffic_file_opens_as_it_was_heard() {
    bench(async |bench| {
        bench.world.bus.set_fault(Fault::Echo, true);
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.set(unit, "ch1.output", 12.0).await.unwrap();
        bench.wait(5.0).await;
        for dialect in [Dialect::Comma, Dialect::Semicolon] {
            let csv = bench.traffic_csv(
                TrafficFilter::default(),
                None,
                &Phrasebook::new(Language::English),
                dialect,
                0,
            );
            let capture = Capture::of_file(csv.as_bytes()).unwrap();
            assert_eq!(
                capture.model(modbus(1), &CATALOG).as_deref(),
                Some("RIO-AO6")
            );
            let hearing = capture.hearing();
            assert_eq!(
                (
                    hearing.garbled,
                    hearing.devices.len(),
                    hearing.devices[0].unanswered
                ),
                (0, 1, 0),
                "{csv}"
            );
            assert!(
                hearing.devices[0].period_ms.is_some()
                    && registers(&capture, 1).iter().any(|word| word.3)
            );
        }
    });
}

#[test]
fn a_recording_gives_the_values_that_are_in_it_and_no_others() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(unit, "ch0.range", "4..20 mA").await.unwrap();
        bench.set(unit, "ch0.output", 12.0).await.unwrap();
        let words = Phrasebook::new(Language::English);
        let csv = bench.traffic_csv(TrafficFilter::default(), None, &words, Dialect::Comma, 0);
        let level_and_range = |text: &str| {
            let capture = Capture::of_file(text.as_bytes()).unwrap();
            let values = capture.values(modbus(1), CATALOG.get("PRE-4AO").unwrap());
            ["ch0.output", "ch0.range"].map(|key| values.get(key).clone())
        };
        assert_eq!(level_and_range(&csv), [12.0.into(), "4..20 mA".into()]);
        let read_back: Vec<&str> = csv.lines().skip(csv.lines().count() - 2).collect();
        assert_eq!(
            level_and_range(&read_back.join("\n")),
            [12.0.into(), Value::None]
        );
    });
}

#[test]
fn hex_is_read_however_it_is_written() {
    let write = rtu::frame(2, &[6, 0, 9, 1, 0]);
    let frames = [
        rtu::frame(2, &[4, 0, 76, 0, 1]),
        rtu::frame(2, &[4, 2, 0x12, 0x34]),
        write.clone(),
        write,
    ];
    type Spelling = fn(u8) -> String;
    let styles: [(&str, Spelling, &str); 8] = [
        ("", |byte| format!("{byte:02X} "), "\r\n"),
        ("", |byte| format!("{byte:02x}"), " "),
        ("", |byte| format!("{byte:02x}\n"), ""),
        (
            "2026-12-20 23:59:59.990 Tx 12: ",
            |byte| format!("{byte:02X} "),
            "(8 bytes)\n",
        ),
        ("", |byte| format!("[{byte:02X}]"), "\n"),
        ("recv: ", |byte| format!("{byte:#x}, "), "\n"),
        ("b'", |byte| format!("\\x{byte:02x}"), "'\n"),
        (
            "meter\t9600 8N1\t31.13\t",
            |byte| format!("{byte:02x} "),
            "\t10\n",
        ),
    ];
    for (before, byte, after) in styles {
        let line = |frame: &Vec<u8>| {
            format!(
                "{before}{}{after}",
                frame.iter().copied().map(byte).collect::<String>()
            )
        };
        let text: String = frames.iter().map(line).collect();
        let capture =
            Capture::of_file(text.as_bytes()).unwrap_or_else(|error| panic!("{text}{error:?}"));
        assert_eq!(
            registers(&capture, 2),
            [
                (Table::Holding, 9, 256, true),
                (Table::Input, 76, 0x1234, false)
            ],
            "{text}"
        );
    }
}

#[test]
fn a_log_may_be_in_any_code_page() {
    let capture = Capture::of_file(b"Ger\xE4t: 01 03 00 00 00 02 C4 0B").unwrap();
    assert_eq!(capture.hearing().devices[0].requests, 1);
}

#[test]
fn a_write_that_is_refused_or_unanswered_changes_no_value() {
    let frames = [
        rtu::frame(2, &[6, 0, 9, 1, 0]),
        rtu::frame(2, &[0x86, 2]),
        rtu::frame(2, &[6, 0, 8, 1, 0]),
        rtu::frame(0, &[6, 0, 7, 0, 5]),
    ];
    let capture = Capture::of_file(
        frames
            .map(|frame| number::hex(&frame))
            .join("\n")
            .as_bytes(),
    )
    .unwrap();
    assert_eq!(
        (registers(&capture, 2), registers(&capture, 0)),
        (vec![], vec![(Table::Holding, 7, 5, true)])
    );
    let device = &capture.hearing().devices[1];
    assert_eq!(
        (device.refused, device.unanswered, device.answer_ms),
        (1, 1, None)
    );
}

#[test]
fn no_text_makes_the_reader_panic() {
    assert_fails(
        Capture::of_file(b"Dear all").map(drop),
        Code::Invalid,
        "capture.no-bytes",
    );
    assert_fails(
        Capture::of_file(b"01 03 00 00 00 02").map(drop),
        Code::Invalid,
        "capture.no-frames",
    );
    let pieces = [
        "01 03 00 00 00 02 C4 0B",
        "01 03 04",
        " ",
        "\n",
        ",",
        ";",
        "\t",
        "\"",
        "0x",
        "ж",
        "255:255:60.9",
        "00:00:00",
        "-",
        "f",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..2000 {
        let text: String = (0..random.usize(..30))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        if let Ok(capture) = Capture::of_file(text.as_bytes()) {
            assert!(capture.hearing().frames > 0);
        }
    }
}

#[test]
fn a_repeated_write_is_no_acknowledgement() {
    let write = number::hex(&rtu::frame(7, &[6, 0, 0, 0x13, 0x88]));
    let outcome = |seconds: &[&str]| {
        let line = |second: &&str| format!("10:00:{second} {write}\n");
        let log: String = seconds.iter().map(line).collect();
        let capture = Capture::of_file(log.as_bytes()).unwrap();
        (
            capture.hearing().devices[0].requests,
            capture.words(7).len(),
        )
    };
    assert_eq!(outcome(&["00.000", "02.000", "04.000", "06.000"]), (4, 0));
    assert_eq!(outcome(&["00.000", "00.100", "00.200"]), (3, 0));
    assert_eq!(outcome(&["00.000", "00.020", "02.000", "02.020"]), (2, 1));
    assert_eq!(outcome(&["00.000", "01.000", "01.020"]), (2, 1));
}
