//! Moving and stopping motors. A move is never sent twice; a stop always is, until it shows.

use crate::bus::{LinkState, Patience, Priority, TICK};
use crate::error::{Code, Result};
use crate::module::driver::{Fields, Motor, WritableUnit};
use crate::module::{
    Addressee, Changes, Delivery, Inquiry, Module, ModuleId, MotorState, Naming, Reading, Roster,
    Sending,
};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{Value, Values};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::cell::RefCell;
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// A motor module may have no watchdog, so a jog is one move of this many seconds' worth of steps.
const JOG_SECONDS: f64 = 5.0;
/// A jog that is not asked for again within this time is stopped.
const JOG_LEASE: Duration = Duration::from_millis(750);
/// How long a caller waits for a stop to be confirmed. The stop is repeated after that too.
const STOP_PATIENCE: Duration = Duration::from_secs(3);
const BETWEEN_STOPS: Duration = Duration::from_millis(100);
/// A stop that has taken this long raises the alarm, even if no try has failed yet.
const ALARM_AFTER: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Motion {
    /// Negative steps go left.
    By(f64),
    To(f64),
    /// Starts the motor, or keeps it going. It must be asked for again and again, or the motor stops.
    Jog {
        rightwards: bool,
    },
}

#[derive(Default)]
struct Drive {
    /// Every stop cancels the moves that were waiting.
    stops: u32,
    stopping: Option<Stopping>,
    jog_ends: Option<Instant>,
}

/// A stop that has not been confirmed.
struct Stopping {
    immediate: bool,
    asked_at: Instant,
    /// When it was last asked for.
    renewed_at: Instant,
    /// `None` while a try is under way.
    next_try: Option<Instant>,
    failure: Option<Text>,
}

pub(crate) struct Motors {
    roster: Rc<Roster>,
    drives: RefCell<BTreeMap<ModuleId, Drive>>,
}

