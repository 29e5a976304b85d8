//! Single requests to any address, for devices and registers that no description covers.

use crate::bus::{Ask, Patience, Priority, USUAL_TRIES};
use crate::error::{Code, Result};
use crate::module::{Module, Roster};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Cell};
use busbench_protocol::modbus::rtu;
use busbench_protocol::{Answer, Parsed, Protocol, Query, Sniffed, Station, sniff};
use busbench_text::text;
use core::ops::RangeInclusive;
use serde::{Deserialize, Serialize};

const PDU_LENGTHS: RangeInclusive<usize> = 1..=253;
const COMMAND_LENGTHS: RangeInclusive<usize> = 1..=120;
const BROADCAST: u8 = 0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RawRequest {
    Query(Query),
    /// A frame from its address on. The CRC is added.
    Bytes(Vec<u8>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum RawReply {
    Answer(Answer),
    /// Whatever came back, for a request that is no known one.
    Bytes(Vec<u8>),
}

pub(crate) struct Console {
    roster: Rc<Roster>,
}

impl Console {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self { roster }
    }

    pub async fn send(&self, station: Station, request: RawRequest) -> Result<RawReply> {
        let station = self.roster.connection.reachable(station);
        let bytes = match request {
            RawRequest::Query(query) => return self.send_query(station, query).await,
            RawRequest::Bytes(bytes) => bytes,
        };
        let Some((&address, pdu)) = bytes
            .split_first()
            .filter(|(_, pdu)| PDU_LENGTHS.contains(&pdu.len()))
        else {
            return Err(text!("console.bad-length").into());
        };
        let frame = rtu::frame(address, pdu);
        match sniff(&frame, None) {
            Parsed::Complete(Sniffed::Query(query), length) if length == frame.len() => {
                self.send_query(station, query).await
            }
            _ => self.send_frame(station, address, &frame).await,
        }
    }

    async fn send_frame(&self, station: Station, address: u8, frame: &[u8]) -> Result<RawReply> {
        let connection = &self.roster.connection;
        let permit = connection.control.permit()?;
        self.distrust(address);
        let guard = || connection.control.honour(permit);
        connection
            .bus
            .exchange_bytes(station, frame, &guard)
            .await
            .map(RawReply::Bytes)
    }

    async fn send_query(&self, station: Station, query: Query) -> Result<RawReply> {
        check_sendable(&query)?;
        let connection = &self.roster.connection;
        let station = Station {
            address: query.address(),
            protocol: query.protocol(),
            ..station
        };
        if !may_write(&self.roster, &query) {
            let ask = Ask::probe(
                station,
                query,
                Priority::Command,
                Patience::Tries(USUAL_TRIES),
            );
            return connection.bus.exchange_raw(ask).await.map(RawReply::Answer);
        }
        let permit = connection.control.permit()?;
        let guard = || connection.control.honour(permit);
        let ask = Ask {
            patience: Patience::Long,
            ..Ask::write(station, query, Priority::Command, &guard)
        };
        let answer = connection.bus.exchange_raw(ask).await;
        self.distrust(station.address);
        match answer {
            Err(error) if error.is_unanswered() => {
                Err(Code::OutcomeUnknown.because(text!("write.unacknowledged")))
            }
            other => other.map(RawReply::Answer),
        }
    }

    fn distrust(&self, address: u8) {
        for module in self.roster.all() {
            if address == BROADCAST || module.station.get().address == address {
                module.suspect();
            }
        }
    }
}

fn check_sendable(query: &Query) -> Result<()> {
    let is_printable = |command: &str| {
        COMMAND_LENGTHS.contains(&command.len())
            && command.bytes().all(|byte| byte.is_ascii_graphic())
    };
    match query {
        Query::Modbus { request, .. } if !request.is_within_limits() => {
            Err(text!("console.bad-count").into())
        }
        Query::Dcon { command, .. } if !is_printable(command) => {
            Err(text!("description.bad-command").into())
        }
        _ => Ok(()),
    }
}

pub(super) fn may_write(roster: &Roster, query: &Query) -> bool {
    match query {
        Query::Modbus { request, .. } => !request.written().is_empty(),
        Query::ObjectNet { request, .. } => request.write,
        Query::Dcon {
            address,
            command,
            checksum,
        } => !is_dcon_read(roster, *address, command, *checksum),
    }
}

/// A DCON read with a checksum that the module does not expect is a write of those two digits. So a
/// command is a read only if scans send it, or for a listed module that is known to take it as one.
fn is_dcon_read(roster: &Roster, address: u8, command: &str, checksum: bool) -> bool {
    let probes = scan_commands(&roster.connection.catalog());
    let reads_it = |module: &Module| {
        let station = module.station.get();
        let mut places = module
            .params()
            .iter()
            .filter_map(|param| param.place(Protocol::Dcon));
        (station.protocol, station.address, station.checksum) == (Protocol::Dcon, address, checksum)
            && places.any(|place| place.cell.is_read_by(command))
    };
    probes.iter().any(|probe| probe.is_read_by(command)) || roster.find(reads_it).is_some()
}

/// A user's description could call any command its probe, so only the built-in ones count.
fn scan_commands(catalog: &Catalog) -> Vec<Cell> {
    let models = catalog
        .built_in()
        .iter()
        .filter_map(|own| own.probe(Protocol::Dcon));
    let plates = catalog
        .name_plates()
        .iter()
        .filter_map(|own| own.name_cell(Protocol::Dcon));
    models.chain(plates).cloned().collect()
}
