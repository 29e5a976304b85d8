//! Through a Modbus TCP gateway that serves one request at a time.

use crate::bench::*;
use busbench_master::{Code, Motion, ScanOptions};
use busbench_sim::Gateway;
use futures_util::future::join;
use std::time::Duration;

fn through_gateway(test: impl AsyncFnOnce(&Bench, &Gateway)) {
    let world = World::new(1);
    let gateway = world.gateway();
    world.visit_through(gateway.clone(), async |bench| test(bench, &gateway).await);
}

#[test]
fn a_stop_during_a_scan_waits_for_one_request_at_most() {
    through_gateway(async |bench, gateway| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench
            .move_motor(motor.id, Motion::By(90_000.0), 500.0)
            .await
            .unwrap();
        let stop = async {
            bench.wait(9.0).await;
            bench.written_keys(motor);
            let landing = async {
                bench
                    .wait(gateway.wait_for_absent.get().as_secs_f64() + 0.2)
                    .await;
                bench.written_keys(motor)
            };
            let (_, written) = join(bench.stop_motor(motor.id, true), landing).await;
            assert_ne!(written, [""; 0]);
            bench.stop_scan().await;
        };
        join(bench.scan(ScanOptions::default()), stop).await.0.ok();
        assert_eq!(bench.get(motor, "motor.frequency").await, Ok(0.0.into()));
        assert_eq!(gateway.longest_queue.get(), 0);
    });
}

#[test]
fn a_very_late_answer_is_not_shown_as_another_value() {
    through_gateway(async |bench, gateway| {
        let unit = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                module
                    .preset("ch1.safe_value", 5.0)
                    .preset("ch2.safe_value", 17.0);
            })
            .await;
        bench.refresh(unit.id).await.unwrap();
        for seconds in 1..12 {
            gateway.delay.set(Duration::from_secs(seconds));
            for (key, level) in [("ch1.safe_value", 5.0), ("ch2.safe_value", 17.0)] {
                if let Ok(found) = bench.get(unit, key).await {
                    assert_near(found.number(), level, 0.001);
                }
            }
            bench.wait(15.0).await;
        }
        assert_near(
            bench.get(unit, "ch2.safe_value").await.unwrap().number(),
            17.0,
            0.001,
        );
    });
}

#[test]
fn a_write_over_a_cut_cable_never_lands_later() {
    for gives_up_control in [false, true] {
        through_gateway(async |bench, gateway| {
            let unit = bench.attach("WAD-AO6-BUS", modbus(1)).await;
            bench
                .drive(unit.id, "ch1.output", 2.0.into())
                .await
                .unwrap();
            gateway.is_cut.set(true);
            let user = async {
                bench.wait(0.5).await;
                if gives_up_control {
                    bench.set_control(false).await.unwrap();
                    gateway.is_cut.set(false);
                }
            };
            let (driven, ()) = join(bench.drive(unit.id, "ch1.output", 9.0.into()), user).await;
            driven.unwrap_err();
            gateway.is_cut.set(false);
            bench.wait(30.0).await;
            assert_eq!(bench.get(unit, "ch1.output").await, Ok(2.0.into()));
        });
    }
}

#[test]
fn a_move_whose_answer_the_gateway_lost_is_not_reported_as_refused() {
    through_gateway(async |bench, gateway| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        gateway.loses_acknowledgements.set(true);
        bench
            .move_motor(motor.id, Motion::By(5000.0), 500.0)
            .await
            .unwrap();
        bench.wait(20.0).await;
        assert_eq!(bench.get(motor, "motor.position").await, Ok(5000.0.into()));
    });
}

#[test]
fn an_absent_unit_is_silence_and_no_device() {
    through_gateway(async |bench, _| {
        assert_eq!(bench.add(modbus(7)).await.unwrap_err().code, Code::Timeout);
        assert_eq!(bench.modules(), []);
    });
}
