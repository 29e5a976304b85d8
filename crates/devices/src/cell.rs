use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Answer, Query, Station, objectnet};
use core::fmt;

/// What one request reads or writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cell {
    Registers {
        table: Table,
        start: u16,
        count: u16,
    },
    Property {
        object: u8,
        property: u16,
    },
    /// DCON commands without their address. A write appends the value as `digits` hex digits.
    /// With `with_address`, the value starts with the address that answers.
    Command {
        read: Option<String>,
        write: Option<String>,
        digits: u8,
        with_address: bool,
    },
}

/// What a [`Cell`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Raw {
    Words(Vec<u16>),
    Dword(u32),
    Text(String),
}

impl Raw {
    /// As one whole number, the first word highest. Text counts as 0.
    pub fn integer(&self) -> u32 {
        match self {
            Self::Words(words) => words
                .iter()
                .fold(0, |all, &word| all << 16 | u32::from(word)),
            Self::Dword(data) => *data,
            Self::Text(_) => 0,
        }
    }
}

impl Cell {
    pub fn is_readable(&self) -> bool {
        !matches!(self, Self::Command { read: None, .. })
    }

    /// The largest whole number that it holds. A DCON command with no digits ignores its value.
    pub(crate) fn largest_content(&self) -> u64 {
        let width = match *self {
            Self::Registers { table, .. } if table.holds_bits() => 1,
            Self::Registers { count, .. } => 16 * u32::from(count),
            Self::Property { .. } => u32::BITS,
            Self::Command { digits: 0, .. } => u64::BITS,
            Self::Command { digits, .. } => 4 * u32::from(digits),
        };
        u64::MAX >> u64::BITS.saturating_sub(width)
    }

    /// Whether `command`, without its address, is the DCON read of this cell.
    pub fn is_read_by(&self, command: &str) -> bool {
        matches!(self, Self::Command { read: Some(read), .. } if read == command)
    }

    /// `None` for a cell that can only be written.
    pub fn read_query(&self, station: Station) -> Option<Query> {
        let Station {
            address, checksum, ..
        } = station;
        Some(match *self {
            Self::Registers {
                table,
                start,
                count,
            } => Query::Modbus {
                address,
                request: Request::Read {
                    table,
                    start,
                    count,
                },
            },
            Self::Property { object, property } => Query::ObjectNet {
                address,
                request: objectnet::Request::read(object, property),
            },
            Self::Command { ref read, .. } => Query::Dcon {
                address,
                command: read.clone()?,
                checksum,
            },
        })
    }

    /// `single_write` allows Modbus functions 5 and 6.
    pub fn write_query(&self, station: Station, raw: &Raw, single_write: bool) -> Option<Query> {
        let Station {
            address, checksum, ..
        } = station;
        Some(match (self, raw) {
            (
                &Self::Registers {
                    table: table @ (Table::Coil | Table::Holding),
                    start,
                    ..
                },
                Raw::Words(words),
            ) => {
                let coil = table == Table::Coil;
                let request = match words[..] {
                    [value] if single_write => Request::WriteOne { coil, start, value },
                    _ => Request::WriteMany {
                        coils: coil,
                        start,
                        values: words.clone(),
                    },
                };
                Query::Modbus { address, request }
            }
            (&Self::Property { object, property }, &Raw::Dword(data)) => Query::ObjectNet {
                address,
                request: objectnet::Request {
                    write: true,
                    object,
                    property,
                    data,
                },
            },
            (
                Self::Command {
                    write: Some(write), ..
                },
                Raw::Text(value),
            ) => Query::Dcon {
                address,
                command: format!("{write}{value}"),
                checksum,
            },
            _ => return None,
        })
    }

    /// What the answer to [`Self::read_query`] says that the cell holds.
    pub fn content(&self, address: u8, answer: Answer) -> Option<Raw> {
        match (self, answer) {
            (_, Answer::Words(words)) => Some(Raw::Words(words)),
            (_, Answer::Dword(data)) => Some(Raw::Dword(data)),
            (
                Self::Command {
                    with_address: true, ..
                },
                Answer::Text(text),
            ) => Some(Raw::Text(format!("{address:02X}{text}"))),
            (_, Answer::Text(text)) => Some(Raw::Text(text)),
            (_, Answer::Done | Answer::Refused(_)) => None,
        }
    }

    pub fn covers(&self, inner: &Self) -> bool {
        match (self, inner) {
            (
                &Self::Registers {
                    table,
                    start,
                    count,
                },
                &Self::Registers {
                    table: other,
                    start: from,
                    count: length,
                },
            ) => {
                table == other
                    && from >= start
                    && usize::from(from - start) + usize::from(length) <= count.into()
            }
            _ => self == inner,
        }
    }

    /// The part of this cell's content that `inner` holds.
    pub fn part(&self, content: &Raw, inner: &Self) -> Option<Raw> {
        match (self, content, inner) {
            _ if !self.covers(inner) => None,
            (
                Self::Registers { start, .. },
                Raw::Words(words),
                &Self::Registers {
                    start: from, count, ..
                },
            ) => Some(Raw::Words(
                words
                    .get(usize::from(from - start)..)?
                    .get(..count.into())?
                    .to_vec(),
            )),
            _ => Some(content.clone()),
        }
    }
}

/// What files call it.
pub fn table_name(table: Table) -> &'static str {
    match table {
        Table::Coil => "coil",
        Table::Discrete => "discrete",
        Table::Holding => "holding",
        Table::Input => "input",
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Registers {
                table,
                start,
                count,
            } => {
                write!(out, "{} {start}", table_name(*table))?;
                if *count > 1 {
                    write!(out, "–{}", start.saturating_add(count - 1))
                } else {
                    Ok(())
                }
            }
            Self::Property { object, property } => write!(out, "{object}:0x{property:02X}"),
            Self::Command { read, write, .. } => {
                let command = read.as_ref().or(write.as_ref()).map_or("", String::as_str);
                match command.split_at_checked(1) {
                    Some((lead, rest)) if rest != "**" => write!(out, "{lead}AA{rest}"),
                    _ => out.write_str(command),
                }
            }
        }
    }
}
