//! One physical device in the cabinet, and what it tells the judge.

mod built_in;
mod made_up;
mod memory;

pub use built_in::BuiltIn;
pub use made_up::MadeUp;

use crate::dice::Dice;
use crate::model::Model;
use busbench_devices::{Value, Values};
use busbench_link::{Clock, Instant};
use busbench_protocol::modbus::{Request, rtu};
use busbench_protocol::{Line, Protocol, Station};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

const LATENCY: Duration = Duration::from_millis(4);
const EXCEPTION: u8 = 0x80;

/// What a write did to a device.
#[derive(Clone, Debug)]
pub enum Effect {
    Set {
        key: String,
        value: Value,
        /// As [`Device::content`] gives it.
        content: Value,
    },
    /// A heartbeat, a selector, or a write that changed nothing.
    Upkeep,
    /// Something that no call can have asked for, in words.
    Stray(String),
}

pub struct Watchdog {
    pub timeout: Duration,
    pub fed_at: Instant,
    pub is_fed_by_write: bool,
    /// By its feeding itself, or for the rest of the register that is written.
    pub needs_a_read: bool,
}

/// A device's own memory and behaviour.
pub trait Device {
    fn model(&self) -> String;

    /// Where it answers now.
    fn station(&self) -> Station;

    /// Hears any frame at its line settings, and answers it or keeps silent.
    fn hear(&mut self, frame: &[u8], now: Instant, effects: &mut Vec<Effect>) -> Option<Vec<u8>>;

    /// The rest that it needs between two requests.
    fn rest(&self) -> Duration {
        Duration::ZERO
    }

    /// Whether this very unit has the value.
    fn gives(&self, key: &str) -> bool;

    /// In engineering units.
    fn value(&self, key: &str) -> Value;

    /// The value in a form that no edit of the description changes.
    fn content(&self, key: &str) -> Value;

    /// Whether the value would outlast a power cut.
    fn is_saved(&self, key: &str) -> bool;

    /// How far two numbers may differ, and be the same value of `key`.
    fn tolerance(&self, key: &str) -> f64;

    /// A value that a user might give `key`.
    fn any_value(&self, key: &str, dice: &mut Dice) -> Value;

    /// A value that `key` cannot take, though it is near to one that it can.
    fn unfit_value(&self, _key: &str, _dice: &mut Dice) -> Option<Value> {
        None
    }

    /// `None` unless its watchdog runs.
    fn watchdog(&self) -> Option<Watchdog>;

    /// What a user who has the unit in hand can state of it.
    fn stated(&self) -> Values;

    /// The two ends of the range of the level `key`.
    fn range(&self, key: &str) -> Option<(f64, f64)>;

    /// Whether its maker says that its selectors change nothing.
    fn has_free_selectors(&self) -> bool {
        false
    }

    /// Whether a page that has the `known` values cannot tell what `key` is.
    fn may_hide(&self, _key: &str, _known: &Values) -> bool {
        false
    }

    /// What a meter on the output reads.
    fn terminal(&self, _channel: u8) -> Option<f64> {
        None
    }

    fn change_inputs(&mut self, dice: &mut Dice);

    fn power_cycle(&mut self);

    /// Takes the meaning of its registers from an edited description, if that is its own.
    fn follow_description(&mut self, _model: &Model) {}
}

/// What a device does wrong for a while.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spell {
    /// With this exception.
    RefusesReads(u8),
    RefusesWrites(u8),
    /// It refuses reads of everything but the registers that name it.
    RefusesValues(u8),
    /// It carries writes out, and does not answer them.
    LosesAcknowledgements,
    /// It acknowledges writes, and does not carry them out.
    IgnoresWrites,
    /// One answer in so many loses its first bytes.
    SpoilsAnswers(u8),
}

/// A write that a unit has heard.
pub struct Hearing {
    pub unit: usize,
    pub effects: Vec<Effect>,
}

pub struct Unit {
    /// Its position among all the units of a visit.
    pub number: usize,
    /// Its place in the cabinet, which it may have taken from another unit.
    pub slot: usize,
    pub device: RefCell<Box<dyn Device>>,
    pub is_plugged_in: Cell<bool>,
    pub spell: Cell<Option<Spell>>,
    /// When its memory last changed by no write.
    pub disturbed_at: Cell<Instant>,
    /// When it last acknowledged a write that it did not carry out.
    pub ignored_at: Cell<Instant>,
    /// When a spell or a time without power last ended.
    pub unwell_at: Cell<Instant>,
    /// When it last took a value.
    pub written_at: Cell<Instant>,
    answers: Cell<u32>,
    clock: Rc<dyn Clock>,
    /// Shared by all units, and emptied by the judge.
    hearings: Rc<RefCell<Vec<Hearing>>>,
}

impl Unit {
    pub fn new(
        (number, slot): (usize, usize),
        device: Box<dyn Device>,
        clock: Rc<dyn Clock>,
        hearings: Rc<RefCell<Vec<Hearing>>>,
    ) -> Self {
        Self {
            number,
            slot,
            device: RefCell::new(device),
            is_plugged_in: Cell::new(true),
            spell: Cell::default(),
            disturbed_at: Cell::default(),
            ignored_at: Cell::default(),
            unwell_at: Cell::default(),
            written_at: Cell::default(),
            answers: Cell::default(),
            clock,
            hearings,
        }
    }

    pub fn station(&self) -> Station {
        self.device.borrow().station()
    }

