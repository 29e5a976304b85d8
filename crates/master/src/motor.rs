//! Moving and stopping a WAD-STEP-BUS. A move is never sent twice; a stop always is, until it shows.

use crate::bus::{Ask, Patience, Priority};
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, ModuleId, Result, Session};
use alloc::vec::Vec;
use busbench_devices::{Cell, Family, Range, Raw, Value};
use busbench_protocol::{Protocol, Query};
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

const START: f64 = 1.0;
const RELEASE: f64 = 2.0;
const HALT: f64 = 255.0;
/// The module has no watchdog, so a jog is a series of moves no longer than this.
const JOG_SECONDS: f64 = 0.25;

const STATE: [&str; 6] = [
    "motor.position",
    "motor.frequency",
    "motor.left_switch",
    "motor.right_switch",
    "motor.min_frequency",
    "motor.max_frequency",
];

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

impl Session {
    /// Resolves once the move has started.
    pub async fn move_motor(&self, id: ModuleId, motion: Motion, hz: f64) -> Result<()> {
        let (module, permit) = (self.motor(id)?, self.permit()?);
        let stops = module.stops.get();
        let _lock = module.lock.take(Priority::Command).await;
        self.trust(&module, Priority::Command).await?;
        self.fetch_keys(&module, &STATE, Reading::COMMAND).await?;
        let number = |key| module.value(key).number().unwrap_or(0.0);
        let position = number("motor.position");
        let steps = match motion {
            Motion::Jog { .. } if number("motor.frequency") != 0.0 => return Ok(()),
            Motion::Jog { rightwards } => {
                libm::ceil(hz * JOG_SECONDS) * if rightwards { 1.0 } else { -1.0 }
            }
            Motion::To(target) if target == position => return Ok(()),
            Motion::To(target) => target - position,
            Motion::By(steps) => steps,
        };
        let speeds = Range {
            min: number("motor.min_frequency"),
            max: number("motor.max_frequency"),
            unit: "Hz".into(),
        };
        let refusal = if !(hz > 0.0 && speeds.contains(hz)) {
            Some(text!(
                "motor.bad-frequency",
                hz = hz,
                range = Text::plain(speeds)
            ))
        } else if steps != libm::trunc(steps) || !(1.0..=u32::MAX.into()).contains(&steps.abs()) {
            Some(text!("motor.bad-steps", steps = steps))
        } else if number("motor.frequency") != 0.0 {
            Some(text!("motor.busy"))
        } else {
            module
                .value(if steps < 0.0 {
                    "motor.left_switch"
                } else {
                    "motor.right_switch"
                })
                .is_on()
                .then(|| text!("motor.at-switch"))
        };
        refusal.map_or(Ok(()), Err)?;

        let station = module.station.get();
        let guard = || {
            self.honour(permit).and(module.is_still_at(station))?;
            if module.stops.get() == stops {
                Ok(())
            } else {
                Err(Code::Cancelled.because(text!("motor.stopped")))
            }
        };
        let ask = Ask {
            patience: Patience::Long,
            ..Ask::write(station, job(&module, hz, steps)?, Priority::Command, &guard)
        };
        let sent = self.bus.exchange(ask).await;
        module.polled_at.set(None);
        if !sent.as_ref().is_err_and(|error| error.is_unanswered()) {
            return sent.map(drop);
        }
        // The motor was at rest, so any movement shows that the job landed.
        let is_read = self
            .fetch_keys(&module, &STATE, Reading::COMMAND)
            .await
            .is_ok();
        let has_moved =
            is_read && (number("motor.frequency") != 0.0 || number("motor.position") != position);
        if has_moved {
            Ok(())
        } else {
            Err(Code::OutcomeUnknown.because(text!("motor.unacknowledged")))
        }
    }

