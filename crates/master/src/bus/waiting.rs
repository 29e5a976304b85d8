//! How long one try waits for its answer, and what it hears.

use super::exchange::{Ask, Patience, garbage};
use super::{Bus, Echo, Gathered, Oddity, Priority, Symptom, Turn, USB_DELAY, is_idle_junk};
use crate::error::Result;
use busbench_link::Instant;
use busbench_protocol::{Answer, Query};
use core::time::Duration;

/// How often a wait looks up to see whether something urgent needs the wire.
pub(super) const SLICE: Duration = Duration::from_millis(15);
/// The least time that a module is given to start its answer.
const SHORTEST_WAIT: Duration = Duration::from_millis(70);
const SHORTEST_NETWORK_WAIT: Duration = Duration::from_millis(400);
/// How much longer than usual each try waits.
const WAIT_FACTORS: [u32; 3] = [1, 3, 10];
/// Even for a stop, a prompt answer is waited for, or the two would collide.
const PROMPT_ANSWER: Duration = Duration::from_millis(10);
/// An answer that follows its echo has arrived whole within this many of the adapter's delays.
const DELAYS_AFTER_ECHO: u32 = 6;

/// A DCON request does not say how long its answer will be. None has more bytes than this.
const LONGEST_DCON_ANSWER: usize = 128;

/// When the answer to one try is looked for.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    /// When the answer of a module with no latency would have arrived.
    pub earliest: Instant,
    deadline: Instant,
    /// An answer that has begun is given until then to end.
    latest: Instant,
}

/// How the wait for one try's answer ended.
pub(super) enum Ending {
    Answer(u8, Answer),
    Garbage,
    Odd(Oddity),
    /// What was heard, if anything, was an echo or idle junk.
    Silence {
        heard_anything: bool,
    },
    /// Something urgent needs the wire, or the request is no longer allowed.
    GaveWay,
}

impl Bus {
    pub(super) fn wait_for(&self, ask: &Ask<'_>, attempt: u8, sent: Instant) -> Wait {
        let on_wire = ask.station.line.time_of(ask.query.answer_length()) + USB_DELAY;
        let deadline = sent + self.allowance(ask, attempt) + on_wire;
        let overrun = match ask.query {
            Query::Dcon { .. } => ask.station.line.time_of(LONGEST_DCON_ANSWER) + USB_DELAY,
            _ => 2 * on_wire,
        };
        Wait {
            earliest: sent + on_wire,
            deadline,
            latest: deadline + overrun,
        }
    }

    /// Whether the wait for `ask` ends early: for something urgent, or because its permit has gone.
    fn must_abandon(&self, ask: &Ask<'_>, wait: Wait) -> bool {
        let is_withdrawn = self.medium().is_network() && ask.is_write && (ask.guard)().is_err();
        is_withdrawn
            || self.tcp_wait().is_none() && self.must_give_way(wait.earliest + PROMPT_ANSWER)
    }

    pub(super) async fn await_answer(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        wait: Wait,
    ) -> Result<Ending> {
        let mut gathered = Gathered::default();
        loop {
            let now = self.clock.now();
            let until = if now < wait.deadline {
                wait.deadline.min(now + SLICE)
            } else {
                now + SLICE / 3
            };
            self.gather(turn, exchange, until, &mut gathered).await?;
            let now = self.clock.now();
            let is_arriving = self.is_mid_frame() && now < wait.latest;
            let is_over = now >= wait.deadline && !is_arriving;
            if is_over {
                self.flush(exchange, &mut gathered);
            }
            // Framing errors with no byte between them are a glitching line, as Windows reports it.
            let is_quiet = is_idle_junk(&gathered.stray);
            return Ok(
                match gathered
                    .answers
                    .iter()
                    .find(|(own, ..)| **own == ask.query || ask.series.is_some())
                {
                    Some((_, from, Some(answer))) => Ending::Answer(*from, answer.clone()),
                    Some((_, _, None)) => Ending::Garbage,
                    None if is_over && is_quiet => Ending::Silence {
                        heard_anything: gathered.heard_anything,
                    },
                    None if is_over => {
                        Oddity::of(&ask.query, &gathered.stray).map_or(Ending::Garbage, Ending::Odd)
                    }
                    None if !is_arriving && self.must_abandon(ask, wait) => Ending::GaveWay,
                    None => continue,
                },
            );
        }
    }

    /// An ObjectNet answer of 0 repeats its request. If a second frame follows, the first was an
    /// echo after all, and the adapter has changed its ways.
    pub(super) async fn rule_out_echo(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        earliest: Instant,
    ) -> Result<()> {
        let (mut gathered, heard_at) = (Gathered::default(), self.heard_at());
        let latency = self
            .health
            .borrow()
            .latency(ask.station)
            .unwrap_or_default();
        while self.clock.now() < earliest + latency
            && !self.is_mid_frame()
            && gathered.stray.is_empty()
        {
            self.gather(turn, exchange, earliest + latency, &mut gathered)
                .await?;
        }
        while self.is_mid_frame() && self.clock.now() < heard_at + DELAYS_AFTER_ECHO * USB_DELAY {
            self.gather(turn, exchange, self.clock.now() + SLICE, &mut gathered)
                .await?;
        }
        if is_idle_junk(&gathered.stray) {
            return Ok(());
        }
        self.receiver.borrow_mut().echo = Echo::Unknown;
        // The true answer has the shape of a request, and is no sign of another master.
        self.health.borrow_mut().retract(Symptom::Foreign, heard_at);
        Err(garbage(self.place_of(ask.station)))
    }

    pub(super) fn must_give_way(&self, not_before: Instant) -> bool {
        let now = self.clock.now();
        now >= not_before && self.turns.best_waiting() >= Some(Priority::urgent(now))
    }

    /// How long the module may take to start its answer.
    fn allowance(&self, ask: &Ask<'_>, attempt: u8) -> Duration {
        if let Some(wait) = self.tcp_wait() {
            return wait.max(self.longest_wait());
        }
        let least = if self.medium().is_network() {
            SHORTEST_NETWORK_WAIT
        } else {
            SHORTEST_WAIT
        };
        let usual = least.max(
            2 * self
                .health
                .borrow()
                .latency(ask.station)
                .unwrap_or_default(),
        );
        match (ask.patience, self.timing.get().timeout_ms) {
            (Patience::Once(wait), _) => wait,
            (Patience::Long, _) => self.longest_wait(),
            (_, Some(set)) => Duration::from_millis(set.into()),
            (_, None) => (usual * WAIT_FACTORS[usize::from(attempt).min(WAIT_FACTORS.len() - 1)])
                .min(self.longest_wait()),
        }
    }
}
