use core::fmt;
use core::time::Duration;

/// The three protocols that may share one bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum Protocol {
    /// Modbus RTU.
    Modbus,
    /// AKON's fixed 11-byte frames.
    ObjectNet,
    /// Priborenergo's text commands.
    Dcon,
}

impl Protocol {
    /// Every protocol, the most common first.
    pub const ALL: [Self; 3] = [Self::Modbus, Self::ObjectNet, Self::Dcon];

    /// The lower-case name that files and scripts use.
    pub fn name(self) -> &'static str {
        ["modbus", "objectnet", "dcon"][self as usize]
    }

    /// The protocol with this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|protocol| protocol.name().eq_ignore_ascii_case(name))
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(["Modbus", "ObjectNet", "DCON"][*self as usize])
    }
}

/// The parity bit. Mark parity is on the wire what no parity with two stop bits is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum Parity {
    /// No parity bit.
    #[default]
    None,
    /// An even number of ones.
    Even,
    /// An odd number of ones.
    Odd,
}

impl Parity {
    /// Every parity, the most common first.
    pub const ALL: [Self; 3] = [Self::None, Self::Even, Self::Odd];

    /// The lower-case name that files and scripts use.
    pub fn name(self) -> &'static str {
        ["none", "even", "odd"][self as usize]
    }

    /// The parity with this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|parity| parity.name().eq_ignore_ascii_case(name))
    }
}

/// Serial line settings. There are always eight data bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Line {
    /// Bits a second.
    pub baud: u32,
    /// The parity bit.
    pub parity: Parity,
    /// 1 or 2.
    pub stop_bits: u8,
}

impl Line {
    /// `baud` with no parity and one stop bit.
    pub const fn new(baud: u32) -> Self {
        Self {
            baud,
            parity: Parity::None,
            stop_bits: 1,
        }
    }

    /// How long `characters` take on the wire.
    pub fn time_of(self, characters: usize) -> Duration {
        let bits = 9 + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        self.time_of_bits(bits.saturating_mul(characters as u64))
    }

    /// The silence that Modbus asks for between frames: 3.5 characters, and 1.75 ms above 19200.
    pub fn frame_gap(self) -> Duration {
        if self.baud > 19_200 {
            Duration::from_micros(1750)
        } else {
            self.time_of_bits(39)
        }
    }

    /// Whether a receiver set to one understands the other. Receivers check one stop bit only.
    pub fn is_like(self, other: Self) -> bool {
        (self.baud, self.parity) == (other.baud, other.parity)
    }

    fn time_of_bits(self, bits: u64) -> Duration {
        Duration::from_micros(
            bits.saturating_mul(1_000_000)
                .div_ceil(self.baud.max(1).into()),
        )
    }
}

impl fmt::Display for Line {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{} 8{}{}",
            self.baud,
            ['N', 'E', 'O'][self.parity as usize],
            self.stop_bits
        )
    }
}

/// Everything needed to reach one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Station {
    /// Its address on the bus.
    pub address: u8,
    /// What it speaks.
    pub protocol: Protocol,
    /// Its line settings.
    pub line: Line,
    /// Whether its DCON frames carry a checksum. False on the other protocols.
    pub checksum: bool,
}

impl Station {
    /// A station without a DCON checksum.
    pub const fn new(protocol: Protocol, address: u8, line: Line) -> Self {
        Self {
            address,
            protocol,
            line,
            checksum: false,
        }
    }

    /// Whether both name the same module, whatever their stop bits and checksum.
    pub fn is_like(self, other: Self) -> bool {
        (self.address, self.protocol) == (other.address, other.protocol)
            && self.line.is_like(other.line)
    }
}

impl fmt::Display for Station {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let checksum = if self.checksum { "+CHK" } else { "" };
        write!(
            out,
            "#{} · {}{checksum} · {}",
            self.address, self.protocol, self.line
        )
    }
}
