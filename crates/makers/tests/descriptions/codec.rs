use crate::{model, seeded};
use busbench_devices::{Cell, Raw, Role, Value, Values};
use busbench_protocol::Protocol;
use proptest::prelude::*;

fn known(pairs: &[(&str, &str)]) -> Values {
    pairs
        .iter()
        .map(|&(key, value)| (key, value.into()))
        .collect()
}

#[track_caller]
fn check(name: &str, key: &str, known: &Values, raw: Raw, value: f64) {
    let protocol = if matches!(raw, Raw::Text(_)) {
        Protocol::Dcon
    } else {
        Protocol::Modbus
    };
    let description = model(name);
    let param = description.param(key).unwrap();
    assert_eq!(param.decode(protocol, &raw, known), Ok(value.into()));
    assert_eq!(param.encode_alone(protocol, &value.into(), known), Ok(raw));
}

#[test]
fn figures_from_the_manuals() {
    let word = |word| Raw::Words(vec![word]);
    check(
        "PRE-4AO",
        "ch0.output",
        &Values::default(),
        word(0xD8F0),
        -10.0,
    );
    check(
        "PRE-8AI",
        "ch0.input",
        &known(&[("ch0.range", "-5..5 V")]),
        word(50_000),
        5.0,
    );
    check(
        "PRE-8AI",
        "ch0.input",
        &known(&[("ch0.range", "-150..150 mV"), ("ch0.negative", "on")]),
        word(12_345),
        -123.45,
    );
    let thermocouple = known(&[
        ("ch0.range", "K -270..1372 °C"),
        ("temperature_scale", "top"),
    ]);
    for broken_wire in [0x7FFF, 0x8000] {
        let description = model("PRE-8TI");
        let input = description.param("ch0.input").unwrap();
        assert_eq!(
            input.decode(Protocol::Modbus, &word(broken_wire), &thermocouple),
            Ok(busbench_devices::Value::None)
        );
    }
    check(
        "PRE-8TI",
        "ch0.input",
        &known(&[
            ("ch0.range", "E -270..1000 °C"),
            ("temperature_scale", "top"),
        ]),
        word(0xDD71),
        -270.0,
    );
    for (format, text) in [
        ("units", "-02.500"),
        ("percent", "-050.00"),
        ("hex", "F63C"),
    ] {
        check(
            "PRE-4AO",
            "ch0.output",
            &known(&[
                ("ch0.range", "-5..5 V"),
                ("data_format", format),
                ("percent_base", "top"),
            ]),
            Raw::Text(text.into()),
            -2.5,
        );
    }
    let eco = model("WAD-AO16-ECO");
    let code = |range, level: f64| {
        eco.param("ch1.output_code").unwrap().encode(
            Protocol::Modbus,
            &level.into(),
            None,
            &known(&[("ch1.range", range)]),
        )
    };
    assert_eq!(
        [
            code("0..10 V", 5.0),
            code("0..10 V", 7.65),
            code("4..20 mA", 4.0)
        ],
        [32_767, 50_134, 0].map(|code| Ok(word(code)))
    );
}

#[test]
fn a_number_too_large_for_its_register_never_wraps() {
    let description = model("PRE-4AO");
    assert!(
        description
            .param("ch0.output")
            .unwrap()
            .encode(Protocol::Modbus, &32.768.into(), None, &Values::default())
            .is_err()
    );
}

#[test]
fn reads_are_merged_within_what_each_module_allows() {
    let plan = |name, role| {
        let description = model(name);
        let reads = description.plan(
            Protocol::Modbus,
            &description.with_role(role).collect::<Vec<_>>(),
        );
        reads
            .iter()
            .map(|read| read.cell.to_string())
            .collect::<Vec<_>>()
    };
    assert_eq!(plan("WAD-AO16-ECO", Role::Output), ["holding 16385–16416"]);
    assert_eq!(
        plan("PRE-4AO", Role::Setting),
        ["holding 27", "holding 31–46"]
    );
    assert_eq!(
        plan("PRE-8TI", Role::Setting),
        [
            "holding 25–27",
            "holding 30–31",
            "holding 33–38",
            "holding 47"
        ]
    );
    assert_eq!(
        plan("RIO-AO6", Role::Setting)[..3],
        ["holding 5", "holding 8002–8017", "holding 8027–8042"]
    );
    assert_eq!(
        plan("WAD-AO-BUS", Role::Info)[..2],
        ["holding 0–1", "holding 2–3"]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_level_comes_back_within_its_resolution(
        percent in 0.0..=100.0,
        format in "units|percent|hex",
        range in "0\\.\\.5 V|-10\\.\\.10 V|4\\.\\.20 mA",
    ) {
        let (description, known) = (
            model("PRE-4AO"),
            known(&[("ch1.range", &range), ("data_format", &format)]),
        );
        let (param, level) = (
            description.param("ch1.output").unwrap(),
            known.range(1).unwrap().at_percent(percent),
        );
        for protocol in [Protocol::Modbus, Protocol::Dcon] {
            let stored = param
                .as_stored(protocol, &level.into(), &known)
                .number()
                .unwrap();
            prop_assert!(
                (stored - level).abs() <= 0.000_801 && known.range(1).unwrap().contains(stored)
            );
        }
    }

    #[test]
    fn a_field_leaves_the_rest_of_its_register_alone(before: u32, phases in "4|6") {
        let (description, words) = (model("WAD-STEP-BUS"), |bits: u32| {
            Raw::Words(vec![(bits >> 16) as u16, bits as u16])
        });
        let after = description.param("motor.phases").unwrap().encode(
            Protocol::Modbus,
            &phases.as_str().into(),
            Some(&words(before)),
            &Values::default(),
        );
        prop_assert_eq!(
            after,
            Ok(words(before & !0xF00 | phases.parse::<u32>().unwrap() << 8))
        );
    }

    #[test]
    fn whatever_a_module_answers_decodes_to_a_finite_value_or_an_error(
        words: [u16; 6],
        text in "[-+.,0-9A-F ]{0,12}",
        name in "PRE-4AO|PRE-8AI|RIO-AO6|WAD-AO-BUS",
    ) {
        let known = known(&[
            ("ch1.range", "-1..1 V"),
            (
                "data_format",
                ["units", "percent", "hex"][usize::from(words[0] % 3)],
            ),
            ("dword_order", "0123"),
            ("float_order", "1032"),
        ]);
        for (param, protocol) in model(&name)
            .params()
            .iter()
            .flat_map(|param| Protocol::ALL.map(|protocol| (param, protocol)))
        {
            let raw = match param.place(protocol).map(|place| &place.cell) {
                Some(&Cell::Registers { count, .. }) => Raw::Words(words[..count.into()].to_vec()),
                Some(Cell::Property { .. }) => {
                    Raw::Dword(u32::from(words[0]) << 16 | u32::from(words[1]))
                }
                _ => Raw::Text(text.clone()),
            };
            if let Ok(Value::Number(number)) = param.decode(protocol, &raw, &known) {
                prop_assert!(number.is_finite());
            }
        }
    }
}
