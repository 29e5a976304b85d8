use crate::bench::*;
use busbench_master::{Certificate, Code, Guide, LoopCheck, Operator, Reply, Step, Target};
use busbench_protocol::Protocol;
use busbench_sim::{Fault, Signal};
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};
use futures_util::future::{Either, select};
use std::pin::pin;

/// Runs `procedure`, answering each question with `person`. `None` leaves a question unanswered.
pub async fn attend<T>(
    bench: &Bench,
    procedure: impl Future<Output = T>,
    mut person: impl AsyncFnMut(&Guide) -> Option<Reply>,
) -> T {
    let answering = async {
        loop {
            let Some(guide) = bench.next_question().await else {
                continue;
            };
            if let Some(reply) = person(&guide).await {
                bench.reply(guide.question, reply).unwrap();
            }
        }
    };
    match select(pin!(procedure), pin!(answering)).await {
        Either::Left((record, _)) => record,
        Either::Right((never, _)) => never,
    }
}

pub fn honest(bench: &Bench, unit: Unit, channel: u8, guide: &Guide) -> Reply {
    match guide.step {
        Step::Review => Reply::Save,
        Step::Connect | Step::Confirm => Reply::GoOn,
        _ => Reply::Reading(
            ((bench.sim(unit).terminal(channel).unwrap() * 1e4).round() / 1e4).into(),
        ),
    }
}

#[test]
fn a_pre_4ao_converges_on_both_protocols_and_gets_its_settings_back() {
    for station in [modbus(1), at(Protocol::Dcon, 1, 9600)] {
        bench(async |bench| {
            let set_up = |module: &mut busbench_sim::Module| {
                module
                    .preset("ch1.range", "4..20 mA")
                    .preset("ch1.slew", "20 %/s")
                    .preset("ch1.output", 6.0);
            };
            let unit = bench.attach_with("PRE-4AO", station, set_up).await;
            let mut trims = 0;
            let record = attend(
                bench,
                bench.calibrate(unit.id, 1, Operator::default()),
                async |guide| {
                    trims += usize::from(matches!(guide.step, Step::Trim { .. }));
                    assert_eq!(
                        guide.seconds_left.is_some(),
                        matches!(guide.step, Step::Trim { .. } | Step::Review)
                    );
                    Some(honest(bench, unit, 1, guide))
                },
            )
            .await
            .unwrap();
            assert!(
                trims <= 8 && record.passed && record.simulated && record.as_left.len() == 5,
                "{record:?}"
            );
            assert!(record.as_found.iter().any(|point| !record.is_within(point)));
            assert_eq!(
                ["ch1.range", "ch1.slew", "ch1.output"].map(|key| bench.held(unit, key)),
                ["4..20 mA".into(), "20 %/s".into(), 6.0.into()]
            );
            let library = bench.engine.library();
            assert_eq!(
                (library.certificates.len(), library.unfinished.len()),
                (1, 0)
            );
        });
    }
}

fn awkward_rio(module: &mut busbench_sim::Module) {
    module
        .preset("ch2.direction", "reverse")
        .preset("ch2.limiting", true)
        .preset("ch2.alarm_max", 15.0)
        .preset("ch2.slew", 5.0);
    module
        .preset("ch2.data_type", "integer")
        .preset("ch2.output", 8.0)
        .preset("watchdog.mode", "hold");
}

#[test]
fn a_rio_saves_its_new_codes_with_its_old_settings() {
    bench(async |bench| {
        let unit = bench.attach_with("RIO-AO6", modbus(1), awkward_rio).await;
        let before = bench.sim(unit).flash().clone();
        let record = attend(
            bench,
            bench.calibrate(unit.id, 2, Operator::default()),
            async |guide| Some(honest(bench, unit, 2, guide)),
        )
        .await
        .unwrap();
        assert!(
            record
                .as_left
                .iter()
                .all(|point| point.error_percent.abs() < 0.03),
            "{record:?}"
        );
        let after = bench.sim(unit).flash().clone();
        let changed: Vec<_> = after
            .iter()
            .filter(|(key, value)| before.get(key) != *value && before.contains(key))
            .map(|(key, _)| key)
            .collect();
        assert_eq!(changed, ["ch2.code_high", "ch2.code_low", "unlocked"]);
        assert_eq!(bench.held(unit, "unlocked"), false.into());
        let csv = Certificate::to_csv(
            &[Certificate::new(vec![record]).unwrap()],
            &Phrasebook::new(Language::English),
            Dialect::Semicolon,
            0,
        );
        assert!(
            csv.lines().count() == 11 && csv.contains("the simulator"),
            "{csv}"
        );
    });
}

