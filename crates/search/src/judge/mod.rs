//! Checking the promises. The judge is told what the user has asked for, and sees what the units do.

mod feeding;
mod shown;
mod writes;

pub use shown::Shown;
pub use writes::{Intent, Want};

use crate::cabinet::Cabinet;
use crate::unit::Unit;
use busbench_link::Instant;
use busbench_master::{ModuleId, ModuleView};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::rc::Rc;

/// In the order of `docs/safety.md`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Promise {
    RightUnit = 1,
    NothingUnasked,
    CheckedFirst,
    DoneIsTrue,
    NothingUnsaid,
    WatchdogsAreFed,
    ValuesAreFresh,
    CommandsAreSent,
    NothingIsLost,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub promise: Promise,
    /// The same for all faults that one check finds.
    pub kind: &'static str,
    pub detail: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "Promise {}: {}. {}",
            self.promise as u8, self.kind, self.detail
        )
    }
}

/// The unit that the user means by a listed module, and the model that it is listed as.
#[derive(Clone)]
pub struct Listing {
    pub unit: Rc<Unit>,
    pub model: String,
}

pub struct Judge {
    cabinet: Rc<Cabinet>,
    /// The first fault. The visit ends there.
    pub fault: RefCell<Option<Fault>>,
    pub story: RefCell<Vec<(Instant, String)>>,
    listings: RefCell<BTreeMap<ModuleId, Listing>>,
    intents: RefCell<Vec<Rc<Intent>>>,
    /// The user has taken control, and nothing has happened that must end it.
    pub may_write: Cell<bool>,
    /// How many calls of "All outputs safe" are under way. They may reach a unit that came meanwhile.
    pub going_safe: Cell<u32>,
    /// When the user last asked for a motor to stop.
    pub stop_asked_at: Cell<Option<Instant>>,
    /// The units that the user has added in another's place, and so given the steps under way.
    added: RefCell<BTreeSet<usize>>,
    /// When each unit last heard a motor stop.
    stops: RefCell<BTreeMap<usize, Instant>>,
    feeding: RefCell<BTreeMap<usize, feeding::Duty>>,
    wrong_values: RefCell<shown::WrongValues>,
}

impl Judge {
    pub fn new(cabinet: Rc<Cabinet>) -> Self {
        Self {
            cabinet,
            fault: RefCell::default(),
            story: RefCell::default(),
            listings: RefCell::default(),
            intents: RefCell::default(),
            may_write: Cell::default(),
            going_safe: Cell::default(),
            stop_asked_at: Cell::default(),
            added: RefCell::default(),
            stops: RefCell::default(),
            feeding: RefCell::default(),
            wrong_values: RefCell::default(),
        }
    }

    pub fn tell(&self, line: String) {
        self.story.borrow_mut().push((self.cabinet.now(), line));
    }

    pub fn blame(&self, promise: Promise, kind: &'static str, detail: String) {
        self.fault.borrow_mut().get_or_insert(Fault {
            promise,
            kind,
            detail,
        });
    }

    /// Notes which unit each newly listed module stands for: the one that is at its place now.
    pub fn note_listed(&self, modules: &[ModuleView]) {
        for module in modules {
            let Some(model) = &module.description else {
                continue;
            };
            let known = self.listing(module.id);
            if known.is_none_or(|own| own.model != *model) {
                self.mean_unit_there(module);
            }
        }
    }

    /// From now on, the user means by `module` the unit that is at its place.
    pub fn mean_unit_there(&self, module: &ModuleView) {
        let mut units = self.cabinet.fitted().into_iter();
        if let Some(model) = module.description.clone()
            && let Some(unit) = units.find(|unit| self.cabinet.is_at(unit, module.station))
        {
            self.listings
                .borrow_mut()
                .insert(module.id, Listing { unit, model });
        }
    }

    pub fn note_added(&self, module: &ModuleView) {
        self.mean_unit_there(module);
        if let Some(listing) = self.listing(module.id) {
            self.added.borrow_mut().insert(listing.unit.number);
        }
    }

    pub fn listing(&self, id: ModuleId) -> Option<Listing> {
        self.listings.borrow().get(&id).cloned()
    }

    /// The unit behind `module`, if the page has it right and has no question about it.
    pub fn settled_unit(&self, module: &ModuleView) -> Option<Rc<Unit>> {
        let Listing { unit, model } = self.listing(module.id)?;
        let is_settled = self.cabinet.is_fitted(&unit)
            && self.cabinet.is_at(&unit, module.station)
            && unit.model() == model
            && !crate::visit::has_question(module);
        is_settled.then_some(unit)
    }

    /// The page has been closed, with all that it was doing.
    pub fn forget_page(&self) {
        self.listings.take();
        self.intents.take();
        self.going_safe.take();
        self.feeding.take();
        self.wrong_values.take();
        self.may_write.set(false);
    }
}
