use busbench_protocol::modbus::Table;
use busbench_text::number;

/// No value takes more registers than one request can read.
const LONGEST_RANGE: u32 = 125;
const LAST_BIT: u8 = 31;
/// The last of the six-digit 4xxxx numbers.
const HIGHEST: u32 = 465_536;

/// How a list counts its registers. A file rarely says, and a wrong guess would write next door.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    /// The address on the wire.
    FromZero,
    FromOne,
    /// 40001 is holding register 0, and 30001 is input register 0.
    Modicon,
}

/// As printed in the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address {
    pub number: u32,
    /// In registers, where it is given as a range.
    pub length: Option<u16>,
    pub bit: Option<u8>,
    /// It ends in `.0`, which is a spreadsheet's doing unless the list writes bits that way.
    pub ends_in_zero: bool,
}

impl Numbering {
    pub const ALL: [Self; 3] = [Self::FromZero, Self::FromOne, Self::Modicon];

    /// The register on the wire, and its table if the numbering tells that. The 4xxxx numbers of
    /// bits look like any other, and count only where the row is known to be `of_bits`.
    pub(crate) fn place(self, number: u32, of_bits: bool) -> Option<(Option<Table>, u16)> {
        let (table, first) = match (self, number) {
            (Self::FromZero, _) => (None, 0),
            (Self::FromOne, _) => (None, 1),
            (_, 400_001..) => (Some(Table::Holding), 400_001),
            (_, 300_001..) => (Some(Table::Input), 300_001),
            (_, 100_001..) => (Some(Table::Discrete), 100_001),
            (_, 40_001..) => (Some(Table::Holding), 40_001),
            (_, 30_001..=39_999) => (Some(Table::Input), 30_001),
            (_, 10_001..=19_999) => (Some(Table::Discrete), 10_001),
            (_, 1..=9_999) if of_bits => (Some(Table::Coil), 1),
            _ => return None,
        };
        Some((table, number.checked_sub(first)?.try_into().ok()?))
    }
}

/// With `is_hex`, bare digits are hexadecimal too.
pub(crate) fn address(cell: &str, is_hex: bool) -> Option<Address> {
    let cell = cell.split('(').next()?.trim().to_lowercase();
    let plain = |number| Address {
        number,
        length: None,
        bit: None,
        ends_in_zero: false,
    };
    if let Some(number) = whole(&cell, is_hex).or(with_thousands(&cell).filter(|_| !is_hex)) {
        return Some(plain(number));
    }
    if let Some(number) = cell
        .strip_suffix(".0")
        .or(cell.strip_suffix(",0"))
        .and_then(|rest| whole(rest, is_hex))
    {
        return Some(Address {
            ends_in_zero: true,
            ..plain(number)
        });
    }
    for separator in [".bit", ".b", "bit", ":", "."] {
        if let Some((register, bit)) = cell.split_once(separator)
            && let Some(number) = whole(register.trim_end_matches([' ', ',']), is_hex)
            && let (1..=2, Ok(bit @ ..=LAST_BIT)) = (bit.trim().len(), bit.trim().parse())
        {
            return Some(Address {
                bit: Some(bit),
                ..plain(number)
            });
        }
    }
    for separator in [
        "...", "..", "…", "-", "–", "~", "～", " to ", "/", ",", ";", "+", "&", "\n", " ",
    ] {
        if let Some((first, rest)) = cell.split_once(separator)
            && let Some(first) = whole(first, is_hex)
            && let Some(last) = whole(rest.rsplit(separator).next()?, is_hex)
            && let Some(more @ 1..LONGEST_RANGE) = last.checked_sub(first)
        {
            return Some(Address {
                length: Some(more as u16 + 1),
                ..plain(first)
            });
        }
    }
    None
}

/// `40,001` or `40.001`. Before `000` the mark may be a decimal one, and `100,101` is two registers.
fn with_thousands(text: &str) -> Option<u32> {
    let (high, low) = text.split_once([',', '.'])?;
    if low.len() != 3 || !low.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (high, low): (u32, u32) = (high.parse().ok()?, low.parse().ok()?);
    let is_pair = low >= 100 && low - 1 == high;
    ((1..=HIGHEST / 1000).contains(&high) && low != 0 && !is_pair).then(|| 1000 * high + low)
}

fn whole(text: &str, is_hex: bool) -> Option<u32> {
    let text = text.trim();
    let marked_hex = ["0x", "16#", "&h", "$"]
        .iter()
        .find_map(|mark| text.strip_prefix(mark));
    let number = match (marked_hex.or(text.strip_suffix('h')), text.split_once('x')) {
        _ if text.starts_with(['+', '-']) => return None,
        (Some(digits), _) if text.contains(|letter: char| letter.is_ascii_digit()) => {
            u32::from_str_radix(digits, 16).ok()?
        }
        (None, Some((table @ ("1" | "3" | "4"), digits))) => {
            format!("{table}{digits:0>4}").parse().ok()?
        }
        _ if is_hex => u32::from_str_radix(text, 16).ok()?,
        _ => number::parse_whole(text.trim_start_matches('%').trim_start_matches("mw"))?
            .try_into()
            .ok()?,
    };
    (number <= HIGHEST).then_some(number)
}
