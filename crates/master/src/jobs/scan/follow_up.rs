//! Making sense of what a burst stirred up.

use super::burst::Sent;
use super::pace::Pace;
use super::pass::Probe;
use super::{ScanStage, Scanner, is_broadcast};
use crate::bus::{Ask, Gathered, Patience, Priority};
use crate::connection::Connection;
use crate::error::{Code, Result};
use crate::module::{Inquiry, Module, Reading, Roster, answers_oddly, probes};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::Cell;
use busbench_link::Medium;
use busbench_protocol::{Answer, Line, Protocol, Query, Station};

pub(super) struct FollowUp<'a> {
    scanner: &'a Scanner,
    roster: &'a Roster,
    connection: &'a Connection,
    stage: ScanStage,
    line: Line,
}

impl<'a> FollowUp<'a> {
    pub fn new(scanner: &'a Scanner) -> Self {
        let progress = scanner.progress.borrow();
        let (stage, line) = (progress.pass().stage, progress.pass().line);
        Self {
            scanner,
            roster: &scanner.roster,
            connection: &scanner.roster.connection,
            stage,
            line,
        }
    }

    /// Credits whole answers, and asks again slowly where bytes were only doubtful. Leaves in
    /// `in_flight` what has not been settled.
    pub async fn run(&self, in_flight: &mut Vec<Sent>, gathered: Gathered) -> Result<()> {
        // The first byte of an answer is its address, so a collision still hints at who spoke.
        let mut hint = gathered.first_stray_byte();
        let is_spoilt = gathered.framing_errors > 0
            || gathered.answers.is_empty() && !gathered.stray.is_empty();
        for (query, from, answer) in gathered.answers {
            let Some(answer) = answer else {
                hint = Some(from);
                continue;
            };
            if let Some(index) = in_flight.iter().position(|sent| sent.query == *query) {
                in_flight.remove(index);
            }
            self.credit(&query, from, answer).await?;
        }
        if hint.is_some() || is_spoilt {
            self.ask_again(in_flight, hint).await?;
        }
        Ok(())
    }

    /// An answer may come so late that its probe has left the list, so this goes by its query.
    async fn credit(&self, query: &Query, from: u8, answer: Answer) -> Result<()> {
        let (protocol, checksum) = (
            query.protocol(),
            matches!(query, Query::Dcon { checksum: true, .. }),
        );
        let station = Station {
            address: from,
            protocol,
            line: self.line,
            checksum,
        };
        let asked = Station {
            address: query.address(),
            ..station
        };
        let cells = probes(&self.connection.catalog(), protocol);
        match cells
            .into_iter()
            .find(|cell| cell.read_query(asked).as_ref() == Some(query))
        {
            // Without a checksum, an answer whose middle a later probe drowned out still looks whole.
            Some(cell) if protocol == Protocol::Dcon && !checksum => {
                self.ask_slowly(ScanStage::Patient, &Probe::new(station, &Rc::new(cell)))
                    .await?;
            }
            Some(cell) if !is_broadcast(station) => self.examine(station, cell, answer).await?,
            _ => self
                .scanner
                .progress
                .borrow_mut()
                .promote(protocol, self.line),
        }
        Ok(())
    }

    /// Asks one by one, the hinted address first, until somebody answers.
    async fn ask_again(&self, in_flight: &mut Vec<Sent>, hint: Option<u8>) -> Result<()> {
        let is_hinted = |sent: &Sent| {
            Some(sent.probe.station.address) == hint
                && sent.probe.station.protocol != Protocol::Dcon
        };
        for sent in in_flight.iter() {
            if is_hinted(sent) || is_broadcast(sent.probe.station) {
                self.connection.bus.write_off(&sent.query);
            }
        }
        while !self.scanner.must_stop.get() && !in_flight.is_empty() {
            let index = in_flight.iter().position(is_hinted).unwrap_or(0);
            let has_answered = self.ask_slowly(self.stage, &in_flight[index].probe).await?;
            in_flight.remove(index);
            if has_answered {
                break;
            }
        }
        Ok(())
    }

