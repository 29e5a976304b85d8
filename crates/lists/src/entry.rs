use busbench_devices::Type;
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Number(Type),
    Flag,
    /// So many registers long.
    Text(u16),
}

/// One value of a device, with nothing left open but perhaps its word order.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    pub group: String,
    pub help: String,
    pub table: Table,
    /// As on the wire.
    pub register: u16,
    pub shape: Shape,
    /// Its own, where that is not left to the device as a whole.
    pub order: Option<ByteOrder>,
    pub bit: Option<u8>,
    /// It always multiplies.
    pub scale: f64,
    pub offset: f64,
    pub unit: String,
    pub is_writable: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// As the list has it.
    pub not_available: String,
    pub identity: String,
}

impl Shape {
    pub fn name(self) -> &'static str {
        match self {
            Self::Number(wire_type) => wire_type.name(),
            Self::Flag => "flag",
            Self::Text(_) => "text",
        }
    }

    pub fn registers(self) -> u16 {
        match self {
            Self::Number(wire_type) => wire_type.registers(),
            Self::Flag => 1,
            Self::Text(length) => length,
        }
    }

    /// Whether the order of its words matters.
    pub fn is_long_number(self) -> bool {
        matches!(self, Self::Number(wire_type) if wire_type.registers() > 1)
    }
}

impl Entry {
    /// It is read-only, and unscaled.
    pub fn new(name: &str, table: Table, register: u16, shape: Shape) -> Self {
        Self {
            name: name.into(),
            group: String::new(),
            help: String::new(),
            table,
            register,
            shape,
            order: None,
            bit: None,
            scale: 1.0,
            offset: 0.0,
            unit: String::new(),
            is_writable: false,
            min: None,
            max: None,
            not_available: String::new(),
            identity: String::new(),
        }
    }

    /// Its value with its unit, if its registers hold `words` and the device has that `order`.
    pub fn show(&self, words: &[u16], order: ByteOrder) -> Option<String> {
        Some(match self.shape {
            Shape::Number(wire_type) => {
                let raw = wire_type.read(words, self.order.unwrap_or(order))?;
                format!(
                    "{} {}",
                    number::shortest(raw * self.scale + self.offset),
                    self.unit
                )
                .trim_end()
                .into()
            }
            Shape::Flag => {
                let word = *words.first()?;
                u16::from(self.bit.map_or(word, |bit| word >> (bit % 16) & 1) != 0).to_string()
            }
            Shape::Text(_) => {
                let bytes = words.iter().flat_map(|word| word.to_be_bytes());
                bytes
                    .filter(|byte| (b' '..=b'~').contains(byte))
                    .map(char::from)
                    .collect()
            }
        })
    }
}
