use crate::bench::*;

use busbench_master::{Code, Motion};
use busbench_sim::Fault;
use futures_util::future::join;

async fn position(bench: &Bench, unit: Unit) -> f64 {
    bench
        .get(unit, "motor.position")
        .await
        .unwrap()
        .number()
        .unwrap()
}

#[test]
fn moves_take_the_planned_time_in_any_byte_order() {
    bench(async |bench| {
        let unit = bench
            .attach_with("WAD-STEP-BUS", modbus(1), |module| {
                module
                    .preset("word_order", "01")
                    .preset("dword_order", "1032");
            })
            .await;
        bench.refresh(unit.id).await.unwrap();
        let plan = CATALOG
            .get("WAD-STEP-BUS")
            .unwrap()
            .family()
            .move_profile(9000.0, 4000.0, &bench.values(unit.id, None).unwrap().1)
            .unwrap();
        bench
            .move_motor(unit.id, Motion::By(-9000.0), 4000.0)
            .await
            .unwrap();
        assert_fails(
            bench.move_motor(unit.id, Motion::By(1.0), 100.0).await,
            Code::Invalid,
            "motor.busy",
        );
        bench.wait(plan.seconds - 0.2).await;
        assert!(position(bench, unit).await > -9000.0);
        bench.wait(0.2).await;
        assert_eq!(position(bench, unit).await, -9000.0);
        bench
            .move_motor(unit.id, Motion::To(250.0), 5000.0)
            .await
            .unwrap();
        bench.wait(10.0).await;
        assert_eq!(position(bench, unit).await, 250.0);
        bench.release_motor(unit.id).await.unwrap();
    });
}

#[test]
fn bad_moves_are_refused() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        for (steps, hz, cause) in [
            (0.0, 100.0, "motor.bad-steps"),
            (1.5, 100.0, "motor.bad-steps"),
            (5e9, 100.0, "motor.bad-steps"),
            (1.0, 0.0, "motor.bad-frequency"),
            (1.0, 5001.0, "motor.bad-frequency"),
            (1.0, f64::NAN, "motor.bad-frequency"),
        ] {
            assert_fails(
                bench.move_motor(unit.id, Motion::By(steps), hz).await,
                Code::Invalid,
                cause,
            );
        }
        assert_eq!(bench.sent_writes(), [""; 0]);
    });
}

#[test]
fn the_left_switch_stops_the_motor_and_zeroes_the_counter() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench.set(unit, "motor.counter_reset", true).await.unwrap();
        bench
            .move_motor(unit.id, Motion::By(-1e6), 5000.0)
            .await
            .unwrap();
        bench.wait(30.0).await;
        assert_eq!(
            (
                position(bench, unit).await,
                bench.get(unit, "motor.left_switch").await
            ),
            (0.0, Ok(true.into()))
        );
        assert_fails(
            bench.move_motor(unit.id, Motion::By(-1.0), 100.0).await,
            Code::Invalid,
            "motor.at-switch",
        );
    });
}

#[test]
fn a_soft_stop_brakes_and_an_immediate_one_works_read_only() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        for (immediate, overrun) in [(false, 4500.0..5500.0), (true, 0.0..100.0)] {
            bench.set_control(true).await.unwrap();
            bench
                .move_motor(unit.id, Motion::By(100_000.0), 5000.0)
                .await
                .unwrap();
            bench.wait(3.0).await;
            bench.set_control(false).await.unwrap();
            let before = position(bench, unit).await;
            bench.stop_motor(unit.id, immediate).await.unwrap();
            bench.wait(5.0).await;
            assert!(overrun.contains(&(position(bench, unit).await - before)));
        }
    });
}

#[test]
fn a_stop_jumps_the_queue_and_cancels_a_waiting_move() {
    bench(async |bench| {
        let (unit, dead) = (
            bench.attach("WAD-STEP-BUS", modbus(1)).await,
            bench.attach("RIO-AO6", modbus(2)).await,
        );
        bench.refresh(unit.id).await.unwrap();
        bench.world.bus.remove(dead.sim);
        let stop = async {
            bench.wait(0.5).await;
            let began = bench.seconds();
            let (moved, stopped) = join(
                bench.move_motor(unit.id, Motion::By(500.0), 100.0),
                bench.stop_motors(),
            )
            .await;
            assert_fails(moved, Code::Cancelled, "motor.stopped");
            assert!(
                stopped.is_ok() && bench.seconds() - began < 0.1,
                "{} s",
                bench.seconds() - began
            );
        };
        join(bench.get(dead, "version"), stop).await.0.unwrap_err();
        assert_eq!(position(bench, unit).await, 0.0);
    });
}

#[test]
fn a_jog_ends_by_itself() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        for _ in 0..3 {
            bench
                .move_motor(unit.id, Motion::Jog { rightwards: true }, 100.0)
                .await
                .unwrap();
        }
        bench.wait(60.0).await;
        assert_eq!(position(bench, unit).await, 25.0);
    });
}

#[test]
fn a_move_whose_acknowledgement_is_lost_is_not_sent_again() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench.world.bus.set_fault(Fault::LostAnswers, true);
        for _ in 0..100 {
            bench
                .move_motor(unit.id, Motion::By(10.0), 100.0)
                .await
                .unwrap();
            bench.wait(0.2).await;
        }
        assert_eq!(bench.held(unit, "motor.position"), 1000.0.into());
    });
}
