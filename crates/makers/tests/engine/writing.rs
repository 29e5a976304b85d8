use crate::bench::*;
use busbench_devices::Value;
use busbench_master::Code;
use busbench_sim::Action;
use futures_util::future::join_all;

#[test]
fn bad_values_never_reach_the_wire() {
    bench(async |bench| {
        let pre = bench
            .attach_with("PRE-4AO", modbus(1), |module| {
                module.preset("ch0.range", "4..20 mA");
            })
            .await;
        let eco = bench.attach("WAD-AO16-ECO", modbus(2)).await;
        let cases: [(Unit, &str, Value, &str); 11] = [
            (pre, "ch0.output", 20.001.into(), "value.outside"),
            (pre, "ch0.output", "101 %".into(), "value.outside"),
            (pre, "ch0.output", "five".into(), "value.not-number"),
            (pre, "ch0.output", f64::NAN.into(), "value.not-number"),
            (pre, "ch0.output", true.into(), "value.not-number"),
            (pre, "ch0.output", "5 V".into(), "value.wrong-unit"),
            (pre, "ch1.output", 1.0.into(), "value.channel-off"),
            (pre, "ch4.output", 1.0.into(), "value.unknown-key"),
            (pre, "watchdog.timeout", 0.25.into(), "value.between-steps"),
            (pre, "line.address", 5.0.into(), "value.use-relocate"),
            (eco, "ch1.output", 5.0.into(), "value.range-unknown"),
        ];
        for (unit, key, value, cause) in cases {
            assert_fails(bench.set(unit, key, value).await, Code::Invalid, cause);
        }
        let mixed = values([("ch0.output", 5.0.into()), ("ch0.slew", "fast".into())]);
        assert_fails(
            bench.write(pre.id, &mixed).await,
            Code::Invalid,
            "value.not-one-of",
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
    });
}

#[test]
fn typed_values_are_understood() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        for (typed, level) in [
            ("4,5", 4.5),
            ("4.5 mA", 4.5),
            ("50 %", 12.0),
            ("7500 µA", 7.5),
            ("20мА", 20.0),
        ] {
            bench.set(unit, "ch1.output", typed).await.unwrap();
            assert_eq!(bench.held(unit, "ch1.output"), level.into(), "{typed}");
        }
    });
}

#[test]
fn only_what_differs_is_written_and_in_a_safe_order() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        let changes = values([
            ("ch1.output", 12.0.into()),
            ("ch1.range", "4..20 mA".into()),
            ("ch1.safe_value", 4.0.into()),
            ("ch1.slew", "off".into()),
            ("watchdog.enabled", true.into()),
            ("watchdog.timeout", 3.0.into()),
        ]);
        assert_eq!(bench.write(unit.id, &changes).await, Ok(changes));
        assert_eq!(
            bench.written_keys(unit),
            [
                "ch1.range",
                "ch1.safe_value",
                "ch1.output",
                "watchdog.timeout",
                "watchdog.enabled"
            ]
        );
    });
}

#[test]
fn a_range_that_another_master_changed_is_seen_before_writing() {
    bench(async |bench| {
        let unit = bench
            .attach_with("PRE-4AO", modbus(1), |module| {
                module.preset("ch0.range", "0..20 mA");
            })
            .await;
        bench.set(unit, "ch0.output", 15.0).await.unwrap();
        bench.sim(unit).preset("ch0.range", "0..10 V");
        assert_fails(
            bench.set(unit, "ch0.output", 15.0).await,
            Code::Invalid,
            "value.outside",
        );
    });
}

#[test]
fn a_dragged_slider_sends_only_its_newest_value() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        let results = join_all(
            (5..=20).map(|level| bench.drive(unit.id, "ch1.output", f64::from(level).into())),
        )
        .await;
        assert!(results.iter().all(Result::is_ok));
        let levels: Vec<Value> = bench
            .sim(unit)
            .take_writes()
            .into_iter()
            .map(|(_, level)| level)
            .collect();
        assert_eq!(levels, [5.0.into(), 20.0.into()]);
    });
}

#[test]
fn settings_are_unsaved_until_saved_and_a_power_cycle_loses_them() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO-BUS", modbus(1)).await;
        bench.watch(Some(unit.id));
        let unsaved = || bench.modules()[0].unsaved.clone();
        bench.set(unit, "ch1.range", "4..20 mA").await.unwrap();
        assert_eq!(unsaved(), ["ch1.range"]);
        bench.command(unit.id, "save").await.unwrap();
        bench.set(unit, "ch2.range", "4..20 mA").await.unwrap();
        assert_eq!(unsaved(), ["ch2.range"]);
        bench.sim(unit).power_cycle();
        bench.wait(12.0).await;
        let (_, known) = bench.values(unit.id, None).unwrap();
        assert_eq!(
            (
                known.get("ch1.range"),
                known.get("ch2.range"),
                unsaved().len()
            ),
            (&"4..20 mA".into(), &"0..10 V".into(), 0)
        );
    });
}

