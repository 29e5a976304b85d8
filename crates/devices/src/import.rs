//! Turns a maker's register list, saved as CSV, into a description.

use crate::cell::table_name;
use crate::load::{FORMAT, PARAM_LIMIT};
use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::document::{at_line, quote};
use busbench_text::{Text, csv, file, number, text};

/// Each column, under the headings that lists give it.
const COLUMNS: [&[&str]; 10] = [
    &[
        "name",
        "parameter",
        "label",
        "назва",
        "название",
        "наименование",
        "параметр",
        "имя",
    ],
    &[
        "address",
        "register",
        "addr",
        "reg",
        "адреса",
        "адрес",
        "регістр",
        "регистр",
    ],
    &[
        "type",
        "datatype",
        "format",
        "тип",
        "типданих",
        "типданных",
        "формат",
    ],
    &[
        "scale",
        "factor",
        "multiplier",
        "масштаб",
        "множник",
        "множитель",
    ],
    &["unit", "units", "одиниця", "одиниці", "единица", "единицы"],
    &["access", "rw", "доступ"],
    &["table", "function", "fc", "функція", "функция"],
    &["min", "minimum", "мін", "мин"],
    &["max", "maximum", "макс"],
    &["identity", "expected"],
];

const TYPES: [(&str, &[&str]); 6] = [
    (
        "u16",
        &[
            "",
            "u16",
            "uint16",
            "uint16t",
            "uint",
            "word",
            "ushort",
            "unsignedshort",
        ],
    ),
    ("i16", &["i16", "s16", "int16", "int16t", "int", "short"]),
    (
        "u32",
        &[
            "u32",
            "uint32",
            "uint32t",
            "dword",
            "udint",
            "ulong",
            "unsignedlong",
        ],
    ),
    ("i32", &["i32", "s32", "int32", "int32t", "dint", "long"]),
    ("f32", &["f32", "float", "float32", "real", "single"]),
    ("flag", &["bool", "boolean", "bit", "coil"]),
];

const ACCESSES: [(bool, &[&str]); 2] = [
    (
        false,
        &["", "r", "ro", "read", "readonly", "ч", "чтение", "читання"],
    ),
    (
        true,
        &[
            "rw",
            "wr",
            "w",
            "wo",
            "write",
            "readwrite",
            "чз",
            "з",
            "чтениезапись",
            "читаннязапис",
        ],
    ),
];

const TABLES: [(Table, &[&str]); 4] = [
    (Table::Holding, &["holding", "3", "03", "4x"]),
    (Table::Input, &["input", "4", "04", "3x"]),
    (Table::Coil, &["coil", "1", "01", "0x"]),
    (Table::Discrete, &["discrete", "2", "02", "1x"]),
];

/// How a list counts its registers. A file rarely says, and a wrong guess would write next door.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    /// The address on the wire.
    FromZero,
    FromOne,
    /// 40001 is holding register 0, and 30001 is input register 0.
    Modicon,
}

impl Numbering {
    pub const ALL: [Self; 3] = [Self::FromZero, Self::FromOne, Self::Modicon];
}

#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    pub line: usize,
    pub name: String,
    /// As printed in the list.
    pub address: u32,
    pub type_name: &'static str,
    pub scale: f64,
    pub unit: String,
    pub writable: bool,
    table: Option<Table>,
    limits: [Option<f64>; 2],
    identity: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RegisterList(pub Vec<Register>);

fn squeezed(cell: &str) -> String {
    cell.to_lowercase()
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .collect()
}

/// Where each of [`COLUMNS`] is, if `row` is the heading.
fn columns(row: &csv::Row) -> Option<[Option<usize>; 10]> {
    let headings: Vec<String> = row
        .cells
        .iter()
        .map(|cell| squeezed(cell.split('(').next().unwrap_or("")))
        .collect();
    let found = COLUMNS.map(|names| {
        names
            .iter()
            .find_map(|name| headings.iter().position(|heading| heading == name))
    });
    (found[0].is_some() && found[1].is_some()).then_some(found)
}

