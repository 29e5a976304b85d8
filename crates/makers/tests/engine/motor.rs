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
            let timed_stop = async {
                bench.stop_motors().await.unwrap();
                bench.seconds() - began
            };
            let (moved, seconds) = join(
                bench.move_motor(unit.id, Motion::By(500.0), 100.0),
                timed_stop,
            )
            .await;
            assert_fails(moved, Code::Cancelled, "motor.stopped");
            assert!(seconds < 0.1, "{seconds} s");
        };
        join(bench.get(dead, "version"), stop).await.0.unwrap_err();
        assert_eq!(position(bench, unit).await, 0.0);
    });
}

#[test]
fn a_held_jog_runs_smoothly_and_stops_when_it_is_no_longer_asked_for() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        for _ in 0..16 {
            let jog = Motion::Jog { rightwards: true };
            bench.move_motor(unit.id, jog, 100.0).await.unwrap();
            bench.wait(0.15).await;
            assert_eq!(bench.get(unit, "motor.frequency").await, Ok(100.0.into()));
        }
        let released_at = position(bench, unit).await;
        bench.wait(60.0).await;
        assert!(position(bench, unit).await - released_at < 100.0);
    });
}

#[test]
fn a_jog_is_bounded_when_the_page_dies() {
    let world = World::new(1);
    let sim = world.visit(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        let jog = Motion::Jog { rightwards: true };
        bench.move_motor(unit.id, jog, 100.0).await.unwrap();
        unit.sim
    });
    world.visit(async |bench| {
        bench.wait(60.0).await;
        let id = bench.add(modbus(1)).await.unwrap().id;
        assert_eq!(position(bench, Unit { id, sim }).await, 500.0);
    });
}

#[test]
fn a_stop_needs_no_read_before_it_in_any_word_order() {
    for order in ["10", "01"] {
        let world = World::new(1);
        let sim = world.visit(async |bench| {
            let set_up = |module: &mut busbench_sim::Module| {
                module.preset("word_order", order);
            };
            let unit = bench.attach_with("WAD-STEP-BUS", modbus(1), set_up).await;
            bench
                .move_motor(unit.id, Motion::By(90_000.0), 500.0)
                .await
                .unwrap();
            unit.sim
        });
        world.visit(async |bench| {
            let id = bench.add(modbus(1)).await.unwrap().id;
            bench.clear_traffic();
            bench.stop_motor(id, true).await.unwrap();
            assert!(bench.traffic(Default::default(), None, 100)[0].is_write);
            assert_eq!(bench.held(Unit { id, sim }, "motor.frequency"), 0.0.into());
        });
    }
}

#[test]
fn a_stop_is_repeated_under_an_alarm_until_it_is_confirmed() {
    for is_unplugged in [false, true] {
        bench(async |bench| {
            let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
            bench
                .move_motor(unit.id, Motion::By(90_000.0), 500.0)
                .await
                .unwrap();
            let obstruct = |is_on: bool| {
                bench.sim(unit).quirks.busy = is_on;
                bench
                    .world
                    .bus
                    .set_fault(Fault::Unplugged, is_on && is_unplugged);
            };
            obstruct(true);
            let stop = bench.within(5.0, bench.stop_motor(unit.id, true));
            assert_fails(stop.await, Code::OutcomeUnknown, "motor.stop-unconfirmed");
            bench.wait(20.0).await;
            assert_eq!(bench.view().unconfirmed_stops, [unit.id]);
            obstruct(false);
            bench.wait(3.0).await;
            assert_eq!(bench.view().unconfirmed_stops, []);
            assert_eq!(bench.held(unit, "motor.frequency"), 0.0.into());
        });
    }
}

#[test]
fn settings_a_reload_and_a_new_address_wait_for_a_running_motor() {
    bench(async |bench| {
        let unit = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench
            .move_motor(unit.id, Motion::By(90_000.0), 500.0)
            .await
            .unwrap();
        bench.written_keys(unit);
        assert_fails(
            bench.set(unit, "motor.counter_reset", true).await,
            Code::Invalid,
            "motor.busy",
        );
        assert_fails(
            bench.command(unit.id, "reload").await,
            Code::Invalid,
            "motor.busy",
        );
        assert_fails(
            bench.relocate(unit.id, modbus(2)).await,
            Code::Invalid,
            "motor.busy",
        );
        assert_eq!(bench.written_keys(unit), [""; 0]);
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
