//! Sending probes without waiting out the adapter's delay, and going back when something stirs.

use super::plan::{Probe, ScanStage};
use crate::bus::{Ask, Gathered, Patience, Priority, USB_DELAY};
use crate::identify::Inquiry;
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Result, Session};
use alloc::vec::Vec;
use busbench_devices::Cell;
use busbench_link::{Instant, Medium};
use busbench_protocol::{Answer, Line, Protocol, Query, Station};
use core::time::Duration;

/// Polls wait for this many probes, so that the scan gets somewhere between them.
const LEAST_BURST: usize = 16;
/// A busy computer hands bytes over this much later than the adapter did.
const HOST_DELAY: Duration = Duration::from_millis(40);
/// Handing a frame over takes up to this long. The next takes as long, so it is no part of the pause.
const HANDING_OVER: Duration = Duration::from_micros(500);

struct Sent {
    probe: Probe,
    query: Query,
    /// Until when its answer may begin to arrive.
    open_until: Instant,
}

impl Gathered {
    /// The first byte of an answer is its address, so a collision still hints at who spoke.
    fn hint(&self) -> Option<u8> {
        self.stray
            .iter()
            .copied()
            .find(|byte| !matches!(byte, 0x00 | 0xFF))
    }
}

impl Session {
    /// Works on the pass in hand until it ends, something answers, or somebody else needs the wire.
    pub(super) async fn sweep(&self) -> Result<()> {
        let (stage, line) = {
            let pass = &self.scanner.progress.borrow().passes[0];
            (pass.stage, pass.line)
        };
        let (mut in_flight, mut gathered) = (Vec::new(), Gathered::default());
        let result = match self.burst(stage, line, &mut in_flight, &mut gathered).await {
            Ok(()) => self.follow_up(stage, &mut in_flight, gathered).await,
            failed => failed,
        };
        // What is left was sent while something else was on the wire, and may not have been heard.
        let mut progress = self.scanner.progress.borrow_mut();
        in_flight
            .iter()
            .rev()
            .for_each(|sent| progress.passes[0].probes.push_front(sent.probe));
        result
    }

    /// Leaves in `in_flight` the probes that what was gathered may answer or have collided with.
    async fn burst(
        &self,
        stage: ScanStage,
        line: Line,
        in_flight: &mut Vec<Sent>,
        gathered: &mut Gathered,
    ) -> Result<()> {
        let (turn, exchange) = (
            self.bus.take_turn(Priority::Scan).await,
            self.bus.new_exchange(),
        );
        let has_stirred = |gathered: &Gathered| {
            !gathered.answers.is_empty()
                || !gathered.stray.is_empty()
                || gathered.framing_errors > 0
                || self.bus.is_mid_frame()
        };
        // Bytes from before the burst say nothing about it.
        self.bus.flush(exchange, &mut Gathered::default());
        let (mut last_sent, mut overdue) = (self.now(), Vec::<Sent>::new());
        let grace = if stage == ScanStage::Quick {
            HOST_DELAY
        } else {
            Duration::ZERO
        };
        for count in 0.. {
            let is_wanted = self.bus.turns.best_waiting().is_some_and(|waiting| {
                waiting >= Priority::Command && count > 0 || count >= LEAST_BURST
            });
            if is_wanted || self.scanner.must_stop.get() {
                break;
            }
            let Some((probe, query)) = self.next_probe() else {
                break;
            };
            let pace = self.pace(stage, line, &query);
            let earliest_end = self.now() + line.time_of(query.frame().len());
            in_flight.push(Sent {
                probe,
                query: query.clone(),
                open_until: Instant(u64::MAX),
            });
            let sent = self
                .bus
                .send(
                    &turn,
                    &Ask::probe(probe.station, query, Priority::Scan, Patience::Long),
                    exchange,
                    gathered,
                )
                .await?;
            in_flight
                .last_mut()
                .into_iter()
                .for_each(|last| last.open_until = sent + pace.window);
            last_sent = sent;
            self.engine
                .clock
                .sleep_exactly_until(sent + (pace.pause - HANDING_OVER.min(sent - earliest_end)))
                .await;
            self.bus.gather(&turn, exchange, sent, gathered).await?;
            if has_stirred(gathered) {
                break;
            }
            let now = self.now();
            overdue.extend(in_flight.extract_if(.., |sent| sent.open_until <= now));
            overdue.retain(|sent| sent.open_until + grace > now);
        }

        // After the last probe the port may be reopened, which would lose a late answer.
        let is_last = self.scanner.progress.borrow().passes[0].probes.is_empty();
        let last_chance = in_flight.last().map_or(self.now(), |last| {
            last.open_until + if is_last { grace } else { Duration::ZERO }
        });
        let quiet = USB_DELAY + line.time_of(2);
        let limit = last_chance + Duration::from_millis(200) + line.time_of(32);
        loop {
            // Once something has stirred, everything in flight is asked again, so only quiet is awaited.
            let quiet_from = self.bus.heard_at().max(last_sent);
            let until = if has_stirred(gathered) {
                limit.min(quiet_from + quiet)
            } else {
                last_chance
            };
            let is_urgent = self.bus.turns.best_waiting() >= Some(Priority::Command)
                && until - self.now() > 2 * quiet;
            if self.now() >= until || is_urgent {
                if !has_stirred(gathered) {
                    in_flight.retain_mut(|sent| {
                        is_urgent && !core::mem::replace(&mut sent.probe.was_cut_short, true)
                    });
                }
                break;
            }
            self.bus
                .gather(&turn, exchange, until.min(self.now() + USB_DELAY), gathered)
                .await?;
        }
        self.bus.flush(exchange, gathered);
        let hint = gathered.hint();
        in_flight.extend(
            overdue
                .into_iter()
                .find(|sent| Some(sent.probe.station.address) == hint),
        );
        Ok(())
    }

