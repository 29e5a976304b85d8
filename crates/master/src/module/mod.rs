//! One module: identifying it, reading it, and writing to it with proof.

pub mod driver;
mod habits;
mod identify;
mod inquiry;
mod introduction;
mod memo;
mod motion;
mod overheard;
mod prepare;
mod read;
mod readings;
mod roster;
mod survey;
mod unsaved;
mod view;
mod watchdog;
mod write;

pub(crate) use identify::Identifier;
pub(crate) use inquiry::{Inquiry, answers_oddly, call, ping, probes};
pub use introduction::Introduction;
pub(crate) use introduction::asks_name;
pub use memo::{Label, Labels};
pub(crate) use motion::MotorState;
pub(crate) use overheard::Hearsay;
pub(crate) use prepare::{Origin, Proposal};
pub(crate) use read::{Reader, Reading};
pub use readings::Grounds;
pub(crate) use roster::Roster;
pub(crate) use survey::Survey;
pub use view::ModuleView;
pub(crate) use write::{Changes, Writer};

use crate::bus::{Priority, Turn, Turns};
use crate::connection::Connection;
use crate::control::Permit;
use crate::error::Result;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use busbench_devices::{Description, Kind, Param, Raw, Value, Values};
use busbench_link::Instant;
use busbench_protocol::modbus::Table;
use busbench_protocol::{Protocol, Query, Station};
use busbench_text::{Text, text};
use core::cell::{Cell, Ref, RefCell};
use driver::Driver;
use serde::{Deserialize, Serialize};

/// Stays with a module when it is re-addressed, and is never given to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ModuleId(pub u32);

/// One value of one module.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Target {
    pub module: ModuleId,
    pub key: String,
}

/// How a module came by its description.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Naming {
    /// By its evidence, or by the lack of any.
    Recognised,
    /// It is being named; or it was busy for some of the questions, and is asked again later.
    Provisional,
    /// The user chose it, and has yet to allow writes.
    Chosen,
    Confirmed,
}

impl Naming {
    pub fn is_by_hand(self) -> bool {
        matches!(self, Self::Chosen | Self::Confirmed)
    }
}

/// What is known of one listed module.
pub(crate) struct Module {
    pub id: ModuleId,
    /// `None` for a device that answered but is not known.
    pub description: Option<Arc<Description>>,
    pub driver: &'static dyn Driver,
    pub naming: Cell<Naming>,
    pub station: Cell<Station>,
    pub serial: Option<u32>,
    pub labels: RefCell<Labels>,
    /// `None` until an unknown device has been asked.
    pub introduction: RefCell<Option<Introduction>>,
    /// The table of the first read that an unknown device answered.
    probed_table: Cell<Option<Table>>,
    connection: Rc<Connection>,
    /// As this tab last read or stored it.
    last_memo: RefCell<memo::Memo>,
    remembering: Turns,

    values: RefCell<Values>,
    /// Rises whenever a value changes.
    pub revision: Cell<u32>,
    read_at: RefCell<BTreeMap<String, Instant>>,
    stale_keys: RefCell<BTreeSet<String>>,
    /// How often in a row the module has not given each value, while it answered for others.
    misses: RefCell<BTreeMap<String, u8>>,
    pub unsaved: RefCell<unsaved::Unsaved>,
    /// The local parameters that the driver has tried to work out.
    learned: RefCell<BTreeSet<String>>,
    grounds: RefCell<BTreeMap<String, Grounds>>,
    /// When identity, ranges and formats were last read, and when every setting was.
    pub checked_at: Cell<Option<Instant>>,
    pub loaded_at: Cell<Option<Instant>>,
    /// Its live values have just been changed by a command, so the next poll should not wait.
    pub wants_poll: Cell<bool>,

    writing: Turns,
    /// Polls in a row that got no answer.
    pub failures: Cell<u32>,
    /// It may have been swapped for another, so it is identified again before anything else.
    pub is_suspect: Cell<bool>,
    /// Its line settings are changing, and nothing but the search for it may be sent.
    pub is_moving: Cell<bool>,
    /// A calibration or a loop check has it.
    pub is_reserved: Cell<bool>,
    /// "Check this unit", the explorer or a scan has it, and the poll keeps away.
    pub is_examined: Cell<bool>,
    is_forgotten: Cell<bool>,
}

