//! Runs of several channels, readings that are taken again, and what a certificate may claim.

use crate::bench::*;
use crate::calibration::{attend, honest};
use busbench_master::{
    Certificate, Guide, Judgement, LoopCheck, Operator, Particulars, Reply, Stage, Step, Target,
};
use busbench_sim::Fault;

fn person() -> Operator {
    Operator {
        may_retry: true,
        ..Operator::default()
    }
}

fn truly(bench: &Bench, unit: Unit, guide: &Guide) -> Option<Reply> {
    Some(honest(bench, unit, guide.record.channel.unwrap(), guide))
}

async fn calibrate(
    bench: &Bench,
    unit: Unit,
    channels: &[u8],
    answer: impl AsyncFnMut(&Guide) -> Option<Reply>,
) -> Certificate {
    attend(
        bench,
        bench.session.calibrate(unit.id, channels, &person()),
        answer,
    )
    .await
    .unwrap()
}

#[test]
fn two_channels_count_their_steps_wait_for_the_wires_and_share_a_number() {
    for model in ["PRE-4AO", "RIO-AO6"] {
        bench(async |bench| {
            let unit = bench.attach(model, modbus(1)).await;
            let mut seen = Vec::new();
            let certificate = calibrate(bench, unit, &[1, 2], async |guide| {
                if guide.step == Step::Connect {
                    assert!(
                        bench
                            .written_keys(unit)
                            .iter()
                            .all(|key| !key.starts_with("ch2."))
                    );
                }
                seen.push((
                    guide.channel.number,
                    guide.progress.number,
                    guide.progress.of,
                ));
                truly(bench, unit, guide)
            })
            .await;
            seen.dedup();
            let wanted: Vec<_> = (1..=2)
                .flat_map(|channel| (1..=12).map(move |step| (channel, step, 12)))
                .collect();
            assert_eq!(seen, wanted, "{model}");
            assert_eq!(
                [Stage::AsFound, Stage::AsLeft].map(|stage| certificate.judgement_of(stage)),
                [Judgement::Fail, Judgement::Pass]
            );
            assert!(
                certificate
                    .records()
                    .iter()
                    .all(|record| record.particulars.number == "SIM-2026-0001")
            );
            assert_eq!(bench.engine.library().certificates, [certificate]);
        });
    }
}

#[test]
fn cancelling_after_the_save_keeps_the_calibration_and_passes_nothing() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        let certificate = calibrate(bench, unit, &[1], async |guide| {
            if !guide.is_saved {
                return truly(bench, unit, guide);
            }
            bench.cancel_guide().await;
            None
        })
        .await;
        let record = certificate.first();
        assert_eq!(
            (record.as_left.len(), record.passed, certificate.judgement()),
            (2, false, Judgement::Incomplete)
        );
        assert!(record.remarks()[0].mentions("record.cut-short"));
    });
}

#[test]
fn a_run_that_ends_early_names_what_it_left_out_and_has_no_pass() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        let certificate = calibrate(bench, unit, &[1, 2, 3], async |guide| {
            if guide.step != Step::Connect {
                return truly(bench, unit, guide);
            }
            bench.cancel_guide().await;
            None
        })
        .await;
        assert_eq!(certificate.left_out(), ["ch2.output", "ch3.output"]);
        assert_eq!(
            (certificate.first().judgement(), certificate.judgement()),
            (Judgement::Pass, Judgement::Incomplete)
        );
    });
}

#[test]
fn a_cancel_that_cannot_put_things_back_does_not_say_that_it_did() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        let outcome = attend(
            bench,
            bench.calibrate(unit.id, 1, person()),
            async |guide| {
                if guide.step != Step::Review {
                    return truly(bench, unit, guide);
                }
                bench.world.bus.set_fault(Fault::SwappedWires, true);
                bench.cancel_guide().await;
                None
            },
        )
        .await;
        assert!(
            outcome
                .unwrap_err()
                .text
                .mentions("calibration.not-put-back")
        );
    });
}

#[test]
fn a_slip_at_any_question_can_be_taken_again() {
    for (model, slip_at) in ["PRE-4AO", "RIO-AO6"]
        .into_iter()
        .flat_map(|model| (1..=12).map(move |step| (model, step)))
    {
        bench(async |bench| {
            let unit = bench.attach(model, modbus(1)).await;
            let (mut has_slipped, mut mend) = (false, None);
            let certificate = calibrate(bench, unit, &[1], async |guide| {
                if let Some(reply) = mend.take() {
                    return Some(reply);
                }
                let (Step::Measure { expected } | Step::Trim { expected, .. }) = guide.step else {
                    return truly(bench, unit, guide);
                };
                if guide.progress.number != slip_at || std::mem::replace(&mut has_slipped, true) {
                    return truly(bench, unit, guide);
                }
                mend = Some(guide.stage.map_or(Reply::Again, |stage| {
                    Reply::Retake(guide.record.points(stage).len())
                }));
                Some(Reply::Reading((expected + 0.7).into()))
            })
            .await;
            let record = certificate.first();
            let is_true = record
                .as_found
                .iter()
                .all(|point| point.error_percent.abs() < 2.0);
            assert!(
                has_slipped && is_true && record.passed && record.as_left.len() == 5,
                "{model}, step {slip_at}: {record:?}"
            );
        });
    }
}

#[test]
fn a_trim_that_a_slip_ended_early_is_made_again_from_the_review() {
    for model in ["PRE-4AO", "RIO-AO6"] {
        bench(async |bench| {
            let unit = bench.attach(model, modbus(1)).await;
            let mut is_first_try = true;
            let certificate = calibrate(bench, unit, &[1], async |guide| match guide.step {
                Step::Trim { expected, .. } if is_first_try => {
                    Some(Reply::Reading(expected.into()))
                }
                Step::Review if std::mem::take(&mut is_first_try) => Some(Reply::Again),
                _ => truly(bench, unit, guide),
            })
            .await;
            assert_eq!(certificate.judgement(), Judgement::Pass, "{model}");
        });
    }
}

#[test]
fn loop_checks_share_a_certificate_whose_particulars_can_be_amended() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO-BUS", modbus(1)).await;
        let check = |key: &str| LoopCheck {
            subject: Target {
                module: unit.id,
                key: key.into(),
            },
            partner: None,
            points: vec![0.0, 100.0],
            and_down: false,
            tolerance_percent: 1.0,
            operator: person(),
        };
        let mut steps = Vec::new();
        let checks = [check("ch1.output"), check("ch2.output")];
        let certificate = attend(bench, bench.session.loop_check(&checks), async |guide| {
            if !matches!(guide.step, Step::Measure { .. }) {
                steps.push(guide.step);
            }
            truly(bench, unit, guide)
        })
        .await
        .unwrap();
        assert_eq!(steps, [Step::Confirm, Step::Connect, Step::Confirm]);

        let particulars = Particulars {
            tag: "FV-101".into(),
            ..certificate.first().particulars.clone()
        };
        bench
            .engine
            .amend_certificate(
                certificate.id(),
                &Operator {
                    particulars,
                    ..person()
                },
            )
            .await
            .unwrap();
        let amended = bench.engine.library().certificates.remove(0);
        let tags: Vec<_> = amended
            .records()
            .iter()
            .map(|record| record.particulars.tag.as_str())
            .collect();
        assert_eq!(
            (tags, amended.judgement()),
            (vec!["FV-101"; 2], Judgement::Pass)
        );
        bench.engine.delete_certificate(certificate.id()).await;
        assert_eq!(bench.engine.library().certificates, []);
    });
}
