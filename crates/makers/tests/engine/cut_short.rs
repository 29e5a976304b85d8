//! Calibrations that a power cut, a silence or a reload has cut short.

use crate::bench::*;
use busbench_master::{Code, Guide, Operator, Record, Reply, Result, Step};
use futures_util::future::{Either, select};
use std::pin::pin;

/// Answers as a technician with a meter would. Ends when `stop` says so.
async fn operate(
    bench: &Bench,
    unit: Unit,
    channel: u8,
    mut stop: impl AsyncFnMut(&Guide) -> bool,
) {
    loop {
        let Some(guide) = bench.next_question().await else {
            continue;
        };
        if stop(&guide).await {
            return;
        }
        bench.wait(0.5).await;
        let reply = match guide.step {
            Step::Measure { .. } | Step::Trim { .. } => {
                Reply::Reading(bench.sim(unit).terminal(channel).unwrap().into())
            }
            Step::Review => Reply::Save,
            _ => Reply::GoOn,
        };
        bench.reply(guide.question, reply).ok();
    }
}

async fn calibrate_with(
    bench: &Bench,
    unit: Unit,
    channel: u8,
    stop: impl AsyncFnMut(&Guide) -> bool,
) -> Option<Result<Record>> {
    let run = pin!(bench.calibrate(unit.id, channel, Operator::default()));
    match bench
        .within(
            900.0,
            select(run, pin!(operate(bench, unit, channel, stop))),
        )
        .await
    {
        Either::Left((result, _)) => Some(result),
        _ => None,
    }
}

fn cut_short_rio(world: &World) -> u32 {
    world.visit(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.set(unit, "ch1.direction", "reverse").await.unwrap();
        bench.command(unit.id, "save").await.unwrap();
        assert!(
            calibrate_with(bench, unit, 1, async |guide| guide.step == Step::Review)
                .await
                .is_none()
        );
        unit.sim
    })
}

/// Lists the unit of an earlier visit, and takes control.
async fn meet_again(bench: &Bench, sim: u32) -> Unit {
    let id = bench.add(modbus(1)).await.unwrap().id;
    bench.set_control(true).await.unwrap();
    Unit { id, sim }
}

#[test]
fn a_rio_that_lost_power_at_the_review_is_not_certified() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;

        let result = calibrate_with(bench, unit, 1, async |guide| {
            if guide.step == Step::Review {
                bench.sim(unit).power_cycle();
                bench.wait(6.0).await;
            }
            false
        })
        .await
        .unwrap();
        assert_fails(result, Code::Mismatch, "write.mismatch");
    });
}

#[test]
fn a_calibration_can_be_put_back_after_another_channel_was_calibrated() {
    let world = World::new(1);
    let sim = cut_short_rio(&world);
    world.visit(async |bench| {
        let key = bench.engine.library().unfinished[0].key.clone();
        let unit = meet_again(bench, sim).await;
        calibrate_with(bench, unit, 2, async |_| false)
            .await
            .unwrap()
            .unwrap();
        bench.undo_calibration(&key).await.unwrap();
    });
}

#[test]
fn a_calibration_can_be_put_back_after_a_new_address() {
    let world = World::new(1);
    world.visit(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(unit, "ch0.range", "0..20 mA").await.unwrap();
        calibrate_with(bench, unit, 0, async |_| true).await;
    });
    world.visit(async |bench| {
        let key = bench.engine.library().unfinished[0].key.clone();
        let id = bench.add(modbus(1)).await.unwrap().id;
        bench.set_control(true).await.unwrap();
        bench.relocate(id, modbus(2)).await.unwrap();
        bench.undo_when_asked(&key).await;
    });
}

#[test]
fn putting_back_after_a_silence_asks_once() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.set(unit, "ch0.range", "0..20 mA").await.unwrap();
        let mut has_left = false;
        let result = calibrate_with(bench, unit, 0, async |_| {
            if !std::mem::replace(&mut has_left, true) {
                bench.unplug_for(unit, 15.0).await;
            }
            false
        })
        .await;
        result.unwrap().unwrap_err();
        let key = bench.engine.library().unfinished[0].key.clone();
        let mut asked = Vec::new();
        while bench.undo_calibration(&key).await.is_err() && asked.len() < 5 {
            asked.push(bench.module(unit.id).question);
            bench.confirm_unit(unit.id).await.unwrap();
        }
        assert!(asked.len() <= 1, "{asked:?}");
    });
}

#[test]
fn a_calibration_goes_on_once_the_unit_is_confirmed() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        let mut has_left = false;
        let result = calibrate_with(bench, unit, 1, async |_| {
            if !std::mem::replace(&mut has_left, true) {
                bench.unplug_for(unit, 15.0).await;
                bench.confirm_unit(unit.id).await.unwrap();
            }
            false
        })
        .await;
        result.unwrap().unwrap();
    });
}

#[test]
fn a_calibration_is_put_back_after_a_reload() {
    let world = World::new(1);
    let sim = cut_short_rio(&world);
    world.visit(async |bench| {
        let key = bench.engine.library().unfinished[0].key.clone();
        let unit = meet_again(bench, sim).await;
        bench.undo_when_asked(&key).await;
        assert_eq!(bench.held(unit, "ch1.direction"), "reverse".into());
    });
}

#[test]
fn a_new_calibration_takes_over_from_one_that_was_cut_short() {
    let world = World::new(1);
    let sim = cut_short_rio(&world);
    world.visit(async |bench| {
        let unit = meet_again(bench, sim).await;
        calibrate_with(bench, unit, 1, async |_| false)
            .await
            .unwrap()
            .unwrap();
        assert_eq!(
            bench.sim(unit).flash().get("ch1.direction"),
            &"reverse".into()
        );
        assert_eq!(bench.engine.library().unfinished, []);
    });
}
