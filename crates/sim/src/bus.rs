use crate::habit::{CHATTER, CHATTER_PERIOD};
use crate::other_master::OtherMaster;
use crate::serve::Mood;
use crate::wire::Wire;
use crate::{Behaviours, Fault, Habit, Module, Signal};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Value, Values, channel_key};
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_protocol::modbus::rtu;
use busbench_protocol::{Line, Station};
use core::cell::{RefCell, RefMut};
use core::time::Duration;

const SLOWEST_ANSWER: Duration = Duration::from_millis(600);
const REST_NEEDED: Duration = Duration::from_millis(8);
/// How often an adapter hands over what it has received.
const FAST_ADAPTER_PERIOD: Duration = Duration::from_millis(1);
const SLOW_ADAPTER_PERIOD: Duration = Duration::from_millis(16);
/// One frame in this many is lost or spoilt, and one answer in that many is late.
const MISHAP_ODDS: u8 = 10;
const LATENESS_ODDS: u8 = 20;
const BUSY_ODDS: u8 = 4;

/// Something on the wire that is not a [`Module`], such as a device that a test has made up.
pub trait Device {
    /// Hears one whole frame, and gives its answer with the latency. `line` is `None` where line
    /// settings mean nothing.
    fn hear(&self, frame: &[u8], line: Option<Line>) -> Option<(Vec<u8>, Duration)>;
}

/// An adapter, a wire, and the modules on it.
pub struct Bus {
    clock: Rc<dyn Clock>,
    behaviours: Behaviours,
    pub(crate) inner: RefCell<Inner>,
}

pub(crate) struct Inner {
    pub modules: Vec<Module>,
    devices: Vec<Rc<dyn Device>>,
    pub faults: Vec<Fault>,
    next_id: u32,
    /// `None` while the port is closed.
    line: Option<Line>,
    wire: Wire,
    random: fastrand::Rng,
    other_master: OtherMaster,
    requests: u64,
    crowded_requests: u64,
}

impl Bus {
    /// An empty bus. The same `seed` gives the same faults at the same moments.
    pub fn new(clock: Rc<dyn Clock>, behaviours: Behaviours, seed: u64) -> Self {
        let inner = Inner {
            modules: Vec::new(),
            devices: Vec::new(),
            faults: Vec::new(),
            next_id: 1,
            line: None,
            wire: Wire::default(),
            random: fastrand::Rng::with_seed(seed),
            other_master: OtherMaster::default(),
            requests: 0,
            crowded_requests: 0,
        };
        Self {
            clock,
            behaviours,
            inner: RefCell::new(inner),
        }
    }

    /// Adds a module with its factory settings, at `station`.
    pub fn add(&self, description: &Arc<Description>, station: Station) -> RefMut<'_, Module> {
        RefMut::map(self.inner.borrow_mut(), |inner| {
            let index = inner.modules.len();
            inner.modules.push(Module::new(
                inner.next_id,
                description.clone(),
                station,
                &self.behaviours,
                self.clock.now(),
            ));
            inner.next_id += 1;
            &mut inner.modules[index]
        })
    }

    /// Adds a module that already has `settings`, as a site file gives them.
    pub fn add_configured(
        &self,
        description: &Arc<Description>,
        station: Station,
        settings: &Values,
    ) {
        let mut module = self.add(description, station);
        for (key, value) in settings.iter().filter(|(_, value)| **value != Value::None) {
            module.preset(key, value.clone());
        }
        // A unit that is set to a range has that range fitted.
        for channel in description.channels.numbers.clone() {
            let key = channel_key(channel, "fitted_ranges");
            if let Some(range) = settings.of_channel(channel, "range").text()
                && let Value::Text(fitted) = module.ram().get(&key).clone()
                && !fitted.split(", ").any(|name| name == range)
            {
                module.preset(&key, Value::Text([&fitted, range].join(", ")));
            }
        }
        module.power_cycle();
    }

    /// Puts `device` on the wire, with the faults that every module there meets.
    pub fn attach(&self, device: Rc<dyn Device>) {
        self.inner.borrow_mut().devices.push(device);
    }

    pub fn remove(&self, id: u32) {
        self.inner
            .borrow_mut()
            .modules
            .retain(|module| module.id != id);
    }

    /// A module as it is now.
    pub fn module(&self, id: u32) -> Option<RefMut<'_, Module>> {
        RefMut::filter_map(self.inner.borrow_mut(), |inner| {
            let index = inner.modules.iter().position(|module| module.id == id)?;
            inner.follow_wires(index, self.clock.now());
            inner.modules[index].advance(self.clock.now());
            inner.modules.get_mut(index)
        })
        .ok()
    }

    pub fn set_fault(&self, fault: Fault, on: bool) {
        let mut inner = self.inner.borrow_mut();
        inner.faults.retain(|&other| other != fault);
        if on {
            inner.faults.push(fault);
        }
        if on && fault == Fault::Unplugged {
            inner.line = None;
        }
    }

    /// How many requests were sent, and how many of them without the standard's silence before.
    pub fn request_counts(&self) -> (u64, u64) {
        let inner = self.inner.borrow();
        (inner.requests, inner.crowded_requests)
    }

    /// The answer to one whole frame, with no wire between: for other software, on a pty or over
    /// TCP, where line settings mean nothing.
    pub fn answer(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let answers = self
            .inner
            .borrow_mut()
            .deliver(frame, None, self.clock.now());
        answers.into_iter().next().map(|(answer, _)| answer)
    }
}

