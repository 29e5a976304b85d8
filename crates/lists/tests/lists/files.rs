use crate::{english, import, outcomes, read, seeded, usual};
use busbench_lists::{Book, Draft, Role};
use proptest::prelude::*;
use std::io::{Cursor, Write};

const SAMPLE: &str = include_str!("../../../../samples/registers.csv");
const WORKBOOK: &[u8] = include_bytes!("../../../../samples/registers.xlsx");

fn refusal(bytes: &[u8]) -> String {
    english(&Book::of_file(bytes).unwrap_err())
}

#[test]
fn a_list_reads_the_same_however_it_is_saved() {
    let european = SAMPLE.replace(',', ";").replace('.', ",");
    let heading = "name,address,type,scale,unit,access";
    let texts = [
        format!(
            "\u{FEFF}Meter, model 5;;;;;\r\n;;;;;\r\n{}",
            european.replace('\n', "\r\n;;;;;\r\n")
        ),
        format!("sep=;\n{european}"),
        SAMPLE.replace(',', " \t "),
        SAMPLE.replace(',', "   "),
        SAMPLE.replace(',', " "),
        SAMPLE.replace(',', " | "),
        SAMPLE
            .replace(heading, "Назва,Адреса (dec),ТИП,Масштаб,Одиниця,Доступ")
            .replace(",rw", ",R/W")
            .replace("uint32", "DWORD"),
        SAMPLE.replace(
            heading,
            "Signal,BMS,Data,,,Read/\nName,Address,type,Gain,Units,Write",
        ),
        SAMPLE.replace(heading, ""),
        SAMPLE.replace("0.01", "\"0,01\""),
    ];
    let mut files: Vec<Vec<u8>> = texts.map(String::into_bytes).into();
    files.push(SAMPLE.encode_utf16().flat_map(u16::to_le_bytes).collect());
    files.push(encoding_rs::WINDOWS_1251.encode(&european).0.into());
    for file in files {
        let mut rows = read(&file);
        rows.retain(|row| !row.starts_with("line 1:"));
        assert_eq!(rows, read(SAMPLE), "{}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_code_page_is_asked_about_only_where_it_is_in_doubt() {
    let samples = |name: &str| {
        let list = format!("name;address;unit\n{name};1;°C");
        let book = Book::of_text(&encoding_rs::WINDOWS_1252.encode(&list).0).unwrap();
        (0..book.sheets.len())
            .map(|index| book.sheets[index].rows[1].cells[0].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        samples("Außentemperatur Rücklauf"),
        ["Außentemperatur Rücklauf"]
    );
    assert_eq!(
        samples("Fenêtre ouverte"),
        ["Fenêtre ouverte", "Fenętre ouverte"]
    );
}

#[test]
fn a_list_from_a_chinese_maker_reads_in_its_own_code_page() {
    let list = "名称,地址,单位,读写\n温度（室内）,1,℃,只读\n湿度报警上限,2,%,读/写\n";
    assert_eq!(
        read(encoding_rs::GBK.encode(list).0),
        [
            "温度（室内）: holding 1 u16 ×1℃",
            "湿度报警上限: holding 2 u16 ×1% rw"
        ]
    );
    assert_eq!(
        read(b"name;address\nGr\xF6\xDFe;1"),
        ["Größe: holding 1 u16 ×1"]
    );
}

#[test]
fn the_sheet_with_the_registers_is_picked_from_a_workbook() {
    let book = Book::of_file(WORKBOOK).unwrap();
    assert_eq!(
        (
            book.sheets.len(),
            book.sheets[book.likeliest()].name.as_str()
        ),
        (2, "Registers")
    );
    let import = import(WORKBOOK);
    assert_eq!(
        outcomes(&import, &usual(&import))[..2],
        ["line 5: Scale?", "line 6: Scale?"]
    );
}

#[test]
fn a_workbook_that_is_cut_off_or_unpacks_too_far_is_refused() {
    assert!(refusal(&WORKBOOK[..WORKBOOK.len() / 2]).starts_with("The workbook is damaged"));
    let packed = |content: &[u8]| {
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        archive
            .start_file("xl/workbook.xml", zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(content).unwrap();
        archive.finish().unwrap().into_inner()
    };
    for content in [
        &vec![b' '; 9 << 20][..],
        br#"<sst uniqueCount="99999999999">"#,
    ] {
        assert!(refusal(&packed(content)).contains("limit of 8 MB"));
    }
    assert!(refusal(b"\xD0\xCF\x11\xE0\0\0").starts_with("This is no XLSX workbook"));
}

#[test]
fn an_odd_row_is_listed_with_its_cause_and_can_be_mended() {
    let mut import = import(
        "Name,Address,Scale,Unit\n# Battery\nVolts,1,0.1,V\nAmps, peak,2,0.1,A\n\"Open quote,3,1,W\n,,,0 = off\n\
         Reserved,4,,\nName,Address,Scale,Unit\nInput registers,,,\nHertz,5,0.01,Hz\nLast,6",
    );
    let rows = outcomes(&import, &usual(&import));
    let starts = [
        "Volts: holding 1 u16 ×0.1V",
        "line 4: It has 5 cells",
        "Open quote: holding 3",
        "line 7: It is reserved",
        "Hertz: input 5 u16 ×0.01Hz",
        "line 11: The last row has 2 cells",
    ];
    assert!(
        rows.len() == starts.len()
            && rows
                .iter()
                .zip(starts)
                .all(|(row, start)| row.starts_with(start)),
        "{rows:#?}"
    );
    assert_eq!(
        import.listing().entries(&usual(&import))[0].group,
        "Battery"
    );

    for (column, cell) in ["Amps", "2", "0.1", "A"].into_iter().enumerate() {
        import.mend(3, column, cell);
    }
    import.leave_out(2, true);
    assert_eq!(
        outcomes(&import, &usual(&import))[..2],
        ["line 3: You left it out.", "Amps: holding 2 u16 ×0.1A"]
    );
}

#[test]
fn a_column_is_known_by_its_cells_whatever_its_heading() {
    let list = "No,service name,Description,Register,type,format,Type\n\
                1,meter,Volts,100,holding,u16,r/w\n2,meter,Amps,102,input,s16,r/o\n3,meter,Relay,100,coil,u8,r/w";
    assert_eq!(
        read(list),
        [
            "Volts: holding 100 u16 ×1 rw",
            "Amps: input 102 i16 ×1",
            "Relay: coil 100 flag ×1 rw"
        ]
    );
}

#[test]
fn any_column_can_be_given_its_role_by_hand() {
    let mut import = import("10,20,a\n11,21,b");
    import.set_role(1, Some(Role::Address));
    assert_eq!(
        import.roles(),
        [None, Some(Role::Address), Some(Role::Name)]
    );
    assert_eq!(
        outcomes(&import, &usual(&import))[1],
        "b: holding 21 u16 ×1"
    );
}

#[test]
fn half_of_a_value_says_so() {
    let list = "variable name,register,description,unit\nPV power,3,PV power (high),0.1W\n,4,PV power (low),0.1W";
    assert_eq!(
        read(list),
        [
            "PV power (high): holding 3 u16 ×0.1W",
            "PV power (low): holding 4 u16 ×0.1W"
        ]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_cells_give_a_description_that_loads(
        rows in prop::collection::vec(prop::collection::vec(
            r#"[a-cİß_.\\'\[\]= я"]{0,5}|save|[0-9]{1,5}(\.[0-9])?|-?[0-9],[0-9]|u8|f64|str999|bit1|rw|coil|1/0|x|10\^9|0x"#, 1..9), 1..8),
    ) {
        let rows: Vec<String> = rows.iter().map(|cells| cells.join("\t")).collect();
        let import = import(format!(
            "name\taddress\ttype\tscale\tunit\taccess\tmin\tmax\n{}",
            rows.join("\n")
        ));
        let entries = import.listing().entries(&usual(&import));
        let description = crate::load(&Draft::of_entries("M", None, &entries)).unwrap();
        prop_assert!(description.params().len() >= entries.len() && !description.has_flash());
    }

    #[test]
    fn any_bytes_are_read_or_refused(
        bytes in prop::collection::vec(any::<u8>(), 0..200),
        at: prop::sample::Index,
    ) {
        let mut workbook = WORKBOOK.to_vec();
        let at = at.index(workbook.len());
        workbook.splice(at..at, bytes.iter().copied().take(3));
        for file in [&bytes, &workbook] {
            match Book::of_file(file) {
                Ok(book) => {
                    prop_assert!(book.likeliest() < book.sheets.len() && read(file).len() <= 200)
                }
                Err(cause) => prop_assert!(english(&cause).ends_with('.')),
            }
        }
    }
}
