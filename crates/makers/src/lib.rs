//! Everything that is true of one maker's modules and not of others', each maker in its own folder.
//!
//! The engine, the simulator and the page know no maker: [`Makers`] hands them what they need.
//! `docs/adding-a-device.md` says how to add one.

#![no_std]

extern crate alloc;

/// The file `descriptions/NAME.toml` beside the module that calls this, or `descriptions/parts/NAME.toml`.
macro_rules! description {
    ($name:literal) => {
        busbench_devices::BuiltInFile {
            name: $name,
            source: include_str!(concat!("descriptions/", $name, ".toml")),
        }
    };
    (part $name:literal) => {
        busbench_devices::BuiltInFile {
            name: $name,
            source: include_str!(concat!("descriptions/parts/", $name, ".toml")),
        }
    };
}

mod akon;
pub mod demo;
mod library;
mod microl;
mod priborenergo;

use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::{BuiltInFile, BuiltIns, Catalog};
use busbench_link::Clock;
use busbench_master::driver::{Driver, Drivers};
use busbench_master::{Engine, Stores};
use busbench_sim::{Behaviours, Bus, NewBehaviour};

/// One maker's folder.
#[derive(Clone, Copy)]
pub struct Maker {
    /// In the order in which a module is compared with them.
    pub models: &'static [BuiltInFile],
    /// Files that exist only to be included.
    pub parts: &'static [BuiltInFile],
    pub families: &'static [FamilyCode],
}

/// What the descriptions of one family cannot say.
#[derive(Clone, Copy)]
pub struct FamilyCode {
    pub driver: &'static dyn Driver,
    pub simulate: NewBehaviour,
}

/// The makers that a program knows.
#[derive(Clone)]
pub struct Makers(Vec<Maker>);

impl Makers {
    pub fn built_in() -> Self {
        Self([priborenergo::MAKER, akon::MAKER, microl::MAKER].into())
    }

    /// With one more, whose models are tried last.
    pub fn with(mut self, maker: Maker) -> Self {
        self.0.push(maker);
        self
    }

    /// Their descriptions and the library, and none of the user's.
    pub fn catalog(&self) -> Catalog {
        let mut built_ins = BuiltIns {
            library: library::MODELS.into(),
            name_plates: library::NAME_PLATES.into(),
            parts: library::PARTS.into(),
            ..BuiltIns::default()
        };
        for maker in &self.0 {
            built_ins.models.extend(maker.models);
            built_ins.parts.extend(maker.parts);
        }
        for family in self.families() {
            built_ins.families.push(family.driver);
        }
        Catalog::new(built_ins)
    }

    /// An engine that drives their modules, with what `stores` hold.
    pub async fn start_engine(&self, clock: Rc<dyn Clock>, stores: Stores) -> Rc<Engine> {
        Engine::start(clock, stores, self.catalog(), self.drivers()).await
    }

    pub fn drivers(&self) -> Drivers {
        Drivers::new(self.families().map(|family| family.driver).collect())
    }

    /// An empty bus on which their modules behave. The same `seed` gives the same faults.
    pub fn simulator(&self, clock: Rc<dyn Clock>, seed: u64) -> Bus {
        let mut behaviours = Behaviours::default();
        for family in self.families() {
            behaviours.add(family.driver.name(), family.simulate);
        }
        Bus::new(clock, behaviours, seed)
    }

    fn families(&self) -> impl Iterator<Item = &FamilyCode> {
        self.0.iter().flat_map(|maker| maker.families)
    }
}
