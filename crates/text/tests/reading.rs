use busbench_text::csv::{self, Dialect, Writer};
use busbench_text::document::{Node, quote};
use busbench_text::{Language, Phrasebook, Text, file, number, text};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn english(text: &Text) -> String {
    Phrasebook::new(Language::English).render(text)
}

#[test]
fn every_encoding_reads_the_same() {
    let clean = "name = \"Засувка №1, їжак °C\"\nx = 1\n";
    let windows = clean.replace('\n', "\r\n");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let marked = format!("\u{FEFF}{windows}");
    let saved = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        b"name = \"\xC7\xE0\xF1\xF3\xE2\xEA\xE0 \xB91, \xBF\xE6\xE0\xEA \xB0C\"\rx = 1\r".to_vec(),
    ];
    for bytes in saved {
        assert_eq!(file::decode(&bytes).as_deref(), Ok(clean));
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let huge = vec![b' '; file::SIZE_LIMIT + 1];
    let cases: [(&[u8], &str); 5] = [
        (b"a\nTemp\xE9rature", "file.code-page"),
        (b"PK\x03\x04\x14\0\0", "file.not-text"),
        (&"ціна".as_bytes()[..7], "file.cut-in-a-letter"),
        (b" \r\n", "file.empty"),
        (&huge, "file.too-large"),
    ];
    for (bytes, key) in cases {
        assert!(file::decode(bytes).unwrap_err().mentions(key), "{key}");
    }
}

#[test]
fn absurd_nesting_is_refused() {
    for source in [
        format!("a = {}", "[".repeat(100_000)),
        format!("{}b = 1", "a.".repeat(40)),
    ] {
        assert!(Node::parse(&source).unwrap_err().mentions("file.too-deep"));
    }
}

#[test]
fn documents_keep_their_order_and_lines_and_ignore_case() {
    let root = Node::parse("Zed = TRUE\n\n[' Alpha ']\nx = 0X1F\n").unwrap();
    let leaves: Vec<_> = root
        .leaves()
        .into_iter()
        .map(|(key, node)| (key, node.line))
        .collect();
    assert_eq!(leaves, [("zed".into(), 1), ("alpha.x".into(), 4)]);
    assert_eq!(
        root.require("alpha").unwrap().require("x").unwrap().whole(),
        Ok(31u8)
    );
    assert_eq!(
        english(&Node::parse("a = 1\nA = 2").unwrap_err()),
        "Line 2: “a” is given twice."
    );
}

#[test]
fn typed_numbers() {
    assert_eq!(number::parse_with_unit("4,5"), Some((4.5, "")));
    assert_eq!(number::parse_with_unit(" −4.5 mA "), Some((-4.5, "mA")));
    assert_eq!(number::parse_with_unit("20 000,5%"), Some((20_000.5, "%")));
    for slip in [
        "", "five", "4 5", "1,2,3", "NaN", "inf", "1e999", "--1", "1.5 000",
    ] {
        assert_eq!(number::parse(slip), None, "{slip}");
    }
    assert_eq!(number::parse_whole("1,000"), None);
}

#[test]
fn shown_numbers_and_dates() {
    assert_eq!(number::shortest(0.1 + 0.2), "0.3");
    assert_eq!(number::fixed(-0.0001, 3), "0.000");
    assert_eq!(number::widen(12.512), 12.512);
    assert_eq!(
        number::date_time_ms(1_709_210_096_007),
        "2024-02-29 12:34:56.007"
    );
    assert_eq!(number::date_time(-1000), "1969-12-31 23:59:59");
}

#[test]
fn csv_cells_stay_text_and_numbers_follow_the_locale() {
    let mut writer = Writer::new(Dialect::Semicolon);
    writer
        .text("=1+1")
        .text("a;\"b\"")
        .number(Some(-1.5))
        .number(None)
        .end_row();
    assert_eq!(writer.finish(), "\u{FEFF}'=1+1;\"a;\"\"b\"\"\";-1,5;\r\n");
}

#[test]
fn csv_rows_know_their_lines() {
    let rows = csv::read("a;b\n\n;\n\"c\nd\"; e \nf", b';');
    let seen: Vec<_> = rows
        .iter()
        .map(|row| (row.line, row.cells.join("|")))
        .collect();
    assert_eq!(
        seen,
        [(1, "a|b".into()), (4, "c\nd|e".into()), (6, "f".into())]
    );
}

#[test]
fn braces_in_an_argument_stay_text() {
    let message = text!("file.at-line", line = "{cause}", cause = "x");
    assert_eq!(english(&message), "Line {cause}: x");
}

#[test]
fn a_word_takes_the_plural_form_that_suits_its_number() {
    let said = |language, counts: &[u32]| -> Vec<String> {
        let words = Phrasebook::new(language);
        counts
            .iter()
            .map(|&count| words.render(&text!("listen.register-count", count = count)))
            .collect()
    };
    assert_eq!(
        said(Language::English, &[0, 1, 21]),
        ["0 registers", "1 register", "21 registers"]
    );
    assert_eq!(
        said(Language::Ukrainian, &[0, 1, 3, 11, 21, 112]),
        [
            "0 регістрів",
            "1 регістр",
            "3 регістри",
            "11 регістрів",
            "21 регістр",
            "112 регістрів"
        ]
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(485), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_decode_to_clean_text_or_an_error(
        bytes in prop::collection::vec(any::<u8>(), 0..40),
    ) {
        if let Ok(text) = file::decode(&bytes) {
            prop_assert!(
                !text.contains(['\r', '\0']) && !text.starts_with('\u{FEFF}'),
                "{:?}",
                text
            );
        }
    }

    #[test]
    fn quoted_text_reads_back(text in "(?s).{0,30}") {
        let root = Node::parse(&format!("a = {}", quote(&text))).unwrap();
        prop_assert_eq!(root.require("a").unwrap().text(), Ok(text.trim()));
    }

    #[test]
    fn written_csv_reads_back(cells in prop::collection::vec("x[a-z,;\"\n я]{0,8}x", 1..6)) {
        let mut writer = Writer::resume(Dialect::Comma);
        writer.row(&cells);
        prop_assert_eq!(&csv::read(&writer.finish(), b',')[0].cells, &cells);
    }

    #[test]
    fn shown_numbers_parse_back(thousandths in -1_000_000_000..1_000_000_000) {
        let value = f64::from(thousandths) / 1000.0;
        prop_assert_eq!(
            number::parse(&number::shortest(value).replace('.', ",")),
            Some(value)
        );
    }
}

#[test]
fn other_code_pages_and_damaged_utf_8_are_refused_with_their_line() {
    let damaged = ["name\nКотел".as_bytes(), b"\xEB", "ьня".as_bytes()].concat();
    let chinese = b"name\n\xC0\xC5\xB5\xB9\xBD\xB9";
    for bytes in [&damaged[..], chinese] {
        let refusal = busbench_text::file::decode(bytes).unwrap_err();
        assert_eq!(
            refusal,
            busbench_text::text!("file.code-page", line = 2usize)
        );
    }
    assert_eq!(
        busbench_text::file::decode(b"\xCB\xB3\xED\xB3\xFF").unwrap(),
        "Лінія"
    );
}
