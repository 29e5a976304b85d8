use crate::{parse, seeded};
use busbench_devices::{Param, Raw, Type, Value, Values};
use busbench_protocol::{ByteOrder, Protocol};
use proptest::prelude::*;

fn param(keys: &str) -> Param {
    let source = format!(
        "busbench_description = 1\nmodel = \"M\"\n[param.x]\nrole = \"setting\"\nmodbus = 0\n{}\n[end]",
        keys.replace("; ", "\n")
    );
    parse(&source).unwrap().params()[0].clone()
}

fn decoded(param: &Param, words: &[u16]) -> Value {
    let raw = Raw::Words(words.to_vec());
    param
        .decode(Protocol::Modbus, &raw, &Values::default())
        .unwrap()
}

fn encoded(param: &Param, value: &Value) -> Option<Raw> {
    param
        .encode_alone(Protocol::Modbus, value, &Values::default())
        .ok()
}

#[test]
fn each_type_lies_in_its_registers_as_makers_have_it() {
    let cases: [(&str, &[u16], Value); 11] = [
        ("type = 'u8'", &[200], 200.0.into()),
        ("type = 'i8'; access = 'write'", &[0xFFFB], (-5.0).into()),
        ("type = 'u8'; bits = [8, 15]", &[0x2A00], 42.0.into()),
        (
            "type = 'u64'",
            &[0x0001, 0x0203, 0x0405, 0x0607],
            283_686_952_306_183.0.into(),
        ),
        (
            "type = 'i64'; order = '1032'",
            &[0xFFFE, 0xFFFF, 0xFFFF, 0xFFFF],
            (-2.0).into(),
        ),
        (
            "type = 'f64'",
            &[0x406C, 0xC333, 0x3333, 0x3333],
            230.1.into(),
        ),
        (
            "type = 'f64'; order = '0123'",
            &[0x3333, 0x3333, 0x33C3, 0x6C40],
            230.1.into(),
        ),
        ("type = 'bcd16'; scale = 0.01", &[0x1234], 12.34.into()),
        ("type = 'bcd32'", &[0x0012, 0x3456], 123_456.0.into()),
        (
            "type = 'f32'; choices = { 0 = '2400', 2 = '9600' }",
            &[0x4000, 0],
            "9600".into(),
        ),
        (
            "type = 'u8'; kind = 'text'; length = 3",
            &[0x41, 0x42, 0],
            "AB".into(),
        ),
    ];
    for (keys, words, value) in cases {
        let param = param(keys);
        assert_eq!(decoded(&param, words), value, "{keys}");
        assert_eq!(
            encoded(&param, &value),
            Some(Raw::Words(words.to_vec())),
            "{keys}"
        );
    }
    assert_eq!(decoded(&param("type = 'i8'"), &[0x00FB]), (-5.0).into());
}

#[test]
fn a_mark_for_not_available_is_no_value() {
    let cases: [(&str, &[u16]); 7] = [
        (
            "type = 'i16'; scale = 0.001; not_available = [0x7FFF]",
            &[0x7FFF],
        ),
        ("type = 'i16'; not_available = -32768", &[0x8000]),
        ("type = 'i8'; not_available = -128", &[0x0080]),
        (
            "type = 'u64'; not_available = '0xFFFFFFFFFFFFFFFF'",
            &[0xFFFF; 4],
        ),
        ("type = 'f32'; not_available = -9999", &[0xC61C, 0x3C00]),
        (
            "type = 'f32'; not_available = 0x7F7FFFFF",
            &[0x7F7F, 0xFFFF],
        ),
        ("type = 'bcd16'", &[0x12E4]),
    ];
    for (keys, words) in cases {
        assert_eq!(decoded(&param(keys), words), Value::None, "{keys}");
    }
}

#[test]
fn what_does_not_fit_is_never_wrapped_or_rounded_away() {
    for (name, number) in [
        ("u8", 256.0),
        ("i8", -129.0),
        ("bcd16", 10_000.0),
        ("u64", 1e17),
    ] {
        let param = param(&format!("type = '{name}'"));
        assert_eq!(encoded(&param, &number.into()), None, "{name}");
        assert!(param.check(&number.into(), &Values::default()).is_err());
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_whole_number_comes_back_in_every_type_and_order(
        wire_type in prop::sample::select(&Type::ALL[..]),
        order in prop::sample::select(&ByteOrder::ALL[..]),
        number in -999_999i32..999_999,
    ) {
        let (least, most) = wire_type.limits();
        let number = f64::from(number).clamp(least, most);
        let param = param(&format!(
            "type = '{}'; order = '{}'",
            wire_type.name(),
            order.name()
        ));
        let Some(Raw::Words(words)) = encoded(&param, &number.into()) else {
            panic!("{number} fits")
        };
        prop_assert_eq!(decoded(&param, &words), number.into());
        prop_assert_eq!(wire_type.read(&words, order), Some(number));
    }
}
