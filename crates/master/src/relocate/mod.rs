//! Changing a module's address, line settings or protocol without losing it.

mod route;

use crate::bus::Priority;
use crate::identify::Inquiry;
use crate::module::Module;
use crate::read::Reading;
use crate::storage::Storage;
use crate::{Code, ModuleId, ModuleView, Result, Session, Unfinished};
use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use busbench_devices::{Description, Family, Value};
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};

const JOURNAL: &str = "relocation/";
/// Where a RIO answers while jumper JP1 is fitted, and where a new RIO or PRE does.
pub(crate) const FACTORY_STATION: Station = Station::new(Protocol::Modbus, 1, Line::new(115_200));

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relocation {
    /// It answers at the new settings, and they are saved.
    Done,
    /// Nothing was written: a RIO's line settings change only with JP1 fitted.
    NeedsJumper,
    /// Written and saved. They apply after a power cycle, on a RIO with JP1 removed.
    AfterPowerCycle,
}

/// Stored before the first write.
#[derive(Serialize, Deserialize)]
struct Journal {
    model: String,
    serial: Option<u32>,
    /// The old settings, those passed on the way, and the new ones.
    stations: Vec<Station>,
}

pub(crate) fn unfinished(storage: &Storage) -> Vec<Unfinished> {
    let entry = |key: String| {
        let journal: Journal = storage.get(&key)?;
        let (old, new) = (
            journal.stations.first()?.to_string(),
            journal.stations.last()?.to_string(),
        );
        let what = text!(
            "relocate.unfinished",
            model = journal.model,
            old = old,
            new = new
        );
        Some(Unfinished {
            simulated: key.contains("/simulator/"),
            is_calibration: false,
            what,
            key,
        })
    };
    storage
        .keys(JOURNAL)
        .into_iter()
        .filter_map(entry)
        .collect()
}

impl Session {
    pub async fn relocate(&self, id: ModuleId, target: Station) -> Result<Relocation> {
        let (module, permit) = (self.module(id)?, self.permit()?);
        let _lock = module.lock.take(Priority::Command).await;
        module.check_free()?;
        let description = module.described()?;
        let old = module.station.get();
        self.check_relocation(description, old, target)?;
        let is_jumpered = description.family == Some(Family::Rio);
        if target == old && !is_jumpered {
            return Ok(Relocation::Done);
        }
        self.check_listed_vacancy(&module, target)?;
        if is_jumpered && !self.find_jumpered(&module).await? {
            return Ok(if target == old {
                Relocation::Done
            } else {
                Relocation::NeedsJumper
            });
        }
        self.verify(&module, Priority::Command, 3).await?;
        let route = if is_jumpered {
            [target].into()
        } else {
            self.route_to(&module, target).await?
        };
        for &stop in route
            .iter()
            .filter(|stop| !stop.is_like(module.station.get()))
        {
            match self.call(stop, stop == target).await {
                Ok(_) => {
                    return Err(text!(
                        "relocate.taken",
                        station = stop.to_string(),
                        model = text!("module.unknown")
                    )
                    .into());
                }
                Err(error) if error.code == Code::Timeout => {}
                Err(error) => return Err(error),
            }
        }

        let storage = &self.engine.storage;
        let key = storage.fresh_key(
            &format!("{JOURNAL}{}/", self.scope()),
            self.engine.clock.unix_ms(),
        );
        let stations = [old, module.station.get()]
            .into_iter()
            .chain(route.iter().copied())
            .collect();
        storage
            .put(
                &key,
                &Journal {
                    model: description.model.clone(),
                    serial: module.serial,
                    stations,
                },
            )
            .await?;
        self.stop_patterns_of(id);
        let memo_key = module.memo_key(self.scope());

        self.unlocked(
            &module,
            true,
            permit,
            Box::pin(async {
                for &stop in &route {
                    self.step_to(&module, stop, permit).await?;
                }
                Ok(())
            }),
        )
        .await?;
        self.run_command(&module, "save", permit).await?;
        if !is_jumpered && module.station.get() != target {
            self.search(&module, &[target, module.station.get()])
                .await?;
        }
        let has_arrived = !is_jumpered && module.station.get() == target;

        // A module without a serial number is remembered by its place.
        let here = module.station.replace(target);
        self.remember(&module).await;
        if module.memo_key(self.scope()) != memo_key {
            storage.remove(&memo_key).await;
        }
        module.station.set(here);
        self.remember_station(target).await;
        if has_arrived {
            storage.remove(&key).await;
        }
        Ok(if has_arrived {
            Relocation::Done
        } else {
            Relocation::AfterPowerCycle
        })
    }

