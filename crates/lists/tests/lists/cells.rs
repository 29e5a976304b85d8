use crate::{import, read, usual};

/// The one row of a list whose other columns are plain.
fn with(heading: &str, cell: &str) -> String {
    let address = if heading.starts_with("Address") {
        ""
    } else {
        "Address\t"
    };
    let number = if address.is_empty() { "" } else { "7\t" };
    let row = read(format!("Name\t{address}{heading}\nx\t{number}{cell}\n")).remove(0);
    row.trim_start_matches("x: holding ").into()
}

fn assert_all(heading: &str, cases: &[(&str, &str)]) {
    for (cell, wanted) in cases {
        let found = with(heading, cell);
        assert!(found.starts_with(wanted), "{heading} {cell}: {found}");
    }
}

#[test]
fn addresses() {
    assert_all(
        "Address",
        &[
            ("975.0", "975 u16"),
            ("0x1F", "31 "),
            ("1Fh", "31 "),
            ("33073", "33073 "),
            ("40 001", "40001 "),
            ("5.b8", "5.8 flag"),
            ("5:15", "5.15 flag"),
            ("12 (0x0C)", "12 "),
            ("%MW100", "100 "),
            ("10 - 11", "line 2: Code(\"2×16\")?"),
            ("10~40", "line 2: It is a block"),
            ("30,005", "30005 u16"),
            ("1,002", "1002 u16"),
            ("40.001", "40001 u16"),
            ("100,101", "line 2: Code(\"2×16\")?"),
            ("30,000", "line 2: “30,000” is not a register address"),
            ("70000", "line 2: Address 70000 does not exist"),
        ],
    );
    assert_all("Address (hex)", &[("0010", "16 ")]);
    assert_eq!(
        read("Name,Address\na,9.0\nb,9.1"),
        ["a: holding 9.0 flag ×1", "b: holding 9.1 flag ×1"]
    );
    assert_eq!(
        read("Name,Address\na,10\nb,0A\nc,100E")[0],
        "a: holding 16 u16 ×1"
    );
}

#[test]
fn types() {
    assert_all(
        "Data type",
        &[
            ("s16", "7 i16"),
            ("UINT16", "7 u16"),
            ("uint16be", "7 u16"),
            ("floatbe", "7 f32"),
            ("Float32 CDAB", "7 f32"),
            ("uint32_t", "7 u32"),
            ("S_DWORD", "line 2: Code"),
            ("U_WORD", "7 u16"),
            ("unsigned long", "7 u32"),
            ("16-bit signed", "7 i16"),
            ("32 bit unsigned integer", "7 u32"),
            ("16bit_flags", "7 u16"),
            ("s8", "7 i8"),
            ("U64", "7 u64"),
            ("double", "7 f64"),
            ("IEEE 754", "7 f32"),
            ("BCD", "7 bcd16"),
            ("bool", "7 flag"),
            ("BIT03", "7.3 flag"),
            ("string[6]", "7 text"),
            ("U24", "line 2: Code(\"U24\")?"),
            ("uint16le", "line 2: Code"),
            ("reserved[4]", "line 2: It is reserved."),
        ],
    );
}

#[test]
fn scales_in_their_column_or_in_the_unit() {
    assert_all(
        "Scale",
        &[
            ("0,01", "7 u16 ×0.01"),
            ("1/10", "7 u16 ×0.1"),
            ("scale(0.1)", "7 u16 ×0.1"),
            ("x0.5", "7 u16 ×0.5"),
            ("10^-3", "7 u16 ×0.001"),
            ("0", "7 u16 ×1"),
            ("-", "7 u16 ×1"),
            ("-2", "7 u16 ×0.01"),
            ("10", "line 2: Scale?"),
            ("*10", "line 2: Scale?"),
            ("1,000", "line 2: “1,000” could have a decimal comma"),
        ],
    );
    assert_all(
        "Transform",
        &[("mod10k(True)", "line 2: “mod10k(True)” is not a scale")],
    );
    assert_all("Divisor", &[("10", "7 u16 ×0.1")]);
    assert_all("Decimals", &[("2", "7 u16 ×0.01")]);
    assert_all(
        "Unit",
        &[
            ("0.1V", "7 u16 ×0.1V"),
            ("0,01 kWh", "7 u16 ×0.01kWh"),
            ("°C/10", "7 u16 ×0.1°C"),
            ("1/min", "7 u16 ×11/min"),
            ("m3/h", "7 u16 ×1m3/h"),
            ("lux", "7 u16 ×1lux"),
        ],
    );
    assert_eq!(with("Unit", "0=Open;1=Closed"), "7 u16 ×1");
    assert_all(
        "Scale\tUnit",
        &[
            ("0.1\t0.1V", "7 u16 ×0.1V"),
            ("0.01\t0.1V", "line 2: It has one scale in its column"),
        ],
    );
}

