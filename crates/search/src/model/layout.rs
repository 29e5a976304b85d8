//! How numbers lie in registers. It is written from the manual, apart from the engine's codec.

/// The order of a long value's bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Order {
    pub name: &'static str,
    low_word_first: bool,
    low_byte_first: bool,
}

impl Order {
    pub const ALL: [Self; 4] = [
        Self::new("3210", false, false),
        Self::new("1032", true, false),
        Self::new("0123", true, true),
        Self::new("2301", false, true),
    ];
    pub const USUAL: Self = Self::ALL[0];

    const fn new(name: &'static str, low_word_first: bool, low_byte_first: bool) -> Self {
        Self {
            name,
            low_word_first,
            low_byte_first,
        }
    }

    /// How far up in the value the register at `position` of `count` lies.
    fn shift(self, position: usize, count: usize) -> usize {
        if self.low_word_first {
            16 * position
        } else {
            16 * (count - 1 - position)
        }
    }

    fn straighten(self, word: u16) -> u16 {
        if self.low_byte_first {
            word.swap_bytes()
        } else {
            word
        }
    }

    pub fn join(self, words: &[u16]) -> u64 {
        let part = |(position, &word): (usize, &u16)| {
            u64::from(self.straighten(word)) << self.shift(position, words.len())
        };
        words.iter().enumerate().map(part).sum()
    }

    pub fn split(self, whole: u64, count: usize) -> Vec<u16> {
        (0..count)
            .map(|position| self.straighten((whole >> self.shift(position, count)) as u16))
            .collect()
    }
}

/// A description's `type`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Unsigned(u32),
    Signed(u32),
    Float(u32),
    Bcd(u32),
}

impl Number {
    pub const WORD: Self = Self::Unsigned(16);

    pub fn name(self) -> String {
        match self {
            Self::Unsigned(bits) => format!("u{bits}"),
            Self::Signed(bits) => format!("i{bits}"),
            Self::Float(bits) => format!("f{bits}"),
            Self::Bcd(bits) => format!("bcd{bits}"),
        }
    }

    pub fn bits(self) -> u32 {
        let (Self::Unsigned(bits) | Self::Signed(bits) | Self::Float(bits) | Self::Bcd(bits)) =
            self;
        bits
    }

    pub fn registers(self) -> u16 {
        self.bits().div_ceil(16) as u16
    }

    /// The whole numbers that it holds exactly, kept within what a person might type.
    pub fn limits(self) -> (i64, i64) {
        const LARGE: i64 = 4_000_000_000;
        match self {
            Self::Unsigned(64) => (0, LARGE),
            Self::Signed(64) | Self::Float(64) => (-LARGE, LARGE),
            Self::Unsigned(bits) => (0, (1 << bits) - 1),
            Self::Signed(bits) => (-(1 << (bits - 1)), (1 << (bits - 1)) - 1),
            Self::Float(_) => (-100_000, 100_000),
            Self::Bcd(bits) => (0, 10i64.pow(bits / 4) - 1),
        }
    }

    /// `None` for content that is no number.
    pub fn read(self, raw: u64) -> Option<f64> {
        let number = match self {
            Self::Unsigned(_) => raw as f64,
            Self::Signed(bits) => ((raw << (64 - bits)) as i64 >> (64 - bits)) as f64,
            Self::Float(32) => f32::from_bits(raw as u32).into(),
            Self::Float(_) => f64::from_bits(raw),
            Self::Bcd(bits) => {
                let mut digits = (0..bits / 4).rev().map(|place| raw >> (4 * place) & 0xF);
                digits.try_fold(0.0, |all, digit| {
                    (digit < 10).then_some(10.0 * all + digit as f64)
                })?
            }
        };
        number.is_finite().then_some(number)
    }

    pub fn write(self, whole: i64) -> u64 {
        match self {
            Self::Unsigned(bits) | Self::Signed(bits) => whole as u64 & u64::MAX >> (64 - bits),
            Self::Float(32) => (whole as f32).to_bits().into(),
            Self::Float(_) => (whole as f64).to_bits(),
            Self::Bcd(bits) => (0..bits / 4)
                .map(|place| (whole as u64 / 10u64.pow(place) % 10) << (4 * place))
                .sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_order_lists_the_bytes_as_they_are_sent() {
        let sent = Order::ALL.map(|order| order.split(0x3322_1100, 2));
        let wanted = [
            [0x3322, 0x1100],
            [0x1100, 0x3322],
            [0x0011, 0x2233],
            [0x2233, 0x0011],
        ];
        assert_eq!(sent, wanted);
        for (order, words) in Order::ALL.into_iter().zip(wanted) {
            assert_eq!(order.join(&words), 0x3322_1100);
        }
    }

    #[test]
    fn numbers_have_their_known_contents() {
        for (number, whole, raw) in [
            (Number::Signed(8), -2, 0xFE),
            (Number::Signed(32), -2, 0xFFFF_FFFE),
            (Number::Bcd(16), 1234, 0x1234),
            (Number::Float(32), 10, 0x4120_0000),
        ] {
            assert_eq!(number.write(whole), raw);
            assert_eq!(number.read(raw), Some(whole as f64));
        }
    }
}
