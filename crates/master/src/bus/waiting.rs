//! How long one try waits for its answer, and what it hears.

use super::exchange::{Ask, Patience, garbage};
use super::schedule::Reply;
use super::{Bus, Echo, Gathered, Oddity, Priority, Symptom, Turn, USB_DELAY, is_idle_junk};
use crate::error::{Result, is_busy, is_gateway_silence};
use busbench_link::Instant;
use busbench_protocol::{Answer, Query};
use core::cmp::Reverse;
use core::time::Duration;

/// How often a wait looks up to see whether something urgent needs the wire.
pub(super) const SLICE: Duration = Duration::from_millis(15);
/// The least time that a module is given to start its answer.
const SHORTEST_WAIT: Duration = Duration::from_millis(70);
const SHORTEST_NETWORK_WAIT: Duration = Duration::from_millis(400);
/// How much longer than usual each try waits.
const WAIT_FACTORS: [u32; 3] = [1, 3, 10];
/// Even for a stop, a prompt answer is waited for, or the two would collide.
pub(super) const PROMPT_ANSWER: Duration = Duration::from_millis(10);
/// An answer that follows its echo has arrived whole within this many of the adapter's delays.
const DELAYS_AFTER_ECHO: u32 = 6;

/// A DCON request does not say how long its answer will be. None has more bytes than this.
const LONGEST_DCON_ANSWER: usize = 128;

/// When the answer to one try is looked for.
#[derive(Clone, Copy)]
pub(super) struct Wait {
    sent: Instant,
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
    /// A write on its way through a network is no longer allowed.
    Withdrawn,
}

impl Ending {
    pub fn reply(&self) -> Reply {
        match *self {
            Self::Answer(_, Answer::Refused(code)) if is_gateway_silence(code) => Reply::Missing,
            Self::Answer(_, Answer::Refused(code)) if is_busy(code) => Reply::Busy,
            Self::Answer(_, Answer::Refused(_)) => Reply::Refused,
            Self::Answer(..) | Self::Odd(_) => Reply::Accepted,
            Self::Garbage | Self::Silence { .. } | Self::Withdrawn => Reply::Missing,
        }
    }
}

/// Has the answers to one exchange kept for it, until this is dropped.
struct Interruption<'a> {
    bus: &'a Bus,
    exchange: u64,
}

impl Drop for Interruption<'_> {
    fn drop(&mut self) {
        self.bus.interrupted.borrow_mut().remove(&self.exchange);
    }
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
            sent,
            earliest: sent + on_wire,
            deadline,
            latest: deadline + overrun,
        }
    }

    fn is_withdrawn(&self, ask: &Ask<'_>) -> bool {
        self.medium().is_network() && ask.is_write && (ask.guard)().is_err()
    }

    /// Lends the turn to a stop or a feeding. An answer that comes meanwhile is still gathered.
    async fn give_way(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        wait: Wait,
        gathered: &mut Gathered,
    ) -> Result<()> {
        self.interrupted
            .borrow_mut()
            .insert(exchange, Gathered::default());
        let _interruption = Interruption {
            bus: self,
            exchange,
        };
        turn.lend().await;
        if let Some(kept) = self.interrupted.borrow_mut().get_mut(&exchange) {
            gathered.answers.append(&mut kept.answers);
        }
        self.check_open()?;
        if gathered.answers.is_empty() && self.clock.now() < wait.deadline {
            self.set_line(turn, ask.station.line).await?;
        }
        Ok(())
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
            let answer_time = ask.station.line.time_of(ask.query.answer_length());
            let must_give_way = !is_arriving && self.must_give_way(wait.sent, answer_time);
            // Modbus TCP gives only the answer to the newest request, so there the wait cannot go on.
            let is_over =
                now >= wait.deadline && !is_arriving || must_give_way && self.tcp_wait().is_some();
            if is_over {
                self.flush(exchange, &mut gathered);
            }
            // Framing errors with no byte between them are a glitching line, as Windows reports it.
            let is_quiet = is_idle_junk(&gathered.stray);
            return Ok(
                match gathered
                    .answers
                    .iter()
                    .find(|(own, ..)| **own == ask.query || ask.series.is_some() || ask.feeds())
                {
                    Some((_, from, Some(answer))) => Ending::Answer(*from, answer.clone()),
                    Some((_, _, None)) => Ending::Garbage,
                    None if is_over && is_quiet => Ending::Silence {
                        heard_anything: gathered.heard_anything,
                    },
                    None if is_over => {
                        Oddity::of(&ask.query, &gathered.stray).map_or(Ending::Garbage, Ending::Odd)
                    }
                    None if !is_arriving && self.is_withdrawn(ask) => Ending::Withdrawn,
                    None if must_give_way => {
                        self.give_way(turn, ask, exchange, wait, &mut gathered)
                            .await?;
                        continue;
                    }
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

    /// Whether the wait for the answer to a request that was `sent` must let a stop or a feeding go.
    /// An answer that has begun cannot be interrupted, so a feeding goes `answer_time` early.
    pub(super) fn must_give_way(&self, sent: Instant, answer_time: Duration) -> bool {
        let now = self.clock.now();
        let is_tcp = self.tcp_wait().is_some();
        let least_wait = if is_tcp {
            self.gateway.time_for_absent()
        } else {
            answer_time + USB_DELAY + PROMPT_ANSWER
        };
        now >= sent + least_wait && self.is_wanted_by(now + answer_time)
    }

    /// Whether a stop is waiting for the wire, or a feeding that cannot wait beyond `time`.
    pub fn is_wanted_by(&self, time: Instant) -> bool {
        self.turns.best_waiting() >= Some(Priority::Feed(Reverse(time)))
    }

    /// How long the module may take to start its answer.
    pub(super) fn allowance(&self, ask: &Ask<'_>, attempt: u8) -> Duration {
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