#[test]
fn whatever_cuts_it_short_the_old_calibration_stays() {
    let endings = [
        ("wrong unit", Code::Mismatch),
        ("never moves", Code::Mismatch),
        ("cancel", Code::CancelledMidway),
        ("control off", Code::ReadOnly),
    ];
    for (model, (ending, code)) in ["PRE-4AO", "RIO-AO6"]
        .into_iter()
        .flat_map(|model| endings.map(|ending| (model, ending)))
    {
        bench(async |bench| {
            let unit = bench
                .attach_with(model, modbus(1), |module| {
                    if model == "RIO-AO6" {
                        awkward_rio(module)
                    }
                })
                .await;
            let before = bench.sim(unit).ram().clone();
            let outcome = attend(
                bench,
                bench.calibrate(unit.id, 2, Operator::default()),
                async |guide| match (ending, guide.step) {
                    ("wrong unit", Step::Trim { expected, .. }) if expected > 5.0 => {
                        Some(Reply::Reading((1000.0 * expected).into()))
                    }
                    ("never moves", Step::Trim { expected, .. }) => {
                        Some(Reply::Reading((expected + 0.05).into()))
                    }
                    ("cancel", Step::Review) => {
                        bench.cancel_guide().await;
                        None
                    }
                    ("control off", Step::Review) => bench.set_control(false).await.ok().and(None),
                    _ => Some(honest(bench, unit, 2, guide)),
                },
            )
            .await;
            assert_eq!(
                outcome.map_err(|error| error.code),
                Err(code),
                "{model}, {ending}"
            );
            let writes = bench.sim(unit).take_writes();
            assert!(!writes.iter().any(|(key, value)| key == "save"
                || key.ends_with("calibration_step") && *value == f64::from(0xC3).into()));
            let after = bench.sim(unit).ram().clone();
            let changed: Vec<_> = before
                .iter()
                .filter(|(key, value)| after.get(key) != *value && *key != "answer_count")
                .collect();
            assert_eq!(
                (changed, bench.engine.library().unfinished),
                (vec![], vec![]),
                "{model}, {ending}"
            );
        });
    }
}

#[test]
fn the_five_minutes_run_out() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        let outcome = attend(
            bench,
            bench.calibrate(unit.id, 0, Operator::default()),
            async |guide| (guide.step != Step::Review).then(|| honest(bench, unit, 0, guide)),
        )
        .await;
        assert_fails(outcome, Code::Timeout, "guide.expired");
    });
}

#[test]
fn a_person_may_mistype_and_nudge_by_hand() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        let mut script = vec![Reply::Keep, Reply::Nudge(-10), Reply::Nudge(100)];
        let (mut has_slipped, mut complaints) = (false, 0);
        let operator = Operator {
            may_retry: true,
            ..Operator::default()
        };
        let record = attend(
            bench,
            bench.calibrate(unit.id, 1, operator),
            async |guide| {
                complaints += usize::from(guide.complaint.is_some());
                assert_fails(
                    bench.set(unit, "ch2.output", 5.0).await,
                    Code::Invalid,
                    "write.reserved",
                );
                match guide.step {
                    Step::Measure { .. } if !std::mem::replace(&mut has_slipped, true) => {
                        assert_fails(
                            bench.reply(guide.question, Reply::Reading("4 V".into())),
                            Code::Invalid,
                            "value.wrong-unit",
                        );
                        Some(Reply::Reading("40,1".into()))
                    }
                    Step::Trim { .. } if !script.is_empty() => script.pop(),
                    _ => Some(honest(bench, unit, 1, guide)),
                }
            },
        )
        .await;
        assert_eq!(
            (record.is_ok(), complaints, bench.held(unit, "ch1.code_low")),
            (true, 1, 10_990.0.into())
        );
    });
}

#[test]
fn after_a_lost_connection_the_next_visit_puts_things_back() {
    let world = World::new(1);
    let (unit, before) = world.visit(async |bench| {
        let unit = bench.attach_with("RIO-AO6", modbus(1), awkward_rio).await;
        let before = bench.sim(unit).ram().clone();
        let outcome = attend(
            bench,
            bench.calibrate(unit.id, 2, Operator::default()),
            async |guide| {
                bench
                    .world
                    .bus
                    .set_fault(Fault::Unplugged, guide.step == Step::Review);
                (guide.step != Step::Review).then(|| honest(bench, unit, 2, guide))
            },
        )
        .await;
        assert_fails(outcome, Code::Disconnected, "link.gone");
        (unit, before)
    });
    world.bus.set_fault(Fault::Unplugged, false);
    world.visit(async |bench| {
        let key = bench.engine.library().unfinished[0].key.clone();
        assert_fails(
            bench.undo_calibration(&key).await,
            Code::ReadOnly,
            "control.read-only",
        );
        bench.set_control(true).await.unwrap();
        bench.undo_calibration(&key).await.unwrap();
        assert!(
            before
                .iter()
                .all(|(key, value)| bench.held(unit, key) == *value || key == "ch2.output")
        );
        assert_eq!(bench.engine.library().unfinished, []);
    });
}

