//! The TCP envelope: a seven-byte header before the data unit, and no CRC.

use crate::Parsed;
use alloc::vec::Vec;

/// One Modbus TCP message, in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// Chosen by the client, and repeated in the answer.
    pub transaction: u16,
    /// The address of the module behind the server.
    pub unit: u8,
    /// The function code and what follows it.
    pub pdu: Vec<u8>,
}

impl Frame {
    /// The bytes to send.
    pub fn encode(&self) -> Vec<u8> {
        let length = (self.pdu.len() + 1) as u16;
        [
            &self.transaction.to_be_bytes()[..],
            &[0, 0],
            &length.to_be_bytes(),
            &[self.unit],
            &self.pdu,
        ]
        .concat()
    }

    /// The message at the front of `bytes`. After [`Parsed::Other`] the stream is out of step.
    pub fn parse(bytes: &[u8]) -> Parsed<Self> {
        let (transaction, length, unit, rest) = match *bytes {
            [high, low, 0, 0, 0, length @ 2..=254, unit, ref rest @ ..] => (
                u16::from_be_bytes([high, low]),
                usize::from(length) - 1,
                unit,
                rest,
            ),
            _ if bytes.len() < 7 => return Parsed::Partial,
            _ => return Parsed::Other,
        };
        rest.get(..length).map_or(Parsed::Partial, |pdu| {
            Parsed::Complete(
                Self {
                    transaction,
                    unit,
                    pdu: pdu.to_vec(),
                },
                7 + length,
            )
        })
    }
}
