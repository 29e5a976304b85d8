//! Where devices really are, as an order of the places to look.

use busbench_protocol::{Line, Parity, Protocol};
use core::ops::RangeInclusive;

/// The likeliest first.
const COMMON_BAUDS: [u32; 6] = [9600, 115_200, 19_200, 38_400, 57_600, 4800];
/// Many meters come set to this.
const METERS_LINE: Line = Line::new(2400);
const COMMONEST_LINES: [Line; 2] = [Line::new(9600), Line::new(115_200)];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Band {
    Low,
    /// The rest of the 32 devices that one line is made for.
    Middle,
    High,
}

/// The earliest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tier {
    LowOnCommonLines,
    AllOnCommonestLines,
    /// A DCON module is seldom on any but those.
    LowDconOnCommonLines,
    /// Address 1 is asked slowly, and with every probe, before this.
    Rest,
    Unlikely,
}

impl Band {
    pub const ALL: [Self; 3] = [Self::Low, Self::Middle, Self::High];

    pub fn addresses(self) -> RangeInclusive<u8> {
        match self {
            Self::Low => 0..=10,
            Self::Middle => 11..=31,
            Self::High => 32..=u8::MAX,
        }
    }
}

pub(super) fn is_common(line: Line) -> bool {
    COMMON_BAUDS.contains(&line.baud) || line.is_like(METERS_LINE)
}

/// Asking even one address there would hold up likelier places.
pub(super) fn is_very_slow(line: Line) -> bool {
    line.baud < METERS_LINE.baud
}

/// Of two sweeps, the one with the lesser rank goes first. `is_broadcast` says that a broadcast has
/// already called out whatever speaks `protocol` on this line.
pub(super) fn rank(
    protocol: Protocol,
    line: Line,
    band: Band,
    is_broadcast: bool,
) -> (Tier, usize) {
    let is_odd_dcon = protocol == Protocol::Dcon && line.parity != Parity::None;
    let is_called_out = protocol == Protocol::ObjectNet && is_broadcast;
    let is_commonest = COMMONEST_LINES.iter().any(|own| own.is_like(line));
    let is_early = COMMON_BAUDS.contains(&line.baud) && !is_called_out;
    let tier = match band {
        Band::Low if is_early && protocol == Protocol::Dcon && !is_commonest => {
            Tier::LowDconOnCommonLines
        }
        Band::Low if is_early => Tier::LowOnCommonLines,
        _ if is_commonest && protocol == Protocol::Modbus => Tier::AllOnCommonestLines,
        Band::High if is_odd_dcon || is_called_out => Tier::Unlikely,
        _ => Tier::Rest,
    };
    let of_band = match band {
        Band::Low => 0,
        Band::Middle => 6,
        Band::High => 12,
    };
    let of_protocol = match protocol {
        Protocol::Modbus => 0,
        Protocol::Dcon => 3,
        Protocol::ObjectNet => 5,
    };
    // In the early tiers, all that is wanted on a line is asked while the port is open at it.
    match tier {
        Tier::Rest | Tier::Unlikely => (tier, rarity(line) + of_band + of_protocol),
        _ => (tier, rarity(line)),
    }
}

/// How far back a line goes, counted in places among the common rates.
pub(crate) fn rarity(line: Line) -> usize {
    let of_rate = match COMMON_BAUDS.iter().position(|&baud| baud == line.baud) {
        Some(place) => place,
        None if line.is_like(METERS_LINE) => COMMON_BAUDS.len(),
        None if is_very_slow(line) => 17,
        None => 9,
    };
    let of_parity = match line.parity {
        Parity::None => 0,
        Parity::Even => 2,
        Parity::Odd => 7,
    };
    of_rate + of_parity
}
