//! Single requests to any address, for devices and registers that no description covers.

use crate::bus::{Ask, Patience, Priority};
use crate::{Code, Result, Session};
use alloc::vec::Vec;
use busbench_devices::Cell;
use busbench_protocol::modbus::rtu;
use busbench_protocol::{Answer, Parsed, Protocol, Query, Sniffed, Station, sniff};
use busbench_text::text;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RawRequest {
    Query(Query),
    /// A frame from its address on. The CRC is added.
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RawReply {
    Answer(Answer),
    Bytes(Vec<u8>),
}

impl Session {
    /// Anything that may write needs control, and is sent once only.
    pub async fn send_raw(&self, station: Station, request: RawRequest) -> Result<RawReply> {
        let station = self.reachable(station);
        let query = match request {
            RawRequest::Query(query) => query,
            RawRequest::Bytes(bytes) => {
                let [address, pdu @ ..] = &bytes[..] else {
                    return Err(text!("console.bad-length").into());
                };
                if !(1..=253).contains(&pdu.len()) {
                    return Err(text!("console.bad-length").into());
                }
                let frame = rtu::frame(*address, pdu);
                match sniff(&frame, None) {
                    Parsed::Complete(Sniffed::Query(query), length) if length == frame.len() => {
                        query
                    }
                    _ => {
                        let permit = self.permit()?;
                        self.distrust(*address);
                        return self
                            .bus
                            .exchange_bytes(station, &frame, &|| self.honour(permit))
                            .await
                            .map(RawReply::Bytes);
                    }
                }
            }
        };
        match &query {
            Query::Modbus { request, .. } if !request.is_within_limits() => {
                return Err(text!("console.bad-count").into());
            }
            Query::Dcon { command, .. }
                if !(1..=120).contains(&command.len())
                    || !command.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                return Err(text!("description.bad-command").into());
            }
            _ => {}
        }
        let station = Station {
            address: query.address(),
            protocol: query.protocol(),
            ..station
        };
        if !self.may_write(&query) {
            return self
                .bus
                .exchange_raw(Ask::probe(
                    station,
                    query,
                    Priority::Command,
                    Patience::Tries(3),
                ))
                .await
                .map(RawReply::Answer);
        }
        let permit = self.permit()?;
        let guard = || self.honour(permit);
        let answer = self
            .bus
            .exchange_raw(Ask {
                patience: Patience::Long,
                ..Ask::write(station, query, Priority::Command, &guard)
            })
            .await;
        self.distrust(station.address);
        match answer {
            Err(error) if error.is_unanswered() => {
                Err(Code::OutcomeUnknown.because(text!("write.unacknowledged")))
            }
            other => other.map(RawReply::Answer),
        }
    }

    pub(crate) fn may_write(&self, query: &Query) -> bool {
        match query {
            Query::Modbus { request, .. } => !request.written().is_empty(),
            Query::ObjectNet { request, .. } => request.write,
            // A DCON read with a checksum that the module does not expect is a write of those two
            // digits, so a command is a read only for a listed module that is known to take it as one.
            Query::Dcon {
                address,
                command,
                checksum,
            } => {
                let modules = self.modules.borrow();
                let mut listed = modules.iter().filter(|module| {
                    let station = module.station.get();
                    (station.protocol, station.address, station.checksum)
                        == (Protocol::Dcon, *address, *checksum)
                });
                let is_read = |cell: &Cell| matches!(cell, Cell::Command { read: Some(read), .. } if read == command);
                command != "$N"
                    && !listed.any(|module| {
                        let params = module
                            .description
                            .iter()
                            .flat_map(|description| description.params());
                        params
                            .filter_map(|param| param.place(Protocol::Dcon))
                            .any(|place| is_read(&place.cell))
                    })
            }
        }
    }

    /// Address 0 is the broadcast.
    fn distrust(&self, address: u8) {
        let modules = self.modules.borrow();
        modules
            .iter()
            .filter(|module| address == 0 || module.station.get().address == address)
            .for_each(|module| module.is_suspect.set(true));
    }
}