#[test]
fn an_output_slews_and_limiting_holds_it() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench
            .write(
                unit.id,
                &values([
                    ("ch1.slew", 10.0.into()),
                    ("ch1.alarm_max", 16.0.into()),
                    ("ch1.limiting", true.into()),
                ]),
            )
            .await
            .unwrap();
        bench.set(unit, "ch1.output", 20.0).await.unwrap();
        bench.wait(5.0).await;
        assert_near(bench.sim(unit).terminal(1), 12.0, 0.2);
        bench.wait(10.0).await;
        assert_near(bench.sim(unit).terminal(1), 16.0, 0.2);
    });
}

#[test]
fn an_open_loop_shows_as_a_fault() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench
            .world
            .bus
            .act(
                Action::OpenLoop {
                    module: unit.sim,
                    channel: 2,
                    open: true,
                },
                &bench.engine.catalog(),
            )
            .unwrap();
        bench.wait(3.0).await;
        assert!(bench.modules()[0].has_fault);
        assert_eq!(bench.get(unit, "ch2.fault").await, Ok(true.into()));
    });
}

#[test]
fn eco_ranges_come_from_the_order_code_and_are_remembered_by_serial_number() {
    let world = World::new(1);
    let unit = world.visit(async |bench| {
        let unit = bench.attach("WAD-AO16-ECO", modbus(1)).await;
        bench.set_control(false).await.unwrap();
        bench
            .set(unit, "order_code", "WAD-AO16-ECO-4x09, 8x96, 92, 06-08")
            .await
            .unwrap();
        assert_fails(
            bench.set(unit, "ch14.range", "0..10 V").await,
            Code::Invalid,
            "value.not-one-of",
        );
        bench.set(unit, "ch14.range", "0..5 V").await.unwrap();
        unit
    });
    world
        .bus
        .module(unit.sim)
        .unwrap()
        .preset("line.address", 7.0)
        .power_cycle();
    world.visit(async |bench| {
        let moved = Unit {
            id: bench.add(modbus(7)).await.unwrap().id,
            ..unit
        };
        let other = bench.attach("WAD-AO16-ECO", modbus(1)).await;
        for (key, range) in [
            ("ch4.range", "0..10 V".into()),
            ("ch5.range", "4..20 mA".into()),
            ("ch14.range", "0..5 V".into()),
            ("ch15.range", Value::None),
        ] {
            assert_eq!(bench.get(moved, key).await, Ok(range));
            assert_eq!(bench.get(other, key).await, Ok(Value::None));
        }
    });
}

#[test]
fn an_eco_whose_floats_are_absurd_is_not_driven() {
    bench(async |bench| {
        let unit = bench
            .attach_with("WAD-AO16-ECO", modbus(1), |module| {
                module.preset("ch1.output", 2.3e-41);
            })
            .await;
        bench.set(unit, "ch1.range", "0..10 V").await.unwrap();
        bench.set(unit, "float_order", "3210").await.unwrap();
        assert_fails(
            bench.set(unit, "ch1.output", 5.0).await,
            Code::Invalid,
            "advice.absurd",
        );
    });
}

#[test]
fn lost_changes_are_noticed_off_screen_and_stay_listed_until_written_again() {
    for (model, key, value) in [
        ("WAD-AO-BUS", "ch1.safe_value", 4.0),
        ("RIO-AO6", "ch2.slew", 5.0),
    ] {
        bench(async |bench| {
            let unit = bench.attach(model, modbus(1)).await;
            let lost = || bench.modules()[0].lost.clone();
            bench.set(unit, key, value + 1.0).await.unwrap();
            bench.set(unit, key, value).await.unwrap();
            bench.wait(10.0).await;
            assert_eq!(lost(), values([]));

            bench.sim(unit).power_cycle();
            bench.wait(5.0).await;
            assert_eq!(lost(), values([(key, value.into())]), "{model}");
            bench.set(unit, key, value).await.unwrap();
            assert_eq!(
                (lost(), bench.modules()[0].unsaved.clone()),
                (values([]), vec![key.into()])
            );
        });
    }
}

#[test]
fn a_save_straight_after_a_power_failure_is_refused() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO-BUS", modbus(1)).await;
        bench.set(unit, "ch1.range", "4..20 mA").await.unwrap();
        bench.sim(unit).power_cycle();
        bench.written_keys(unit);
        assert_fails(
            bench.command(unit.id, "save").await,
            Code::Mismatch,
            "write.lost-before-save",
        );
        assert_eq!(bench.written_keys(unit), [""; 0]);
    });
}

#[test]
fn a_reload_loses_nothing_that_the_user_did_not_give_up() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO-BUS", modbus(1)).await;
        bench.watch(Some(unit.id));
        bench.set(unit, "ch1.range", "4..20 mA").await.unwrap();
        bench.command(unit.id, "reload").await.unwrap();
        bench.wait(5.0).await;
        assert_eq!(bench.modules()[0].lost, values([]));
    });
}

#[test]
fn a_command_that_is_slow_to_be_acknowledged_is_sent_once() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        bench.wait(0.5).await;
        bench.sim(unit).quirks.latency = std::time::Duration::from_millis(400);
        bench.command(unit.id, "reset_watchdog").await.unwrap();
        assert_eq!(bench.sent_writes().len(), 1);
    });
}