impl Inner {
    fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    fn strikes(&mut self, fault: Fault, one_in: u8) -> bool {
        self.has(fault) && self.random.u8(..one_in) == 0
    }

    fn open_line(&self) -> Result<Line, LinkError> {
        self.line
            .ok_or_else(|| LinkError::Gone("The simulated adapter is unplugged".into()))
    }

    /// Gives each wired input of a module the level of its source.
    fn follow_wires(&mut self, index: usize, now: Instant) {
        let wires: Vec<_> = self.modules[index]
            .signals
            .iter()
            .filter(|(_, signal)| matches!(signal, Signal::Wired { .. }))
            .map(|(key, signal)| (key.clone(), *signal))
            .collect();
        for (key, signal) in wires {
            let Signal::Wired { module, channel } = signal else {
                continue;
            };
            let level = self
                .modules
                .iter_mut()
                .find(|source| source.id == module)
                .and_then(|source| {
                    source.advance(now);
                    source.terminal(channel)
                });
            self.modules[index]
                .state
                .ram
                .set(&key, level.unwrap_or(0.0).into());
        }
    }

    /// What the modules that understand `line` answer, each with its latency.
    fn deliver(
        &mut self,
        frame: &[u8],
        line: Option<Line>,
        now: Instant,
    ) -> Vec<(Vec<u8>, Duration)> {
        let mood = Mood {
            mute: self.has(Fault::Mute),
            busy: self.strikes(Fault::Busy, BUSY_ODDS),
            ack_from_new_address: self.has(Fault::AckFromNewAddress),
        };
        let mut answers = Vec::new();
        for index in 0..self.modules.len() {
            if self.modules[index].is_unplugged {
                continue;
            }
            let own = self.modules[index].station().line;
            // A spare stop bit is idle line to the receiver; a missing one is a framing error.
            if line.is_none_or(|line| line.is_like(own) && line.stop_bits >= own.stop_bits) {
                self.follow_wires(index, now);
                let module = &mut self.modules[index];
                if let Some(answer) = module.hear(frame, now, mood) {
                    answers.push((answer, module.quirks.latency));
                }
            }
        }
        let devices = self.devices.iter();
        answers.extend(devices.filter_map(|device| device.hear(frame, line)));
        answers
    }

