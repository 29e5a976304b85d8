//! What each column of a list holds.

mod guess;
mod heading;

pub(crate) use guess::guess_roles;
pub(crate) use heading::{Heading, find as find_heading};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Of several, the first that is filled counts.
    Name,
    /// Of several, the one that fits the numbering counts.
    Address,
    Type,
    Scale,
    Unit,
    Access,
    Table,
    Min,
    Max,
    /// Both limits in one cell.
    Range,
    /// In registers.
    Length,
    Bit,
    /// Of the bytes of a long value.
    Order,
    Offset,
    Group,
    Help,
    /// The raw number that stands for no value.
    NotAvailable,
    /// What the register always reads, for recognition in scans.
    Identity,
}

impl Role {
    pub const ALL: [Self; 18] = [
        Self::Name,
        Self::Address,
        Self::Type,
        Self::Scale,
        Self::Unit,
        Self::Access,
        Self::Table,
        Self::Min,
        Self::Max,
        Self::Range,
        Self::Length,
        Self::Bit,
        Self::Order,
        Self::Offset,
        Self::Group,
        Self::Help,
        Self::NotAvailable,
        Self::Identity,
    ];

    /// What the command line calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Name => "name",
            Self::Address => "address",
            Self::Type => "type",
            Self::Scale => "scale",
            Self::Unit => "unit",
            Self::Access => "access",
            Self::Table => "table",
            Self::Min => "min",
            Self::Max => "max",
            Self::Range => "range",
            Self::Length => "length",
            Self::Bit => "bit",
            Self::Order => "order",
            Self::Offset => "offset",
            Self::Group => "group",
            Self::Help => "help",
            Self::NotAvailable => "not-available",
            Self::Identity => "identity",
        }
    }
}

/// Whether the bare digits of an address column are hexadecimal.
pub(crate) fn is_hex_column<'a>(heading: &Heading, cells: impl Iterator<Item = &'a str>) -> bool {
    let is_bare_hex = |cell: &&str| {
        (2..=4).contains(&cell.len())
            && cell.bytes().all(|digit| digit.is_ascii_hexdigit())
            && cell.bytes().any(|digit| digit.is_ascii_digit())
            && cell.bytes().any(|digit| digit.is_ascii_alphabetic())
    };
    heading.has("hex hexad") && !heading.has("dec") || cells.filter(is_bare_hex).count() >= 2
}