impl Motors {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            drives: RefCell::default(),
        }
    }

    pub async fn start(&self, id: ModuleId, motion: Motion, hz: f64) -> Result<()> {
        let connection = &self.roster.connection;
        let ((module, motor), permit) = (self.motor(id)?, connection.control.permit()?);
        let is_jog = matches!(motion, Motion::Jog { .. });
        let stops = self.with_drive(id, |drive| drive.stops);
        let check_not_stopped = || match self
            .with_drive(id, |drive| drive.stops == stops && drive.stopping.is_none())
        {
            true => Ok(()),
            false => Err(Code::Cancelled.because(text!("motor.stopped"))),
        };
        if is_jog {
            self.with_drive(id, |drive| {
                drive.jog_ends = drive.jog_ends.map(|_| connection.now() + JOG_LEASE)
            });
        }
        let _lock = module.lock(Priority::Command).await;
        self.roster
            .identifier()
            .trust(&module, Priority::Command)
            .await?;
        module.check_addressee(Addressee::ThisUnit)?;
        let before = MotorState::read(&module, Reading::COMMAND).await?;
        let Some(steps) = steps_for(motion, hz, &before) else {
            return Ok(());
        };
        check_move(steps, hz, &before)?;

        let sending = Sending {
            patience: Patience::Long,
            ..Sending::ONCE
        };
        let job = with_params(&module, motor.start(steps, hz))?;
        let sent = module
            .writer(permit)
            .guarded_by(&check_not_stopped)
            .send(&job, sending)
            .await;
        module.wants_poll.set(true);
        self.with_drive(id, |drive| {
            drive.jog_ends = is_jog.then(|| connection.now() + JOG_LEASE)
        });
        match sent? {
            Delivery::Acknowledged => Ok(()),
            // The motor was at rest, so any movement shows that the job landed.
            Delivery::Unacknowledged => match MotorState::read(&module, Reading::COMMAND).await {
                Ok(after) if after.is_running || after.position != before.position => Ok(()),
                _ => Err(Code::OutcomeUnknown.because(text!("motor.unacknowledged"))),
            },
        }
    }

    pub async fn stop(&self, id: ModuleId, immediate: bool) -> Result<()> {
        let connection = &self.roster.connection;
        let (module, motor) = self.motor(id)?;
        if matches!(connection.bus.state(), LinkState::Listening(_)) {
            connection.bus.check_open()?;
        }
        // On a device that is only taken for a motor, a stop may be any other write.
        if module.naming.get() == Naming::Chosen {
            module.check_addressee(Addressee::ThisModel)?;
        }
        let deadline = connection.now() + STOP_PATIENCE;
        self.ask_to_stop(id, immediate);
        self.try_stopping(&module, motor).await;
        while let Some(failure) =
            self.with_drive(id, |drive| Some(drive.stopping.as_ref()?.failure.clone()))
        {
            if connection.now() >= deadline {
                let cause = failure.unwrap_or_default();
                return Err(
                    Code::OutcomeUnknown.because(text!("motor.stop-unconfirmed", cause = cause))
                );
            }
            connection.sleep(TICK).await;
        }
        Ok(())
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
        module.check_at_rest().await?;
        motor
            .release(WritableUnit::new(module.writer(permit))?)
            .await
    }

    /// The motors that were told to stop, and may still be running.
    pub fn alarms(&self) -> Vec<ModuleId> {
        let now = self.roster.connection.now();
        let is_alarming = |stopping: &Stopping| {
            stopping.failure.is_some() || now - stopping.asked_at > ALARM_AFTER
        };
        let drives = self.drives.borrow();
        let alarming = drives
            .iter()
            .filter(|(_, drive)| drive.stopping.as_ref().is_some_and(is_alarming));
        alarming
            .map(|(&id, _)| id)
            .filter(|&id| self.roster.get(id).is_ok())
            .collect()
    }

    /// Stops the jogs that nobody holds, and repeats the stops that are due. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let now = self.roster.connection.now();
        let ids: Vec<ModuleId> = self.drives.borrow().keys().copied().collect();
        let mut tries = Vec::new();
        for id in ids {
            let Ok((module, motor)) = self.motor(id) else {
                continue;
            };
            let is_let_go =
                self.with_drive(id, |drive| drive.jog_ends.is_some_and(|end| end <= now));
            let is_due = self.with_drive(id, |drive| {
                drive
                    .stopping
                    .as_mut()
                    .is_some_and(|own| own.next_try.take_if(|at| *at <= now).is_some())
            });
            if is_let_go {
                self.ask_to_stop(id, false);
            }
            if is_let_go || is_due {
                tries.push(async move { self.try_stopping(&module, motor).await });
            }
        }
        futures_util::future::join_all(tries).await;
        TICK
    }

    /// A soft stop never takes the place of an immediate one.
    fn ask_to_stop(&self, id: ModuleId, immediate: bool) {
        let now = self.roster.connection.now();
        self.with_drive(id, |drive| {
            drive.stops += 1;
            drive.jog_ends = None;
            let stopping = drive.stopping.get_or_insert(Stopping {
                immediate,
                asked_at: now,
                renewed_at: now,
                next_try: None,
                failure: None,
            });
            stopping.immediate |= immediate;
            stopping.renewed_at = now;
            stopping.next_try = None;
        });
    }

    async fn try_stopping(&self, module: &Module, motor: &dyn Motor) {
        let is_immediate =
            || self.with_drive(module.id, |drive| Some(drive.stopping.as_ref()?.immediate));
        let Some(immediate) = is_immediate() else {
            return;
        };
        let outcome = self.send_stop(module, motor, immediate).await;
        // Braking is no answer to an immediate stop that was asked for meanwhile.
        if is_immediate() != Some(immediate) {
            return;
        }
        let next_try = self.roster.connection.now() + BETWEEN_STOPS;
        self.with_drive(module.id, |drive| match (outcome, &mut drive.stopping) {
            (Err(error), Some(stopping)) => {
                stopping.next_try = Some(next_try);
                stopping.failure = Some(error.text);
            }
            _ => drive.stopping = None,
        });
    }

    /// As a rule nothing is read first. `Ok` if the motor is then at rest, or braking as it was told to.
    async fn send_stop(&self, module: &Module, motor: &dyn Motor, immediate: bool) -> Result<()> {
        let connection = &self.roster.connection;
        let urgent = Priority::urgent(connection.now());
        let renewed_at =
            self.with_drive(module.id, |drive| Some(drive.stopping.as_ref()?.renewed_at));
        let is_fresh = renewed_at.is_some_and(|at| connection.now() - at < STOP_PATIENCE);
        check_not_swapped(&self.roster, module, urgent, is_fresh).await?;
        let formats = || {
            motor
                .formats()
                .iter()
                .map(|key| (key, module.value(key)))
                .collect::<Values>()
        };
        let sent_in = formats();
        let has_failed = self.with_drive(module.id, |drive| {
            drive
                .stopping
                .as_ref()
                .is_some_and(|own| own.failure.is_some())
        });
        let is_format_sure =
            !has_failed && sent_in.iter().all(|(_, format)| *format != Value::None);
        let mut is_acknowledged = true;
        let stop = with_params(module, motor.stop(immediate))?;
        let mut possible = motor.possible_formats(module.values().clone());
        if is_format_sure {
            possible.truncate(1);
        }
        for formats in possible {
            is_acknowledged &= module.send_stop(&stop, &formats, urgent).await.is_ok();
        }
        module.wants_poll.set(true);
        // This reads the formats again too, in case the request went out in stale ones. Only the
        // first look is urgent, so that a dead motor does not hold the bus.
        let priority = if has_failed {
            Priority::Command
        } else {
            urgent
        };
        let how = Reading {
            tries: 1,
            ..Reading::COMMAND.at(priority)
        };
        let state = MotorState::read(module, how).await?;
        let is_braking = !immediate && is_acknowledged && (!is_format_sure || sent_in == formats());
        if state.is_running && !is_braking {
            Err(text!("motor.still-running").into())
        } else {
            Ok(())
        }
    }

    fn with_drive<T>(&self, id: ModuleId, work: impl FnOnce(&mut Drive) -> T) -> T {
        work(self.drives.borrow_mut().entry(id).or_default())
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

fn with_params(module: &Module, fields: Fields) -> Result<Changes<'_>> {
    fields
        .into_iter()
        .map(|(key, value)| Ok((module.param(key)?, value)))
        .collect()
}