    /// Looks for a module whose re-addressing was cut short, or waited for a power cycle. Gives it,
    /// and whether it has arrived. Only reads are sent.
    pub async fn find_relocated(&self, key: &str) -> Result<(ModuleView, bool)> {
        let journal: Journal = self
            .engine
            .storage
            .get(key)
            .ok_or_else(|| text!("module.no-such"))?;
        let is_it = |module: &Module| {
            module.model() == Some(&journal.model) && module.serial == journal.serial
        };
        let listed = journal
            .stations
            .iter()
            .filter_map(|&station| self.module_at(station))
            .find(|module| is_it(module));
        for &station in journal.stations.iter().rev() {
            let inquiry = match self.call(self.reachable(station), false).await {
                Err(error) if error.is_unanswered() => continue,
                other => other?,
            };
            if let Some(listed) = listed
                .as_ref()
                .filter(|_| self.module_at(station).is_none())
                && self
                    .is_same(
                        listed,
                        &mut Inquiry::new(inquiry.station, Priority::Command),
                        3,
                    )
                    .await?
            {
                self.bus
                    .health
                    .borrow_mut()
                    .forget(listed.station.replace(inquiry.station));
            }
            let module = self.enlist(inquiry).await?;
            if !is_it(&module) {
                continue;
            }
            module.distrust_settings();
            let description = module.described()?;
            let mut has_arrived = journal
                .stations
                .last()
                .is_some_and(|target| target.is_like(station));
            if description.family == Some(Family::Rio) {
                self.fetch_keys(&module, &["jumper_fitted"], Reading::COMMAND)
                    .await?;
                has_arrived &= !module.value("jumper_fitted").is_on();
            } else if description.has_flash() && !station.is_like(journal.stations[0]) {
                // Nothing tells whether the save went through.
                module
                    .unsaved
                    .borrow_mut()
                    .set("line.address", Value::Number(station.address.into()));
            }
            if has_arrived {
                self.engine.storage.remove(key).await;
            }
            return Ok((self.module_view(&module), has_arrived));
        }
        let places: Text = journal
            .stations
            .iter()
            .map(|station| station.to_string())
            .collect();
        Err(Code::Timeout.because(text!("relocate.not-found", places = places)))
    }

    fn check_relocation(
        &self,
        description: &Description,
        old: Station,
        target: Station,
    ) -> Result<()> {
        if !description
            .param("line.address")
            .is_some_and(|address| address.access == busbench_devices::Access::ReadWrite)
        {
            return Err(text!("relocate.unsupported", model = &description.model).into());
        }
        // A network link has a placeholder for a line, which the model need not support.
        let is_network = self.bus.medium().is_network();
        if is_network
            && (Station {
                address: old.address,
                ..target
            }) != old
        {
            return Err(text!("relocate.behind-gateway").into());
        }
        description.check_station(target)?;
        if description.station_of(&description.line_values(target), old) != target {
            return Err(text!(
                "line.unsupported",
                model = &description.model,
                what = target.to_string()
            )
            .into());
        }
        Ok(())
    }

    /// An address is taken if a module that answers has it at the same rate, whatever it speaks.
    fn check_listed_vacancy(&self, module: &Module, station: Station) -> Result<()> {
        let has_it = |other: &&alloc::rc::Rc<Module>| {
            let own = other.station.get();
            other.id != module.id
                && other.failures.get() == 0
                && (own.address, own.line.baud) == (station.address, station.line.baud)
        };
        match self.modules.borrow().iter().find(has_it) {
            Some(other) => Err(text!(
                "relocate.taken",
                station = other.station.get().to_string(),
                model = other.title()
            )
            .into()),
            None => Ok(()),
        }
    }

    /// Whether JP1 is fitted. If so, the module's station becomes the one that the jumper gives it.
    async fn find_jumpered(&self, module: &Module) -> Result<bool> {
        let here = module.station.get();
        match self
            .fetch_keys(module, &["jumper_fitted"], Reading::COMMAND)
            .await
        {
            Err(error) if error.is_unanswered() && !here.is_like(FACTORY_STATION) => {
                self.check_listed_vacancy(module, FACTORY_STATION)?;
                self.search(module, &[FACTORY_STATION]).await?;
                self.fetch_keys(module, &["jumper_fitted"], Reading::COMMAND)
                    .await?;
            }
            other => other?,
        }
        let is_fitted = module.value("jumper_fitted").is_on();
        if !is_fitted {
            module.station.set(here);
        }
        Ok(is_fitted)
    }

    /// The dead module whose place this one has taken.
    fn module_at_other(&self, module: &Module) -> Option<ModuleId> {
        self.modules
            .borrow()
            .iter()
            .find(|other| {
                other.id != module.id && other.station.get().is_like(module.station.get())
            })
            .map(|other| other.id)
    }
}
