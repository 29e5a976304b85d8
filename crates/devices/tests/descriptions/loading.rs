use crate::{english, parse};

const SAMPLE: &str = include_str!("../../../../samples/description-v1.toml");

#[test]
fn the_documented_example_is_the_version_1_sample() {
    assert!(include_str!("../../../../docs/descriptions.md").contains(SAMPLE));
    assert_eq!(parse(SAMPLE).unwrap().params().len(), 7);
}

#[test]
fn a_description_reads_the_same_in_capitals_and_with_stray_spaces() {
    let shape = |source: &str| {
        let description = parse(source).unwrap();
        description
            .params()
            .iter()
            .map(|param| {
                (
                    param.key.clone(),
                    param.role,
                    param.wire_type,
                    param.place(description.protocols[0]).cloned(),
                )
            })
            .collect::<Vec<_>>()
    };
    for source in [
        SAMPLE.to_uppercase(),
        format!(
            "\u{FEFF}{}",
            SAMPLE.replace("= \"", "=\t\" ").replace('\n', " \r\n")
        ),
    ] {
        assert_eq!(shape(&source), shape(SAMPLE));
    }
}

#[test]
fn an_error_names_its_line_and_cause() {
    let cases = [
        (
            "scale = 0.01",
            "scael = 0.01",
            "Line 28: “scael” is not known here.",
        ),
        ("max = 50\n", "", "Line 25: An output needs “min” and “max”"),
        (
            "type = \"f32\"",
            "type = \"f16\"",
            "Line 43: “f16” is not one of: u16, i16, u32, i32, f32, u8,",
        ),
        (
            "modbus = 300",
            "modbus = 70000",
            "Line 60: 70000 is not allowed here.",
        ),
        (
            "bits = 3",
            "bits = 16",
            "Line 49: The bits or codes do not fit this type.",
        ),
        (
            "revision = 2",
            "revison = 2",
            "Line 8: Fan drive FD-1 has no parameter “revison”.",
        ),
        (
            "role = \"input\"",
            "role = \"setting\"",
            "Line 40: Input registers and discrete inputs cannot be written.",
        ),
        (
            "min = 0\nmax = 50",
            "min = 0,5\nmax = 50",
            "Line 30: This is not valid TOML",
        ),
        (
            "description = 1",
            "description = 2",
            "The file has format version 2",
        ),
        ("[end]", "", "The file is cut off"),
    ];
    for (right, wrong, message) in cases {
        let error = english(&parse(&SAMPLE.replace(right, wrong)).unwrap_err());
        assert!(error.starts_with(message), "{wrong}: {error}");
    }
}
