//! The units, the wire, and what is wrong with them just now.

use crate::clock::LaptopClock;
use crate::model::Model;
use crate::scenario::{CATALOG, Design, Make, Scenario};
use crate::tap::Tap;
use crate::unit::{BuiltIn, Device, Hearing, MadeUp, Spell, Unit};
use busbench_link::{Clock, Instant, Link, Medium};
use busbench_makers::Makers;
use busbench_protocol::{Protocol, Station};
use busbench_sim::{Bus, Gateway};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

const FIRST_SERIAL: u32 = 4850;

pub struct Cabinet {
    pub clock: Rc<LaptopClock>,
    pub bus: Rc<Bus>,
    pub gateway: Option<Rc<Gateway>>,
    pub link: Rc<Tap>,
    /// As the user's descriptions have them now.
    pub models: RefCell<Vec<Model>>,
    /// Every unit that has been in the cabinet, the oldest first, with what it was made from.
    units: RefCell<Vec<(Rc<Unit>, Make)>>,
    pub hearings: Rc<RefCell<Vec<Hearing>>>,
    /// How many troubles that lose frames are under way, and when the last one ended.
    troubles: Cell<u32>,
    troubled_at: Cell<Instant>,
}

/// Marks the wire as unreliable, until it is dropped.
pub struct Trouble<'a>(&'a Cabinet);

impl Drop for Trouble<'_> {
    fn drop(&mut self) {
        self.0.troubles.set(self.0.troubles.get() - 1);
        self.0.troubled_at.set(self.0.clock.now());
    }
}

impl Cabinet {
    pub fn new(scenario: &Scenario) -> Self {
        let clock = Rc::new(LaptopClock::default());
        let bus = Rc::new(Makers::built_in().simulator(clock.clone(), scenario.seed));
        let gateway = (scenario.medium == Medium::ModbusTcp)
            .then(|| Rc::new(Gateway::new(bus.clone(), clock.clone())));
        let link: Rc<dyn Link> = match &gateway {
            Some(gateway) => gateway.clone(),
            None => bus.clone(),
        };
        let cabinet = Self {
            link: Rc::new(Tap::new(
                link,
                scenario.medium,
                clock.clone(),
                scenario.shows_frames,
            )),
            clock,
            bus,
            gateway,
            models: RefCell::new(scenario.models.clone()),
            units: RefCell::default(),
            hearings: Rc::default(),
            troubles: Cell::default(),
            troubled_at: Cell::default(),
        };
        for (index, slot) in scenario.slots.iter().enumerate() {
            if let Some(slot) = slot {
                cabinet.fit(index, &slot.first, slot.station);
            }
        }
        cabinet
    }

    pub fn now(&self) -> Instant {
        self.clock.now()
    }

    /// Puts a new unit into `slot`. The caller has unplugged the one before it.
    pub fn fit(&self, slot: usize, make: &Make, station: Station) -> Rc<Unit> {
        let number = self.units.borrow().len();
        let serial = FIRST_SERIAL + number as u32;
        let device: Box<dyn Device> = match &make.design {
            Design::MadeUp(index) => {
                let model = self.models.borrow()[*index].clone();
                Box::new(MadeUp::new(model, station, make.habits, make.seed, serial))
            }
            Design::BuiltIn(model) => {
                let description = CATALOG.get(model).expect("the catalog gave the name");
                Box::new(BuiltIn::new(
                    description,
                    station,
                    self.clock.clone(),
                    make.seed,
                    serial,
                ))
            }
        };
        let unit = Rc::new(Unit::new(
            (number, slot),
            device,
            self.clock.clone(),
            self.hearings.clone(),
        ));
        self.bus.attach(unit.clone());
        self.units.borrow_mut().push((unit.clone(), make.clone()));
        unit
    }

    pub fn unit(&self, number: usize) -> Rc<Unit> {
        self.units.borrow()[number].0.clone()
    }

    pub fn make_of(&self, unit: &Unit) -> Make {
        self.units.borrow()[unit.number].1.clone()
    }

    pub fn all_units(&self) -> Vec<Rc<Unit>> {
        self.units
            .borrow()
            .iter()
            .map(|(unit, _)| unit.clone())
            .collect()
    }

    /// The newest unit of `slot`, which may be unplugged.
    pub fn in_slot(&self, slot: usize) -> Option<Rc<Unit>> {
        self.all_units().into_iter().rfind(|unit| unit.slot == slot)
    }

    /// The newest unit of each slot.
    pub fn fitted(&self) -> Vec<Rc<Unit>> {
        let mut units = self.all_units();
        units.retain(|unit| self.is_fitted(unit));
        units
    }

    pub fn is_fitted(&self, unit: &Unit) -> bool {
        self.in_slot(unit.slot)
            .is_some_and(|own| own.number == unit.number)
    }

    /// Whether the page reaches `unit` at `station`.
    pub fn is_at(&self, unit: &Unit, station: Station) -> bool {
        let own = unit.station();
        if self.link.medium().is_network() {
            own.address == station.address && station.protocol == Protocol::Modbus
        } else {
            own.is_like(station)
        }
    }

    pub fn trouble(&self) -> Trouble<'_> {
        self.troubles.set(self.troubles.get() + 1);
        Trouble(self)
    }

    /// Whether the wire has lost no frame from `since` on.
    pub fn is_wire_sound_since(&self, since: Instant) -> bool {
        self.troubles.get() == 0 && self.troubled_at.get() < since
    }

    /// Whether `unit` has been there and well from `since` on, on a sound wire. A unit that spoils
    /// some answers counts as well, because the next try always works.
    pub fn is_calm_since(&self, unit: &Unit, since: Instant) -> bool {
        self.is_wire_sound_since(since)
            && unit.is_plugged_in.get()
            && matches!(unit.spell.get(), None | Some(Spell::SpoilsAnswers(_)))
            && unit.unwell_at.get() < since
    }
}
