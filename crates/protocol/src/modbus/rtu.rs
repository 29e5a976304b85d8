//! The serial envelope: an address before the data unit, and a CRC after it.

use super::{EXCEPTION, Request};
use crate::parsed::may_start_with;
use crate::{Answer, Parsed};
use alloc::vec::Vec;

static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

/// The address and the CRC.
const ENVELOPE: usize = 3;

/// A whole frame: `address`, `pdu` and their CRC, low byte first.
pub fn frame(address: u8, pdu: &[u8]) -> Vec<u8> {
    let mut bytes = [&[address], pdu].concat();
    bytes.extend(CRC.checksum(&bytes).to_le_bytes());
    bytes
}

/// The address and data unit of a whole frame, if its CRC holds.
pub fn open(frame: &[u8]) -> Option<(u8, &[u8])> {
    let (body, &crc) = frame.split_last_chunk()?;
    let (&address, pdu) = body.split_first()?;
    (CRC.checksum(body) == u16::from_le_bytes(crc)).then_some((address, pdu))
}

/// Takes a frame whose data unit is known to be `pdu_length` bytes long.
pub(crate) fn take(bytes: &[u8], pdu_length: usize) -> Parsed<(u8, &[u8])> {
    let length = pdu_length + ENVELOPE;
    match bytes.get(..length).map(open) {
        None => Parsed::Partial,
        Some(None) => Parsed::Damaged(length),
        Some(Some(opened)) => Parsed::Complete(opened, length),
    }
}

/// The request at the front of `bytes`, with its address.
pub fn parse_request(bytes: &[u8]) -> Parsed<(u8, Request)> {
    let pdu_length = match *bytes {
        [] | [_] => return Parsed::Partial,
        [_, 1..=6, ..] => 5,
        [_, 15 | 16, ..] => 6 + bytes.get(6).map_or(0, |&count| usize::from(count)),
        _ => return Parsed::Other,
    };
    take(bytes, pdu_length).filter_map(|(address, pdu)| Some((address, Request::decode(pdu)?)))
}

pub(crate) fn answer_length(request: &Request) -> usize {
    request.answer_shape().1 + ENVELOPE
}

pub(crate) fn parse_answer(request: &Request, bytes: &[u8], from: u8) -> Parsed<Answer> {
    let (header, pdu_length) = request.answer_shape();
    let pdu_length = match *bytes {
        [address, ..] if address != from => return Parsed::Other,
        [_, function, ..] if function == request.function() | EXCEPTION => 2,
        [_, ref pdu @ ..] if !may_start_with(pdu, &header) => return Parsed::Other,
        _ => pdu_length,
    };
    take(bytes, pdu_length).filter_map(|(_, pdu)| request.decode_answer(pdu))
}

/// The exception with which a Modbus device may meet any `function` that it lacks.
pub(crate) fn parse_exception(bytes: &[u8], from: u8, function: u8) -> Parsed<u8> {
    if !may_start_with(bytes, &[from, function | EXCEPTION]) {
        return Parsed::Other;
    }
    take(bytes, 2).filter_map(|(_, pdu)| pdu.last().copied())
}

/// Any answer at the front of `bytes`, when its request was not heard. Gives the address.
pub(crate) fn parse_orphan(bytes: &[u8]) -> Parsed<u8> {
    let pdu_length = match *bytes {
        [] | [_] | [_, 1..=4] => return Parsed::Partial,
        [_, 1..=4, count, ..] => 2 + usize::from(count),
        [_, 15 | 16, ..] => 5,
        [_, 0x80..=0x90, ..] => 2,
        _ => return Parsed::Other,
    };
    take(bytes, pdu_length).filter_map(|(address, _)| Some(address))
}
