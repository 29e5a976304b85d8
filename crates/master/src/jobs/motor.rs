//! Moving and stopping motors. A move is never sent twice; a stop always is, until it shows.

use crate::bus::{Ask, Patience, Priority, USUAL_TRIES};
use crate::error::{Code, Result};
use crate::module::driver::{Motor, Unit, WritableUnit};
use crate::module::{Module, ModuleId, Reading, Roster};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use busbench_devices::{Range, Value, Values};
use busbench_text::{Text, text};
use core::cell::RefCell;
use serde::{Deserialize, Serialize};

/// A motor module may have no watchdog, so a jog is a series of moves no longer than this.
const JOG_SECONDS: f64 = 0.25;
const STOP_ROUNDS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Motion {
    /// Negative steps go left.
    By(f64),
    To(f64),
    /// One short move, or nothing if the motor is still busy with the last.
    Jog {
        rightwards: bool,
    },
}

/// A motor as it has just been read.
struct State {
    position: f64,
    is_running: bool,
    is_at_left_switch: bool,
    is_at_right_switch: bool,
    speeds: Range,
}

impl State {
    async fn read(module: &Module) -> Result<Self> {
        const KEYS: [&str; 6] = [
            "motor.position",
            "motor.frequency",
            "motor.left_switch",
            "motor.right_switch",
            "motor.min_frequency",
            "motor.max_frequency",
        ];
        module.reader(Reading::COMMAND).fetch_keys(&KEYS).await?;
        let [position, frequency, left, right, slowest, fastest] =
            KEYS.map(|key| module.value(key));
        let number = |value: Value| value.number().unwrap_or(0.0);
        Ok(Self {
            position: number(position),
            is_running: frequency.is_on(),
            is_at_left_switch: left.is_on(),
            is_at_right_switch: right.is_on(),
            speeds: Range {
                min: number(slowest),
                max: number(fastest),
                unit: "Hz".into(),
            },
        })
    }

    /// `None` if there is nothing to do.
    fn steps_for(&self, motion: Motion, hz: f64) -> Option<f64> {
        match motion {
            Motion::By(steps) => Some(steps),
            Motion::To(target) if target == self.position => None,
            Motion::To(target) => Some(target - self.position),
            Motion::Jog { .. } if self.is_running => None,
            Motion::Jog { rightwards: true } => Some(libm::ceil(hz * JOG_SECONDS)),
            Motion::Jog { rightwards: false } => Some(-libm::ceil(hz * JOG_SECONDS)),
        }
    }

    fn check_move(&self, steps: f64, hz: f64) -> core::result::Result<(), Text> {
        let is_blocked = if steps < 0.0 {
            self.is_at_left_switch
        } else {
            self.is_at_right_switch
        };
        if !(hz > 0.0 && self.speeds.contains(hz)) {
            Err(text!(
                "motor.bad-frequency",
                hz = hz,
                range = Text::plain(&self.speeds)
            ))
        } else if steps != libm::trunc(steps) || !(1.0..=u32::MAX.into()).contains(&steps.abs()) {
            Err(text!("motor.bad-steps", steps = steps))
        } else if self.is_running {
            Err(text!("motor.busy"))
        } else if is_blocked {
            Err(text!("motor.at-switch"))
        } else {
            Ok(())
        }
    }
}

pub(crate) struct Motors {
    roster: Rc<Roster>,
    /// Counts each motor's stops, every one of which cancels the moves that were waiting.
    stops: RefCell<BTreeMap<ModuleId, u32>>,
}

