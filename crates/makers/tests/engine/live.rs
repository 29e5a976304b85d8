use crate::bench::*;
use busbench_devices::Wave;
use busbench_master::{Code, Pattern, Series, Shape, Target, Trend};
use busbench_sim::{Fault, Signal};
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};
use std::time::Duration;

fn pattern(unit: Unit, channel: u8, shape: Shape, levels: &[f64]) -> Pattern {
    Pattern {
        output: Target {
            module: unit.id,
            key: format!("ch{channel}.output"),
        },
        shape,
        levels: levels.into(),
        seconds: 8.0,
    }
}

#[test]
fn patterns_follow_their_shapes_within_the_range() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        assert_fails(
            bench
                .start_pattern(pattern(unit, 1, Shape::Ramp, &[4.0, 21.0]))
                .await,
            Code::Invalid,
            "value.outside",
        );
        let shapes = [
            (Shape::Ramp, &[20.0, 4.0][..]),
            (Shape::Steps, &[5.0, 6.0, 7.0]),
            (Shape::Wave(Wave::Sine), &[4.0, 20.0]),
            (Shape::Wave(Wave::Triangle), &[4.0, 20.0]),
        ];
        for (channel, (shape, levels)) in (1..).zip(shapes) {
            bench
                .start_pattern(pattern(unit, channel, shape, levels))
                .await
                .unwrap();
        }
        for (seconds, wanted) in [(1.0, [18.0, 5.0, 6.3, 8.0]), (11.0, [4.0, 6.0, 20.0, 20.0])] {
            bench.wait(seconds).await;
            for (channel, level) in (1..).zip(wanted) {
                assert_near(
                    bench.held(unit, &format!("ch{channel}.output")).number(),
                    level,
                    0.7,
                );
            }
        }
        bench.set(unit, "ch3.output", 9.0).await.unwrap();
        assert_eq!(
            bench.view().patterns.len(),
            2,
            "the ramp has ended, and a write has taken over from the sine"
        );
    });
}

#[test]
fn a_lost_link_or_a_sleep_stops_a_pattern_for_good() {
    for sleeps in [false, true] {
        bench(async |bench| {
            let unit = bench.attach("RIO-AO6", modbus(1)).await;
            for channel in [1, 2] {
                bench
                    .start_pattern(pattern(
                        unit,
                        channel,
                        Shape::Wave(Wave::Sine),
                        &[4.0, 20.0],
                    ))
                    .await
                    .unwrap();
            }
            bench.wait(1.07).await;
            bench.written_keys(unit);
            bench
                .world
                .clock
                .skip(Duration::from_secs(if sleeps { 600 } else { 0 }));
            bench.world.bus.set_fault(Fault::Unplugged, !sleeps);
            bench.wait(1.0).await;
            bench.world.bus.set_fault(Fault::Unplugged, false);
            bench.wait(1.0).await;
            bench.set_control(true).await.unwrap();
            bench.wait(5.0).await;
            assert_eq!(
                (
                    bench.written_keys(unit).len(),
                    bench.view().patterns.len(),
                    bench.view().notices.len()
                ),
                (0, 0, 2 + usize::from(sleeps))
            );
        });
    }
}

#[test]
fn one_button_makes_every_output_safe_and_names_those_it_cannot() {
    bench(async |bench| {
        let rio = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                module.preset("ch1.safe_value", 7.0);
            })
            .await;
        let pre = bench
            .attach_with("PRE-4AO", modbus(2), |module| {
                module
                    .preset("ch0.range", "4..20 mA")
                    .preset("ch0.output", 19.0);
            })
            .await;
        bench.attach("WAD-AO16-ECO", modbus(3)).await;
        bench
            .start_pattern(pattern(rio, 1, Shape::Wave(Wave::Sine), &[10.0, 20.0]))
            .await
            .unwrap();
        bench.wait(1.0).await;
        let problems = bench.go_safe().await.unwrap();
        bench.wait(1.0).await;
        assert_eq!(
            (bench.held(rio, "ch1.output"), bench.held(pre, "ch0.output")),
            (7.0.into(), 4.0.into())
        );
        assert!(problems.len() == 1 && problems[0].mentions("pattern.no-safe-value"));
    });
}

#[test]
fn a_trend_shows_an_outage_as_a_gap_and_exports_it_as_empty_cells() {
    bench(async |bench| {
        let unit = bench
            .attach_with("PRE-8TR", modbus(1), |module| {
                module.connect("ch0.input", Signal::Fixed(36.6));
            })
            .await;
        bench
            .start_trend(
                vec![Target {
                    module: unit.id,
                    key: "ch0.input".into(),
                }],
                100,
            )
            .await
            .unwrap();
        for is_unplugged in [false, true, false] {
            bench.world.bus.set_fault(Fault::Unplugged, is_unplugged);
            bench.wait(5.0).await;
        }
        let plot = bench.engine.trends.shown().plot(None, None, 15);
        let missing = plot.series[0]
            .1
            .iter()
            .filter(|bucket| bucket.min.is_nan())
            .count();
        assert!(
            (145..=151).contains(&plot.rows) && (4..=7).contains(&missing),
            "{} rows, {missing} buckets missing",
            plot.rows
        );

        let (words, mut csv, mut after) = (Phrasebook::new(Language::English), String::new(), None);
        loop {
            let (part, next) =
                bench
                    .engine
                    .trends
                    .shown()
                    .csv(after, 7, &words, Dialect::Semicolon, 0);
            (csv, after) = (csv + &part, next);
            if after.is_none() {
                break;
            }
        }
        let lines: Vec<&str> = csv.lines().collect();
        assert_eq!(
            lines[..2],
            [
                "\u{FEFF}Time;\"Elapsed, s\";PRE-8TR #1 · Channel 0: Input [°C]",
                "2026-01-01 00:00:00;0;36,6"
            ]
        );
        assert!(lines.len() == plot.rows + 1 && lines[70].ends_with(';'));
    });
}

#[test]
fn a_zoomed_out_trend_keeps_single_spikes_and_gaps() {
    let source = Target {
        module: busbench_master::ModuleId(1),
        key: String::new(),
    };
    let mut trend = Trend::new(
        0,
        vec![Series {
            source,
            label: "x".into(),
            unit: String::new(),
        }],
        100,
    );
    for row in (0..100_000u64).filter(|row| !(70_000..70_050).contains(row)) {
        trend.push(100 * row, &[if row == 31_415 { 9.0 } else { 1.0 }]);
    }
    let buckets = trend.plot(None, None, 500).series.remove(0).1;
    assert!((450..=502).contains(&buckets.len()));
    assert_eq!(
        (
            buckets.iter().filter(|bucket| bucket.max == 9.0).count(),
            buckets.iter().filter(|bucket| bucket.follows_gap).count()
        ),
        (1, 1)
    );
}
