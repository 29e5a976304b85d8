//! The words for tables and for access.

use super::squeezed;
use busbench_protocol::modbus::Table;

const READ_ONLY: [&str; 15] = [
    "r",
    "ro",
    "rd",
    "read",
    "readonly",
    "onlyread",
    "l",
    "lesen",
    "ч",
    "чтение",
    "читання",
    "только чтение",
    "тільки читання",
    "nur lesen",
    "只读",
];
const WRITABLE: [&str; 28] = [
    "rw",
    "wr",
    "w",
    "wo",
    "rwe",
    "write",
    "writeonly",
    "readwrite",
    "writeread",
    "readandwrite",
    "writable",
    "writeable",
    "ls",
    "lesenschreiben",
    "lesenundschreiben",
    "schreiben",
    "чз",
    "з",
    "запись",
    "запис",
    "чтениезапись",
    "читаннязапис",
    "чтениеизапись",
    "читанняізапис",
    "читаннятазапис",
    "толькозапись",
    "тількизапис",
    "读写",
];
const YES: [&str; 8] = ["yes", "y", "true", "x", "1", "ja", "да", "так"];
const RESERVED: [&str; 8] = [
    "reserved",
    "reserve",
    "reserviert",
    "unused",
    "notused",
    "spare",
    "резерв",
    "зарезервировано",
];
/// What a title that names a table may have besides.
const FILLERS: [&str; 16] = [
    "read",
    "write",
    "only",
    "status",
    "modbus",
    "register",
    "registers",
    "function",
    "code",
    "fc",
    "table",
    "map",
    "list",
    "rw",
    "ro",
    "x",
];

/// Whether it may be written. `None` if the cell does not say.
pub(crate) fn access(cell: &str) -> Option<bool> {
    let word = squeezed(cell);
    if WRITABLE.contains(&word.as_str()) {
        Some(true)
    } else {
        READ_ONLY
            .iter()
            .any(|own| squeezed(own) == word)
            .then_some(false)
    }
}

pub(crate) fn is_yes(cell: &str) -> bool {
    YES.contains(&squeezed(cell).as_str()) || cell == "✓"
}

pub(crate) fn is_reserved(cell: &str) -> bool {
    RESERVED.contains(&squeezed(cell).trim_end_matches(|letter: char| letter.is_ascii_digit()))
}

/// A table by its name.
pub(crate) fn table(cell: &str) -> Option<Table> {
    let word = squeezed(cell);
    let is = |short: &[&str]| short.contains(&word.as_str());
    let has =
        |part: &str| word.contains(part) && word.len() <= "analogoutputholdingregisters".len();
    if has("holding") || has("хранени") || is(&["hr", "4x", "4xxxx", "hold", "hreg"]) {
        Some(Table::Holding)
    } else if has("coil") && !has("temp") || is(&["0x", "0xxxx", "discreteoutput"]) {
        Some(Table::Coil)
    } else if has("discrete") || has("inputstatus") || is(&["di", "1x", "1xxxx"]) {
        Some(Table::Discrete)
    } else if has("inputreg") || is(&["input", "ir", "3x", "3xxxx", "ireg"]) {
        Some(Table::Input)
    } else {
        None
    }
}

/// Only for a column that is known to hold tables: elsewhere `h` is a type or a unit.
pub(crate) fn table_of_initial(cell: &str) -> Option<Table> {
    match squeezed(cell).as_str() {
        "h" => Some(Table::Holding),
        "i" => Some(Table::Input),
        "c" => Some(Table::Coil),
        "d" => Some(Table::Discrete),
        _ => None,
    }
}

/// The table that function codes such as `03/06` or `FC4` reach, and whether one of them writes.
pub(crate) fn functions(cell: &str) -> Option<(Table, bool)> {
    let cell = cell.to_lowercase().replace("fc", " ");
    let mut codes = Vec::new();
    for word in cell
        .split(|letter: char| !letter.is_alphanumeric())
        .filter(|word| !word.is_empty())
    {
        codes.push(match word.strip_prefix("0x").or(word.strip_suffix('h')) {
            Some(digits) => u8::from_str_radix(digits, 16).ok()?,
            None => word.parse().ok()?,
        });
    }
    let has = |wanted: &[u8]| codes.iter().any(|code| wanted.contains(code));
    // Function 16 is also written as a bare 10.
    let (writes_coil, writes_register) = (has(&[5, 15]), has(&[6, 16, 10]));
    let table = if has(&[3]) || writes_register && !has(&[1, 2]) {
        Table::Holding
    } else if has(&[4]) {
        Table::Input
    } else if has(&[1]) || writes_coil {
        Table::Coil
    } else {
        has(&[2]).then_some(Table::Discrete)?
    };
    Some((table, writes_coil || writes_register))
}

/// The table, if a title says nothing else. "Inputs" or "Heating coils" may head any rows.
pub(crate) fn table_of_title(title: &str) -> Option<Table> {
    let title = title.to_lowercase();
    let words: Vec<&str> = title
        .split(|letter: char| !letter.is_alphabetic())
        .filter(|word| !word.is_empty())
        .collect();
    let telling: Vec<&str> = words
        .iter()
        .copied()
        .filter(|word| !FILLERS.contains(word))
        .collect();
    let has_registers = words.iter().any(|word| word.starts_with("register"));
    match telling[..] {
        ["holding"] => Some(Table::Holding),
        ["input"] if has_registers => Some(Table::Input),
        ["coils"] => Some(Table::Coil),
        ["coil"] if words.len() > 1 => Some(Table::Coil),
        ["discrete", "input" | "inputs"] => Some(Table::Discrete),
        _ => None,
    }
}