    /// Goes ahead of everything that is waiting, and needs no control.
    pub async fn stop_motor(&self, id: ModuleId, immediate: bool) -> Result<()> {
        let module = self.motor(id)?;
        module.stops.set(module.stops.get() + 1);
        let (station, urgent) = (module.station.get(), Priority::urgent(self.now()));
        let orders = ["word_order", "dword_order"];
        if orders.iter().any(|key| module.value(key) == Value::None) {
            self.fetch_keys(
                &module,
                &orders,
                Reading {
                    priority: urgent,
                    ..Reading::COMMAND
                },
            )
            .await?;
        }
        let mut failure = text!("motor.still-running");
        for _ in 0..3 {
            let query = if immediate {
                module.write_query(module.param("job.command")?, &HALT.into(), None)?
            } else {
                job(&module, 0.0, 0.0)?
            };
            let ask = Ask {
                patience: Patience::Tries(3),
                ..Ask::write(station, query, urgent, &|| Ok(()))
            };
            let (sent, order) = (self.bus.exchange(ask).await, module.value("word_order"));
            // This reads the byte order again too, in case the command went out in a stale one.
            let read = self.fetch_keys(&module, &STATE, Reading::COMMAND).await;
            let is_braking = !immediate && sent.is_ok() && order == module.value("word_order");
            match read {
                Ok(()) if is_braking || !module.value("motor.frequency").is_on() => return Ok(()),
                Err(error) if !error.is_unanswered() => return Err(error),
                Err(error) => failure = error.text,
                Ok(()) => {}
            }
        }
        Err(Code::OutcomeUnknown.because(text!("motor.stop-unconfirmed", cause = failure)))
    }

    /// Stops every motor on the bus at once. Gives the first failure.
    pub async fn stop_motors(&self) -> Result<()> {
        let motors: Vec<ModuleId> = self
            .all_modules()
            .iter()
            .map(|module| module.id)
            .filter(|&id| self.motor(id).is_ok())
            .collect();
        futures_util::future::join_all(motors.into_iter().map(|id| self.stop_motor(id, true)))
            .await
            .into_iter()
            .collect()
    }

    /// Takes the current off the windings, so that the shaft turns freely.
    pub async fn release_motor(&self, id: ModuleId) -> Result<()> {
        let (module, permit) = (self.motor(id)?, self.permit()?);
        let _lock = module.lock.take(Priority::Command).await;
        self.trust(&module, Priority::Command).await?;
        self.fetch_keys(&module, &STATE, Reading::COMMAND).await?;
        if module.value("motor.frequency").is_on() {
            return Err(text!("motor.busy").into());
        }
        self.send_once(
            &module,
            module.param("job.command")?,
            &RELEASE.into(),
            permit,
            3,
        )
        .await
    }

    fn motor(&self, id: ModuleId) -> Result<alloc::rc::Rc<Module>> {
        let module = self.module(id)?;
        if module.described()?.family == Some(Family::WadStep) {
            Ok(module)
        } else {
            Err(text!("motor.none", model = module.title()).into())
        }
    }
}

/// The whole job and its start in one request, so that no half of it can land alone. A frequency
/// of 0 makes it the soft stop.
fn job(module: &Module, hz: f64, steps: f64) -> Result<Query> {
    let fields = [
        ("job.frequency", hz.into()),
        ("job.rightwards", (steps > 0.0).into()),
        ("job.steps", steps.abs().into()),
        ("job.command", Value::from(START)),
    ];
    let mut words = Vec::new();
    for (key, value) in &fields {
        if let Raw::Words(own) =
            module
                .param(key)?
                .encode(Protocol::Modbus, value, None, &module.values())?
        {
            words.extend(own);
        }
    }
    let query = match module
        .param(fields[0].0)?
        .place(Protocol::Modbus)
        .map(|place| &place.cell)
    {
        Some(&Cell::Registers { table, start, .. }) => Cell::Registers {
            table,
            start,
            count: words.len() as u16,
        }
        .write_query(module.station.get(), &Raw::Words(words), false),
        _ => None,
    };
    Ok(query.ok_or_else(|| text!("motor.none", model = module.title()))?)
}