impl Module {
    fn new(
        connection: Rc<Connection>,
        description: Option<Arc<Description>>,
        driver: &'static dyn Driver,
        station: Station,
        values: Values,
        naming: Naming,
    ) -> Self {
        Self {
            id: ModuleId(connection.environment.next_number() as u32),
            description,
            driver,
            station: Cell::new(station),
            serial: values.get("serial").number().map(|serial| serial as u32),
            labels: RefCell::default(),
            introduction: RefCell::default(),
            probed_table: Cell::default(),
            last_memo: RefCell::default(),
            remembering: Turns::default(),
            connection,
            values: RefCell::new(values),
            revision: Cell::new(1),
            read_at: RefCell::default(),
            stale_keys: RefCell::default(),
            misses: RefCell::default(),
            naming: Cell::new(naming),
            unsaved: RefCell::default(),
            learned: RefCell::default(),
            grounds: RefCell::default(),
            checked_at: Cell::default(),
            loaded_at: Cell::default(),
            wants_poll: Cell::default(),
            writing: Turns::default(),
            failures: Cell::default(),
            is_suspect: Cell::default(),
            is_moving: Cell::default(),
            is_reserved: Cell::default(),
            is_examined: Cell::default(),
            is_forgotten: Cell::default(),
        }
    }