impl RegisterList {
    pub fn from_file(bytes: &[u8]) -> Result<Self, Text> {
        let text = file::decode(bytes)?;
        let head: String = text.split_inclusive('\n').take(200).collect();
        let delimiter = b",;\t|".iter().find(|&&delimiter| {
            csv::read(&head, delimiter)
                .iter()
                .any(|row| columns(row).is_some())
        });
        let rows = csv::read(&text, *delimiter.ok_or_else(|| text!("import.no-heading"))?);
        let (at, places) = rows
            .iter()
            .enumerate()
            .find_map(|(at, row)| Some((at, columns(row)?)))
            .ok_or_else(|| text!("import.no-heading"))?;
        let (heading, rows) = (&rows[at], &rows[at + 1..]);
        if rows.len() > PARAM_LIMIT {
            return Err(text!("description.too-many", limit = PARAM_LIMIT));
        }
        let width = heading
            .cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1);
        let mut registers = Vec::new();
        for row in rows
            .iter()
            .filter(|row| !row.cells[0].starts_with('#') && columns(row).is_none())
        {
            // A row that is too short was cut off; one that is too long has an unquoted comma.
            if row.cells.len() < width
                || row
                    .cells
                    .iter()
                    .skip(heading.cells.len())
                    .any(|cell| !cell.is_empty())
            {
                return Err(at_line(
                    row.line,
                    text!("import.width", found = row.cells.len(), wanted = width),
                ));
            }
            let cells = places.map(|place| place.map_or("", |index| row.cells[index].as_str()));
            registers
                .push(Register::read(row.line, cells).map_err(|cause| at_line(row.line, cause))?);
        }
        if registers.is_empty() {
            Err(text!("import.no-rows"))
        } else {
            Ok(Self(registers))
        }
    }

    /// The numberings under which every address makes sense.
    pub fn numberings(&self) -> Vec<Numbering> {
        let fits = |&numbering: &Numbering| {
            self.0
                .iter()
                .all(|register| register.place(numbering).is_ok())
        };
        Numbering::ALL.into_iter().filter(fits).collect()
    }

    /// Whether any value takes two registers, so that the word order matters.
    pub fn has_long_values(&self) -> bool {
        self.0
            .iter()
            .any(|register| register.type_name.ends_with("32"))
    }

    /// The text of a description file.
    pub fn to_description(
        &self,
        model: &str,
        numbering: Numbering,
        order: ByteOrder,
    ) -> Result<String, Text> {
        let (mut identify, mut params, mut keys) = (String::new(), String::new(), BTreeSet::new());
        for register in &self.0 {
            let words: Vec<&str> = register
                .name
                .split(|letter: char| !letter.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            let mut key = words
                .join("_")
                .to_lowercase()
                .replace(|letter: char| !letter.is_alphanumeric(), "_");
            // `save` and `reload` name the flash commands.
            while ["", "save", "reload"].contains(&key.as_str()) || !keys.insert(key.clone()) {
                key = format!("{key}_{}", register.address);
            }
            if let Some(value) = register.identity {
                identify += &format!("{} = {value}\n", quote(&key));
            }
            params += &format!("\n[param.{}]\n{}", quote(&key), register.entry(numbering)?);
        }
        let head = format!(
            "{FORMAT} = 1\nmodel = {}\n\n[modbus]\norder = \"{}\"\n",
            quote(model.trim()),
            order.name()
        );
        Ok(format!("{head}\n[identify]\n{identify}{params}\n[end]\n"))
    }
}

impl Register {
    fn read(
        line: usize,
        [
            name,
            address,
            type_name,
            scale,
            unit,
            access,
            table,
            min,
            max,
            identity,
        ]: [&str; 10],
    ) -> Result<Self, Text> {
        if name.is_empty() {
            return Err(text!("import.no-name"));
        }
        let hex = address
            .strip_suffix(['h', 'H'])
            .map(|digits| format!("0x{digits}"));
        let whole = address
            .strip_suffix(".0")
            .or(address.strip_suffix(",0"))
            .unwrap_or(address);
        let number = number::parse_whole(hex.as_deref().unwrap_or(whole))
            .and_then(|number| number.try_into().ok());
        let scale = optional_number(scale)?.unwrap_or(1.0);
        if scale == 0.0 {
            return Err(text!("description.zero-scale"));
        }
        Ok(Self {
            line,
            name: name.into(),
            address: number.ok_or_else(|| text!("import.bad-address", value = address))?,
            type_name: word(type_name, &TYPES)?,
            scale,
            unit: unit.into(),
            writable: word(access, &ACCESSES)?,
            table: if table.is_empty() {
                None
            } else {
                Some(word(table, &TABLES)?)
            },
            limits: [optional_number(min)?, optional_number(max)?],
            identity: optional_number(identity)?,
        })
    }

