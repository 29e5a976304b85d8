//! How a number lies in registers.

use alloc::vec::Vec;
use busbench_protocol::ByteOrder;
use busbench_text::number;

/// Values are held as `f64`, which counts exactly only this far.
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// The low byte of a register.
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
    /// A decimal digit in every four bits.
    Bcd16,
    Bcd32,
}

impl Type {
    pub const ALL: [Self; 12] = [
        Self::U16,
        Self::I16,
        Self::U32,
        Self::I32,
        Self::F32,
        Self::U8,
        Self::I8,
        Self::U64,
        Self::I64,
        Self::F64,
        Self::Bcd16,
        Self::Bcd32,
    ];

    /// What files call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::U8 => "u8",
            Self::I8 => "i8",
            Self::U16 => "u16",
            Self::I16 => "i16",
            Self::U32 => "u32",
            Self::I32 => "i32",
            Self::U64 => "u64",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::Bcd16 => "bcd16",
            Self::Bcd32 => "bcd32",
        }
    }

    pub fn registers(self) -> u16 {
        match self {
            Self::U8 | Self::I8 | Self::U16 | Self::I16 | Self::Bcd16 => 1,
            Self::U32 | Self::I32 | Self::F32 | Self::Bcd32 => 2,
            Self::U64 | Self::I64 | Self::F64 => 4,
        }
    }

    /// In bits.
    pub(crate) fn width(self) -> u8 {
        match self {
            Self::U8 | Self::I8 => 8,
            _ => 16 * self.registers() as u8,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// The least and the most that can be written.
    pub fn limits(self) -> (f64, f64) {
        match self {
            Self::U8 => (0.0, u8::MAX.into()),
            Self::I8 => (i8::MIN.into(), i8::MAX.into()),
            Self::U16 => (0.0, u16::MAX.into()),
            Self::I16 => (i16::MIN.into(), i16::MAX.into()),
            Self::U32 => (0.0, u32::MAX.into()),
            Self::I32 => (i32::MIN.into(), i32::MAX.into()),
            Self::U64 => (0.0, LARGEST_EXACT - 1.0),
            Self::I64 => (1.0 - LARGEST_EXACT, LARGEST_EXACT - 1.0),
            Self::F32 => (f32::MIN.into(), f32::MAX.into()),
            Self::F64 => (f64::MIN, f64::MAX),
            Self::Bcd16 => (0.0, 9999.0),
            Self::Bcd32 => (0.0, 99_999_999.0),
        }
    }

    /// The number at the start of `words`. `None` if they are too few, or hold no number.
    pub fn read(self, words: &[u16], order: ByteOrder) -> Option<f64> {
        let field = match words.get(..self.registers().into())? {
            &[word] => word.into(),
            words => join(words, order),
        };
        self.number_in(field)
    }

    pub(crate) fn number_in(self, field: u64) -> Option<f64> {
        let number = match self {
            Self::U8 => (field as u8).into(),
            Self::I8 => (field as i8).into(),
            Self::I16 => (field as i16).into(),
            Self::I32 => (field as i32).into(),
            Self::U16 | Self::U32 | Self::U64 => field as f64,
            Self::I64 => field as i64 as f64,
            Self::F32 => number::widen(f32::from_bits(field as u32)),
            Self::F64 => f64::from_bits(field),
            Self::Bcd16 | Self::Bcd32 => alloc::format!("{field:x}").parse::<u32>().ok()?.into(),
        };
        number.is_finite().then_some(number)
    }

    /// `None` for a number that does not fit: it must never wrap round to another.
    pub(crate) fn field_of(self, raw: f64) -> Option<u64> {
        let raw = if self.is_float() {
            raw
        } else {
            libm::round(raw)
        };
        let (least, most) = self.limits();
        if !(least..=most).contains(&raw) {
            return None;
        }
        Some(match self {
            Self::F32 => (raw as f32).to_bits().into(),
            Self::F64 => raw.to_bits(),
            Self::Bcd16 | Self::Bcd32 => {
                u64::from_str_radix(&alloc::format!("{}", raw as u32), 16).ok()?
            }
            _ => self.wrapped(raw as i64),
        })
    }

    /// `whole` in two's complement, as wide as its registers.
    pub(crate) fn wrapped(self, whole: i64) -> u64 {
        whole as u64 & u64::MAX >> (64 - 16 * self.registers())
    }
}

/// Every order is its own inverse. Where two words are swapped, four are reversed.
fn arrange(words: &[u16], order: ByteOrder) -> Vec<u16> {
    let mut words: Vec<u16> = words.iter().map(|&word| order.word(word)).collect();
    if matches!(order, ByteOrder::Little | ByteOrder::WordsSwapped) {
        words.reverse();
    }
    words
}

/// The value that up to four registers carry.
pub(crate) fn join(words: &[u16], order: ByteOrder) -> u64 {
    let arranged = arrange(words, order);
    arranged
        .iter()
        .fold(0, |all, &word| all << 16 | u64::from(word))
}

pub(crate) fn split(field: u64, count: u16, order: ByteOrder) -> Vec<u16> {
    let words: Vec<u16> = (0..count)
        .rev()
        .map(|index| field.checked_shr(16 * u32::from(index)).unwrap_or(0) as u16)
        .collect();
    arrange(&words, order)
}
