//! Sending probes without waiting out the adapter's delay, until something stirs.

use super::pace::Pace;
use super::pass::Probe;
use super::{ScanStage, Scanner};
use crate::bus::{Ask, Bus, Cost, Gathered, Patience, Priority, Turn, USB_DELAY};
use crate::connection::Connection;
use crate::error::{Code, Result};
use alloc::vec::Vec;
use busbench_link::Instant;
use busbench_protocol::{Line, Query, Station};
use busbench_text::text;
use core::time::Duration;

/// Polls wait for this many probes, so that the scan gets somewhere between them.
const LEAST_BURST: usize = 16;
/// A busy computer hands bytes over this much later than the adapter did.
const HOST_DELAY: Duration = Duration::from_millis(40);
const GRACE_IS_ONE_IN: u32 = 20;
/// Handing a frame over takes up to this long. The next takes as long, so it is no part of the pause.
const HANDING_OVER: Duration = Duration::from_micros(500);
/// A step that ends this much late shows a stall, in which two probes may have run together.
const STALL: Duration = Duration::from_millis(8);
/// A line that never goes quiet is waited for this long, and for this many characters more.
const LONGEST_BABBLE: Duration = Duration::from_millis(200);
const LONGEST_BABBLE_CHARACTERS: usize = 32;

pub(super) struct Sent {
    pub probe: Probe,
    pub query: Query,
    /// Until when its answer may begin to arrive.
    open_until: Instant,
    /// It has been put back already.
    is_repeated: bool,
}

/// The probes that go out in one turn on the wire.
pub(super) struct Burst<'a> {
    scanner: &'a Scanner,
    connection: &'a Connection,
    bus: &'a Bus,
    stage: ScanStage,
    line: Line,
    /// In the end, the probes that what was gathered may answer or have collided with.
    pub in_flight: Vec<Sent>,
    /// Past their time, unless the computer was busy.
    overdue: Vec<Sent>,
    pub gathered: Gathered,
    last_sent: Instant,
    /// The computer has stalled since the last probe but one.
    has_stalled: bool,
}

impl<'a> Burst<'a> {
    pub fn new(scanner: &'a Scanner) -> Self {
        let (connection, progress) = (&*scanner.roster.connection, scanner.progress.borrow());
        Self {
            scanner,
            connection,
            bus: &connection.bus,
            stage: progress.pass().stage,
            line: progress.pass().line,
            in_flight: Vec::new(),
            overdue: Vec::new(),
            gathered: Gathered::default(),
            last_sent: Instant::default(),
            has_stalled: false,
        }
    }

    pub async fn run(&mut self) -> Result<()> {
        let turn = self.bus.take_turn(Priority::Scan).await;
        self.feed_ahead(&turn).await?;
        let exchange = self.bus.new_exchange();
        // Bytes from before the burst say nothing about it.
        self.bus.flush(exchange, &mut Gathered::default());
        self.last_sent = self.connection.now();
        let mut count = 0;
        while !self.must_yield(count)
            && let Some((probe, query)) = self.next_probe()
        {
            self.send(&turn, exchange, probe, query).await?;
            if self.has_stirred() {
                break;
            }
            self.retire_unanswered();
            count += 1;
        }
        self.wait_for_stragglers(&turn, exchange).await?;
        self.bus.flush(exchange, &mut self.gathered);
        let hint = self.gathered.first_stray_byte();
        if let Some(index) = self
            .overdue
            .iter()
            .position(|sent| Some(sent.probe.station.address) == hint)
        {
            self.in_flight.push(self.overdue.remove(index));
        }
        Ok(())
    }

    /// Of the next probe, with the wait for quiet after it and the change of line there and back.
    fn next_cost(&self) -> Option<(Station, Cost)> {
        let progress = self.scanner.progress.borrow();
        let probe = progress.pass().probes.front()?;
        let query = probe.query()?;
        let pause = Pace::of(self.bus, self.stage, self.line, &query).pause;
        // An answer comes during the pause.
        let time = self
            .bus
            .cost_of(probe.station, query.frame().len(), None)
            .blocking
            + pause.max(self.line.time_of(query.answer_length()))
            + 2 * self.bus.reopening_time();
        let cost = Cost {
            expected: time,
            blocking: time,
        };
        Some((probe.station, cost))
    }

    /// Fails if one probe at this rate takes longer than a watchdog allows.
    async fn feed_ahead(&self, turn: &Turn<'_>) -> Result<()> {
        let Some((station, cost)) = self.next_cost() else {
            return Ok(());
        };
        if let Some(tripped) = self.bus.schedule.borrow().tripped_by(cost) {
            let cause = text!(
                "bus.scan-too-slow",
                baud = self.line.baud,
                station = self.bus.place_of(tripped)
            );
            return Err(Code::NotSent.because(cause));
        }
        self.bus
            .feed_ahead(turn, station, Priority::Scan, cost)
            .await
    }

    fn grace(&self) -> Duration {
        if matches!(self.stage, ScanStage::Quick | ScanStage::Unlikely) {
            HOST_DELAY
        } else {
            Duration::ZERO
        }
    }

    /// After the last probe of a pass the port may be reopened, which would lose a late answer. Many
    /// short passes cannot each afford the whole wait, and rely on noticing a stall.
    fn final_grace(&self) -> Duration {
        let progress = self.scanner.progress.borrow();
        let pass = progress.pass();
        if !pass.probes.is_empty() {
            Duration::ZERO
        } else if progress.has_more_passes() {
            self.grace().min(pass.time_of(pass.total) / GRACE_IS_ONE_IN)
        } else {
            self.grace()
        }
    }

