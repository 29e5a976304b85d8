use crate::{english, model};

use busbench_devices::{Value, Values, advice};

fn values<const N: usize>(pairs: [(&str, Value); N]) -> Values {
    pairs.into_iter().collect()
}

#[test]
fn order_codes_as_printed_and_as_typed() {
    let eco = model("WAD-AO16-ECO");
    let ranges = |code: &str| {
        let found = eco
            .family()
            .implied(&eco, &Values::one("order_code", code), &Values::default())
            .map_err(|cause| english(&cause))?;
        Ok::<_, String>(
            [1, 5, 13, 14, 15]
                .map(|channel| {
                    found
                        .of_channel(channel, "range")
                        .text()
                        .unwrap_or("?")
                        .to_string()
                })
                .join(" | "),
        )
    };
    for code in [
        "WAD-AO16-ECO-4x09, 8x96, 92, 93",
        "wad-a016-eco-4х09,8×96,92,93",
        "4X09; 8X96; 92; 93",
    ] {
        assert_eq!(
            ranges(code).unwrap(),
            "0..10 V | 4..20 mA | 0..5 mA | 1..5 mA | ?"
        );
    }
    assert_eq!(
        ranges("WAD-AO16-ECO-09").unwrap(),
        ["0..10 V"; 5].join(" | ")
    );
    assert_eq!(ranges("06-08-09").unwrap(), ["?"; 5].join(" | "));
    assert_eq!(
        ranges("4x0X, 12x96").unwrap(),
        "? | 4..20 mA | 4..20 mA | 4..20 mA | 4..20 mA"
    );
    assert!(
        ranges("9x09, 8x96").unwrap_err().contains("more than 16")
            && ranges("29").unwrap_err().contains("“29”")
    );
}

#[test]
fn a_change_of_range_warns_that_volts_become_milliamps() {
    let before = values([
        ("ch0.range", "0..10 V".into()),
        ("ch0.safe_value", 10.0.into()),
        ("ch0.power_on_value", 0.0.into()),
    ]);
    let notes = advice::consequences(
        &model("PRE-4AO"),
        &values([("ch0.range", "4..20 mA".into())]),
        &before,
    );
    assert_eq!(
        notes.iter().map(english).collect::<Vec<_>>(),
        [
            "Channel 0: Safe value keeps its number: 10.000 V becomes 10.000 mA, on a range of 4..20 mA. Check it.",
            "The output of channel 0 may move at once.",
        ]
    );
}

#[test]
fn a_safe_value_says_when_it_has_no_effect() {
    let eco = model("WAD-AO16-ECO");
    let why = |timeout: f64, masked: bool| {
        let values = values([
            ("watchdog.timeout", timeout.into()),
            ("ch1.safe_enabled", masked.into()),
        ]);
        advice::without_effect(&eco, eco.param("ch1.safe_value").unwrap(), &values)
            .map(|text| english(&text))
    };
    assert_eq!(
        why(0.0, true).unwrap(),
        "No effect while “Watchdog timeout” is 0 s."
    );
    assert_eq!(
        why(5.0, false).unwrap(),
        "No effect while “Go to the safe value” is off."
    );
    assert_eq!(why(5.0, true), None);
}

#[test]
fn a_ramp_takes_its_share_of_the_ramp_time_and_the_steps_add_up() {
    let settings = values([
        ("motor.max_frequency", 1000.0.into()),
        ("motor.ramp_time", 5.0.into()),
        ("motor.ramp_above", 100.0.into()),
        ("motor.ramp_start", 50.0.into()),
    ]);
    let family = model("WAD-STEP-BUS").family();
    let plan = |steps, hz| family.move_profile(steps, hz, &settings).unwrap();
    assert_eq!(plan(10_000.0, 500.0).ramp_seconds, 2.5);
    assert_eq!(plan(300.0, 100.0).seconds, 3.0);
    for steps in [1.0, 30.0, 500.0, 10_000.0] {
        let profile = plan(steps, 800.0);
        let slice = profile.seconds / 10_000.0;
        let made: f64 = (0..10_000)
            .map(|index| profile.at(slice * (f64::from(index) + 0.5)).1 * slice)
            .sum();
        assert!((made - steps).abs() < 1e-3 * steps, "{made} of {steps}");
    }
}