impl Motors {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            stops: RefCell::default(),
        }
    }

    pub async fn start(&self, id: ModuleId, motion: Motion, hz: f64) -> Result<()> {
        let connection = &self.roster.connection;
        let ((module, motor), permit) = (self.motor(id)?, connection.control.permit()?);
        let stops = self.stops_of(id);
        let _lock = module.lock(Priority::Command).await;
        self.roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        let before = State::read(&module).await?;
        let Some(steps) = before.steps_for(motion, hz) else {
            return Ok(());
        };
        before.check_move(steps, hz)?;

        let station = module.station.get();
        let guard = || {
            connection.control.honour(permit)?;
            module.check_still_at(station)?;
            if self.stops_of(id) != stops {
                return Err(Code::Cancelled.because(text!("motor.stopped")));
            }
            Ok(())
        };
        let query = motor.start(unit(&module)?, steps, hz)?;
        let ask = Ask {
            patience: Patience::Long,
            ..Ask::write(station, query, Priority::Command, &guard)
        };
        let sent = connection.bus.exchange(ask).await;
        module.wants_poll.set(true);
        match sent {
            Ok(_) => Ok(()),
            // The motor was at rest, so any movement shows that the job landed.
            Err(error) if error.is_unanswered() => match State::read(&module).await {
                Ok(after) if after.is_running || after.position != before.position => Ok(()),
                _ => Err(Code::OutcomeUnknown.because(text!("motor.unacknowledged"))),
            },
            Err(error) => Err(error),
        }
    }

    pub async fn stop(&self, id: ModuleId, immediate: bool) -> Result<()> {
        let connection = &self.roster.connection;
        let (module, motor) = self.motor(id)?;
        *self.stops.borrow_mut().entry(id).or_default() += 1;
        let (station, urgent) = (module.station.get(), Priority::urgent(connection.now()));
        let formats = || {
            motor
                .formats()
                .iter()
                .map(|key| (key, module.value(key)))
                .collect::<Values>()
        };
        if formats().iter().any(|(_, format)| *format == Value::None) {
            module
                .reader(Reading::COMMAND.at(urgent))
                .fetch_keys(motor.formats())
                .await?;
        }
        let mut failure = text!("motor.still-running");
        for _ in 0..STOP_ROUNDS {
            let (query, sent_in) = (motor.stop(unit(&module)?, immediate)?, formats());
            let ask = Ask {
                patience: Patience::Tries(USUAL_TRIES),
                ..Ask::write(station, query, urgent, &|| Ok(()))
            };
            let is_acknowledged = connection.bus.exchange(ask).await.is_ok();
            // This reads the formats again too, in case the request went out in stale ones.
            let state = State::read(&module).await;
            let is_braking = !immediate && is_acknowledged && sent_in == formats();
            match state {
                Ok(state) if is_braking || !state.is_running => return Ok(()),
                Ok(_) => {}
                Err(error) if error.is_unanswered() => failure = error.text,
                Err(error) => return Err(error),
            }
        }
        Err(Code::OutcomeUnknown.because(text!("motor.stop-unconfirmed", cause = failure)))
    }

    pub async fn stop_all(&self) -> Result<()> {
        let modules = self.roster.all();
        let motors = modules
            .iter()
            .filter(|module| module.driver.motor().is_some());
        let stops = motors.map(|module| self.stop(module.id, true));
        futures_util::future::join_all(stops)
            .await
            .into_iter()
            .collect()
    }

    pub async fn release(&self, id: ModuleId) -> Result<()> {
        let ((module, motor), permit) = (self.motor(id)?, self.roster.connection.control.permit()?);
        let _lock = module.lock(Priority::Command).await;
        self.roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        if State::read(&module).await?.is_running {
            return Err(text!("motor.busy").into());
        }
        motor
            .release(WritableUnit::new(module.writer(permit))?)
            .await
    }

    fn stops_of(&self, id: ModuleId) -> u32 {
        self.stops.borrow().get(&id).copied().unwrap_or(0)
    }

    fn motor(&self, id: ModuleId) -> Result<(Rc<Module>, &'static dyn Motor)> {
        let module = self.roster.get(id)?;
        module.described()?;
        match module.driver.motor() {
            Some(motor) => Ok((module, motor)),
            None => Err(text!("motor.none", model = module.title()).into()),
        }
    }
}

fn unit(module: &Module) -> Result<Unit<'_>> {
    Unit::new(module.reader(Reading::COMMAND))
}
