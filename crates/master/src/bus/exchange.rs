//! One request and its answer, with retries.

use super::waiting::{Ending, SLICE};
use super::wire::is_host_ok;
use super::{Bus, Echo, Gathered, Outcome, Priority, Turn};
use crate::error::{ACKNOWLEDGE, Code, Error, Result, is_busy, is_gateway_silence};
use busbench_link::Medium;
use busbench_protocol::{Answer, Query, Station};
use busbench_text::{Text, text};
use core::cell::Cell;
use core::time::Duration;

pub(crate) const USUAL_TRIES: u8 = 3;
/// Before a module that said "busy" is asked again.
pub(crate) const BUSY_PAUSE: Duration = Duration::from_millis(150);

/// A request that late answers keep blocking gives up after this many of the longest waits.
const WAITS_WHILE_BLOCKED: u32 = 6;
/// A device that has rested is left this long to a command, before background work may have it.
const COMMANDS_FIRST: Duration = Duration::from_millis(35);

/// Asked at the last moment before bytes go out. A write's guard is its permit.
pub(crate) type Guard<'a> = &'a dyn Fn() -> Result<()>;

/// How often to send a request, and how long to wait each time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Patience {
    /// Up to this many tries, each waiting longer; the third as long as any module takes.
    Tries(u8),
    /// One try, waiting as long as any module takes.
    Long,
    /// One try, waiting this long for the answer to start.
    Once(Duration),
}

#[derive(Clone)]
pub(crate) struct Ask<'a> {
    pub station: Station,
    pub query: Query,
    pub priority: Priority,
    pub patience: Patience,
    pub guard: Guard<'a>,
    /// Sent just before each try, with nothing between.
    pub selector: Option<Query>,
    pub also_from: Option<u8>,
    /// Silence is a fair answer, and an answer to an earlier sending of the same query will do.
    pub is_probe: bool,
    pub is_write: bool,
    /// Probes with the same [`Bus::new_exchange`] here do not wait for each other's late answers.
    /// So the answer that one gets may be an earlier one's, and is only a hint.
    pub series: Option<u64>,
}

impl<'a> Ask<'a> {
    pub fn read(station: Station, query: Query, priority: Priority) -> Self {
        Self {
            station,
            query,
            priority,
            patience: Patience::Tries(USUAL_TRIES),
            guard: &|| Ok(()),
            selector: None,
            also_from: None,
            is_probe: false,
            is_write: false,
            series: None,
        }
    }

    /// Sent once: only the caller knows whether it is safe to repeat.
    pub fn write(station: Station, query: Query, priority: Priority, permit: Guard<'a>) -> Self {
        Self {
            patience: Patience::Tries(1),
            guard: permit,
            is_write: true,
            ..Self::read(station, query, priority)
        }
    }

    pub fn probe(station: Station, query: Query, priority: Priority, patience: Patience) -> Self {
        Self {
            patience,
            is_probe: true,
            ..Self::read(station, query, priority)
        }
    }
}

/// Counts a command as waiting for as long as it lives.
pub(super) struct Waiting<'a>(&'a Cell<u32>);

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        self.0.set(self.0.get() - 1);
    }
}

impl Bus {
    /// A refusal by the module is an error.
    pub async fn exchange(&self, ask: Ask<'_>) -> Result<Answer> {
        let (station, is_write) = (ask.station, ask.is_write);
        judge(
            self.exchange_raw(ask).await?,
            is_write,
            self.place_of(station),
        )
    }

    pub async fn exchange_raw(&self, ask: Ask<'_>) -> Result<Answer> {
        self.exchange_from(ask).await.map(|(_, answer)| answer)
    }

