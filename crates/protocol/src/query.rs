use crate::modbus::{self, rtu};
use crate::{Parsed, Protocol, dcon, objectnet};
use alloc::string::String;
use alloc::vec::Vec;

/// An addressed request in any of the three protocols.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[allow(
    missing_docs,
    reason = "each variant is an address and that protocol's request"
)]
pub enum Query {
    Modbus {
        address: u8,
        request: modbus::Request,
    },
    ObjectNet {
        address: u8,
        request: objectnet::Request,
    },
    Dcon {
        address: u8,
        command: String,
        checksum: bool,
    },
}

/// What a module says to a [`Query`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Answer {
    /// A Modbus or ObjectNet write was acknowledged.
    Done,
    /// Modbus registers, or bits as 0 and 1.
    Words(Vec<u16>),
    /// An ObjectNet property.
    Dword(u32),
    /// What follows the address in a DCON answer; often nothing.
    Text(String),
    /// A Modbus exception code, or 0 for DCON's `?`.
    Refused(u8),
}

impl Query {
    /// The protocol that the query is in.
    pub fn protocol(&self) -> Protocol {
        match self {
            Self::Modbus { .. } => Protocol::Modbus,
            Self::ObjectNet { .. } => Protocol::ObjectNet,
            Self::Dcon { .. } => Protocol::Dcon,
        }
    }

    /// The address that the query goes to.
    pub fn address(&self) -> u8 {
        let (Self::Modbus { address, .. }
        | Self::ObjectNet { address, .. }
        | Self::Dcon { address, .. }) = self;
        *address
    }

    /// The bytes to send.
    pub fn frame(&self) -> Vec<u8> {
        match self {
            Self::Modbus { address, request } => rtu::frame(*address, &request.encode()),
            Self::ObjectNet { address, request } => request.frame(*address),
            Self::Dcon {
                address,
                command,
                checksum,
            } => dcon::frame(*address, command, *checksum),
        }
    }

    /// The length of a normal answer. DCON's varies, so its figure is a typical one.
    pub fn answer_length(&self) -> usize {
        match self {
            Self::Modbus { request, .. } => rtu::answer_length(request),
            Self::ObjectNet { .. } => objectnet::FRAME_LENGTH,
            Self::Dcon { .. } => 18,
        }
    }

    /// The answer to this query at the front of `bytes`, if address `from` gave it.
    ///
    /// An adapter's echo of the query can itself be a valid answer. Drop it first.
    pub fn parse_answer(&self, bytes: &[u8], from: u8) -> Parsed<Answer> {
        match self {
            Self::Modbus { request, .. } => rtu::parse_answer(request, bytes, from),
            Self::ObjectNet { request, .. } => request.parse_answer(bytes, from),
            Self::Dcon { checksum, .. } => dcon::parse_answer(bytes, from, *checksum),
        }
    }
}
