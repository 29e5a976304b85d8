use crate::bench::*;
use busbench_devices::{Kind, Param, Value, Values};
use busbench_master::Code;
use busbench_protocol::{Protocol, Station};
use busbench_sim::Signal;

/// Values that `param` should take, ending on one that leaves its channel usable.
fn samples(param: &Param, known: &Values) -> Vec<Value> {
    match &param.kind {
        Kind::Choice(_) => param
            .offered(known)
            .iter()
            .map(|choice| choice.name.as_str().into())
            .collect(),
        Kind::Flag | Kind::InvertedFlag => vec![true.into(), false.into()],
        Kind::Level => [100.0, 0.0, 37.5]
            .map(|percent| param.range(known).unwrap().at_percent(percent).into())
            .into(),
        Kind::Number => vec![param.max.unwrap_or(25.0).into(), 17.0.into()],
        _ => vec!["0x1234".into(), "0xFFFF".into()],
    }
}

#[test]
fn every_writable_parameter_of_every_model_on_every_protocol_is_written_and_read_back() {
    let mut count = 0;
    for description in CATALOG.mapped() {
        for &protocol in &description.protocols {
            bench(async |bench| {
                let unit = bench
                    .attach(&description.model, at(protocol, 9, 19_200))
                    .await;
                if description.param("order_code").is_some() {
                    bench.set(unit, "order_code", "8x09, 8x96").await.unwrap();
                }
                bench.refresh(unit.id).await.unwrap();
                let mut params: Vec<&Param> = description
                    .params()
                    .iter()
                    .filter(|p| p.is_editable() && !p.is_local() && p.exists_on(protocol))
                    .collect();
                params.sort_by_key(|param| param.stage);
                for param in params {
                    for value in samples(param, &bench.values(unit.id, None).unwrap().1) {
                        let context = format!(
                            "{} on {protocol}: {} = {value:?}",
                            description.model, param.key
                        );
                        bench
                            .set(unit, &param.key, value.clone())
                            .await
                            .unwrap_or_else(|error| panic!("{context}: {}", english(&error.text)));
                        for found in [
                            bench.get(unit, &param.key).await.unwrap(),
                            bench.held(unit, &param.key),
                        ] {
                            let is_close = found
                                .number()
                                .zip(value.number())
                                .is_some_and(|(a, b)| (a - b).abs() < 1e-3);
                            assert!(found == value || is_close, "{context}: found {found:?}");
                        }
                        count += 1;
                    }
                }
            });
        }
    }
    assert!(count > 1500, "only {count} values were tried");
}

#[test]
fn all_eight_byte_orders_reach_the_terminal() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO6-BUS", modbus(2)).await;
        let orders = ["10", "01"]
            .into_iter()
            .flat_map(|word| ["3210", "0123", "1032", "2301"].map(|dword| (word, dword)));
        for (index, (word, dword)) in orders.enumerate() {
            let level = 1.234 + index as f64;
            bench
                .write(
                    unit.id,
                    &values([
                        ("word_order", word.into()),
                        ("dword_order", dword.into()),
                        ("ch6.output", level.into()),
                    ]),
                )
                .await
                .unwrap();
            assert_near(bench.sim(unit).terminal(6), level, 0.005);
            assert_eq!(bench.get(unit, "temperature").await, Ok(31.5.into()));
        }
    });
}

#[test]
fn fitted_ranges_are_listed_whichever_property_selects() {
    for swapped in [false, true] {
        bench(async |bench| {
            let station = at(Protocol::ObjectNet, 1, 9600);
            let unit = bench
                .attach_with("WAD-AO-BUS", station, |module| {
                    module.follow("swapped-range-properties", swapped);
                })
                .await;
            assert_eq!(
                bench.get(unit, "ch2.fitted_ranges").await,
                Ok("0..10 V, 4..20 mA, -10..10 V".into())
            );
            assert_fails(
                bench.set(unit, "ch1.range", "0..5 V").await,
                Code::Invalid,
                "value.not-one-of",
            );
            assert_eq!(bench.written_keys(unit), [""; 0]);
        });
    }
}

#[test]
fn an_unlisted_range_code_must_be_stated_before_driving() {
    bench(async |bench| {
        let unit = bench
            .attach_with("WAD-AO-BUS", modbus(1), |module| {
                module.preset("ch1.range", "0x0A");
            })
            .await;
        assert_eq!(bench.get(unit, "ch1.range").await, Ok("0x0A".into()));
        assert_fails(
            bench.set(unit, "ch1.output", 1.0).await,
            Code::Invalid,
            "value.range-unknown",
        );
        bench
            .set(unit, "ch1.stated_range", "0..2,5 v")
            .await
            .unwrap();
        assert_fails(
            bench.set(unit, "ch1.output", 3.0).await,
            Code::Invalid,
            "value.outside",
        );
        bench.set(unit, "ch1.output", 2.0).await.unwrap();
    });
}

