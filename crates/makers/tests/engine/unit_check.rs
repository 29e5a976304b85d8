//! "Check this unit", and the replay of the files that it saves.

use crate::bench::*;
use crate::calibration::attend;
use crate::other_readings::{cases, meet};
use crate::replay::replay;
use busbench_devices::Role;
use busbench_master::{Code, Operator, Reply, Step, UnitCheck, Verdict};
use busbench_protocol::Protocol;
use busbench_sim::Signal;
use busbench_text::{Language, Phrasebook};
use std::path::{Path, PathBuf};

async fn check_with_meter(bench: &Bench, unit: Unit) -> UnitCheck {
    let check = bench.check_unit(unit.id, Some(Operator::default()));
    let person = async |guide: &busbench_master::Guide| {
        let reading = match guide.step {
            Step::Apply { level } => {
                bench
                    .sim(unit)
                    .connect(&guide.record.key, Signal::Fixed(level));
                level
            }
            _ => bench.sim(unit).terminal(guide.record.channel?)?,
        };
        Some(Reply::Reading(((reading * 1e3).round() / 1e3).into()))
    };
    attend(bench, check, person).await.unwrap()
}

fn verdict(check: &UnitCheck, id: &str) -> Verdict {
    let finding = check.findings.iter().find(|finding| finding.id == id);
    finding.expect(id).verdict
}

fn file_of(check: &UnitCheck) -> String {
    check.to_json(&Phrasebook::new(Language::English))
}

fn saved_checks() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../samples/unit-checks")
}

#[test]
fn without_a_meter_it_needs_no_control_and_changes_nothing() {
    for (description, protocol, reading) in cases() {
        bench(async |bench| {
            let unit = meet(bench, &description.model, at(protocol, 9, 19_200), reading).await;
            bench.set_control(false).await.unwrap();
            let check = bench.check_unit(unit.id, None).await.unwrap();
            assert_eq!(bench.written_keys(unit), [""; 0]);
            assert!(!file_of(&check).contains("by-hand."), "a hint has no words");
        });
    }
}

#[test]
fn with_a_meter_it_puts_outputs_back_and_every_file_replays() {
    for (description, protocol, reading) in cases() {
        println!("{} on {protocol} under {reading:?}", description.model);
        let file = World::new(1).visit(async |bench| {
            let unit = meet(bench, &description.model, at(protocol, 9, 19_200), reading).await;
            let terminals = || -> Vec<f64> {
                let outputs = description.with_role(Role::Output);
                outputs
                    .filter_map(|output| bench.sim(unit).terminal(output.channel?))
                    .collect()
            };
            let before = terminals();
            let check = check_with_meter(bench, unit).await;
            for (now, before) in terminals().into_iter().zip(before) {
                assert_near(Some(now), before, 0.001);
            }
            if reading.is_none() {
                let others = check
                    .findings
                    .iter()
                    .filter(|own| own.verdict == Verdict::OtherReading);
                assert_eq!(others.collect::<Vec<_>>(), [] as [&_; 0]);
            }
            file_of(&check)
        });
        replay(&file);
    }
}

#[test]
fn it_tells_which_reading_is_in_use() {
    use Verdict::{Confirmed, NotSettled, OtherReading};
    for (model, reading, id, wanted) in [
        ("WAD-AO-BUS", None, "assumed.ao-range-codes", Confirmed),
        ("WAD-AO-BUS", None, "assumed.ao-watchdog", NotSettled),
        (
            "WAD-AO-BUS",
            Some("no-block"),
            "reading.output_path",
            OtherReading,
        ),
        (
            "WAD-AO-BUS",
            Some("bare-address"),
            "assumed.ao-line-word",
            OtherReading,
        ),
        (
            "WAD-AO6-BUS",
            Some("two-channels"),
            "registers",
            OtherReading,
        ),
        (
            "RIO-AO6",
            Some("codes-read-as-zero"),
            "reading.codes_read_at",
            OtherReading,
        ),
        ("PRE-8TI", None, "reading.temperature_scale", Confirmed),
        ("PRE-8TI", Some("other-name"), "recognition", OtherReading),
    ] {
        bench(async |bench| {
            let unit = meet(bench, model, modbus(1), reading).await;
            assert_eq!(
                verdict(&check_with_meter(bench, unit).await, id),
                wanted,
                "{id}"
            );
        });
    }
}

#[test]
fn a_known_temperature_settles_the_scale() {
    bench(async |bench| {
        let unit = meet(
            bench,
            "PRE-8TI",
            at(Protocol::Modbus, 3, 9600),
            Some("scale-decimal"),
        )
        .await;
        let check = check_with_meter(bench, unit).await;
        assert_eq!(
            verdict(&check, "reading.temperature_scale"),
            Verdict::OtherReading
        );
        bench.sim(unit).connect("ch1.input", Signal::Fixed(200.0));
        assert_near(
            bench.get(unit, "ch1.input").await.unwrap().number(),
            200.0,
            0.1,
        );
        if std::env::var_os("UPDATE_DOCS").is_some() {
            std::fs::write(
                saved_checks().join("simulated-pre-8ti.json"),
                file_of(&check),
            )
            .unwrap();
        }
    });
}

#[test]
fn a_cancelled_check_puts_the_output_back() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.set(unit, "ch1.output", 5.0).await.unwrap();
        let cancel = async {
            while bench.next_question().await.is_none() {}
            bench.cancel_guide().await;
        };
        let check = bench.check_unit(unit.id, Some(Operator::default()));
        let (outcome, ()) = futures_util::future::join(check, cancel).await;
        assert_fails(outcome, Code::CancelledMidway, "guide.cancelled");
        assert_near(bench.held(unit, "ch1.output").number(), 5.0, 0.001);
    });
}

#[test]
fn every_saved_check_replays() {
    let mut count = 0;
    for entry in saved_checks().read_dir().unwrap() {
        let path = entry.unwrap().path();
        println!("{}", path.display());
        replay(&std::fs::read_to_string(path).unwrap());
        count += 1;
    }
    assert!(count > 0);
}

#[test]
#[should_panic(expected = "reading.temperature_scale")]
fn a_replay_fails_where_the_engine_comes_to_another_verdict() {
    let file = std::fs::read_to_string(saved_checks().join("simulated-pre-8ti.json")).unwrap();
    replay(&file.replace("other-reading", "confirmed"));
}