    /// Also gives the address that answered, which for a broadcast is news.
    pub async fn exchange_from(&self, ask: Ask<'_>) -> Result<(u8, Answer)> {
        let exchange = ask.series.unwrap_or_else(|| self.new_exchange());
        let tries = if let Patience::Tries(tries) = ask.patience {
            tries
        } else {
            1
        };
        let mut failure = silence(self.place_of(ask.station));
        let mut attempt = 0;
        while attempt < tries {
            let (turn, waiting) = self.clear_turn(&ask, exchange, true).await?;
            let result = self
                .select_and_attempt(&turn, &ask, exchange, attempt)
                .await;
            if ask.priority == Priority::Command {
                self.last_command.set(self.clock.now());
            }
            match result {
                Ok((_, Answer::Refused(code))) if is_busy(code) && attempt + 1 < tries => {
                    drop((turn, waiting));
                    self.clock.sleep(BUSY_PAUSE).await;
                }
                Err(error) if error.code == Code::Timeout => {
                    drop((turn, waiting));
                    // A read that only came too soon gets its try back.
                    if self.was_too_soon(&ask).await && !ask.is_write {
                        continue;
                    }
                }
                Err(error) if error.code == Code::Garbled => failure = error,
                done => return done,
            }
            attempt += 1;
        }
        Err(failure)
    }

    /// Whether `ask` was ignored because its device needs a rest, which it gets from now on.
    async fn was_too_soon(&self, ask: &Ask<'_>) -> bool {
        let must_test = ask.series.is_none()
            && ask.priority <= Priority::Command
            && self
                .habits
                .borrow_mut()
                .of_mut(ask.station)
                .is_some_and(|habit| habit.ignored_request(ask.is_probe, self.clock.now()));
        // Whatever goes wrong in the test, a write's caller must hear that it may have landed.
        must_test && self.test_pace(ask.station, ask.priority).await == Ok(true)
    }

    /// The turn, once no late answer can pass for this request's. Others use the wire meanwhile.
    /// Unless it `is_paced`, a device gets no rest.
    pub(super) async fn clear_turn(
        &self,
        ask: &Ask<'_>,
        exchange: u64,
        is_paced: bool,
    ) -> Result<(Turn<'_>, Option<Waiting<'_>>)> {
        // A stop or a heartbeat cannot wait, and its acknowledgement carries no value.
        let is_urgent = ask.priority > Priority::Command;
        let is_blocked = || {
            if is_paced && self.is_resting(ask) {
                return true;
            }

            let receiver = self.receiver.borrow();
            let adopted = ask.is_probe.then_some(&ask.query);
            !is_urgent
                && [&ask.query]
                    .into_iter()
                    .chain(&ask.selector)
                    .any(|query| receiver.is_blocked(exchange, ask.station, query, adopted))
        };
        let give_up = self.clock.now() + WAITS_WHILE_BLOCKED * self.longest_wait();
        loop {
            self.check_open()?;
            if !is_blocked() {
                let waiting = (ask.priority == Priority::Command).then(|| {
                    self.commands_waiting.set(self.commands_waiting.get() + 1);
                    Waiting(&self.commands_waiting)
                });
                let turn = self.take_turn(ask.priority).await;
                if !is_blocked() {
                    // Only with the turn, or it would take the answer that its holder waits for.
                    if ask.is_probe || is_urgent {
                        self.receiver.borrow_mut().adopt(exchange, &ask.query);
                    }
                    return Ok((turn, waiting));
                }
            }
            if self.clock.now() > give_up {
                return Err(silence(self.place_of(ask.station)));
            }
            self.clock.sleep(SLICE).await;
            self.tend().await;
        }
    }

    fn is_resting(&self, ask: &Ask<'_>) -> bool {
        let (habits, now) = (self.habits.borrow(), self.clock.now());
        let Some(habit) = habits.of(ask.station) else {
            return false;
        };
        if habit.gap().is_zero() {
            now < habit.held_until && ask.priority <= Priority::Command
        } else if ask.priority < Priority::Command {
            now < habit.rested_at() + COMMANDS_FIRST
        } else {
            now < habit.rested_at()
        }
    }

    async fn select_and_attempt(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        attempt: u8,
    ) -> Result<(u8, Answer)> {
        if let Some(selector) = &ask.selector {
            let select = Ask {
                query: selector.clone(),
                ..ask.clone()
            };
            if let refusal @ (_, Answer::Refused(_)) =
                self.attempt(turn, &select, exchange, attempt).await?
            {
                return Ok(refusal);
            }
            let rested_at = self.habits.borrow_mut().entry(ask.station).rested_at();
            self.clock.sleep_until(rested_at).await;
        }
        self.attempt(turn, ask, exchange, attempt).await
    }

