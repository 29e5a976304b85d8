use crate::{import, load, usual};
use busbench_devices::{Role, Values, advice};
use busbench_lists::{DeviceField, Draft, Field};
use busbench_protocol::Protocol;

const SAMPLE: &str = include_str!("../../../../samples/description-v1.toml");

#[test]
fn a_description_means_the_same_after_the_editor_has_written_it() {
    let catalog = busbench_devices::Catalog::new(Default::default());
    let mut draft = Draft::parse(SAMPLE).unwrap();
    for row in draft.rows() {
        for field in [
            Field::Role,
            Field::Type,
            Field::Table,
            Field::Register,
            Field::Bits,
            Field::Choices,
            Field::Scale,
            Field::Identity,
        ] {
            draft.set(&row, field, &draft.get(&row, field));
        }
    }
    assert_eq!(
        format!("{:?}", load(&draft).unwrap()),
        format!("{:?}", catalog.parse(SAMPLE).unwrap())
    );
}

#[test]
fn a_value_becomes_an_output_only_with_its_limits() {
    let mut draft = Draft::new("Valve");
    let row = draft.add_row();
    for (field, text) in [
        (Field::Label, "Opening"),
        (Field::Register, "0x10"),
        (Field::Role, "output"),
        (Field::Scale, "0,1"),
    ] {
        draft.set(&row, field, text);
    }
    let cause = load(&draft).unwrap_err();
    assert!(cause.starts_with("Opening — An output needs"), "{cause}");
    draft.set(&row, Field::Min, "0");
    draft.set(&row, Field::Max, "100");
    draft.set_of_device(DeviceField::Gap, "150");
    let description = load(&draft).unwrap();
    let output = &description.params()[0];
    assert_eq!(
        (output.role, output.scale, description.gap_ms),
        (Role::Output, 0.1, 150)
    );
    assert_eq!(
        output.place(Protocol::Modbus).unwrap().cell.to_string(),
        "holding 16"
    );
}

#[test]
fn one_row_at_a_time_holds_the_address() {
    let mut draft = Draft::new("Valve");
    for register in ["1", "2"] {
        let row = draft.add_row();
        draft.set(&row, Field::Register, register);
        draft.set(&row, Field::Role, "line.address");
    }
    let description = load(&draft).unwrap();
    let address = description.param("line.address").unwrap();
    assert!(description.is_movable() && description.params().len() == 2);
    assert_eq!(
        address.place(Protocol::Modbus).unwrap().cell.to_string(),
        "holding 2"
    );
}

#[test]
fn a_word_order_that_was_not_given_is_asked_for_on_the_unit() {
    let import = import("name,address,type\nVolts,0,float");
    let description = load(&Draft::of_entries(
        "M",
        None,
        &import.listing().entries(&usual(&import)),
    ))
    .unwrap();
    let volts = description.param("volts").unwrap();
    assert!(
        advice::open_reading(&description, volts, Protocol::Modbus, &Values::default()).is_some()
    );
}

#[test]
fn thousands_of_like_rows_get_short_keys_of_their_own() {
    let import = import(format!("name,address\n{}", "Value,7\n".repeat(4200)));
    let description = load(&Draft::of_entries(
        "M",
        None,
        &import.listing().entries(&usual(&import)),
    ))
    .unwrap();
    assert_eq!(description.params().len(), 4095);
    assert_eq!(description.params()[4094].key, "value_7-4094");
}