    fn next_probe(&self) -> Option<(Probe, Query)> {
        loop {
            let probe = self.scanner.progress.borrow_mut().passes[0]
                .probes
                .pop_front()?;
            if let Some(query) = self
                .cell_of(probe)
                .read_query(probe.station)
                .filter(|_| !self.is_settled(probe.station))
            {
                return Some((probe, query));
            }
        }
    }

    fn cell_of(&self, probe: Probe) -> Cell {
        self.scanner.progress.borrow().cells[probe.station.protocol as usize][probe.cell].clone()
    }

    fn is_settled(&self, station: Station) -> bool {
        let progress = self.scanner.progress.borrow();
        self.module_at(station)
            .is_some_and(|module| progress.found.contains(&module.id))
            || progress.collisions.iter().any(|own| own.is_like(station))
    }

    /// Credits whole answers, and asks again slowly where bytes were only doubtful.
    async fn follow_up(
        &self,
        stage: ScanStage,
        in_flight: &mut Vec<Sent>,
        gathered: Gathered,
    ) -> Result<()> {
        let mut hint = gathered.hint();
        let mut is_doubtful = hint.is_some()
            || gathered.framing_errors > 0
            || gathered.answers.is_empty() && !gathered.stray.is_empty();
        let line = self.scanner.progress.borrow().passes[0].line;
        for (query, from, answer) in gathered.answers {
            let index = in_flight.iter().position(|sent| sent.query == *query);
            let Some(answer) = answer else {
                (hint, is_doubtful) = (Some(from), true);
                continue;
            };
            // An answer may come so late that its probe has left the list.
            let checksum = matches!(*query, Query::Dcon { checksum: true, .. });
            let station = Station {
                address: from,
                protocol: query.protocol(),
                line,
                checksum,
            };
            let cells = self.scanner.progress.borrow().cells[station.protocol as usize].clone();
            let cell = cells.iter().position(|cell| {
                cell.read_query(Station {
                    address: query.address(),
                    ..station
                })
                .as_ref()
                    == Some(&query)
            });
            index.map(|index| in_flight.remove(index));
            match cell {
                // Without a checksum, an answer whose middle a later probe drowned out still looks whole.
                Some(cell) if station.protocol == Protocol::Dcon && !checksum => {
                    self.ask_slowly(ScanStage::Patient, Probe::new(station, cell))
                        .await?;
                }
                Some(cell) if !is_broadcast(station) => {
                    self.examine(station, cells[cell].clone(), answer).await?
                }
                _ => self.scanner.progress.borrow_mut().promote(line),
            }
        }
        if !is_doubtful {
            return Ok(());
        }

        let is_hinted = |sent: &Sent| {
            Some(sent.probe.station.address) == hint
                && sent.probe.station.protocol != Protocol::Dcon
        };
        in_flight
            .iter()
            .filter(|sent| is_hinted(sent) || is_broadcast(sent.probe.station))
            .for_each(|sent| self.bus.write_off(&sent.query));
        while !self.scanner.must_stop.get() && !in_flight.is_empty() {
            let index = in_flight.iter().position(is_hinted).unwrap_or(0);
            let has_answered = self.ask_slowly(stage, in_flight[index].probe).await?;
            in_flight.remove(index);
            if has_answered {
                break;
            }
        }
        Ok(())
    }