/// Fails if a motor has been away for long, and another device may be in its place. A stop that
/// `is_fresh` still goes to a place that is silent, since the motor may hear and not be heard.
async fn check_not_swapped(
    roster: &Roster,
    module: &Module,
    priority: Priority,
    is_fresh: bool,
) -> Result<()> {
    if !module.has_been_absent() {
        return Ok(());
    }
    let (connection, station) = (&roster.connection, module.station.get());
    let found = Inquiry::new(connection, station, priority)
        .finds(module, 1)
        .await;
    let answered_at = connection.bus.health.borrow().answered_at(station);
    let is_silent = answered_at.is_none_or(|at| connection.now() - at > STOP_PATIENCE);
    match found {
        Ok(true) => Ok(()),
        Err(_) if is_silent && is_fresh => Ok(()),
        Err(error) if error.code != Code::NoSuchRegister => Err(error),
        _ => {
            module.suspect();
            module.wants_poll.set(true);
            Err(module.swap_notice().into())
        }
    }
}

/// `None` if there is nothing to do.
fn steps_for(motion: Motion, hz: f64, state: &MotorState) -> Option<f64> {
    match motion {
        Motion::By(steps) => Some(steps),
        Motion::To(target) if target == state.position => None,
        Motion::To(target) => Some(target - state.position),
        Motion::Jog { .. } if state.is_running => None,
        Motion::Jog { rightwards: true } => Some(libm::ceil(hz * JOG_SECONDS)),
        Motion::Jog { rightwards: false } => Some(-libm::ceil(hz * JOG_SECONDS)),
    }
}

fn check_move(steps: f64, hz: f64, state: &MotorState) -> core::result::Result<(), Text> {
    let is_blocked = if steps < 0.0 {
        state.is_at_left_switch
    } else {
        state.is_at_right_switch
    };
    if !(hz > 0.0 && state.speeds.contains(hz)) {
        Err(text!(
            "motor.bad-frequency",
            hz = hz,
            range = Text::plain(&state.speeds)
        ))
    } else if steps != libm::trunc(steps) || !(1.0..=u32::MAX.into()).contains(&steps.abs()) {
        Err(text!("motor.bad-steps", steps = steps))
    } else if state.is_running {
        Err(text!("motor.busy"))
    } else if is_blocked {
        Err(text!("motor.at-switch"))
    } else {
        Ok(())
    }
}
