//! Frames that are whole, by their CRC, and yet no proper answer.

use super::is_idle_junk;
use busbench_protocol::Query;
use busbench_protocol::modbus::{Request, rtu};
use busbench_text::{Text, text};

/// The idle bytes that are looked past, at each end.
const MOST_JUNK: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Oddity {
    WideCount,
    /// Of the whole frame.
    Length {
        found: usize,
        wanted: usize,
    },
    OtherFunction(u8),
    OtherAddress(u8),
}

impl Oddity {
    /// What is odd about the `stray` bytes, if they are a frame that seems meant to answer `query`.
    pub(super) fn of(query: &Query, stray: &[u8]) -> Option<Self> {
        let Query::Modbus {
            address: asked @ 1..,
            request: request @ Request::Read { .. },
        } = query
        else {
            return None;
        };
        let (address, pdu) = whole_frame(stray)?;
        let (function, wanted) = (request.function(), query.answer_length());
        let found = rtu::frame(address, pdu).len();
        // The address, the function, the count and the CRC.
        let data = wanted - 5;
        match *pdu {
            _ if address != *asked => request
                .decode_answer(pdu)
                .map(|_| Self::OtherAddress(address)),
            [own, 0, count, ..] if own == function && usize::from(count) == data => {
                Some(Self::WideCount)
            }
            // That is our own request, or another master's.
            _ if Request::decode(pdu).is_some() => None,
            [own, ..] if own == function => Some(Self::Length { found, wanted }),
            [other, ..] => Some(Self::OtherFunction(other)),
            [] => None,
        }
    }

    pub fn words(self) -> Text {
        match self {
            Self::WideCount => text!("odd.wide-count"),
            Self::Length { found, wanted } => text!("odd.length", found = found, wanted = wanted),
            Self::OtherFunction(function) => text!("odd.function", function = function),
            Self::OtherAddress(address) => text!("odd.address", address = address),
        }
    }
}

/// The address and data unit, if `bytes` are one Modbus frame with at most idle junk round it.
pub(super) fn whole_frame(bytes: &[u8]) -> Option<(u8, &[u8])> {
    for lead in 0..=MOST_JUNK {
        let (before, rest) = bytes.split_at_checked(lead)?;
        for tail in 0..=MOST_JUNK.min(rest.len()) {
            let (frame, after) = rest.split_at(rest.len() - tail);
            if is_idle_junk(before)
                && is_idle_junk(after)
                && !is_idle_junk(frame)
                && let Some(opened @ (_, [_, ..])) = rtu::open(frame)
            {
                return Some(opened);
            }
        }
    }
    None
}
