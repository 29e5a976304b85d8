//! The simulator takes its registers from the same descriptions as the master, so it cannot show a
//! wrong one. These frames, less their CRCs, are worked out from the manuals' tables.

use crate::bench::*;
use busbench_devices::Value;
use busbench_master::Motion;
use busbench_protocol::{Protocol, Station};

fn writes(bench: &Bench) -> Vec<String> {
    let frames = bench.sent_writes();
    bench.clear_traffic();
    frames
        .iter()
        .map(|frame| frame[..frame.len() - 6].into())
        .collect()
}

async fn check(bench: &Bench, unit: Unit, key: &str, value: impl Into<Value>, frames: &[&str]) {
    bench.get(unit, key).await.unwrap();
    bench.clear_traffic();
    bench.set(unit, key, value).await.unwrap();
    let mut sent = writes(bench);
    sent.dedup();
    assert_eq!(sent, frames, "{key}");
}

#[test]
fn pre_4ao() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        check(
            bench,
            unit,
            "ch2.range",
            "-10..10 V",
            &["01 06 00 21 00 02"],
        )
        .await;
        check(bench, unit, "ch2.output", -10.0, &["01 06 00 36 D8 F0"]).await;
        check(bench, unit, "ch2.safe_value", 5.0, &["01 06 00 29 13 88"]).await;
        check(
            bench,
            unit,
            "ch2.power_on_value",
            -5.0,
            &["01 06 00 2D EC 78"],
        )
        .await;
        check(bench, unit, "ch3.slew", "40 %/s", &["01 06 00 26 00 04"]).await;
        check(bench, unit, "watchdog.timeout", 2.5, &["01 06 00 1B 00 19"]).await;
        bench.command(unit.id, "reset_watchdog").await.unwrap();
        assert_eq!(writes(bench), ["01 06 00 1C 00 F1"]);
    });
}

#[test]
fn pre_4ao_on_dcon() {
    bench(async |bench| {
        let unit = bench
            .attach("PRE-4AO", at(Protocol::Dcon, 0x1A, 9600))
            .await;
        let steps: [(&str, Value); 8] = [
            ("ch3.range", "4..20 mA".into()),
            ("ch3.output", 12.5.into()),
            ("data_format", "percent".into()),
            ("ch3.safe_value", 8.0.into()),
            ("data_format", "hex".into()),
            ("ch3.power_on_value", 20.0.into()),
            ("ch0.slew", "50416 %/s".into()),
            ("watchdog.timeout", 25.5.into()),
        ];
        bench.clear_traffic();
        for (key, value) in steps {
            bench.set(unit, key, value).await.unwrap();
        }
        let text = |frame: &String| {
            frame
                .split(' ')
                .map(|byte| char::from(u8::from_str_radix(byte, 16).unwrap()))
                .collect::<String>()
        };
        let sent: String = bench.sent_writes().iter().map(text).collect();
        assert_eq!(
            sent,
            "^1ACO306\r^1AVV3+12.500\r^1AFM1\r^1ASV3+025.00\r^1AFM2\r^1APO34E20\r^1ASR00F\r~1AS0FF\r"
        );
    });
}

#[test]
fn wad_ao16_eco() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO16-ECO", modbus(1)).await;
        check(bench, unit, "ch16.range", "4..20 mA", &[]).await;
        check(
            bench,
            unit,
            "ch16.output",
            12.512,
            &["01 10 40 1F 00 02 04 41 48 31 27"],
        )
        .await;
        let select = "01 10 02 04 00 02 04 00 00 00 0F";
        check(
            bench,
            unit,
            "ch16.safe_value",
            4.0,
            &[select, "01 10 02 06 00 02 04 40 80 00 00", select],
        )
        .await;
        check(
            bench,
            unit,
            "ch16.safe_enabled",
            true,
            &["01 10 02 08 00 02 04 00 00 80 00"],
        )
        .await;
        bench.command(unit.id, "save").await.unwrap();
        bench.command(unit.id, "reload").await.unwrap();
        assert_eq!(
            writes(bench),
            [
                "01 10 00 08 00 02 04 00 00 00 01",
                "01 10 00 10 00 02 04 00 00 00 01"
            ]
        );
    });
}