#[test]
fn a_loop_check_runs_unattended_with_an_input_as_the_meter() {
    check_loop_with_meter_at(modbus(2));
}

/// Over DCON a reading needs other requests, so only the check's own read brings it.
#[test]
fn a_loop_check_takes_a_fresh_reading_at_each_point() {
    check_loop_with_meter_at(at(busbench_protocol::Protocol::Dcon, 2, 115_200));
}

fn check_loop_with_meter_at(meter: busbench_protocol::Station) {
    bench(async |bench| {
        let output = bench
            .attach_with("WAD-AO-BUS", modbus(1), |module| {
                module.preset("ch1.output", 3.0);
            })
            .await;
        let wire = Signal::Wired {
            module: output.sim,
            channel: 1,
        };
        let input = bench
            .attach_with("PRE-8AI", meter, |module| {
                module
                    .preset("ch0.range", "-10..10 V")
                    .preset("ch1.range", "-5..5 V")
                    .connect("ch0.input", wire);
            })
            .await;
        // No poll comes to its help.
        bench
            .engine
            .set_timing(busbench_master::Timing {
                poll_ms: 60_000,
                ..Default::default()
            })
            .await
            .unwrap();
        let target = |unit: Unit, key: &str| Target {
            module: unit.id,
            key: key.into(),
        };
        let check = |partner, tolerance_percent| LoopCheck {
            subject: target(output, "ch1.output"),
            partner: Some(target(input, partner)),
            points: vec![0.0, 50.0, 90.0],
            and_down: true,
            tolerance_percent,
            operator: Operator::default(),
        };
        assert_fails(
            bench.loop_check(check("ch1.input", 0.1)).await,
            Code::Invalid,
            "loop.unfit-partner",
        );
        let record = bench.loop_check(check("ch0.input", 0.1)).await.unwrap();
        assert_eq!(
            (
                record
                    .as_found
                    .iter()
                    .map(|point| point.expected)
                    .collect::<Vec<_>>(),
                record.passed
            ),
            (vec![0.0, 5.0, 9.0, 5.0, 0.0], true)
        );
        assert!(!record.at_meter_limit);

        assert!(
            !bench
                .loop_check(check("ch0.input", 0.001))
                .await
                .unwrap()
                .passed
        );
        assert_eq!(bench.held(output, "ch1.output"), 3.0.into());
    });
}

#[test]
fn a_record_says_when_the_meter_was_saturated() {
    // The input ends at 10 V, so an output that is far too high there still reads as right.
    for (at_terminal, is_saturated) in [(10.5, true), (9.999, false)] {
        bench(async |bench| {
            let output = bench.attach("WAD-AO-BUS", modbus(1)).await;
            let input = bench
                .attach_with("PRE-8AI", modbus(2), |module| {
                    module
                        .preset("ch0.range", "-10..10 V")
                        .connect("ch0.input", Signal::Fixed(at_terminal));
                })
                .await;
            let check = LoopCheck {
                subject: Target {
                    module: output.id,
                    key: "ch1.output".into(),
                },
                partner: Some(Target {
                    module: input.id,
                    key: "ch0.input".into(),
                }),
                points: vec![100.0],
                and_down: false,
                tolerance_percent: 0.1,
                operator: Operator::default(),
            };
            let record = bench.loop_check(check).await.unwrap();
            assert_eq!(
                (record.as_found[0].measured, record.at_meter_limit),
                (at_terminal.min(10.0), is_saturated)
            );
            let csv = Certificate::to_csv(
                &[Certificate::new(vec![record]).unwrap()],
                &Phrasebook::new(Language::English),
                Dialect::Comma,
                0,
            );
            assert_eq!(csv.contains("read the end of its range"), is_saturated);
        });
    }
}

#[test]
fn an_input_is_checked_read_only_against_what_the_user_applies() {
    bench(async |bench| {
        let unit = bench.attach("PRE-8TR", modbus(1)).await;
        bench.set_control(false).await.unwrap();
        let subject = Target {
            module: unit.id,
            key: "ch3.input".into(),
        };
        let check = LoopCheck {
            subject,
            partner: None,
            points: vec![25.0, 75.0],
            and_down: false,
            tolerance_percent: 0.1,
            operator: Operator::default(),
        };
        let record = attend(bench, bench.loop_check(check), async |guide| {
            let Step::Apply { level } = guide.step else {
                panic!("{guide:?}")
            };
            bench
                .sim(unit)
                .connect("ch3.input", Signal::Fixed(level + 1.5));
            Some(Reply::Reading((level + 1.0).into()))
        })
        .await
        .unwrap();
        assert_eq!(
            (
                record
                    .as_found
                    .iter()
                    .map(|point| point.error_percent)
                    .collect::<Vec<_>>(),
                record.passed
            ),
            (vec![0.25, 0.25], false)
        );
    });
}