    /// The table, and the address on the wire.
    pub fn place(&self, numbering: Numbering) -> Result<(Table, u16), Text> {
        let table = self.table.unwrap_or(Table::Holding);
        let (table, first) = match (numbering, self.address) {
            (Numbering::FromZero, _) => (table, 0),
            (Numbering::FromOne, _) => (table, 1),
            (_, 400_001..=465_536) => (Table::Holding, 400_001),
            (_, 300_001..=365_536) => (Table::Input, 300_001),
            (_, 40_001..=49_999) => (Table::Holding, 40_001),
            (_, 30_001..=39_999) => (Table::Input, 30_001),
            (_, 10_001..=19_999) if self.type_name == "flag" => (Table::Discrete, 10_001),
            (_, 1..=9_999) if self.type_name == "flag" => (Table::Coil, 1),
            _ => (table, u32::MAX),
        };
        let start = self
            .address
            .checked_sub(first)
            .and_then(|start| start.try_into().ok());
        Ok((
            table,
            start.ok_or_else(|| {
                at_line(
                    self.line,
                    text!("import.wrong-numbering", value = self.address),
                )
            })?,
        ))
    }

    fn entry(&self, numbering: Numbering) -> Result<String, Text> {
        let (table, start) = self.place(numbering)?;
        if self.writable && matches!(table, Table::Input | Table::Discrete) {
            return Err(at_line(self.line, text!("description.table-is-read-only")));
        }
        let role = match (self.writable, self.identity) {
            (true, _) => "setting",
            (false, Some(_)) => "info",
            (false, None) => "input",
        };
        let field = if self.type_name == "flag" {
            "kind"
        } else {
            "type"
        };
        let mut entry = format!(
            "label = {}\nrole = \"{role}\"\n{field} = \"{}\"\n",
            quote(&self.name),
            self.type_name
        );
        if self.scale != 1.0 {
            entry += &format!("scale = {:?}\n", self.scale);
        }
        for (key, limit) in ["min", "max"].into_iter().zip(self.limits) {
            if let Some(limit) = limit {
                entry += &format!("{key} = {limit:?}\n");
            }
        }
        if !self.unit.is_empty() {
            entry += &format!("unit = {}\n", quote(&self.unit));
        }
        let table = table_name(table);
        Ok(format!(
            "{entry}modbus = {{ table = \"{table}\", register = {start} }}\n"
        ))
    }
}

fn word<T: Copy>(cell: &str, options: &[(T, &[&str])]) -> Result<T, Text> {
    let word = squeezed(cell);
    let found = options
        .iter()
        .find(|(_, spellings)| spellings.contains(&word.as_str()));
    found.map(|(value, _)| *value).ok_or_else(|| {
        let usual = options
            .iter()
            .filter_map(|(_, spellings)| spellings.iter().copied().find(|name| !name.is_empty()));
        text!(
            "file.not-one-of",
            value = cell,
            known = usual.collect::<Text>()
        )
    })
}

fn optional_number(cell: &str) -> Result<Option<f64>, Text> {
    let is_ambiguous = cell.split_once(',').is_some_and(|(whole, rest)| {
        rest.len() == 3 && matches!(whole.trim_start_matches('-').parse(), Ok(1..1000))
    });
    match number::parse(cell) {
        _ if cell.is_empty() => Ok(None),
        Some(_) if is_ambiguous => Err(text!("import.ambiguous-number", value = cell)),
        Some(number) => Ok(Some(number)),
        None => Err(text!("value.not-number", value = cell)),
    }
}
