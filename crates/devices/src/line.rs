//! Between a module's `line.*` parameters and the [`Station`] at which it answers.

use crate::{Description, Evidence, Kind, Value, Values};
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_text::{Text, number, text};

/// The rates that a device, a file or a scan may name.
pub const BAUDS: core::ops::RangeInclusive<u32> = 300..=4_000_000;
/// The highest address that the Modbus standard allows.
const LAST_STANDARD_ADDRESS: u8 = 247;

impl Description {
    fn choice_names(&self, key: &str) -> impl Iterator<Item = &str> {
        self.param(key)
            .into_iter()
            .flat_map(|param| param.choices())
            .map(|choice| choice.name.as_str())
    }

    /// Empty for a device that may have any rate.
    pub fn bauds(&self) -> Vec<u32> {
        self.choice_names("line.baud")
            .filter_map(|name| name.parse().ok())
            .chain(self.bauds.iter().copied())
            .collect()
    }

    /// Those that the user may choose among.
    pub fn possible_parities(&self) -> Vec<Parity> {
        if self.has_family() {
            self.parities()
        } else {
            Parity::ALL.into()
        }
    }

    /// Those that it names, and none.
    pub fn parities(&self) -> Vec<Parity> {
        let listed = |parity: &Parity| {
            self.parities.contains(parity)
                || self
                    .choice_names("line.parity")
                    .any(|name| name == parity.name())
        };
        Parity::ALL
            .into_iter()
            .filter(|parity| *parity == Parity::None || listed(parity))
            .collect()
    }

    /// Mark parity counts, as it looks on the wire like a second stop bit.
    pub fn has_two_stop_bits(&self, parity: Parity) -> bool {
        self.param("line.stop_bits").is_some()
            || parity == Parity::None && self.choice_names("line.parity").any(|name| name == "mark")
    }

    /// Never 0, which is the broadcast. Only DCON modules are found there.
    pub fn addresses(&self, protocol: Protocol) -> core::ops::RangeInclusive<u8> {
        let standard = protocol == Protocol::Modbus && self.protocols.contains(&Protocol::Dcon);
        let most = self
            .param("line.address")
            .and_then(|param| param.max)
            .map_or(u8::MAX, |max| max as u8);
        1..=if standard {
            LAST_STANDARD_ADDRESS
        } else {
            most
        }
    }

    /// Refuses settings that this model lacks.
    pub fn check_station(&self, station: Station) -> Result<(), Text> {
        let Station {
            protocol,
            line,
            address,
            checksum,
        } = station;
        let lacks = |what: String| Err(text!("line.unsupported", model = &self.model, what = what));
        let addresses = self.addresses(protocol);
        if !self.protocols.contains(&protocol) || checksum && protocol != Protocol::Dcon {
            lacks(protocol.to_string())
        } else if !addresses.contains(&address) {
            Err(text!(
                "line.bad-address",
                protocol = protocol.to_string(),
                last = *addresses.end()
            ))
        } else if !self.has_line(line) {
            lacks(line.to_string())
        } else {
            Ok(())
        }
    }

    fn has_line(&self, line: Line) -> bool {
        let bauds = self.bauds();
        let is_open = !self.has_family();
        let has_rate = bauds.is_empty() || bauds.contains(&line.baud);
        let has_parity = self.possible_parities().contains(&line.parity);
        let has_stop_bits = match line.stop_bits {
            1 => true,
            2 => is_open || self.has_two_stop_bits(line.parity),
            _ => false,
        };
        has_rate && has_parity && has_stop_bits
    }

    /// The line parameters of a module that answers at `station`.
    pub fn line_values(&self, station: Station) -> Values {
        let is_mark = station.line.stop_bits == 2 && self.param("line.stop_bits").is_none();
        let baud = match self.param("line.baud") {
            Some(rate) if rate.kind == Kind::Number => Value::Number(station.line.baud.into()),
            _ => Value::Text(station.line.baud.to_string()),
        };
        let values = [
            ("line.address", Value::Number(station.address.into())),
            ("line.baud", baud),
            (
                "line.parity",
                if is_mark {
                    "mark"
                } else {
                    station.line.parity.name()
                }
                .into(),
            ),
            (
                "line.stop_bits",
                Value::Text(station.line.stop_bits.to_string()),
            ),
            ("line.protocol", station.protocol.name().into()),
            ("line.checksum", station.checksum.into()),
        ];
        values
            .into_iter()
            .filter(|(key, _)| self.param(key).is_some())
            .collect()
    }

    /// Where a module with these line parameters answers. `base` gives what they leave out.
    pub fn station_of(&self, values: &Values, base: Station) -> Station {
        let name = |key| values.get(key).text();
        let protocol = name("line.protocol")
            .and_then(Protocol::from_name)
            .unwrap_or(base.protocol);
        let stop_bits = match (name("line.stop_bits"), name("line.parity")) {
            (Some("2"), _) | (_, Some("mark")) => 2,
            (None, None) => base.line.stop_bits,
            _ => 1,
        };
        let line = Line {
            baud: name("line.baud")
                .and_then(|baud| baud.parse().ok())
                .or(values.get("line.baud").number().map(|baud| baud as u32))
                .unwrap_or(base.line.baud),
            parity: name("line.parity").map_or(base.line.parity, |name| {
                Parity::from_name(name).unwrap_or_default()
            }),
            stop_bits,
        };
        let address = values
            .get("line.address")
            .number()
            .map_or(base.address, |address| address as u8);
        Station {
            address,
            protocol,
            line,
            checksum: protocol == Protocol::Dcon && values.get("line.checksum").is_on(),
        }
    }

    /// Whether `value`, read from a module at `station`, is what this model's evidence asks for.
    pub fn is_evidence(
        &self,
        key: &str,
        evidence: &Evidence,
        value: &Value,
        station: Station,
    ) -> bool {
        let letters = |text: &str| {
            text.chars()
                .filter(char::is_ascii_alphanumeric)
                .collect::<String>()
                .to_ascii_uppercase()
        };
        match (evidence, value) {
            (_, Value::None) => false,
            (Evidence::Anything, _) => value.text() != Some(""),
            (Evidence::Own, _) => self.line_values(station).get(key) == value,
            (&Evidence::Between(least, most), _) => value
                .number()
                .or_else(|| number::parse(value.text()?))
                .is_some_and(|number| (least..=most).contains(&number)),
            (Evidence::Name(start), Value::Text(name)) => {
                letters(name).starts_with(&letters(start))
            }
            (Evidence::Number(wanted), Value::Number(number)) => wanted == number,
            (Evidence::Number(wanted), Value::Text(name)) => {
                let choice = self
                    .param(key)
                    .and_then(|param| param.choices().iter().find(|choice| choice.name == *name));
                choice
                    .map(|choice| choice.code.into())
                    .or_else(|| number::parse(name))
                    == Some(*wanted)
            }
            _ => false,
        }
    }
}
