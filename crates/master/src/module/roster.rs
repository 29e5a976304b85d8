use super::driver::Drivers;
use super::{Identifier, Module, ModuleId, ModuleView, Naming};
use crate::bus::LinkState;
use crate::connection::Connection;
use crate::error::Result;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Values};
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
        values: Values,
        naming: Naming,
    ) -> Rc<Module> {
        let driver = self.drivers.of(description.as_deref());
        let found = Module::new(
            self.connection.clone(),
            description,
            driver,
            station,
            values,
            naming,
        );
        if let Some(listed) = self.at(station) {
            let is_same_model = listed.description.as_ref().map(Arc::as_ptr)
                == found.description.as_ref().map(Arc::as_ptr);
            if is_same_model && listed.serial == found.serial {
                listed.station.set(station);
                listed.failures.set(0);
                listed.naming.set(naming);
                return listed;
            }
            // It was listed before it could be named, and is the same device.
            if listed.needs_introduction() && !naming.is_by_hand() {
                return self.replace(&listed, found);
            }
            self.forget(listed.id);
        }
        self.enter(found)
    }

    /// Lists the same device under another description. It keeps its id.
    fn replace(&self, old: &Module, mut new: Module) -> Rc<Module> {
        old.is_forgotten.set(true);
        self.modules
            .borrow_mut()
            .retain(|module| module.id != old.id);
        new.id = old.id;
        new.revision.set(old.revision.get().wrapping_add(1));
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
                Values::default(),
                naming,
            );
            new.serial = old.serial.filter(|_| new.param("serial").is_ok());
            new.is_suspect.set(new.description.is_some());
            changed.push(self.replace(&old, new).id);
        }
        changed
    }

    /// Notes that `module` has been heard at `station`.
    pub fn move_to(&self, module: &Module, station: Station) {
        let before = module.station.replace(station);
        if !before.is_like(station) {
            self.connection.bus.health.borrow_mut().forget(before);
            self.connection
                .bus
                .habits
                .borrow_mut()
                .move_to(before, station);
            // A module that is listed there is dead, or this one could not have been heard.
            if let Some(dead) =
                self.find(|other| other.id != module.id && other.station.get().is_like(station))
            {
                self.forget(dead.id);
            }
        }
        module.failures.set(0);
        module.is_suspect.set(false);
        module.distrust_settings();
    }

    /// Requests to it that are still waiting are dropped.
    pub fn forget(&self, id: ModuleId) {
        let Ok(module) = self.get(id) else { return };
        module.is_forgotten.set(true);
        self.connection
            .bus
            .health
            .borrow_mut()
            .forget(module.station.get());
        self.modules.borrow_mut().retain(|module| module.id != id);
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