    /// Whether anything at all answered.
    pub async fn ask_slowly(&self, stage: ScanStage, probe: &Probe) -> Result<bool> {
        let (bus, station) = (&self.connection.bus, probe.station);
        let Some(query) = probe.query().filter(|_| !self.scanner.is_settled(station)) else {
            return Ok(false);
        };
        let patience = Patience::Once(Pace::of(bus, stage, station.line, &query).window);
        // An adapter that insists on both stop bits would garble an answer that has one.
        for stop_bits in [station.line.stop_bits, 1, station.line.stop_bits] {
            let asked = self.connection.reachable(Station {
                line: Line {
                    stop_bits,
                    ..station.line
                },
                ..station
            });
            match bus
                .exchange_from(Ask::probe(asked, query.clone(), Priority::Scan, patience))
                .await
            {
                Ok((address, answer)) if !is_broadcast(Station { address, ..asked }) => {
                    self.examine(
                        Station { address, ..asked },
                        Cell::clone(&probe.cell),
                        answer,
                    )
                    .await?;
                    return Ok(true);
                }
                Err(error) if error.code == Code::Timeout => return Ok(false),
                Err(error) if error.code != Code::Garbled => return Err(error),
                _ if is_broadcast(station) => break,
                _ => {}
            }
        }
        let asked = self.connection.reachable(station);
        if !is_broadcast(station)
            && answers_oddly(self.connection, asked, &query, Priority::Scan).await
        {
            self.list(Inquiry::of_odd_device(
                self.connection,
                asked,
                Priority::Scan,
            ))
            .await?;
        } else {
            bus.write_off(&query);
            self.note_collision(station);
        }
        Ok(true)
    }

    fn note_collision(&self, station: Station) {
        let mut progress = self.scanner.progress.borrow_mut();
        // Modbus devices that share an address object to an ObjectNet frame in chorus too.
        let is_known = station.protocol == Protocol::ObjectNet
            && progress
                .collisions
                .iter()
                .any(|own| own.address == station.address);
        if is_broadcast(station) {
            // Several modules collide here, which still shows that the line is right.
            progress.promote(station.protocol, station.line);
        } else if !is_known {
            progress.collisions.push(Station {
                line: Line {
                    stop_bits: 1,
                    ..station.line
                },
                ..station
            });
        }
    }

    /// Names and lists whoever gave `answer` to a read of `cell`.
    async fn examine(&self, station: Station, cell: Cell, answer: Answer) -> Result<()> {
        match Inquiry::new(self.connection, station, Priority::Scan).after_probe(cell, answer) {
            Some(inquiry) => self.list(inquiry).await,
            None => Ok(()),
        }
    }

    async fn list(&self, inquiry: Inquiry) -> Result<()> {
        let station = inquiry.station;
        let is_asked_for = self.connection.is_network()
            || self.scanner.progress.borrow().options.includes(station);
        if !is_asked_for || self.scanner.is_settled(station) {
            return Ok(());
        }
        let is_new = self.roster.at(station).is_none();
        // Behind a gateway it may turn out to be another's alias.
        let enlisted = if is_new && self.connection.bus.medium() != Medium::ModbusTcp {
            self.roster.identifier().list_then_name(inquiry).await
        } else {
            self.roster.identifier().enlist(inquiry).await
        };
        let module = match enlisted {
            Err(error) if error.is_unanswered() || error.is_refusal() => return Ok(()),
            other => other?,
        };
        // An Ethernet module may answer for every unit number. It is listed at the first only.
        if is_new
            && self.connection.bus.medium() == Medium::ModbusTcp
            && self.is_alias(&module).await
        {
            self.roster.forget(module.id);
            return Ok(());
        }
        let mut progress = self.scanner.progress.borrow_mut();
        progress.found.push(module.id);
        progress.promote(station.protocol, station.line);
        Ok(())
    }

    /// Whether a listed module of the same model gives the same address as its own.
    async fn is_alias(&self, module: &Module) -> bool {
        let mut addresses = Vec::new();
        for twin in self
            .roster
            .all()
            .iter()
            .filter(|other| other.model() == module.model())
        {
            if twin
                .reader(Reading::COMMAND)
                .fetch_keys(&["line.address"])
                .await
                .is_ok()
            {
                addresses.push(twin.value("line.address"));
            }
        }
        addresses
            .iter()
            .filter(|&address| *address == module.value("line.address"))
            .count()
            > 1
    }
}