    pub fn reader(&self, how: Reading) -> Reader<'_> {
        Reader { module: self, how }
    }

    /// Writes at the priority of a command.
    pub fn writer(&self, permit: Permit) -> Writer<'_> {
        Writer {
            module: self,
            permit,
            priority: Priority::Command,
        }
    }

    /// Held for the length of a write, so that two never interleave.
    pub async fn lock(&self, priority: Priority) -> Turn<'_> {
        self.writing.take(priority).await
    }

    /// [`Self::lock`] for a command, which fails while a procedure has the module.
    pub async fn claim(&self) -> Result<Turn<'_>> {
        let lock = self.lock(Priority::Command).await;
        self.check_free()?;
        Ok(lock)
    }

    pub fn check_free(&self) -> Result<()> {
        if self.is_reserved.get() {
            Err(text!("write.reserved").into())
        } else {
            Ok(())
        }
    }

    /// Nothing is written by a model that the user has only guessed at.
    pub fn check_confirmed(&self) -> Result<()> {
        if self.naming.get() == Naming::Chosen {
            Err(text!("write.model-unconfirmed", model = self.title()).into())
        } else {
            Ok(())
        }
    }

    pub fn described(&self) -> Result<&Description> {
        Ok(self
            .description
            .as_deref()
            .ok_or_else(|| text!("module.undescribed"))?)
    }

    /// Empty for an unknown device.
    pub fn params(&self) -> &[Param] {
        self.description.as_deref().map_or(&[], Description::params)
    }

    pub fn param(&self, key: &str) -> Result<&Param> {
        Ok(self.described()?.require(key)?)
    }

    pub fn model(&self) -> Option<&str> {
        self.description
            .as_ref()
            .map(|description| description.model.as_str())
    }

    /// Whether reading can show that it is still the same model.
    pub fn has_evidence(&self) -> bool {
        !self.naming.get().is_by_hand()
            && self
                .description
                .as_ref()
                .is_some_and(|own| !own.evidence.is_empty())
    }

    pub fn protocol(&self) -> Protocol {
        self.station.get().protocol
    }

    pub fn is_answering(&self) -> bool {
        self.failures.get() == 0
    }

    /// Whether it answers, and there is no reason to think that it was swapped.
    pub fn is_sound(&self) -> bool {
        self.is_answering() && !self.is_suspect.get()
    }

    /// The last values read. Never hold this across an `await`.
    pub fn values(&self) -> Ref<'_, Values> {
        self.values.borrow()
    }

    pub fn value(&self, key: &str) -> Value {
        self.values().get(key).clone()
    }

    pub fn read_at(&self, key: &str) -> Option<Instant> {
        self.read_at.borrow().get(key).copied()
    }

    fn set(&self, key: &str, value: Value) {
        if self.values().contains(key) && *self.values().get(key) == value {
            return;
        }
        self.check_unsaved(key, &value);
        self.values.borrow_mut().set(key, value);
        self.revision.set(self.revision.get().wrapping_add(1));
    }

    /// Whether writing `value` would change what was last read.
    pub fn differs(&self, param: &Param, value: &Value) -> bool {
        let known = self.values();
        param.as_stored(self.protocol(), value, &known) != *known.get(&param.key)
    }

    /// Has what values depend on read again before its next use, and missing ones asked for again.
    fn distrust_formats(&self) {
        self.read_at.borrow_mut().clear();
        self.misses.borrow_mut().clear();
    }

    /// Has everything read again, for a module that may have changed behind our back.
    pub fn distrust_settings(&self) {
        self.distrust_formats();
        self.checked_at.set(None);
        self.loaded_at.set(None);
    }

    /// A request that was made for one station must not go out once the module has left it: with
    /// the wrong checksum setting, a DCON read can be taken for a write.
    pub fn check_still_at(&self, station: Station) -> Result<()> {
        if self.is_forgotten.get() {
            Err(text!("module.no-such").into())
        } else if self.is_moving.get() || self.station.get() != station {
            Err(text!("module.moving").into())
        } else {
            Ok(())
        }
    }

    /// `current` is the cell's content, for a parameter that shares it.
    pub fn write_query(
        &self,
        param: &Param,
        value: &Value,
        current: Option<&Raw>,
    ) -> Result<Query> {
        let station = self.station.get();
        let raw = param
            .encode(station.protocol, value, current, &self.values())
            .map_err(|cause| param.blame(cause))?;
        let single_write = self.described()?.single_write;
        let query = self
            .resolved(param)
            .place(station.protocol)
            .and_then(|place| {
                place
                    .cell_to_write()
                    .write_query(station, &raw, single_write)
            });
        Ok(query.ok_or_else(|| param.blame(text!("value.read-only")))?)
    }

    /// Reads whether its watchdog is running, so that feeding starts at once.
    pub async fn meet_watchdog(&self) {
        let Some(description) = &self.description else {
            return;
        };
        if self.connection.control.is_on() && self.is_sound() {
            let keys: alloc::vec::Vec<&str> = description.watchdog_keys().collect();
            // If this fails, the poll reads the same keys later.
            self.reader(Reading {
                tries: 2,
                ..Reading::COMMAND
            })
            .fetch_keys(&keys)
            .await
            .ok();
        }
    }

    /// The model, or as much of it as can be told.
    pub fn title(&self) -> Text {
        let Some(description) = &self.description else {
            if self.naming.get() == Naming::Provisional {
                return text!("module.unnamed");
            }
            let said = self
                .introduction
                .borrow()
                .as_ref()
                .and_then(|own| own.name.clone());
            return said.unwrap_or_else(|| text!("module.unknown"));
        };
        let naming = description
            .named_by
            .as_ref()
            .and_then(|key| description.param(key));
        match naming.map(|param| (&param.kind, self.value(&param.key))) {
            Some((Kind::Text, Value::Text(name))) => name.into(),
            Some((_, Value::Text(code))) => {
                text!("module.type", maker = &description.maker, code = code)
            }
            _ => Text::from(&description.model),
        }
    }

    /// Says that another device has taken its place.
    pub fn swap_notice(&self) -> Text {
        text!(
            "module.swapped",
            model = self.title(),
            station = self.connection.bus.place_of(self.station.get())
        )
    }

    /// `cause`, with the module that it concerns.
    pub fn blame(&self, cause: Text) -> Text {
        text!(
            "site.of-module",
            module = self.title(),
            address = self.station.get().address,
            cause = cause
        )
    }
}
