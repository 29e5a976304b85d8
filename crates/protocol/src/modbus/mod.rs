//! Modbus functions 1-6, 15 and 16. No address is treated specially: 255 is an ordinary one.

pub mod rtu;
pub mod tcp;

use crate::Answer;
use alloc::vec::Vec;

/// The four address spaces, numbered by the function that reads each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Table {
    /// Writable bits.
    Coil = 1,
    /// Read-only bits.
    Discrete = 2,
    /// Writable registers.
    Holding = 3,
    /// Read-only registers.
    Input = 4,
}

impl Table {
    /// Every table, in the order of their functions.
    pub const ALL: [Self; 4] = [Self::Coil, Self::Discrete, Self::Holding, Self::Input];

    /// Whether the table holds bits, not registers.
    pub fn holds_bits(self) -> bool {
        self < Self::Holding
    }

    /// The most that one request may read.
    pub fn read_limit(self) -> u16 {
        if self.holds_bits() { 2000 } else { 125 }
    }

    fn byte_count(self, count: u16) -> usize {
        if self.holds_bits() {
            usize::from(count).div_ceil(8)
        } else {
            2 * usize::from(count)
        }
    }

    fn pack(self, values: &[u16], out: &mut Vec<u8>) {
        out.push(self.byte_count(values.len() as u16) as u8);
        if self.holds_bits() {
            let byte = |bits: &[u16]| {
                bits.iter()
                    .rfold(0, |all, &bit| all << 1 | u8::from(bit != 0))
            };
            out.extend(values.chunks(8).map(byte));
        } else {
            out.extend(values.iter().flat_map(|word| word.to_be_bytes()));
        }
    }

    /// The inverse of `pack`, if `data` has the length that `count` calls for.
    fn unpack(self, data: &[u8], count: u16) -> Option<Vec<u16>> {
        let (&length, data) = data.split_first()?;
        if usize::from(length) != data.len() || data.len() != self.byte_count(count) {
            return None;
        }
        let value = |index: usize| match self.holds_bits() {
            true => u16::from(data[index / 8] >> (index % 8) & 1),
            false => u16::from_be_bytes([data[2 * index], data[2 * index + 1]]),
        };
        Some((0..usize::from(count)).map(value).collect())
    }
}

/// A request without its address or envelope. A bit is carried as the word 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[allow(missing_docs, reason = "the fields are named as in the standard")]
pub enum Request {
    /// Functions 1-4.
    Read {
        table: Table,
        start: u16,
        count: u16,
    },
    /// Function 5 for a coil, 6 for a register.
    WriteOne { coil: bool, start: u16, value: u16 },
    /// Function 15 for coils, 16 for registers.
    WriteMany {
        coils: bool,
        start: u16,
        values: Vec<u16>,
    },
}

const EXCEPTION: u8 = 0x80;
const COIL_ON: u16 = 0xFF00;

fn writable(coils: bool) -> Table {
    if coils { Table::Coil } else { Table::Holding }
}

impl Request {
    /// The function code.
    pub fn function(&self) -> u8 {
        match *self {
            Self::Read { table, .. } => table as u8,
            Self::WriteOne { coil, .. } => 6 - u8::from(coil),
            Self::WriteMany { coils, .. } => 16 - u8::from(coils),
        }
    }

    /// The table, first address and count that the request touches.
    pub fn extent(&self) -> (Table, u16, u16) {
        match *self {
            Self::Read {
                table,
                start,
                count,
            } => (table, start, count),
            Self::WriteOne { coil, start, .. } => (writable(coil), start, 1),
            Self::WriteMany {
                coils,
                start,
                ref values,
            } => (
                writable(coils),
                start,
                u16::try_from(values.len()).unwrap_or(u16::MAX),
            ),
        }
    }

    /// What the request writes; empty for a read.
    pub fn written(&self) -> &[u16] {
        match self {
            Self::Read { .. } => &[],
            Self::WriteOne { value, .. } => core::slice::from_ref(value),
            Self::WriteMany { values, .. } => values,
        }
    }

    /// Whether the count is one that the standard allows, and ends within the table.
    pub fn is_within_limits(&self) -> bool {
        let (table, start, count) = self.extent();
        let limit = match self {
            Self::WriteMany { coils: true, .. } => 1968,
            Self::WriteMany { coils: false, .. } => 123,
            _ => table.read_limit(),
        };
        (1..=limit).contains(&count) && start.checked_add(count - 1).is_some()
    }

    /// The protocol data unit: the function code and what follows it.
    pub fn encode(&self) -> Vec<u8> {
        let mut pdu = self.head().to_vec();
        if let Self::WriteMany { coils, values, .. } = self {
            writable(*coils).pack(values, &mut pdu);
        }
        pdu
    }

    /// The request that a protocol data unit holds.
    pub fn decode(pdu: &[u8]) -> Option<Self> {
        let (&[function, a, b, c, d], rest) = pdu.split_first_chunk()?;
        let (start, second) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        match (function, rest) {
            (1..=4, []) => Some(Self::Read {
                table: Table::ALL[usize::from(function) - 1],
                start,
                count: second,
            }),
            (5, []) if second == 0 || second == COIL_ON => Some(Self::WriteOne {
                coil: true,
                start,
                value: u16::from(second != 0),
            }),
            (6, []) => Some(Self::WriteOne {
                coil: false,
                start,
                value: second,
            }),
            (15 | 16, _) => {
                let coils = function == 15;
                Some(Self::WriteMany {
                    coils,
                    start,
                    values: writable(coils).unpack(rest, second)?,
                })
            }
            _ => None,
        }
    }

    /// The protocol data unit with which a module gives `answer` to this request.
    pub fn encode_answer(&self, answer: &Answer) -> Vec<u8> {
        match answer {
            Answer::Refused(code) => [self.function() | EXCEPTION, *code].to_vec(),
            Answer::Words(values) => {
                let mut pdu = [self.function()].to_vec();
                self.extent().0.pack(values, &mut pdu);
                pdu
            }
            _ => self.head().to_vec(),
        }
    }

    /// The answer that a protocol data unit gives, if it belongs to this request.
    pub fn decode_answer(&self, pdu: &[u8]) -> Option<Answer> {
        match (self, pdu) {
            (_, &[function, code]) if function == self.function() | EXCEPTION => {
                Some(Answer::Refused(code))
            }
            (&Self::Read { table, count, .. }, [function, data @ ..])
                if *function == table as u8 =>
            {
                table.unpack(data, count).map(Answer::Words)
            }
            (Self::Read { .. }, _) => None,
            _ => (pdu == self.head()).then_some(Answer::Done),
        }
    }

    /// How a normal answer's data unit starts, and how long it is.
    fn answer_shape(&self) -> (Vec<u8>, usize) {
        match *self {
            Self::Read { table, count, .. } => {
                let length = table.byte_count(count);
                ([table as u8, length as u8].to_vec(), 2 + length)
            }
            _ => (self.head().to_vec(), 5),
        }
    }

    /// The first five bytes, which are also the whole of a write's acknowledgement.
    fn head(&self) -> [u8; 5] {
        let (_, start, count) = self.extent();
        let second = match *self {
            Self::WriteOne {
                coil: true,
                value: 1..,
                ..
            } => COIL_ON,
            Self::WriteOne { value, .. } => value,
            _ => count,
        };
        let ([a, b], [c, d]) = (start.to_be_bytes(), second.to_be_bytes());
        [self.function(), a, b, c, d]
    }
}