    /// Whether anything at all answered.
    async fn ask_slowly(&self, stage: ScanStage, probe: Probe) -> Result<bool> {
        let (Probe { station, .. }, cell) = (probe, self.cell_of(probe));
        let Some(query) = cell
            .read_query(station)
            .filter(|_| !self.is_settled(station))
        else {
            return Ok(false);
        };
        let patience = Patience::Once(self.pace(stage, station.line, &query).window);
        // An adapter that insists on both stop bits would garble an answer that has one.
        for stop_bits in [station.line.stop_bits, 1, station.line.stop_bits] {
            let station = self.reachable(Station {
                line: Line {
                    stop_bits,
                    ..station.line
                },
                ..station
            });
            let ask = Ask::probe(station, query.clone(), Priority::Scan, patience);
            match self.bus.exchange_from(ask).await {
                Ok((from, answer))
                    if !is_broadcast(Station {
                        address: from,
                        ..station
                    }) =>
                {
                    return self
                        .examine(
                            Station {
                                address: from,
                                ..station
                            },
                            cell,
                            answer,
                        )
                        .await
                        .map(|()| true);
                }
                Err(error) if error.code == Code::Timeout => return Ok(false),
                Err(error) if error.code != Code::Garbled => return Err(error),
                // Several AKON modules collide here, which still shows that the line is right.
                _ if is_broadcast(station) => break,
                _ => {}
            }
        }
        self.bus.write_off(&query);
        let mut progress = self.scanner.progress.borrow_mut();
        if is_broadcast(station) {
            progress.promote(station.line);
        } else if station.protocol != Protocol::ObjectNet
            || !progress
                .collisions
                .iter()
                .any(|own| own.address == station.address)
        {
            progress.collisions.push(Station {
                line: Line {
                    stop_bits: 1,
                    ..station.line
                },
                ..station
            });
        }
        Ok(true)
    }

    async fn examine(&self, station: Station, cell: Cell, answer: Answer) -> Result<()> {
        let is_asked_for = self.bus.medium().is_network()
            || self.scanner.progress.borrow().options.includes(station);
        let inquiry = Inquiry::from_probe(station, Priority::Scan, cell, answer)
            .filter(|_| is_asked_for && !self.is_settled(station));
        let Some(inquiry) = inquiry else {
            return Ok(());
        };
        let is_new = self.module_at(station).is_none();
        let module = match self.enlist(inquiry).await {
            Err(error) if error.is_unanswered() => return Ok(()),
            other => other?,
        };
        // An Ethernet module may answer for every unit number. It is listed at the first only.
        if is_new && self.bus.medium() == Medium::ModbusTcp && self.is_alias(&module).await {
            self.forget(module.id);
            return Ok(());
        }
        let mut progress = self.scanner.progress.borrow_mut();
        progress.found.push(module.id);
        progress.promote(station.line);
        Ok(())
    }

    /// Whether a listed module of the same model gives the same address as its own.
    async fn is_alias(&self, module: &Module) -> bool {
        let mut addresses = Vec::new();
        for twin in self
            .all_modules()
            .iter()
            .filter(|other| other.model() == module.model())
        {
            if self
                .fetch_keys(twin, &["line.address"], Reading::COMMAND)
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

fn is_broadcast(station: Station) -> bool {
    station.address == 0 && station.protocol != Protocol::Dcon
}
