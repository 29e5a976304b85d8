//! The names of types.

use crate::Shape;
use busbench_devices::Type;
use busbench_protocol::ByteOrder;

const TEXTS: [&str; 7] = ["str", "ascii", "char", "chr", "text", "utf", "строк"];
const FLOATS: [&str; 6] = ["f", "fp", "flt", "real", "single", "sp"];
const FLAGS: [&str; 7] = ["bool", "boolean", "bit", "coil", "binary", "digital", "бит"];
/// Each with its width in bits, where the name implies one.
const UNSIGNED: [(&str, Option<u32>); 22] = [
    ("u", None),
    ("ui", None),
    ("uint", None),
    ("uinteger", None),
    ("enum", None),
    ("hex", None),
    ("acc", None),
    ("bitfield", None),
    ("bitmap", None),
    ("bitmask", None),
    ("bitflags", None),
    ("bits", None),
    ("flags", None),
    ("byte", Some(8)),
    ("usint", Some(8)),
    ("word", Some(16)),
    ("uword", Some(16)),
    ("ushort", Some(16)),
    ("dword", Some(32)),
    ("udint", Some(32)),
    ("ulong", Some(32)),
    ("ulint", Some(64)),
];
const SIGNED: [(&str, Option<u32>); 11] = [
    ("i", None),
    ("s", None),
    ("si", None),
    ("int", None),
    ("sint", None),
    ("integer", None),
    ("short", Some(16)),
    ("sword", Some(16)),
    ("long", Some(32)),
    ("dint", Some(32)),
    ("lint", Some(64)),
];
/// "Little-endian" is said of two different orders, and so tells nothing.
const ORDERS: [(&str, Option<ByteOrder>); 9] = [
    ("be", Some(ByteOrder::Big)),
    ("abcd", Some(ByteOrder::Big)),
    ("cdab", Some(ByteOrder::WordsSwapped)),
    ("sw", Some(ByteOrder::WordsSwapped)),
    ("badc", Some(ByteOrder::BytesSwapped)),
    ("dcba", Some(ByteOrder::Little)),
    ("le", None),
    ("swap", None),
    ("swapped", None),
];

/// All that the name of a type may say.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Typed {
    pub shape: Shape,
    pub order: Option<ByteOrder>,
    pub bit: Option<u8>,
}

/// `length` is in registers, if the list gives it apart.
pub(crate) fn shape(cell: &str, length: Option<u16>) -> Option<Typed> {
    let cell = cell.to_lowercase().replace("_t", "").replace("754", "");
    let letters: String = cell
        .chars()
        .filter(|letter| letter.is_alphabetic())
        .collect();
    let number = cell
        .split(|letter: char| !letter.is_ascii_digit())
        .find_map(|digits| digits.parse::<u32>().ok());
    let plain = |shape| {
        Some(Typed {
            shape,
            order: None,
            bit: None,
        })
    };

    if TEXTS.iter().any(|name| letters.starts_with(name))
        && (number.is_some() || letters != "char")
        && letters.len() <= "asciistring".len()
    {
        let stated = number
            .filter(|_| !letters.starts_with("utf"))
            .and_then(|number| number.try_into().ok());
        return plain(Shape::Text(
            length
                .filter(|&length| length > 1)
                .or(stated)
                .unwrap_or(1)
                .clamp(1, 123),
        ));
    }
    match number {
        Some(bit @ ..16) if letters == "bit" && cell.starts_with("bit") => {
            return Some(Typed {
                bit: Some(bit as u8),
                ..plain(Shape::Flag)?
            });
        }
        None | Some(1) if FLAGS.contains(&letters.as_str()) => return plain(Shape::Flag),
        _ => {}
    }
    let implied = length
        .map(|length| 16 * u32::from(length))
        .filter(|bits| matches!(bits, 32 | 64));
    if let Some(wire_type) = number_type(&letters, number, implied) {
        return plain(Shape::Number(wire_type));
    }
    for (suffix, order) in ORDERS {
        if let Some(wire_type) = letters
            .strip_suffix(suffix)
            .and_then(|name| number_type(name, number, implied))
            && (wire_type.registers() > 1 || order == Some(ByteOrder::Big))
        {
            return Some(Typed {
                order,
                ..plain(Shape::Number(wire_type))?
            });
        }
    }
    None
}

/// `stated` is the width in the name, and `implied` that of the registers.
fn number_type(letters: &str, stated: Option<u32>, implied: Option<u32>) -> Option<Type> {
    let name = letters.trim_start_matches("bit").trim_end_matches("bit");
    let named = |names: &[(&str, Option<u32>)]| {
        names
            .iter()
            .find(|(own, _)| *own == letters || *own == name)
            .map(|(_, bits)| *bits)
    };
    let width = |usual: Option<u32>| stated.or(usual).or(implied).unwrap_or(16);
    let is_one_letter = letters.len() == 1 && stated.is_none();
    if is_one_letter || letters.is_empty() {
        return None;
    }
    if matches!(name, "double" | "lreal") {
        return Some(Type::F64);
    }
    if FLOATS.contains(&name)
        || name.trim_start_matches("ieee").starts_with("float") && !ends_with_order(name)
        || name == "ieee"
    {
        return match stated.unwrap_or(32) {
            32 => Some(Type::F32),
            64 => Some(Type::F64),
            _ => None,
        };
    }
    if name == "bcd" {
        return [(16, Type::Bcd16), (32, Type::Bcd32)]
            .into_iter()
            .find_map(|(bits, own)| (bits == width(None)).then_some(own));
    }
    let (is_signed, bits) = if name.contains("signed") {
        let rest = name
            .replace("unsigned", "")
            .replace("signed", "")
            .replace("bit", "");
        let usual = SIGNED
            .iter()
            .chain(&UNSIGNED)
            .find(|(own, _)| *own == rest)
            .map(|(_, bits)| *bits);
        (
            !name.contains("unsigned"),
            width(usual.or(rest.is_empty().then_some(None))?),
        )
    } else if let Some(usual) = named(&SIGNED) {
        (true, width(usual))
    } else {
        (
            false,
            width(named(&UNSIGNED).or(name.is_empty().then_some(None))?),
        )
    };
    let name = format!("{}{bits}", if is_signed { 'i' } else { 'u' });
    Type::ALL.into_iter().find(|own| own.name() == name)
}

fn ends_with_order(name: &str) -> bool {
    ORDERS.iter().any(|(suffix, _)| name.ends_with(suffix))
}