    pub(super) async fn attempt(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        attempt: u8,
    ) -> Result<(u8, Answer)> {
        if self.tcp_wait().is_some() {
            self.receiver.borrow_mut().start_afresh();
        }
        // An answer to an earlier try that comes before this one is sent leaves the ledger unused.
        let sent = self
            .send(turn, ask, exchange, &mut Gathered::default())
            .await?;
        if is_host_ok(&ask.query) {
            return Ok((0, Answer::Done));
        }
        let wait = self.wait_for(ask, attempt, sent);
        let note = |outcome| {
            self.health
                .borrow_mut()
                .tried(ask.station, self.clock.now(), outcome, ask.is_probe)
        };
        self.gateway
            .is_writing
            .set(self.medium().is_network() && may_harm(ask));
        let ending = self.await_answer(turn, ask, exchange, wait).await;
        if self.medium().is_network()
            && matches!(ending, Ok(Ending::Silence { .. } | Ending::GaveWay))
        {
            self.withdraw(turn, ask).await;
        }
        self.gateway.is_writing.set(false);
        match ending? {
            Ending::Answer(_, Answer::Refused(code)) if is_gateway_silence(code) => {
                note(Outcome::Silent);
                self.gateway.spoke_for_absent();
                Err(silence(self.place_of(ask.station)))
            }
            Ending::Answer(from, answer) => {
                note(Outcome::Answered);
                if answer == Answer::Dword(0) && !self.echoes() {
                    self.rule_out_echo(turn, ask, exchange, wait.earliest)
                        .await?;
                }
                Ok((from, answer))
            }
            Ending::Odd(oddity) => {
                // The wire has carried it well.
                note(Outcome::Answered);
                self.habits.borrow_mut().entry(ask.station).oddity = Some(oddity);
                let station = self.place_of(ask.station);
                Err(Code::Garbled.because(text!(
                    "bus.odd",
                    station = station,
                    oddity = oddity.words()
                )))
            }
            Ending::Garbage => {
                note(Outcome::Garbled);
                Err(garbage(self.place_of(ask.station)))
            }
            Ending::Silence { heard_anything } => {
                note(Outcome::Silent);
                let mut receiver = self.receiver.borrow_mut();
                if !heard_anything && receiver.echo == Echo::Unknown {
                    receiver.echo = Echo::No;
                }
                self.traffic
                    .borrow_mut()
                    .silence(self.clock.now(), ask.station);
                Err(silence(self.place_of(ask.station)))
            }
            Ending::GaveWay => Err(silence(self.place_of(ask.station))),
        }
    }

    /// The system would go on resending an unanswered request over a cut cable for many minutes.
    async fn withdraw(&self, turn: &Turn<'_>, ask: &Ask<'_>) {
        if ask.is_probe {
            self.gateway.ignored_probe();
        }
        if self.tcp_wait().is_some() {
            self.receiver.borrow_mut().start_afresh();
        }
        if may_harm(ask) || self.gateway.may_be_cut(ask.is_probe, self.clock.now()) {
            self.abort(turn).await;
        }
    }

    /// Returns once no write is on its way through a network.
    pub async fn await_writes(&self) {
        while self.gateway.is_writing.get() {
            self.clock.sleep(SLICE).await;
        }
    }

    /// `None` unless the link is Modbus TCP.
    pub(super) fn tcp_wait(&self) -> Option<Duration> {
        (self.medium() == Medium::ModbusTcp).then(|| self.gateway.wait())
    }
}

/// Makes a refusal an error.
pub(super) fn judge(answer: Answer, is_write: bool, place: Text) -> Result<Answer> {
    match answer {
        // It may yet be carried out, as one that got no answer may.
        Answer::Refused(ACKNOWLEDGE) if is_write => Err(silence(place)),
        Answer::Refused(code) => Err(Error::refusal(code)),
        answer => Ok(answer),
    }
}

/// A stop or a heartbeat does no harm late, and one that is on its way should get there.
fn may_harm(ask: &Ask<'_>) -> bool {
    ask.is_write && ask.priority <= Priority::Command
}

/// `place` comes from [`Bus::place_of`].
pub(crate) fn silence(place: Text) -> Error {
    Code::Timeout.because(text!("bus.timeout", station = place))
}

pub(crate) fn garbage(place: Text) -> Error {
    Code::Garbled.because(text!("bus.garbled", station = place))
}