    fn has_stirred(&self) -> bool {
        let Gathered {
            answers,
            stray,
            framing_errors,
            ..
        } = &self.gathered;
        !answers.is_empty() || !stray.is_empty() || *framing_errors > 0 || self.bus.is_mid_frame()
    }

    fn must_yield(&self, sent: usize) -> bool {
        let is_wanted = match self.bus.turns.best_waiting() {
            Some(waiting) if waiting >= Priority::Command => sent > 0,
            Some(_) => sent >= LEAST_BURST,
            None => false,
        };
        let has_time = |(_, cost)| {
            self.bus
                .schedule
                .borrow()
                .has_time_for(cost, self.connection.now())
        };
        is_wanted
            || sent > 0 && !self.next_cost().is_none_or(has_time)
            || self.scanner.must_stop.get()
    }

    fn next_probe(&self) -> Option<(Probe, Query)> {
        loop {
            let probe = self
                .scanner
                .progress
                .borrow_mut()
                .pass_mut()
                .probes
                .pop_front()?;
            if !self.scanner.is_settled(probe.station)
                && let Some(query) = probe.query()
            {
                return Some((probe, query));
            }
        }
    }

    /// Sends one probe, and listens for the length of its pause.
    async fn send(
        &mut self,
        turn: &Turn<'_>,
        exchange: u64,
        probe: Probe,
        query: Query,
    ) -> Result<()> {
        let pace = Pace::of(self.bus, self.stage, self.line, &query);
        self.bus
            .set_line(turn, self.line)
            .await
            .inspect_err(|_| self.put_back(&probe))?;
        let earliest_end = self.connection.now() + self.line.time_of(query.frame().len());
        let ask = Ask::probe(probe.station, query.clone(), Priority::Scan, Patience::Long);
        let sent = self
            .bus
            .send(turn, &ask, exchange, &mut self.gathered)
            .await;
        // One that could not be sent counts as in flight too, and so is put back.
        let open_until = sent
            .as_ref()
            .map_or(Instant(u64::MAX), |&sent| sent + pace.window);
        self.in_flight.push(Sent {
            probe,
            query,
            open_until,
            is_repeated: false,
        });
        let sent = sent?;
        self.last_sent = sent;
        let next = sent + (pace.pause - HANDING_OVER.min(sent - earliest_end));
        self.connection
            .environment
            .clock
            .sleep_exactly_until(next)
            .await;
        // The first probe waits for the line to be quiet.
        let was_held = sent > earliest_end + self.bus.gap(self.line) + STALL;
        let is_late = was_held || self.connection.now() > next + STALL;
        // The probe after a stall may have caught up with one that was held.
        if core::mem::replace(&mut self.has_stalled, is_late) || is_late {
            self.repeat_in_flight();
        }
        self.bus
            .gather(turn, exchange, sent, &mut self.gathered)
            .await
    }

    fn put_back(&self, probe: &Probe) {
        self.scanner
            .progress
            .borrow_mut()
            .pass_mut()
            .probes
            .push_front(probe.clone());
    }

    /// Only a serial line has probes so close that a stall can spoil them.
    fn repeat_in_flight(&mut self) {
        if self.connection.is_network() {
            return;
        }
        let mut progress = self.scanner.progress.borrow_mut();
        for sent in self.in_flight.iter_mut().filter(|sent| !sent.is_repeated) {
            sent.is_repeated = true;
            progress.repeat(&sent.probe);
        }
    }

    fn retire_unanswered(&mut self) {
        let (now, grace) = (self.connection.now(), self.grace());
        self.overdue
            .extend(self.in_flight.extract_if(.., |sent| sent.open_until <= now));
        self.overdue.retain(|sent| sent.open_until + grace > now);
    }

    async fn wait_for_stragglers(&mut self, turn: &Turn<'_>, exchange: u64) -> Result<()> {
        let grace = self.final_grace();
        let mut last_chance = self
            .in_flight
            .last()
            .map_or(self.connection.now(), |last| last.open_until + grace);
        let quiet = USB_DELAY + self.line.time_of(2);
        let limit = last_chance + LONGEST_BABBLE + self.line.time_of(LONGEST_BABBLE_CHARACTERS);
        loop {
            // Once something has stirred, everything in flight is asked again, so only quiet is awaited.
            let quiet_from = self.bus.heard_at().max(self.last_sent);
            let until = if self.has_stirred() {
                limit.min(quiet_from + quiet)
            } else {
                last_chance
            };
            let now = self.connection.now();
            let is_cut_short = self.bus.turns.best_waiting() >= Some(Priority::Command)
                && until - now > 2 * quiet
                || self.bus.is_wanted_by(now) && now > self.last_sent + 2 * quiet;
            if now < until && !is_cut_short {
                let deadline = until.min(now + USB_DELAY);
                self.bus
                    .gather(turn, exchange, deadline, &mut self.gathered)
                    .await?;
                // An answer may still be held up, and reopening the port would lose it.
                if self.connection.now() > deadline + STALL {
                    last_chance = limit.min(last_chance.max(self.connection.now() + USB_DELAY));
                }
                continue;
            }
            if !self.has_stirred() {
                self.give_up_silent(is_cut_short);
            }
            return Ok(());
        }
    }

    /// Probes whose wait was cut short get one more chance.
    fn give_up_silent(&mut self, is_cut_short: bool) {
        self.in_flight
            .retain(|sent| is_cut_short && !sent.probe.was_cut_short);
        for sent in &mut self.in_flight {
            sent.probe.was_cut_short = true;
        }
    }
}