    pub fn model(&self) -> String {
        self.device.borrow().model()
    }

    pub fn value(&self, key: &str) -> Value {
        self.device.borrow().value(key)
    }

    /// Whether `one` and `other` are the same value of `key`.
    pub fn is_same(&self, key: &str, one: &Value, other: &Value) -> bool {
        match (one, other) {
            (Value::Number(one), Value::Number(other)) => {
                // A 32-bit float has seven digits.
                let is_exact = |number: &f64| number.fract() == 0.0 && number.abs() < 2f64.powi(53);
                let rounding = if is_exact(one) && is_exact(other) {
                    0.0
                } else {
                    one.abs() * 1e-7
                };
                (one - other).abs() <= self.device.borrow().tolerance(key).max(rounding)
            }
            _ => one == other,
        }
    }

    /// Whether it has changed since `time`, or has acknowledged a selector and not taken it.
    pub fn may_have_misled_since(&self, time: Instant) -> bool {
        let times = [&self.written_at, &self.disturbed_at, &self.ignored_at];
        times.iter().any(|at| at.get() >= time)
    }

    /// Whether `key` is an input far beyond its range, as after a change of that. No register holds it.
    pub fn is_off_scale(&self, key: &str) -> bool {
        let range = self
            .device
            .borrow()
            .range(key)
            .filter(|_| key.ends_with(".input"));
        let level = self.value(key).number();
        range
            .zip(level)
            .is_some_and(|((least, most), level)| (level - most).abs() > 2.0 * (most - least))
    }

    /// Whether `key` is the output of a channel that has no range.
    pub fn is_switched_off(&self, key: &str) -> bool {
        key.ends_with(".output") && self.device.borrow().range(key).is_none()
    }

    /// Whether `level` is the safe value of the output `key`, or the nearest that its range has.
    pub fn is_safe(&self, key: &str, level: &Value) -> bool {
        let Some(channel) = key.strip_suffix(".output") else {
            return false;
        };
        let safe = self.value(&format!("{channel}.safe_value")).number();
        let range = self.device.borrow().range(key);
        safe.zip(range).is_some_and(|(safe, (min, max))| {
            self.is_same(key, level, &safe.clamp(min, max).into())
        })
    }

    pub fn has_free_selectors(&self) -> bool {
        self.device.borrow().has_free_selectors()
    }

    pub fn may_hide(&self, key: &str, known: &Values) -> bool {
        self.device.borrow().may_hide(key, known)
    }

    /// The answer that its spell gives in place of the device's own.
    fn spell_answer(&self, request: &Request) -> Option<Vec<u8>> {
        let is_write = !request.written().is_empty();
        let names_it = request.extent().1 < 200;
        let pdu = match self.spell.get()? {
            Spell::RefusesReads(code) if !is_write => vec![request.function() | EXCEPTION, code],
            Spell::RefusesValues(code) if !is_write && !names_it => {
                vec![request.function() | EXCEPTION, code]
            }
            Spell::RefusesWrites(code) if is_write => vec![request.function() | EXCEPTION, code],
            Spell::IgnoresWrites if is_write => {
                self.ignored_at.set(self.clock.now());
                request.encode_answer(&busbench_protocol::Answer::Done)
            }
            _ => return None,
        };
        Some(rtu::frame(self.station().address, &pdu))
    }

    fn answer(
        &self,
        frame: &[u8],
        request: Option<&Request>,
        effects: &mut Vec<Effect>,
    ) -> Option<Vec<u8>> {
        let is_write = request.is_some_and(|request| !request.written().is_empty());
        let answer = request.and_then(|request| self.spell_answer(request));
        let answer = answer.or_else(|| {
            self.device
                .borrow_mut()
                .hear(frame, self.clock.now(), effects)
        });
        if is_write && effects.is_empty() {
            effects.push(Effect::Upkeep);
        }
        let mut answer = answer?;
        self.answers.set(self.answers.get() + 1);
        match self.spell.get() {
            Some(Spell::LosesAcknowledgements) if is_write => return None,
            Some(Spell::SpoilsAnswers(every))
                if self.answers.get().is_multiple_of(every.into()) =>
            {
                answer.splice(..3, [0xC5, 0x30]);
            }
            _ => {}
        }
        Some(answer)
    }
}

impl std::fmt::Display for Unit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            out,
            "unit {} ({} #{})",
            self.number,
            self.model(),
            self.station().address
        )
    }
}

impl busbench_sim::Device for Unit {
    fn hear(&self, frame: &[u8], line: Option<Line>) -> Option<(Vec<u8>, Duration)> {
        let station = self.station();
        if line.is_some_and(|line| !line.is_like(station.line)) {
            return None;
        }
        let addressed = rtu::open(frame).filter(|(address, _)| *address == station.address);
        let is_addressed = match station.protocol {
            Protocol::Dcon => {
                frame.get(1..3) == Some(format!("{:02X}", station.address).as_bytes())
            }
            _ => addressed.is_some(),
        };
        let request = addressed
            .filter(|_| station.protocol == Protocol::Modbus)
            .and_then(|(_, pdu)| Request::decode(pdu));
        let mut effects = Vec::new();
        let answer = if self.is_plugged_in.get() {
            self.answer(frame, request.as_ref(), &mut effects)
        } else {
            None
        };
        if is_addressed && !effects.is_empty() {
            self.hearings.borrow_mut().push(Hearing {
                unit: self.number,
                effects,
            });
        }
        answer.map(|answer| (answer, LATENCY))
    }
}