#[test]
fn inputs_read_with_their_sign_in_every_format() {
    let dcon = |checksum| Station {
        checksum,
        ..at(Protocol::Dcon, 0xFA, 9600)
    };
    for (station, format) in [
        (modbus(1), "units"),
        (dcon(false), "units"),
        (dcon(true), "percent"),
        (dcon(true), "hex"),
    ] {
        bench(async |bench| {
            let unit = bench
                .attach_with("PRE-8AI", station, |module| {
                    module
                        .preset("data_format", format)
                        .preset("mode", "single-ended")
                        .preset("ch0.range", "-5..5 V")
                        .preset("ch12.range", "-150..150 mV");
                    module
                        .connect("ch0.input", Signal::Fixed(5.0))
                        .connect("ch12.input", Signal::Fixed(-123.45));
                })
                .await;
            assert_near(
                bench.get(unit, "ch0.input").await.unwrap().number(),
                5.0,
                1e-3,
            );
            assert_near(
                bench.get(unit, "ch12.input").await.unwrap().number(),
                -123.45,
                0.01,
            );
            assert_eq!(bench.get(unit, "ch1.input").await, Ok(Value::None));
            bench.set(unit, "mode", "differential").await.unwrap();
            assert_eq!(bench.get(unit, "ch12.input").await, Ok(Value::None));
        });
    }
}

#[test]
fn a_rio_is_driven_in_any_float_order_and_as_integers() {
    for order in ["3210", "0123", "1032", "2301"] {
        bench(async |bench| {
            let unit = bench
                .attach_with("RIO-AO6", modbus(1), |module| {
                    module
                        .preset("float_order", order)
                        .preset("ch2.data_type", "integer");
                })
                .await;
            assert_fails(
                bench.set(unit, "ch2.output", 12.0).await,
                Code::Invalid,
                "write.integer-scale-unknown",
            );
            bench.set(unit, "ch1.output", 16.0).await.unwrap();
            assert_eq!(
                bench.set(unit, "ch2.output", 12.0).await,
                Ok(values([("ch2.output", 12.0.into())]))
            );
            assert_eq!(
                bench.written_keys(unit),
                ["ch1.output", "ch2.output_integer"]
            );
        });
    }
}

#[test]
fn a_rio_whose_floats_are_all_zero_needs_the_user_to_state_their_order() {
    bench(async |bench| {
        let zeroed = |module: &mut busbench_sim::Module| {
            for channel in 1..=6 {
                module
                    .preset(&format!("ch{channel}.alarm_max"), 4.0)
                    .preset(&format!("ch{channel}.alarm_hysteresis"), 0.0);
            }
        };
        let unit = bench.attach_with("RIO-AO6", modbus(1), zeroed).await;
        assert_fails(
            bench.set(unit, "ch1.output", 12.0).await,
            Code::Invalid,
            "write.reading-open",
        );
        bench.set(unit, "float_order", "1032").await.unwrap();
        bench.set(unit, "ch1.output", 12.0).await.unwrap();
        assert_eq!(bench.held(unit, "ch1.output"), 12.0.into());
    });
}

#[test]
fn the_eco_uptime_is_in_seconds_whichever_unit_it_counts() {
    for ticks in [1.0, 1000.0] {
        bench(async |bench| {
            let unit = bench
                .attach_with("WAD-AO16-ECO", modbus(1), |module| {
                    module.preset("ticks_per_second", ticks);
                })
                .await;
            bench.wait(100.0).await;
            assert_near(
                bench.get(unit, "uptime").await.unwrap().number(),
                100.0,
                1.5,
            );
        });
    }
}

#[test]
fn models_without_a_map_are_named_as_far_as_they_can_be() {
    bench(async |bench| {
        bench
            .fit("PRE-4AI-2AO", modbus(1))
            .preset("name", "PRE4AI2AO-RS")
            .preset("text_order", "01");
        bench.fit("PRE", modbus(2)).preset("name", "PRE-4TN");
        bench.fit("AKON", modbus(3)).preset("type_code", "0x0017");
        bench.fit("WAD-AIK-BUS", at(Protocol::ObjectNet, 4, 115_200));
        let mut names = Vec::new();
        for station in [
            modbus(1),
            modbus(2),
            modbus(3),
            at(Protocol::ObjectNet, 4, 115_200),
        ] {
            let view = bench.add(station).await.unwrap();
            names.push((view.model.is_some(), english(&view.title)));
        }
        let wanted = [
            (true, "PRE-4AI-2AO"),
            (false, "PRE-4TN"),
            (false, "AKON type 0x0017"),
            (true, "WAD-AIK-BUS"),
        ];
        assert_eq!(
            names,
            wanted.map(|(is_known, name)| (is_known, name.to_string()))
        );
    });
}