    fn send(&mut self, frame: &[u8], line: Line, now: Instant) {
        self.run_other_master(now);
        let sent = self.wire.transmit(frame.len(), line, now);
        if self.has(Fault::Echo) {
            self.wire.put(frame, sent.start, line);
        }
        if self.has(Fault::Glitches) {
            self.wire.put(&[0], sent.end, Line::new(line.baud + 1));
        }
        self.requests += 1;
        self.crowded_requests += u64::from(sent.rest < line.frame_gap());
        // A receiver takes half the standard's silence for the end of a frame.
        let rest_needed = if self.has(Fault::NeedsRest) {
            REST_NEEDED
        } else {
            line.frame_gap() / 2
        };
        if self.has(Fault::SwappedWires) {
            // The idle line reads as a break, which the adapter reports as a framing error.
            self.wire
                .put(&[0xFF, 0xFE, 0x7F], sent.end, Line::new(line.baud + 1));
        } else if sent.rest >= rest_needed && !self.strikes(Fault::LostRequests, MISHAP_ODDS) {
            self.carry_out(frame, line, sent.end);
        }
    }

    fn carry_out(&mut self, frame: &[u8], line: Line, end: Instant) {
        for (mut answer, mut latency) in self.deliver(frame, Some(line), end) {
            if self.strikes(Fault::LostAnswers, MISHAP_ODDS) {
                continue;
            }
            if self.strikes(Fault::Noise, MISHAP_ODDS) {
                let bit = self.random.usize(..8 * answer.len());
                answer[bit / 8] ^= 1 << (bit % 8);
            }
            if self.has(Fault::Junk) {
                answer = [
                    &[0x00, 0xFF][self.random.usize(..2)..],
                    &answer,
                    &[0; 2][self.random.usize(..3)..],
                ]
                .concat();
            }
            if self.has(Fault::SlowModules) {
                latency = SLOWEST_ANSWER;
            } else if self.strikes(Fault::LateAnswers, LATENESS_ODDS) {
                latency = SLOWEST_ANSWER.mul_f64(0.2 + 0.8 * self.random.f64());
            }
            self.wire
                .put(&answer, end + latency.max(line.frame_gap()), line);
        }
    }

    fn chatter(&mut self, now: Instant) {
        for module in &mut self.modules {
            if module.habits.has(Habit::Chatters) && now - module.chattered_at >= CHATTER_PERIOD {
                module.chattered_at = now;
                let station = module.station();
                self.wire
                    .put(&rtu::frame(station.address, &CHATTER), now, station.line);
            }
        }
    }

    fn run_other_master(&mut self, now: Instant) {
        if self.has(Fault::OtherMaster)
            && let Some((line, query)) = self.other_master.next_request(&self.modules, now)
        {
            let frame = query.frame();
            self.wire.put(&frame, now, line);
            self.carry_out(&frame, line, now + line.time_of(frame.len()));
            self.other_master.rest_from(self.wire.busy_until());
        }
    }
}

impl Link for Bus {
    fn medium(&self) -> Medium {
        Medium::Simulator
    }

    fn open(&self, line: Line) -> Task<'_, Result<(), LinkError>> {
        Box::pin(async move {
            let mut inner = self.inner.borrow_mut();
            inner.line = None;
            if inner.has(Fault::PortHeld) {
                return Err(LinkError::Unavailable("The simulated port is held".into()));
            }
            inner.line = (!inner.has(Fault::Unplugged)).then_some(line);
            inner.wire.discard_until(self.clock.now());
            inner.open_line().map(drop)
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        Box::pin(async move {
            let mut inner = self.inner.borrow_mut();
            let line = inner.open_line()?;
            inner.send(bytes, line, self.clock.now());
            Ok(())
        })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            loop {
                let wake = {
                    let (mut inner, now) = (self.inner.borrow_mut(), self.clock.now());
                    let line = inner.open_line()?;
                    inner.run_other_master(now);
                    inner.chatter(now);
                    let period = if inner.has(Fault::SlowAdapter) {
                        SLOW_ADAPTER_PERIOD
                    } else {
                        FAST_ADAPTER_PERIOD
                    };
                    match inner.wire.next_batch(period) {
                        Some(at) if at <= now => return Ok(Some(inner.wire.take_batch(at, line))),
                        _ if now >= deadline => return Ok(None),
                        at => at.map_or(deadline, |at| at.min(deadline)),
                    }
                };
                self.clock.sleep_until(wake).await;
            }
        })
    }

    fn close(&self) -> Task<'_, ()> {
        Box::pin(async move { self.inner.borrow_mut().line = None })
    }
}
