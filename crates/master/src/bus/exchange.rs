//! One request and its answer, with retries.

use super::schedule::Reply;
use super::waiting::{Ending, SLICE};
use super::wire::is_host_ok;
use super::{Bus, Echo, Gathered, Outcome, Priority, Turn};
use crate::error::{ACKNOWLEDGE, BUSY, Code, Error, Result, is_busy, is_gateway_silence};
use busbench_link::{Instant, Medium};
use busbench_protocol::{Answer, Query, Station};
use busbench_text::{Text, text};
use core::time::Duration;

pub(crate) const USUAL_TRIES: u8 = 3;
/// Before a module that said "busy" is asked again.
pub(crate) const BUSY_PAUSE: Duration = Duration::from_millis(150);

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
    /// It has a feeding's priority only because a feeding needs its answer first.
    pub prepares_feeding: bool,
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
            prepares_feeding: false,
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
            prepares_feeding: true,
            ..Self::read(station, query, priority)
        }
    }

    /// Whether it is the request that feeds a watchdog, whose answer nobody reads.
    pub(super) fn feeds(&self) -> bool {
        self.priority.is_feeding() && !self.prepares_feeding
    }

    /// The query, and its selector if it has one.
    pub(super) fn queries(&self) -> impl Iterator<Item = &Query> {
        core::iter::once(&self.query).chain(&self.selector)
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
        // How the last try that was sent has ended.
        let mut failure = None;
        let (mut attempt, mut lost_selectors) = (0, 0);
        let mut has_spare_try = !ask.is_write && !ask.priority.is_feeding();
        while attempt < tries {
            let (turn, waiting) = match self.clear_turn(&ask, exchange, attempt, None).await {
                Err(error) if error.code == Code::NotSent => return failure.unwrap_or(Err(error)),
                cleared => cleared?,
            };
            let selected = self
                .select(&turn, &ask, exchange, attempt.max(lost_selectors))
                .await;
            let is_selected = selected == Ok(Answer::Done);
            let requests = self.health.borrow().counters.requests;
            let result = if is_selected {
                self.attempt(&turn, &ask, exchange, attempt).await
            } else {
                selected.map(|refusal| (ask.station.address, refusal))
            };
            let was_interrupted = self.health.borrow().counters.requests > requests + 1;
            if ask.priority == Priority::Command {
                self.last_command.set(self.clock.now());
            }
            drop((turn, waiting));
            match &result {
                Ok((_, Answer::Refused(code))) if is_busy(*code) && attempt + 1 < tries => {
                    self.clock.sleep(BUSY_PAUSE).await;
                }
                Err(error) if error.is_unanswered() && !is_selected => {
                    lost_selectors += 1;
                    if !self.was_too_soon(&ask).await && lost_selectors >= USUAL_TRIES {
                        let cause = text!("bus.not-selected", station = self.place_of(ask.station));
                        // For a read, that is silence like any other. A write has not gone out.
                        let code = if ask.is_write {
                            Code::NotSent
                        } else {
                            error.code
                        };
                        return failure.unwrap_or(Err(code.because(cause)));
                    }
                    continue;
                }
                Err(error) if error.code == Code::Timeout => {
                    // A read gets its try back if it came too soon, or another frame may have hit its answer.
                    let is_excused = was_interrupted && core::mem::take(&mut has_spare_try)
                        || self.was_too_soon(&ask).await && !ask.is_write;
                    // Garbage says more than silence does.
                    if !matches!(failure, Some(Err(_))) {
                        failure = Some(result);
                    }
                    attempt += u8::from(!is_excused);
                    continue;
                }
                Err(error) if error.code == Code::Garbled => {}
                Ok(_) if ask.priority == Priority::Poll => {
                    self.retest_pace(ask.station).await;
                    return result;
                }
                _ => return result,
            }
            if result.is_err() || failure.is_none() {
                failure = Some(result);
            }
            attempt += 1;
        }
        failure.unwrap_or_else(|| Err(not_sent(self.place_of(ask.station))))
    }

    /// Whether `ask` was ignored because its device needs a rest, which it gets from now on.
    async fn was_too_soon(&self, ask: &Ask<'_>) -> bool {
        let must_test = ask.series.is_none()
            && ask.priority <= Priority::Command
            && !ask.priority.is_feeding()
            && self
                .habits
                .borrow_mut()
                .of_mut(ask.station)
                .is_some_and(|habit| habit.ignored_request(self.clock.now()));
        // Whatever goes wrong in the test, a write's caller must hear that it may have landed.
        must_test && self.test_pace(ask.station, ask.priority).await == Ok(true)
    }

    /// Sends the selector of `ask`, if it has one, and lets the device rest. Gives a refusal, or `Done`.
    async fn select(
        &self,
        turn: &Turn<'_>,
        ask: &Ask<'_>,
        exchange: u64,
        attempt: u8,
    ) -> Result<Answer> {
        let Some(selector) = &ask.selector else {
            return Ok(Answer::Done);
        };
        let select = Ask {
            query: selector.clone(),
            selector: None,
            ..ask.clone()
        };
        match self.attempt(turn, &select, exchange, attempt).await?.1 {
            // Whatever becomes of the selector, the request itself has not been taken.
            Answer::Refused(ACKNOWLEDGE) => Ok(Answer::Refused(BUSY)),
            refusal @ Answer::Refused(_) => Ok(refusal),
            _ => {
                self.rest_in_turn(turn, ask).await?;
                Ok(Answer::Done)
            }
        }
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
            self.note_reply(ask, sent, Reply::Accepted);
            return Ok((0, Answer::Done));
        }
        let wait = self.wait_for(ask, attempt, sent);
        let note = |outcome| {
            if outcome == Outcome::Silent && ask.priority != Priority::Scan {
                self.attendance
                    .borrow_mut()
                    .missed(ask.station, self.clock.unix_ms());
            }
            self.health
                .borrow_mut()
                .tried(ask.station, self.clock.now(), outcome, ask.is_probe)
        };
        self.gateway
            .is_writing
            .set(self.medium().is_network() && may_harm(ask));
        let ending = self.await_answer(turn, ask, exchange, wait).await;
        if self.medium().is_network()
            && matches!(ending, Ok(Ending::Silence { .. } | Ending::Withdrawn))
        {
            self.withdraw(turn, ask).await;
        }
        self.gateway.is_writing.set(false);
        let ending = ending?;
        self.note_reply(ask, sent, ending.reply());
        match ending {
            Ending::Answer(_, Answer::Refused(code)) if is_gateway_silence(code) => {
                note(Outcome::Silent);
                self.gateway.spoke_for_absent(code, self.clock.now() - sent);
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
                self.attendance
                    .borrow_mut()
                    .heard(ask.station, self.clock.unix_ms());
                self.habits.borrow_mut().entry(ask.station).oddity = Some(oddity);
                let station = self.place_of(ask.station);
                Err(Error::odd_answer(text!(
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
            Ending::Withdrawn => Err(silence(self.place_of(ask.station))),
        }
    }

    fn note_reply(&self, ask: &Ask<'_>, sent: Instant, reply: Reply) {
        let mut schedule = self.schedule.borrow_mut();
        if ask.feeds() {
            schedule.note_feeding(ask.station, sent, self.clock.now(), reply);
        } else {
            schedule.note_request(ask.station, sent, reply);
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
    ask.is_write && !ask.priority.is_stop() && !ask.priority.is_feeding()
}

/// `place` comes from [`Bus::place_of`].
pub(crate) fn silence(place: Text) -> Error {
    Code::Timeout.because(text!("bus.timeout", station = place))
}

pub(super) fn not_sent(place: Text) -> Error {
    Code::NotSent.because(text!("bus.not-sent", station = place))
}

pub(crate) fn garbage(place: Text) -> Error {
    Code::Garbled.because(text!("bus.garbled", station = place))
}
