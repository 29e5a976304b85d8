use crate::{english, parse, seeded};
use busbench_devices::import::{Numbering, RegisterList};
use busbench_protocol::{ByteOrder, Protocol};
use proptest::prelude::*;

const SAMPLE: &str = include_str!("../../../../samples/registers.csv");

fn import(text: &str, numbering: Numbering) -> Result<String, String> {
    RegisterList::from_file(text.as_bytes())
        .and_then(|list| list.to_description("Meter", numbering, ByteOrder::Big))
        .map_err(|cause| english(&cause))
}

#[test]
fn a_list_reads_the_same_as_spreadsheets_save_it() {
    let european = SAMPLE.replace(',', ";").replace('.', ",");
    let variants = [
        format!(
            "\u{FEFF}Meter, model 5;;;;;\r\n;;;;;\r\n{}",
            european.replace('\n', "\r\n;;;;;\r\n")
        ),
        format!("sep=;\n{european}"),
        SAMPLE.replace(',', " \t "),
        SAMPLE
            .replace(
                "name,address,type,scale,unit,access",
                "Назва,Адреса (dec),ТИП,Масштаб,Одиниця,Доступ",
            )
            .replace(",rw", ",R/W")
            .replace("uint32", "DWORD"),
        SAMPLE.replace("0.01", "\"0,01\""),
    ];
    for variant in variants {
        assert_eq!(
            import(&variant, Numbering::Modicon),
            import(SAMPLE, Numbering::Modicon),
            "{variant}"
        );
    }
}

#[test]
fn the_numbering_decides_the_register_and_is_never_guessed() {
    let list = |text: &str| RegisterList::from_file(text.as_bytes()).unwrap();
    assert_eq!(list(SAMPLE).numberings(), Numbering::ALL);
    assert_eq!(
        list("name,address\na,0\nb,10h").numberings(),
        [Numbering::FromZero]
    );
    let places = Numbering::ALL.map(|numbering| {
        let description = parse(&import(SAMPLE, numbering).unwrap()).unwrap();
        description
            .param("energy")
            .unwrap()
            .place(Protocol::Modbus)
            .unwrap()
            .cell
            .to_string()
    });
    assert_eq!(
        places,
        ["holding 30003–30004", "holding 30002–30003", "input 2–3"]
    );
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_line() {
    let cases = [
        (
            SAMPLE.replace("0.01", "\"1,000\""),
            "Line 3: “1,000” could have a decimal comma",
        ),
        (
            SAMPLE.replace("0.01", "0,01"),
            "Line 3: The row has 7 cells",
        ),
        (
            SAMPLE.replace("30005", "\"30,005\""),
            "Line 4: “30,005” is not a register address",
        ),
        (
            SAMPLE.replace("float", "double"),
            "Line 2: “double” is not one of",
        ),
        (SAMPLE.replace("V,r", "V,rw"), "Line 2: Input registers"),
        (
            SAMPLE[..SAMPLE.len() - 8].into(),
            "Line 6: The row has 4 cells",
        ),
        ("a,b\n1,2".into(), "No heading row"),
    ];
    for (text, message) in cases {
        let error = import(&text, Numbering::Modicon).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_names_make_a_description_that_loads(names in prop::collection::vec("[a-cA-Cİß_.\\\\'\\[\\]= я]{0,5}[a!]|save", 1..8)) {
        let rows: String = names.iter().map(|name| format!("{name},7\n")).collect();
        let description = parse(&import(&format!("name,address\n{rows}"), Numbering::FromZero).unwrap()).unwrap();
        prop_assert_eq!((description.params().len(), description.has_flash()), (names.len(), false));
    }
}