#[test]
fn nothing_is_writable_unless_the_list_says_so() {
    let cases = [
        ("Access", "R/W", true),
        ("Access", "R/-", false),
        ("Access", "maybe", false),
        ("Writable", "TRUE", true),
        ("Writable", "no", false),
        ("Read only", "yes", false),
        ("Function", "03/06", true),
        ("Function", "0x03", false),
        ("Type\tAccess", "Input\trw", false),
        ("Access\tMin", "rw\tsee below", false),
    ];
    for (heading, cell, is_writable) in cases {
        assert_eq!(
            with(heading, cell).ends_with(" rw"),
            is_writable,
            "{heading} {cell}"
        );
    }
}

#[test]
fn limits_of_0_and_0_are_none_and_a_negative_one_shows_a_sign() {
    let import = import("Name;Address;Min;Max;Range\na;1;0;0;\nb;2;-;-;5..9\nc;3;-40;80°;");
    let entries = import.listing().entries(&usual(&import));
    let limits: Vec<_> = entries
        .iter()
        .map(|entry| (entry.min, entry.max, entry.shape.name()))
        .collect();
    assert_eq!(
        limits,
        [
            (None, None, "u16"),
            (Some(5.0), Some(9.0), "u16"),
            (Some(-40.0), Some(80.0), "i16")
        ]
    );
}

#[test]
fn a_length_is_in_whatever_the_addresses_show() {
    for [short, long] in [[1, 2], [2, 4], [16, 32]] {
        let list =
            format!("Name,Address,Type,Size\na,0,int,{short}\nb,1,int,{long}\nc,3,float,{long}");
        assert_eq!(
            read(list),
            [
                "a: holding 0 i16 ×1",
                "b: holding 1 i32 ×1",
                "c: holding 3 f32 ×1"
            ]
        );
    }
}

#[test]
fn addresses_that_go_in_twos_leave_the_type_open() {
    assert_eq!(
        read("0;Volts\n2;Amps\n4;Watts\n6;Hertz\n")[3],
        "line 4: Code(\"2×16\")?"
    );
    assert_eq!(
        read("0;Volts\n1;Amps\n2;Watts\n4;Hertz\n")[3],
        "Hertz: holding 4 u16 ×1"
    );
}

#[test]
fn an_initial_is_a_table_only_under_a_heading_that_says_so() {
    assert_eq!(
        read("reg_type,address,name\n# i, then h\ni,3,Level\nh,3,Limit\n"),
        ["Level: input 3 u16 ×1", "Limit: holding 3 u16 ×1"]
    );
    assert_eq!(
        read("type,address,name\ni,3,Level\nh,5,Limit\n")[0],
        "line 2: Code(\"i\")?"
    );
}

#[test]
fn a_range_or_a_remark_among_the_units_is_no_unit() {
    assert_eq!(
        read(
            "Параметр;Ед. изм.;Адрес;Доступ\nФильтр;0…100;4;Чтение и запись\nВход;В;5;Только чтение\nДатчик;см. таблицу 6;6;Чтение\n"
        ),
        [
            "Фильтр: holding 4 u16 ×1 rw",
            "Вход: holding 5 u16 ×1В",
            "Датчик: holding 6 u16 ×1"
        ]
    );
}

#[test]
fn a_markdown_table_reads_like_any_other() {
    assert_eq!(
        read("| Name | Address | Type |\n|:---|:---:|---|\n| Speed | 4 | int16 |\n| Load | 5 | uint16 |\n").last().unwrap(),
        "Load: holding 5 u16 ×1"
    );
}

#[test]
fn of_two_columns_of_codes_the_data_type_is_the_type() {
    assert_eq!(
        read("type,address,name,data_type\nM1,3,Level,7\n"),
        ["line 2: Code(\"7\")?"]
    );
}
