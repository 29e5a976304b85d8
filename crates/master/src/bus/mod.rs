//! The one queue onto the wire.

mod admission;
mod attendance;
mod blocked;
mod deadlines;
mod exchange;
mod gateway;
mod habits;
mod health;
mod ledger;
mod meaning;
mod oddity;
mod overheard;
mod pacing;
mod receiver;
mod repeats;
mod schedule;
mod traffic;
mod turn;
mod unusual;
mod waiting;
mod wire;

pub(crate) use attendance::{Absence, Attendance};
pub(crate) use deadlines::TimeoutChange;
pub(crate) use exchange::{Ask, BUSY_PAUSE, Guard, Patience, USUAL_TRIES, garbage, silence};
pub(crate) use habits::Habits;
pub use health::Counters;
pub(crate) use health::{Health, Outcome, Symptom, Try};
pub(crate) use oddity::Oddity;
pub(crate) use overheard::{Conversation, Overheard};
pub(crate) use schedule::{Cost, Schedule, Watchdog};
pub use traffic::FrameKind;
pub(crate) use traffic::{Frame, Traffic};
pub(crate) use turn::{Priority, Turn, Turns};

use crate::error::{Code, Error, Result};
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use blocked::Blocked;
use busbench_link::{Clock, Instant, Link, LinkError, Medium};
use busbench_protocol::{Answer, Line, Query, Station};
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use core::ops::RangeInclusive;
use core::task::Waker;
use core::time::Duration;
use deadlines::AnnouncedTimeout;
use gateway::Gateway;
use receiver::{Echo, Receiver};
use serde::{Deserialize, Serialize};

/// How often waiting work looks up.
pub(crate) const TICK: Duration = Duration::from_millis(20);
/// Stands for no exchange at all, so that every answer that comes is a late one.
const NO_EXCHANGE: u64 = u64::MAX;
/// A stock FTDI adapter holds received bytes for up to 16 ms.
pub(crate) const USB_DELAY: Duration = Duration::from_millis(20);
/// The slowest modules in the field take 600 ms.
pub(crate) const SLOWEST_MODULE: Duration = Duration::from_millis(700);
/// How long background work holds back after a command, in case another follows.
const COMMAND_PAUSE: Duration = Duration::from_millis(25);
/// However busy the commands are, background work gets a turn this often.
const LONGEST_HOLD_BACK: Duration = Duration::from_millis(500);

const POLL_MS: RangeInclusive<u32> = 10..=60_000;
const TIMEOUT_MS: RangeInclusive<u32> = 10..=5000;
const LONGEST_GAP_MS: u32 = 500;

/// The user's settings for the wire. Stored as it stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// Between polls of the module on screen.
    pub poll_ms: u32,
    /// The least silence before a request. The standard's is kept in any case.
    pub gap_ms: u32,
    /// How long a module may take to start its answer; `None` follows its measured latency.
    pub timeout_ms: Option<u32>,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            poll_ms: 200,
            gap_ms: 0,
            timeout_ms: None,
        }
    }
}

