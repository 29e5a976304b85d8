//! A write changes only its own bits, and what does not fit them is refused.

use crate::{parse, seeded};
use busbench_devices::{Description, Param, Raw, Value, Values};
use busbench_protocol::Protocol::{self, Modbus};
use proptest::prelude::*;

/// The setting `x` with these keys, beside a word order and a divisor.
fn described(top: &str, keys: &str) -> Description {
    let source = format!(
        "busbench_description = 1\nmodel = 'M'\n{top}\n[param]\nx = {{ role = 'setting', {keys} }}\n\
         order = {{ role = 'info', access = 'stated', choices = {{ 0 = '3210', 1 = '1032' }} }}\n\
         divisor = {{ role = 'info', modbus = 9 }}\n[end]"
    );
    parse(&source).unwrap()
}

fn param(keys: &str) -> Param {
    described("", keys).params()[0].clone()
}

fn checked(keys: &str, typed: &str) -> Option<Value> {
    let known = Values::one("divisor", 10.0);
    param(&format!("modbus = 0, {keys}"))
        .check(&typed.into(), &known)
        .ok()
}

#[test]
fn bits_are_not_written_while_the_rest_or_the_order_is_unknown() {
    let bit = param("modbus = 0, type = 'u32', bits = 3, order_from = 'order'");
    let (open, stated) = (Values::default(), Values::one("order", "1032"));
    let held = Raw::Words(vec![0x0F08, 0x00FF]);
    let zero = Value::from(0.0);
    assert!(bit.encode(Modbus, &zero, Some(&held), &open).is_err());
    assert!(bit.encode_alone(Modbus, &zero, &open).is_err());
    assert!(bit.encode(Modbus, &zero, None, &stated).is_err());
    assert_eq!(
        bit.encode(Modbus, &zero, Some(&held), &stated),
        Ok(Raw::Words(vec![0x0F00, 0x00FF]))
    );
}

#[test]
fn encoding_refuses_what_it_would_have_to_cut() {
    let cases: [(&str, Value); 15] = [
        ("modbus = 0, type = 'i16', bits = [0, 3]", (-1.0).into()),
        (
            "modbus = 0, bits = [0, 3], divisor_from = 'divisor'",
            2.0.into(),
        ),
        ("modbus = 0, type = 'bcd16', bits = [0, 3]", 10.0.into()),
        ("modbus = 0, kind = 'hex'", "0x10000".into()),
        ("modbus = 0, kind = 'hex', bits = [4, 7]", "0x10".into()),
        ("modbus = 0, kind = 'version'", "1.2.3".into()),
        ("modbus = 0, kind = 'text'", "ABC".into()),
        (
            "modbus = 0, kind = 'text', order_from = 'order'",
            "AB".into(),
        ),
        (
            "modbus = 0, type = 'u8', choices = { 0 = 'a' }",
            "0x100".into(),
        ),
        ("modbus = { table = 'coil', register = 0 }", 2.0.into()),
        ("modbus = 0, type = 'f32'", 1e39.into()),
        ("modbus = 0, type = 'f64'", f64::NAN.into()),
        (
            "objectnet = { object = 0, property = 1 }, type = 'u64'",
            5e9.into(),
        ),
        ("dcon = { command = '$7', digits = 2 }", 256.0.into()),
        ("dcon = { command = '~O' }, kind = 'text'", "A\r#".into()),
    ];
    for (keys, value) in cases {
        let param = param(keys);
        let protocol = Protocol::ALL.into_iter().find(|&own| param.exists_on(own));
        let raw = param.encode_alone(protocol.unwrap(), &value, &Values::one("divisor", 10.0));
        assert!(raw.is_err(), "{keys}: {raw:?}");
    }
}

#[test]
fn typed_values_are_taken_only_for_what_they_can_mean() {
    let by_case = "choices = { 0 = 'Run', 1 = 'RUN', 2 = 'Stop', 3 = '5 mW' }";
    let cases: [(&str, &str, Option<Value>); 20] = [
        ("unit = 'mW'", "5 MW", None),
        ("unit = 'MW'", "5 mW", None),
        ("unit = 'Hz'", "5 MHz", None),
        ("unit = 'MV'", "5 V", None),
        ("unit = 'mW'", "5 mw", Some(5.0.into())),
        ("unit = 'mA'", "5 MA", Some(5.0.into())),
        ("unit = 'V'", "5000 mv", Some(5.0.into())),
        ("unit = 'min'", "5 MIN", Some(5.0.into())),
        (by_case, "RUN", Some("RUN".into())),
        (by_case, "run", None),
        (by_case, "STOP", Some("Stop".into())),
        (by_case, "5 MW", None),
        ("type = 'i8', bits = [8, 15]", "-128", Some((-128.0).into())),
        ("type = 'i8', bits = [8, 15]", "128", None),
        (
            "bits = [0, 7], divisor_from = 'divisor'",
            "25.5",
            Some(25.5.into()),
        ),
        ("bits = [0, 7], divisor_from = 'divisor'", "26", None),
        ("kind = 'version'", "1.20", Some("1.20".into())),
        ("kind = 'version'", "1", None),
        ("kind = 'hex', bits = [0, 3]", "10", None),
        (
            "kind = 'hex', type = 'u64'",
            "FFFFFFFFFFFFFFFE",
            Some("0xFFFFFFFFFFFFFFFE".into()),
        ),
    ];
    for (keys, typed, meant) in cases {
        assert_eq!(checked(keys, typed), meant, "{keys}: {typed}");
    }
}

#[test]
fn a_variant_has_its_own_limits_and_obeys_read_only() {
    let keys = "modbus = 0, variants = [{ when = 'order = 1032', scale = 10 }]";
    let known = Values::one("order", "1032");
    let open = described("", keys);
    assert!(open.check(Modbus, &Values::one("x", 25.0), &known).is_err());
    let locked = described("read_only = true", keys);
    assert!(!locked.params()[0].resolved(Modbus, &known).is_writable());
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_byte_keeps_the_other_byte(before: u16, byte: u8, is_signed: bool) {
        let (name, number) = if is_signed {
            ("i8", f64::from(byte as i8))
        } else {
            ("u8", f64::from(byte))
        };
        let param = param(&format!("modbus = 0, type = '{name}'"));
        let held = Raw::Words(vec![before]);
        prop_assert_eq!(
            param.encode(Modbus, &number.into(), Some(&held), &Values::default()),
            Ok(Raw::Words(vec![before & 0xFF00 | u16::from(byte)]))
        );
    }

    #[test]
    fn a_field_is_refused_or_comes_back_and_changes_nothing_else(
        name in "u8|i8|u16|i16|bcd16",
        low in 0..16u32,
        width in 1..=16u32,
        before: u16,
        number in prop_oneof![-300..300i32, -70_000..70_000i32],
    ) {
        let high = (low + width - 1).min(15);
        let param = param(&format!("modbus = 0, type = '{name}', bits = [{low}, {high}]"));
        let (value, known) = (Value::from(f64::from(number)), Values::default());
        match param.encode(Modbus, &value, Some(&Raw::Words(vec![before])), &known) {
            Ok(after) => {
                let rest = !((1u32 << (high + 1)) - (1 << low));
                prop_assert_eq!(after.integer() & rest, u32::from(before) & rest);
                prop_assert_eq!(param.decode(Modbus, &after, &known), Ok(value));
            }
            // Only encoding counts the digits that fit into some bits.
            Err(_) => prop_assert!(name == "bcd16" || param.check(&value, &known).is_err()),
        }
    }
}
