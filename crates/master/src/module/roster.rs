use super::driver::Drivers;
use super::knowledge::Knowledge;
use super::{Identifier, Module, ModuleId, ModuleView, Naming};
use crate::bus::LinkState;
use crate::connection::Connection;
use crate::error::Result;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Value};
use busbench_protocol::Station;
use busbench_text::text;
use core::cell::{Cell, RefCell};

const STATIONS_REMEMBERED: usize = 64;

/// The modules that are listed on one connection. Every job starts from here.
pub(crate) struct Roster {
    pub connection: Rc<Connection>,
    drivers: Drivers,
    modules: RefCell<Vec<Rc<Module>>>,
    /// The storage's revision that every module reflects.
    followed_revision: Cell<Option<u32>>,
}

impl Roster {
    pub fn new(connection: Rc<Connection>, drivers: Drivers) -> Self {
        Self {
            connection,
            drivers,
            modules: RefCell::default(),
            followed_revision: Cell::default(),
        }
    }

    pub fn identifier(&self) -> Identifier<'_> {
        Identifier { roster: self }
    }

    /// After a disconnect, the error says so.
    pub fn get(&self, id: ModuleId) -> Result<Rc<Module>> {
        if self.connection.bus.state() == LinkState::Closed {
            self.connection.bus.check_open()?;
        }
        Ok(self
            .find(|module| module.id == id)
            .ok_or_else(|| text!("module.no-such"))?)
    }

    pub fn at(&self, station: Station) -> Option<Rc<Module>> {
        self.find(|module| module.station.get().is_like(station))
    }

    pub fn find(&self, is_wanted: impl Fn(&Module) -> bool) -> Option<Rc<Module>> {
        self.modules
            .borrow()
            .iter()
            .find(|module| is_wanted(module))
            .cloned()
    }

    /// In the order in which they were listed.
    pub fn all(&self) -> Vec<Rc<Module>> {
        self.modules.borrow().clone()
    }

    /// In the order of their stations.
    pub fn views(&self) -> Vec<ModuleView> {
        let modules = self.modules.borrow();
        let mut views = Vec::new();
        for module in modules.iter() {
            let mut view = ModuleView::of(module);
            view.habits.extend(module.doubles(&modules));
            views.push(view);
        }
        views.sort_by_key(|view| view.station);
        views
    }

    /// Lists a module that has been identified, in place of any other at its station. If that very
    /// module is listed there, it stays.
    pub(super) fn list(
        &self,
        description: Option<Arc<Description>>,
        station: Station,
        known: Knowledge,
        naming: Naming,
    ) -> Rc<Module> {
        let driver = self.drivers.of(description.as_deref());
        let found = Module::new(
            self.connection.clone(),
            description,
            driver,
            station,
            known,
            naming,
        );
        let listed = self.at(station);
        if let Some(listed) = listed.clone().filter(|own| own.matches(&found)) {
            listed.station.set(station);
            listed.failures.set(0);
            if (listed.naming.get(), naming) != (Naming::Confirmed, Naming::Chosen) {
                listed.naming.set(naming);
            }
            return listed;
        }
        // However long the place was quiet, this unit has just been identified.
        self.connection
            .bus
            .attendance
            .borrow_mut()
            .take_ended(station);
        match listed {
            // It was listed before it could be named, and is the same device.
            Some(listed) if listed.needs_introduction() && !naming.is_by_hand() => {
                return self.replace(&listed, found);
            }
            Some(listed) if listed.description.is_none() => self.unlist(&listed),
            Some(listed) => self.forget(listed.id),
            None => {}
        }
        self.enter(found)
    }

    /// Lists the same device under another description. It keeps its id.
    fn replace(&self, old: &Module, mut new: Module) -> Rc<Module> {
        self.unlist(old);
        new.id = old.id;
        new.known.get_mut().revision = old.known.borrow().revision.wrapping_add(1);
        self.enter(new)
    }

    fn enter(&self, module: Module) -> Rc<Module> {
        // Its description may have changed while it was being identified.
        self.followed_revision.set(None);
        module.recall();
        module.state_habits();
        let module = Rc::new(module);
        self.modules.borrow_mut().push(module.clone());
        module
    }

    /// Whether some module has yet to follow a change in storage.
    pub fn is_behind_storage(&self) -> bool {
        self.followed_revision.get() != self.connection.environment.followed_revision()
    }

    /// Has each module follow its description, names and stated values as they are stored now.
    /// Gives those whose description or stated values changed. One that is in use follows later.
    pub fn follow_storage(&self) -> Vec<ModuleId> {
        if !self.is_behind_storage() {
            return Vec::new();
        }
        let revision = self.connection.environment.followed_revision();
        let (busy, free): (Vec<_>, Vec<_>) = self
            .all()
            .into_iter()
            .partition(|module| module.is_in_use());
        let restated = free.iter().filter(|module| module.follow_memo());
        let mut changed: Vec<ModuleId> = restated.map(|module| module.id).collect();
        changed.extend(self.follow_catalog(free));
        self.followed_revision
            .set(revision.filter(|_| busy.is_empty()));
        changed
    }

    /// Lists anew those of `modules` whose description has changed, and gives their ids.
    fn follow_catalog(&self, modules: Vec<Rc<Module>>) -> Vec<ModuleId> {
        let mut changed = Vec::new();
        for old in modules {
            let Some(followed) = &old.description else {
                continue;
            };
            let current = self.connection.catalog().get(&followed.model).cloned();
            if current
                .as_ref()
                .is_some_and(|current| Arc::ptr_eq(current, followed))
            {
                continue;
            }
            let driver = self.drivers.of(current.as_deref());
            let naming = if current.is_some() {
                old.naming.get()
            } else {
                Naming::Recognised
            };
            let mut new = Module::new(
                self.connection.clone(),
                current,
                driver,
                old.station.get(),
                old.known.borrow().under_new_description(),
                naming,
            );
            let has_serial = new.param("serial").is_ok();
            new.serial = old.serial.filter(|_| has_serial);
            let identity = &mut new.known.get_mut().identity;
            identity.serial.take_if(|_| !has_serial);
            identity.is_suspect = new.description.is_some();
            new.wants_poll.set(true);
            let new = self.replace(&old, new);
            // Storage may not have taken what was stated. It is as much this unit's own as it was before.
            for (key, value) in old.stated().iter() {
                if let Ok(param) = new.param(key)
                    && param.is_local()
                    && new.value(key) == Value::None
                {
                    new.state(param, value.clone());
                }
            }
            let (before, after) = (
                &old.known.borrow().identity,
                &mut new.known.borrow_mut().identity,
            );
            after.inherited.retain(|key| before.inherited.contains(key));
            after.witnesses.clone_from(&before.witnesses);
            changed.push(new.id);
        }
        changed
    }

    /// Notes that `module` has been heard at `station`.
    pub fn move_to(&self, module: &Module, station: Station) {
        let bus = &self.connection.bus;
        let before = module.station.replace(station);
        if !before.is_like(station) {
            // A module that is listed there is dead, or this one could not have been heard.
            if let Some(dead) =
                self.find(|other| other.id != module.id && other.station.get().is_like(station))
            {
                self.forget(dead.id);
            }
            bus.health.borrow_mut().forget(before);
            bus.habits.borrow_mut().move_to(before, station);
        }
        if !before.is_like(station) || before.checksum != station.checksum {
            // Its new place was empty until now. A long absence from the old one still counts.
            bus.attendance.borrow_mut().take_ended(station);
        }
        module.failures.set(0);
        let mut known = module.known.borrow_mut();
        known.identity.is_suspect = false;
        known.distrust_settings();
    }

    /// Requests to it that are still waiting are dropped.
    pub fn forget(&self, id: ModuleId) {
        let Ok(module) = self.get(id) else { return };
        self.connection.bus.forget_device(module.station.get());
        self.unlist(&module);
    }

    /// [`Self::forget`] for a device that stays, so what the bus has learnt of it still holds.
    fn unlist(&self, module: &Module) {
        module.is_forgotten.set(true);
        self.modules.borrow_mut().retain(|own| own.id != module.id);
    }

    pub fn clear(&self) {
        self.modules.take();
    }

    /// Where modules were found on earlier visits, the latest first.
    pub fn remembered_stations(&self) -> Vec<Station> {
        self.connection
            .storage()
            .get(&self.stations_key())
            .unwrap_or_default()
    }

    pub async fn remember_station(&self, station: Station) {
        if self.connection.is_network() || self.remembered_stations().contains(&station) {
            return;
        }
        let add = |stations: Option<Vec<Station>>| {
            let mut stations = stations.unwrap_or_default();
            stations.retain(|own| *own != station);
            stations.insert(0, station);
            stations.truncate(STATIONS_REMEMBERED);
            Some(stations)
        };
        let storage = self.connection.storage();
        storage.update(&self.stations_key(), add).await.ok();
    }

    fn stations_key(&self) -> String {
        format!("stations/{}", self.connection.scope())
    }
}

impl Module {
    /// Whether nothing that either has shown tells them apart.
    fn matches(&self, other: &Self) -> bool {
        let description = |module: &Self| module.description.as_ref().map(Arc::as_ptr);
        description(self) == description(other)
            && self.known.borrow().identity.serial == other.known.borrow().identity.serial
    }
}
