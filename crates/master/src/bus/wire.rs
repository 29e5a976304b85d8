//! Putting frames on the wire, and accounting for all that comes off it.

use super::ledger::Owed;
use super::oddity::whole_frame;
use super::receiver::Arrival;
use super::{
    Ask, Bus, FrameKind, Gathered, Guard, NO_EXCHANGE, Priority, Symptom, Turn, is_idle_junk,
};
use crate::error::{Result, is_gateway_silence};
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_link::{Heard, Instant};
use busbench_protocol::{Answer, Protocol, Query, Sniffed, Station, dcon};
use core::time::Duration;

/// After this much silence, an incomplete frame is given up.
const END_OF_BURST: Duration = Duration::from_millis(45);

/// A request stays in the ledger this much longer than anybody waits for it.
const LATE_MARGIN: Duration = Duration::from_millis(300);
/// A bus that is never quiet gets the request all the same, in the end.
const LONGEST_WAIT_FOR_QUIET: Duration = Duration::from_millis(250);
/// A station whose last try failed may only need a rest, and might otherwise never get one.
const REST_AFTER_FAILURE: Duration = Duration::from_millis(10);
/// Stray bytes this soon after an answer are the rest of a frame that noise has cut in two.
const TAIL_OF_ANSWER: Duration = Duration::from_millis(30);
/// Taken in at one go, so that a babbling bus cannot hold the caller.
const MOST_BATCHES: usize = 64;

/// DCON's "Host OK", which nobody answers.
pub(super) fn is_host_ok(query: &Query) -> bool {
    matches!(query, Query::Dcon { command, .. } if command == dcon::HOST_OK)
}

impl Bus {
    /// Waits for silence, and sends one frame. Gives the moment at which it will have left the wire.
    pub async fn send(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        gathered: &mut Gathered,
    ) -> Result<Instant> {
        let frame = ask.query.frame();
        let sent = self
            .send_bytes(turn, ask.station, &frame, ask.guard, exchange, gathered)
            .await?;
        let query = Rc::new(ask.query.clone());
        self.traffic.borrow_mut().sent(
            self.clock.now(),
            ask.station,
            Some(query.clone()),
            frame.clone(),
        );
        if !is_host_ok(&ask.query) {
            let expires = sent
                + self.longest_wait().max(self.tcp_wait().unwrap_or_default())
                + ask.station.line.time_of(query.answer_length())
                + LATE_MARGIN;
            let owed = Owed {
                exchange,
                station: ask.station,
                query,
                frame,
                also_from: ask.also_from,
                sent,
                expires,
                echoed: false,
                may_be_refused: false,
                is_feeding: ask.priority.is_feeding(),
                was_passed_over: false,
                is_scanning: ask.is_probe && ask.priority == Priority::Scan,
            };
            if ask.is_probe {
                self.receiver
                    .borrow_mut()
                    .ledger
                    .adopt(exchange, &ask.query);
            }
            self.receiver.borrow_mut().ledger.expect(owed);
        }
        Ok(sent)
    }

    /// Takes in everything that has arrived, waiting until `deadline` if nothing has.
    pub async fn gather(
        &self,
        _turn: &Turn<'_>,
        exchange: u64,
        mut deadline: Instant,
        gathered: &mut Gathered,
    ) -> Result<()> {
        for _ in 0..MOST_BATCHES {
            let Some(Heard { at, bytes }) = self.watch(self.link.receive(deadline).await)? else {
                break;
            };
            self.heard_at.set(at);
            self.gateway.proven(at);
            self.quiet_since.set(self.quiet_since.get().max(at));
            gathered.heard_anything = true;
            if bytes.is_empty() {
                gathered.framing_errors += 1;
                self.note_garbage(at, Symptom::FramingError, bytes);
            } else {
                let arrivals = self.receiver.borrow_mut().feed(&bytes, self.line(), at);
                self.account(arrivals, at, exchange, gathered);
            }
            deadline = at.min(deadline);
        }
        if !self.is_mid_burst() {
            self.flush(exchange, gathered);
        }
        self.receiver.borrow_mut().ledger.expire(self.clock.now());
        Ok(())
    }

    pub fn flush(&self, exchange: u64, gathered: &mut Gathered) {
        let arrivals = self.receiver.borrow_mut().flush(self.line());
        self.account(arrivals, self.heard_at.get(), exchange, gathered);
    }

    pub(super) fn is_mid_burst(&self) -> bool {
        self.clock.now() < self.heard_at.get() + END_OF_BURST + self.line().time_of(2)
    }

    pub(super) async fn send_bytes(
        &self,
        turn: &Turn<'_>,
        station: Station,
        frame: &[u8],
        guard: Guard<'_>,
        exchange: u64,
        gathered: &mut Gathered,
    ) -> Result<Instant> {
        self.check_open()?;
        self.set_line(turn, station.line).await?;

        let mut gap = self.gap(station.line);
        if self.health.borrow().is_failing(station) {
            gap = gap.max(REST_AFTER_FAILURE);
        }
        let latest = self.clock.now() + gap + LONGEST_WAIT_FOR_QUIET;
        loop {
            let due = latest.min(self.quiet_since.get() + gap);
            self.clock.sleep_exactly_until(due).await;
            self.gather(turn, exchange, due, gathered).await?;
            if due == latest || self.quiet_since.get() + gap <= due {
                break;
            }
        }
        // Nothing is awaited between these checks and the sending.
        self.check_open()?;
        guard()?;
        self.health
            .borrow_mut()
            .sending(self.clock.now() - self.quiet_since.get());
        self.watch(self.link.send(frame).await)?;
        let sent = self.clock.now() + station.line.time_of(frame.len());
        self.quiet_since.set(sent);
        if let Some(habit) = self.habits.borrow_mut().of_mut(station) {
            habit.asked(self.clock.now(), sent);
        }
        Ok(sent)
    }

