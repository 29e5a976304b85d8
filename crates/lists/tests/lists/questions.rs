use crate::{import, outcomes, usual};
use busbench_devices::Type;
use busbench_lists::{
    Answers, Direction, Limits, Meaning, Numbering, Question, Reading, Shape, plausible_readings,
};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;

#[test]
fn what_could_give_a_wrong_value_is_asked() {
    let import = import(
        "Name,Address,Type,Gain,Access,Min,Max\na,40500,I32,10,rw,50,800\nb,40502,7,1,r,,\nc,40503,7,1,r,,",
    );
    let listing = import.listing();
    assert_eq!(import.evident_answers(), Answers::default());
    assert_eq!(listing.entries(&Answers::default()), []);
    assert_eq!(
        listing.questions(&Answers::default()),
        [
            (Question::Numbering, 3),
            (Question::Table, 3),
            (Question::Order, 1),
            (Question::Scale, 1),
            (Question::Limits, 1),
            (Question::Code("7".into()), 2),
        ]
    );

    let answers = Answers {
        numbering: Some(Numbering::FromOne),
        table: Some(Table::Holding),
        scale: Some(Direction::Divides),
        limits: Some(Limits::Raw),
        codes: [("7".into(), Meaning::Shape(Shape::Number(Type::I16), 0.01))].into(),
        ..Answers::default()
    };
    assert_eq!(
        outcomes(&import, &answers)[..2],
        ["a: holding 40499 i32 ×0.1 rw", "b: holding 40501 i16 ×0.01"]
    );
    let first = &listing.entries(&answers)[0];
    assert_eq!((first.min, first.max), (Some(5.0), Some(80.0)));
    assert_eq!(
        first.show(&[2301, 0], ByteOrder::WordsSwapped).unwrap(),
        "230.1"
    );
}

#[test]
fn a_type_that_stays_unsure_is_marked_and_never_written() {
    let import = import("Name,Address,Data type,Unit,Access\na,1,2,°C,r/w");
    let answers = Answers {
        codes: [("2".into(), Meaning::Unsure)].into(),
        ..usual(&import)
    };
    assert_eq!(outcomes(&import, &answers), ["a [2?]: holding 1 u16 ×1"]);
}

#[test]
fn each_numbering_takes_the_column_of_addresses_that_fits_it() {
    let import = import("Name,Register,Address (hex)\na,30011,000A\nb,40012,000B");
    let under = |numbering| {
        outcomes(
            &import,
            &Answers {
                numbering: Some(numbering),
                ..usual(&import)
            },
        )
        .remove(0)
    };
    assert_eq!(under(Numbering::Modicon), "a: input 10 u16 ×1");
    assert_eq!(under(Numbering::FromZero), "a: holding 10 u16 ×1");
}

#[test]
fn only_an_address_of_0_settles_the_numbering() {
    let evident = |list| import(list).evident_answers().numbering;
    assert_eq!(
        evident("name,address\na,0\nb,10h"),
        Some(Numbering::FromZero)
    );
    assert_eq!(evident("name,address\na,40001\nb,40002"), None);
}

#[test]
fn floats_are_suggested_in_the_order_that_makes_sense_of_them() {
    for order in [ByteOrder::Big, ByteOrder::WordsSwapped] {
        let words: Vec<u16> = [229.7f32, 0.0, 49.98]
            .iter()
            .flat_map(|value| order.split(value.to_bits()))
            .collect();
        assert_eq!(
            plausible_readings(&words),
            [
                Some(Reading {
                    wire_type: Type::F32,
                    order
                }),
                None
            ]
            .repeat(3)
        );
    }
    let types: Vec<_> = plausible_readings(&[2301, 500, 0, 0xFFF6])
        .iter()
        .map(|reading| reading.unwrap().wire_type)
        .collect();
    assert_eq!(types, [Type::U16, Type::U16, Type::U16, Type::I16]);
}
