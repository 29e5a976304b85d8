//! Sending one checked value, and making sure that it arrived.

use crate::bus::{Ask, Patience, Priority};
use crate::control::Permit;
use crate::module::Module;
use crate::read::Reading;
use crate::{Code, Result, Session};
use alloc::boxed::Box;
use alloc::vec::Vec;
use busbench_devices::{Family, Param, Read, Role, Value};
use busbench_link::Task;
use busbench_protocol::Query;
use busbench_text::text;

const TRIES: usize = 3;

impl Session {
    /// Runs `work` with a RIO's programming enabled, and puts that register back whatever happens.
    pub(crate) async fn unlocked(
        &self,
        module: &Module,
        is_needed: bool,
        permit: Permit,
        work: Task<'_, Result<()>>,
    ) -> Result<()> {
        let Some(lock) = module.param("unlocked").ok().filter(|_| {
            is_needed
                && module
                    .description
                    .as_ref()
                    .is_some_and(|own| own.family == Some(Family::Rio))
        }) else {
            return work.await;
        };
        self.fetch(module, &[lock], Reading::COMMAND).await?;
        if module.value(&lock.key).is_on() {
            return work.await;
        }
        let tidying = self.tidying(permit);
        let result = match self
            .write_one(module, lock, &true.into(), permit, Priority::Command)
            .await
        {
            Ok(()) => work.await,
            failed => failed,
        };
        result.and(
            self.write_one(
                module,
                lock,
                &false.into(),
                tidying.permit,
                Priority::Command,
            )
            .await,
        )
    }

    /// Writes one value and reads it back. A setting that the module already has is not sent.
    pub(crate) fn write_one<'a>(
        &'a self,
        module: &'a Module,
        param: &'a Param,
        value: &'a Value,
        permit: Permit,
        priority: Priority,
    ) -> Task<'a, Result<()>> {
        Box::pin(async move {
            let protocol = module.station.get().protocol;
            if !param.is_readable_on(protocol) {
                return self.send_once(module, param, value, permit, 1).await;
            }
            if matches!(param.role, Role::Setting | Role::Calibration)
                && !module.differs(param, value)
            {
                return Ok(());
            }
            let how = Reading {
                priority,
                ..Reading::STREAM
            };
            let blame = |code: Code, cause| code.because(param.blame(cause));
            for _ in 0..TRIES {
                let current = match param.place(protocol).filter(|place| place.bits.is_some()) {
                    Some(place) => Some(
                        self.read_cell(
                            module,
                            &Read {
                                cell: place.cell.clone(),
                                select: param.select.clone(),
                            },
                            how,
                        )
                        .await?,
                    ),
                    None => None,
                };
                let (query, selector) = (
                    module.write_query(param, value, current.as_ref())?,
                    self.selector(module, param.select.as_ref())?,
                );
                let is_acknowledged = self
                    .send(
                        module,
                        query,
                        selector,
                        permit,
                        priority,
                        Patience::Tries(1),
                    )
                    .await
                    .map_err(|error| error.reworded(|cause| param.blame(cause)))?;
                let shown = param
                    .mirror
                    .as_deref()
                    .and_then(|key| module.param(key).ok());
                if let Err(error) = self
                    .fetch(
                        module,
                        &[param].into_iter().chain(shown).collect::<Vec<_>>(),
                        how,
                    )
                    .await
                {
                    return Err(blame(
                        Code::OutcomeUnknown,
                        text!("write.unverified", cause = error.text),
                    ));
                }
                let (found, known) = (module.value(&param.key), module.values());
                if param.confirms(protocol, value, &found, &known) {
                    if matches!(param.role, Role::Setting | Role::Calibration)
                        && module.described()?.has_flash()
                    {
                        module.unsaved.borrow_mut().set(&param.key, found);
                    }
                    return Ok(());
                }
                if is_acknowledged {
                    return Err(blame(
                        Code::Mismatch,
                        text!(
                            "write.mismatch",
                            wanted = param.show(value, &known),
                            found = param.show(&found, &known)
                        ),
                    ));
                }
            }
            Err(blame(Code::Timeout, text!("write.never-landed")))
        })
    }

    /// Sends one write, once. False if no acknowledgement came, in which case it may have landed.
    pub(crate) async fn send(
        &self,
        module: &Module,
        query: Query,
        selector: Option<Query>,
        permit: Permit,
        priority: Priority,
        patience: Patience,
    ) -> Result<bool> {
        let station = module.station.get();
        let guard = || self.honour(permit).and(module.is_still_at(station));
        match self
            .bus
            .exchange(Ask {
                selector,
                patience,
                ..Ask::write(station, query, priority, &guard)
            })
            .await
        {
            Err(error) if error.is_unanswered() => Ok(false),
            other => other.map(|_| true),
        }
    }
}
