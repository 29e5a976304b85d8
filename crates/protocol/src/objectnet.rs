//! AKON's ObjectNet: one 11-byte frame for requests and answers, with the Modbus CRC.

use crate::modbus::rtu;
use crate::parsed::may_start_with;
use crate::{Answer, Parsed};
use alloc::vec::Vec;

pub(crate) const FRAME_LENGTH: usize = 11;

/// A read or a write of one property, or the answer to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Request {
    /// Function 1 rather than 0. The manual gives no code for a write: 1 is assumed.
    pub write: bool,
    /// 0 is the system object; channels follow.
    pub object: u8,
    /// The property of that object.
    pub property: u16,
    /// An integer or a float's bits. Zero in a read.
    pub data: u32,
}

impl Request {
    /// A read of one property.
    pub const fn read(object: u8, property: u16) -> Self {
        Self {
            write: false,
            object,
            property,
            data: 0,
        }
    }

    /// The whole frame.
    pub fn frame(&self, address: u8) -> Vec<u8> {
        let head = [u8::from(self.write), self.object];
        rtu::frame(
            address,
            &[
                &head[..],
                &self.property.to_be_bytes(),
                &self.data.to_be_bytes(),
            ]
            .concat(),
        )
    }

    /// The frame at the front of `bytes`, with its address.
    pub fn parse(bytes: &[u8]) -> Parsed<(u8, Self)> {
        if bytes.get(1).is_some_and(|&function| function > 1) {
            return Parsed::Other;
        }
        rtu::take(bytes, 8).filter_map(|(address, body)| {
            let &[function, object, high, low, a, b, c, d] = body else {
                return None;
            };
            let (property, data) = (
                u16::from_be_bytes([high, low]),
                u32::from_be_bytes([a, b, c, d]),
            );
            Some((
                address,
                Self {
                    write: function == 1,
                    object,
                    property,
                    data,
                },
            ))
        })
    }

    pub(crate) fn parse_answer(&self, bytes: &[u8], from: u8) -> Parsed<Answer> {
        let own = match may_start_with(bytes, &self.frame(from)[..5]) {
            true => Self::parse(bytes).filter_map(|(_, answer)| {
                Some(if self.write {
                    Answer::Done
                } else {
                    Answer::Dword(answer.data)
                })
            }),
            false => Parsed::Other,
        };
        // The frame has a valid Modbus CRC, so a Modbus device may object to it.
        own.or_else(|| {
            rtu::parse_exception(bytes, from, self.write.into())
                .filter_map(|code| Some(Answer::Refused(code)))
        })
    }
}