impl Timing {
    pub(crate) fn check(self) -> Result<()> {
        let is_sane = POLL_MS.contains(&self.poll_ms)
            && self.gap_ms <= LONGEST_GAP_MS
            && self.timeout_ms.is_none_or(|ms| TIMEOUT_MS.contains(&ms));
        if is_sane {
            Ok(())
        } else {
            Err(text!("bus.bad-timing").into())
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum LinkState {
    Open,
    /// Nothing is sent, not even a stop.
    Listening(Line),
    /// The session is trying to get it back.
    Lost(Text),
    Closed,
}

/// What came in while one caller held the turn.
#[derive(Default)]
pub(crate) struct Gathered {
    /// Answers to the caller's own exchange: the query, who answered, and what, unless damaged.
    pub answers: Vec<(Rc<Query>, u8, Option<Answer>)>,
    /// Bytes that answer nothing of ours.
    pub stray: Vec<u8>,
    pub framing_errors: u32,
    pub heard_anything: bool,
}

impl Gathered {
    /// Leaving aside what an undriven line yields.
    pub fn first_stray_byte(&self) -> Option<u8> {
        self.stray
            .iter()
            .copied()
            .find(|&byte| !is_idle_junk(&[byte]))
    }
}

pub(crate) struct Bus {
    link: Rc<dyn Link>,
    clock: Rc<dyn Clock>,
    timing: Rc<Cell<Timing>>,
    state: RefCell<LinkState>,
    pub turns: Turns,
    pub health: RefCell<Health>,
    pub habits: RefCell<Habits>,
    pub attendance: RefCell<Attendance>,
    pub traffic: RefCell<Traffic>,
    /// Since listening last began.
    pub overheard: RefCell<Overheard>,
    /// The watchdogs that are being fed.
    pub schedule: RefCell<Schedule>,
    announced: RefCell<BTreeMap<Station, AnnouncedTimeout>>,
    /// Wakes the job that feeds.
    feeder: Cell<Option<Waker>>,
    receiver: RefCell<Receiver>,
    blocked: Blocked,
    /// What has come for each exchange that has lent its turn while it waits for an answer.
    interrupted: RefCell<BTreeMap<u64, Gathered>>,
    gateway: Gateway,
    /// The last settings that opened, and whether the port is open now.
    line: Cell<(Line, bool)>,
    /// The end of the last byte on the wire, ours or not.
    quiet_since: Cell<Instant>,
    heard_at: Cell<Instant>,
    /// Smoothed.
    reopening_time: Cell<Duration>,
    exchanges: Cell<u64>,
    commands_waiting: Cell<u32>,
    last_command: Cell<Instant>,
    last_background: Cell<Instant>,
}

impl Bus {
    pub async fn open(
        link: Rc<dyn Link>,
        clock: Rc<dyn Clock>,
        timing: Rc<Cell<Timing>>,
        line: Line,
    ) -> Result<Self> {
        let began = clock.now();
        link.open(line).await?;
        Ok(Self {
            reopening_time: Cell::new(clock.now() - began),
            overheard: RefCell::default(),
            traffic: RefCell::new(Traffic::new(clock.now(), clock.unix_ms())),
            quiet_since: Cell::new(clock.now()),
            link,
            clock,
            timing,
            state: RefCell::new(LinkState::Open),
            turns: Turns::default(),
            health: RefCell::default(),
            habits: RefCell::default(),
            attendance: RefCell::default(),
            schedule: RefCell::default(),
            announced: RefCell::default(),
            feeder: Cell::default(),
            receiver: RefCell::default(),
            blocked: Blocked::default(),
            interrupted: RefCell::default(),
            gateway: Gateway::default(),
            line: Cell::new((line, true)),
            heard_at: Cell::default(),
            exchanges: Cell::default(),
            commands_waiting: Cell::default(),
            last_command: Cell::default(),
            last_background: Cell::default(),
        })
    }

    pub fn medium(&self) -> Medium {
        self.link.medium()
    }

    pub fn place_of(&self, station: Station) -> Text {
        place_name(self.medium(), station).into()
    }

    pub fn line(&self) -> Line {
        self.line.get().0
    }

    pub fn echoes(&self) -> bool {
        matches!(self.receiver.borrow().echo, Echo::Yes(_))
    }

    pub fn new_exchange(&self) -> u64 {
        self.exchanges.replace(self.exchanges.get() + 1)
    }

    /// Fails unless requests may be sent.
    pub fn check_open(&self) -> Result<()> {
        match &*self.state.borrow() {
            LinkState::Open => Ok(()),
            LinkState::Listening(_) => Err(Code::ReadOnly.because(text!("bus.listening"))),
            LinkState::Lost(cause) => Err(Code::Disconnected.because(cause.clone())),
            LinkState::Closed => Err(Code::Disconnected.because(text!("link.closed"))),
        }
    }

    pub fn state(&self) -> LinkState {
        self.state.borrow().clone()
    }

    pub fn is_listening(&self) -> bool {
        matches!(*self.state.borrow(), LinkState::Listening(_))
    }

    /// Whether the port is open, at `line`.
    pub fn is_open_at(&self, line: Line) -> bool {
        self.line.get() == (line, true)
    }

    /// What a change of line takes on this computer, with this adapter.
    pub fn reopening_time(&self) -> Duration {
        self.reopening_time.get()
    }

    /// Stops transmitting once the exchange under way has ended, or with `None` starts again.
    pub async fn listen(&self, line: Option<Line>) {
        let _turn = self.turns.take(Priority::Command).await;
        if self.state() != LinkState::Closed {
            self.state
                .replace(line.map_or(LinkState::Open, LinkState::Listening));
        }
    }

    pub async fn close(&self) {
        self.state.replace(LinkState::Closed);
        let _turn = self.turns.take(Priority::urgent(self.clock.now())).await;
        self.link.close().await;
    }

    pub async fn take_turn(&self, priority: Priority) -> Turn<'_> {
        if priority < Priority::Steady {
            self.hold_back().await;
        }
        self.turns.take(priority).await
    }

    /// Waits for a run of commands to end, but not for ever.
    async fn hold_back(&self) {
        loop {
            let now = self.clock.now();
            let is_busy =
                self.commands_waiting.get() > 0 || now < self.last_command.get() + COMMAND_PAUSE;
            if !is_busy || now > self.last_background.get() + LONGEST_HOLD_BACK {
                self.last_background.set(now);
                break;
            }
            self.clock.sleep(COMMAND_PAUSE).await;
        }
    }

    /// Takes in what has arrived unasked, and reopens a lost link.
    pub async fn tend(&self) {
        self.habits.borrow_mut().expire(self.clock.now());
        if !self.turns.is_free() || *self.state.borrow() == LinkState::Closed {
            return;
        }
        let turn = self.turns.take(Priority::Poll).await;
        let state = self.state.borrow().clone();
        let line = if let LinkState::Listening(line) = state {
            line
        } else {
            self.line()
        };
        match self.set_line(&turn, line).await {
            Ok(()) => {
                if matches!(self.state(), LinkState::Lost(_)) {
                    self.state.replace(LinkState::Open);
                }
                self.gather(
                    &turn,
                    NO_EXCHANGE,
                    self.clock.now(),
                    &mut Gathered::default(),
                )
                .await
                .ok();
            }
            Err(error) => self.lose(&error),
        }
    }

    /// Whether bytes have come that are neither an echo nor yet a whole frame.
    pub fn is_mid_frame(&self) -> bool {
        self.receiver.borrow().is_mid_frame(self.clock.now())
    }

    pub fn heard_at(&self) -> Instant {
        self.heard_at.get()
    }

    pub fn write_off(&self, query: &Query) {
        self.receiver.borrow_mut().ledger.write_off(query);
    }

    /// Drops all that was learnt of the device at `station`, because another may be there now. That
    /// includes what its description stated. Answers that are still owed stay in the ledger.
    pub fn forget_device(&self, station: Station) {
        self.habits.borrow_mut().forget(station);
        self.health.borrow_mut().forget(station);
        self.schedule.borrow_mut().forget(station);
        self.announced.borrow_mut().remove(&health::key(station));
    }

    pub fn gap(&self, line: Line) -> Duration {
        let standard = if self.medium() == Medium::ModbusTcp {
            Duration::ZERO
        } else {
            line.frame_gap()
        };
        standard.max(Duration::from_millis(self.timing.get().gap_ms.into()))
    }

    pub fn longest_wait(&self) -> Duration {
        SLOWEST_MODULE.max(Duration::from_millis(
            self.timing.get().timeout_ms.unwrap_or(0).into(),
        ))
    }

    pub async fn set_line(&self, _turn: &Turn<'_>, line: Line) -> Result<()> {
        if self.is_open_at(line) {
            return Ok(());
        }
        // Closing the port would cut off a frame that is still leaving it.
        self.clock
            .sleep_until(self.quiet_since.get() + self.line().frame_gap())
            .await;
        self.flush(NO_EXCHANGE, &mut Gathered::default());
        self.line.set((self.line(), false));
        let began = self.clock.now();
        self.watch(self.link.open(line).await)?;
        self.reopening_time
            .set((3 * self.reopening_time.get() + (self.clock.now() - began)) / 4);
        self.line.set((line, true));
        self.quiet_since.set(self.clock.now());
        self.gateway.proven(self.clock.now());
        Ok(())
    }

    /// Resets a network connection, so that nothing still on its way can land later. The next
    /// request opens a new one.
    async fn abort(&self, _turn: &Turn<'_>) {
        self.link.close().await;
        self.line.set((self.line(), false));
    }

    fn watch<T>(&self, result: core::result::Result<T, LinkError>) -> Result<T> {
        result.map_err(|error| {
            let is_gone = !matches!(error, LinkError::Unavailable(_));
            let error = Error::from(error);
            if is_gone {
                self.lose(&error);
            }
            error
        })
    }

    fn lose(&self, error: &Error) {
        self.line.set((self.line(), false));
        self.attendance.borrow_mut().miss_all();
        // It may come back as another adapter.
        self.receiver.borrow_mut().echo = Echo::Unknown;
        if self.state() == LinkState::Open {
            self.health.borrow_mut().counters.losses += 1;
        }
        // Listening stays on, so that a returning adapter does not start to transmit.
        if matches!(*self.state.borrow(), LinkState::Open | LinkState::Lost(_)) {
            self.state.replace(LinkState::Lost(error.text.clone()));
        }
    }
}

/// A station in words. On a network its line settings are the gateway's, and not known here.
pub fn place_name(medium: Medium, station: Station) -> String {
    if medium.is_network() {
        format!("#{} · {}", station.address, station.protocol)
    } else {
        station.to_string()
    }
}

/// What a line without bias resistors yields when nobody drives it.
fn is_idle_junk(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| matches!(byte, 0x00 | 0xFF))
}