    pub(super) fn account(
        &self,
        arrivals: Vec<Arrival>,
        at: Instant,
        exchange: u64,
        gathered: &mut Gathered,
    ) {
        for arrival in arrivals {
            if self.is_listening() {
                self.overheard
                    .borrow_mut()
                    .note(&arrival, at, Some(self.line()));
            }
            match arrival {
                Arrival::Echo(bytes) => {
                    self.health
                        .borrow_mut()
                        .note(at, Symptom::Echo, bytes.len());
                    self.traffic
                        .borrow_mut()
                        .unasked(at, FrameKind::Echo, bytes);
                }
                Arrival::Answer {
                    owed,
                    from,
                    answer,
                    bytes,
                    is_sole,
                } => {
                    // Where answers come late, the one for an earlier try may still be on its way.
                    if self.health.borrow().count(Symptom::Late, at) == 0 {
                        self.receiver.borrow_mut().ledger.hasten(&owed, at);
                    }
                    let mut interrupted = self.interrupted.borrow_mut();
                    let awaiting = if owed.exchange == exchange {
                        Some(&mut *gathered)
                    } else {
                        interrupted.get_mut(&owed.exchange)
                    };
                    let is_late = awaiting.is_none();
                    let line = owed.station.line;
                    let latency = (at - owed.sent).saturating_sub(line.time_of(bytes.len()));
                    if !matches!(answer, Some(Answer::Refused(code)) if is_gateway_silence(code)) {
                        self.health.borrow_mut().answered(
                            owed.station,
                            at,
                            is_sole.then_some(latency),
                            is_late,
                        );
                        let sender = Station {
                            address: from,
                            ..owed.station
                        };
                        self.habits
                            .borrow_mut()
                            .entry(sender)
                            .answered(&owed.query, at);
                        self.attendance
                            .borrow_mut()
                            .heard(sender, self.clock.unix_ms());
                    }
                    let round_trip = at - owed.sent + line.time_of(owed.frame.len());
                    self.traffic.borrow_mut().answered(
                        at,
                        (owed.station, owed.query.clone()),
                        answer.clone(),
                        bytes,
                        round_trip,
                        is_late,
                    );
                    if let Some(awaiting) = awaiting {
                        awaiting.answers.push((owed.query, from, answer));
                    }
                }
                Arrival::Foreign {
                    frame,
                    query,
                    bytes,
                } => {
                    gathered.stray.extend(&bytes);
                    // An answer alone may be ours, too late to be owed; our own DCON broadcast may echo.
                    let is_own = matches!(&frame, Sniffed::Query(query) if is_host_ok(query))
                        && self.echoes();
                    if matches!(frame, Sniffed::Query(_)) && !is_own {
                        self.health.borrow_mut().note(at, Symptom::Foreign, 1);
                    }
                    if let Sniffed::Orphan(Protocol::Modbus, address) = frame {
                        self.note_whole_frame(address, exchange);
                    }
                    self.traffic
                        .borrow_mut()
                        .foreign(at, self.line(), frame, query, bytes);
                }
                Arrival::Stray(bytes) => {
                    gathered.stray.extend(&bytes);
                    if let Some((address, _)) = whole_frame(&bytes)
                        && self.note_whole_frame(address, exchange)
                    {
                        self.traffic
                            .borrow_mut()
                            .unasked(at, FrameKind::Stray, bytes);
                        continue;
                    }

                    self.note_garbage(
                        at,
                        if is_idle_junk(&bytes) {
                            Symptom::Junk
                        } else {
                            Symptom::Garbage
                        },
                        bytes,
                    );
                }
            }
        }
    }

    /// Counts a good frame that nobody was waiting for. False if no device is known to be its sender.
    fn note_whole_frame(&self, address: u8, exchange: u64) -> bool {
        let mut habits = self.habits.borrow_mut();
        let Some(habit) = habits.of_mut(Station::new(Protocol::Modbus, address, self.line()))
        else {
            return false;
        };
        if exchange == NO_EXCHANGE {
            habit.unasked_frames += 1;
        }
        true
    }

    fn note_garbage(&self, at: Instant, symptom: Symptom, bytes: Vec<u8>) {
        let mut health = self.health.borrow_mut();
        health.note(at, symptom, bytes.len().max(1));
        let is_tail = health
            .last_answer()
            .is_some_and(|answered| at - answered < TAIL_OF_ANSWER);
        if symptom != Symptom::Junk && !is_tail && !self.receiver.borrow().ledger.is_expecting() {
            health.note(at, Symptom::Unasked, 1);
        }
        self.traffic
            .borrow_mut()
            .unasked(at, FrameKind::Stray, bytes);
    }
}
