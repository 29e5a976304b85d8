/// The order in which a 32-bit value's bytes are sent, 3 being the most significant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ByteOrder {
    /// 3210, also called ABCD.
    #[default]
    Big,
    /// 0123, also called DCBA.
    Little,
    /// 1032, also called CDAB.
    WordsSwapped,
    /// 2301, also called BADC.
    BytesSwapped,
}

impl ByteOrder {
    /// Every order.
    pub const ALL: [Self; 4] = [
        Self::Big,
        Self::Little,
        Self::WordsSwapped,
        Self::BytesSwapped,
    ];

    /// The order's digits, such as `1032`.
    pub fn name(self) -> &'static str {
        ["3210", "0123", "1032", "2301"][self as usize]
    }

    /// Reads `1032` or `CDAB`; and for a single register, `10` or `01`.
    pub fn from_name(name: &str) -> Option<Self> {
        let aliases = [["ABCD", "10"], ["DCBA", "01"], ["CDAB"; 2], ["BADC"; 2]];
        Self::ALL.into_iter().find(|&order| {
            order.name() == name
                || aliases[order as usize]
                    .iter()
                    .any(|alias| alias.eq_ignore_ascii_case(name))
        })
    }

    /// One register to its value, or back.
    pub fn word(self, word: u16) -> u16 {
        if matches!(self, Self::Little | Self::BytesSwapped) {
            word.swap_bytes()
        } else {
            word
        }
    }

    /// The two registers that carry `value`.
    pub fn split(self, value: u32) -> [u16; 2] {
        self.arrange([(value >> 16) as u16, value as u16])
    }

    /// The value that two registers carry.
    pub fn join(self, words: [u16; 2]) -> u32 {
        let [high, low] = self.arrange(words);
        u32::from(high) << 16 | u32::from(low)
    }

    /// Every order is its own inverse.
    fn arrange(self, [first, second]: [u16; 2]) -> [u16; 2] {
        let swapped = matches!(self, Self::Little | Self::WordsSwapped);
        if swapped {
            [second, first]
        } else {
            [first, second]
        }
        .map(|word| self.word(word))
    }
}