#[test]
fn wad_ao_and_ao6_keep_their_watchdogs_apart() {
    bench(async |bench| {
        let (four, six) = (
            bench.attach("WAD-AO-BUS", modbus(1)).await,
            bench.attach("WAD-AO6-BUS", modbus(2)).await,
        );
        check(
            bench,
            four,
            "watchdog.fed_by",
            "own-requests",
            &["01 10 00 92 00 02 04 00 00 00 01"],
        )
        .await;
        check(
            bench,
            six,
            "watchdog.fed_by",
            "own-requests",
            &["02 10 00 D2 00 02 04 00 00 00 01"],
        )
        .await;
        check(
            bench,
            four,
            "word_order",
            "01",
            &["01 10 20 00 00 01 02 00 04"],
        )
        .await;
        bench.command(four.id, "reload").await.unwrap();
        assert_eq!(writes(bench), ["01 10 00 0A 00 02 04 00 00 00 01"]);
        let other = bench
            .attach("WAD-AO6-BUS", at(Protocol::ObjectNet, 3, 115_200))
            .await;
        check(
            bench,
            other,
            "ch5.output",
            1.2345,
            &["03 01 05 00 00 3F 9E 04 19"],
        )
        .await;
        check(
            bench,
            other,
            "watchdog.timeout",
            5.0,
            &["03 01 07 00 00 00 00 13 88"],
        )
        .await;
    });
}

#[test]
fn rio_ao6() {
    bench(async |bench| {
        let unit = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                _ = module.preset("float_order", "3210")
            })
            .await;
        let (unlock, lock) = ("01 06 00 02 00 01", "01 06 00 02 00 00");
        check(
            bench,
            unit,
            "ch6.output",
            16.0,
            &["01 10 05 D2 00 02 04 42 96 00 00"],
        )
        .await;
        check(
            bench,
            unit,
            "ch2.safe_value",
            8.0,
            &[unlock, "01 10 1F 63 00 02 04 41 C8 00 00", lock],
        )
        .await;
        check(
            bench,
            unit,
            "ch1.power_on_enabled",
            true,
            &[unlock, "01 06 1F 4E 00 02", lock],
        )
        .await;
        check(
            bench,
            unit,
            "ch6.code_high",
            54_000.0,
            &[unlock, "01 06 B8 01 D2 F0", lock],
        )
        .await;
        bench.command(unit.id, "save").await.unwrap();
        assert_eq!(writes(bench), ["01 06 9E 98 00 01"]);
    });
}

#[test]
fn wad_step_bus() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        check(
            bench,
            unit,
            "motor.left_level",
            "high",
            &["01 10 20 00 00 02 04 80 00 04 00"],
        )
        .await;
        bench
            .move_motor(unit.id, Motion::By(20_000.0), 700.0)
            .await
            .unwrap();
        bench.stop_motor(unit.id, true).await.unwrap();
        assert_eq!(
            writes(bench),
            [
                "01 10 20 0F 00 06 0C 44 2F 00 00 00 01 00 00 4E 20 00 01",
                "01 10 20 14 00 01 02 00 FF"
            ]
        );
        bench
            .relocate(
                unit.id,
                Station {
                    address: 40,
                    ..at(Protocol::Modbus, 0, 9600)
                },
            )
            .await
            .unwrap();
        assert_eq!(
            writes(bench),
            [
                "01 10 00 06 00 02 04 00 28 06 01",
                "28 10 00 08 00 02 04 00 00 00 01"
            ]
        );
    });
}

#[test]
fn pre_inputs() {
    bench(async |bench| {
        let (volts, degrees) = (
            bench.attach("PRE-8AI", modbus(1)).await,
            bench.attach("PRE-8TI", modbus(2)).await,
        );
        check(
            bench,
            volts,
            "ch7.range",
            "-20..20 mA",
            &["01 06 00 26 00 06"],
        )
        .await;
        check(bench, volts, "rate", "250 Hz", &["01 06 00 31 00 02"]).await;
        check(
            bench,
            degrees,
            "ch2.range",
            "L -200..800 °C",
            &["02 06 00 21 00 16"],
        )
        .await;
        check(
            bench,
            degrees,
            "watchdog.timeout",
            5.0,
            &["02 06 00 19 00 32"],
        )
        .await;
    });
}
