/// What the front of a byte stream holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parsed<T> {
    /// A whole frame, and its length in bytes.
    Complete(T, usize),
    /// The start of a frame, perhaps. More bytes will tell.
    Partial,
    /// A frame of this length with the right header, whose checksum fails.
    Damaged(usize),
    /// Not the frame that was looked for.
    Other,
}

impl<T> Parsed<T> {
    /// Converts a complete frame. One that `convert` turns down is [`Parsed::Other`].
    pub fn filter_map<U>(self, convert: impl FnOnce(T) -> Option<U>) -> Parsed<U> {
        match self {
            Self::Complete(value, length) => {
                convert(value).map_or(Parsed::Other, |value| Parsed::Complete(value, length))
            }
            Self::Partial => Parsed::Partial,
            Self::Damaged(length) => Parsed::Damaged(length),
            Self::Other => Parsed::Other,
        }
    }

    /// The better of two readings of the same bytes: complete, then partial, then damaged.
    pub fn or_else(self, other: impl FnOnce() -> Self) -> Self {
        if matches!(self, Self::Complete(..)) {
            return self;
        }
        match (self, other()) {
            (_, better @ (Self::Complete(..) | Self::Partial)) | (Self::Other, better) => better,
            (first, _) => first,
        }
    }
}

/// Whether `bytes` and `header` agree for as far as both go.
pub(crate) fn may_start_with(bytes: &[u8], header: &[u8]) -> bool {
    bytes
        .iter()
        .zip(header)
        .all(|(byte, wanted)| byte == wanted)
}
