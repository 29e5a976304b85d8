//! One module: identifying it, reading it, and writing to it with proof.

pub mod driver;
mod habits;
mod hold;
mod identify;
mod identity;
mod inquiry;
mod introduction;
mod knowledge;
mod memo;
mod motion;
mod overheard;
mod read;
mod readings;
mod roster;
mod survey;
mod trust;
mod unsaved;
mod view;
mod watchdog;
mod witnesses;
mod write;

pub(crate) use hold::Hold;
pub(crate) use identify::Identifier;
pub use identity::Question;
pub(crate) use inquiry::{Inquiry, answers_oddly, call, ping, probes};
pub use introduction::Introduction;
pub(crate) use introduction::asks_name;
pub use memo::{Label, Labels};
pub(crate) use motion::MotorState;
pub(crate) use overheard::Hearsay;

pub(crate) use read::{Reader, Reading};
pub use readings::Grounds;
pub(crate) use roster::Roster;
pub(crate) use survey::Survey;
pub(crate) use trust::Addressee;
pub use view::ModuleView;
pub(crate) use write::{Changes, Delivery, Origin, Proposal, Sending, Writer};

use crate::bus::{Priority, Turn, Turns};
use crate::connection::Connection;
use crate::control::Permit;
use crate::error::Result;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use busbench_devices::{Description, Kind, Param, Value, Values};
use busbench_link::Instant;
use busbench_protocol::{Protocol, Station};
use busbench_text::{Text, text};
use core::cell::{Cell, Ref, RefCell};
use driver::Driver;
use hold::Holds;
use knowledge::Knowledge;
use serde::{Deserialize, Serialize};
use write::WriteCount;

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

/// One listed module.
pub(crate) struct Module {
    pub id: ModuleId,
    /// `None` for a device that answered but is not known.
    pub description: Option<Arc<Description>>,
    pub driver: &'static dyn Driver,
    pub naming: Cell<Naming>,
    pub station: Cell<Station>,
    /// `None` unless it tells this unit from every other.
    pub serial: Option<u32>,
    pub labels: RefCell<Labels>,
    /// Never hold this across an `await`.
    pub known: RefCell<Knowledge>,
    connection: Rc<Connection>,
    /// As this tab last read or stored it.
    last_memo: RefCell<memo::Memo>,
    remembering: Turns,

    writing: Turns,
    writes: WriteCount,
    /// Its live values have just been changed by a command, so the next poll should not wait.
    pub wants_poll: Cell<bool>,
    /// Polls in a row that got no answer.
    pub failures: Cell<u32>,
    /// Its line settings are changing, and nothing but the search for it may be sent.
    pub moving: Holds,
    /// A calibration or a loop check has it.
    pub reserved: Holds,
    /// "Check this unit", the explorer or a scan has it, and the poll keeps away.
    pub examined: Holds,
    is_forgotten: Cell<bool>,
}

impl Module {
    fn new(
        connection: Rc<Connection>,
        description: Option<Arc<Description>>,
        driver: &'static dyn Driver,
        station: Station,
        known: Knowledge,
        naming: Naming,
    ) -> Self {
        Self {
            id: ModuleId(connection.environment.next_number() as u32),
            description,
            driver,
            naming: Cell::new(naming),
            station: Cell::new(station),
            serial: known.serial_number(),
            labels: RefCell::default(),
            known: RefCell::new(known),
            connection,
            last_memo: RefCell::default(),
            remembering: Turns::default(),
            writing: Turns::default(),
            writes: WriteCount::default(),
            wants_poll: Cell::default(),
            failures: Cell::default(),
            moving: Holds::default(),
            reserved: Holds::default(),
            examined: Holds::default(),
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
            addressee: Addressee::ThisUnit,
            guard: &|| Ok(()),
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
        if self.reserved.is_held() {
            Err(text!("write.reserved").into())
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

    /// Whether `stored` is its serial number. Version 1 also stored one that is blank, or cut to fit.
    pub fn has_serial_number(&self, stored: Option<u32>) -> bool {
        stored == self.serial || self.serial.is_none() && stored == self.version_1_serial()
    }

    fn version_1_serial(&self) -> Option<u32> {
        let serial = self.known.borrow().last_good.get("serial").number()?;
        Some(serial as u32)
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
        self.is_answering() && !self.is_suspect()
    }

    /// The last values read. Never hold this across an `await`.
    pub fn values(&self) -> Ref<'_, Values> {
        Ref::map(self.known.borrow(), |known| &known.values)
    }

    pub fn value(&self, key: &str) -> Value {
        self.values().get(key).clone()
    }

    pub fn read_at(&self, key: &str) -> Option<Instant> {
        self.known.borrow().read_at(key)
    }

    fn set(&self, key: &str, value: Value) {
        self.check_unsaved(key, &value);
        self.known.borrow_mut().set(key, value);
    }

    /// Takes a value that came from the wire at `at`.
    fn note_read(&self, key: &str, value: Value, at: Instant) {
        self.check_unsaved(key, &value);
        self.known.borrow_mut().note_read(key, value, at);
    }

    /// Whether writing `value` would change what was last read.
    pub fn differs(&self, param: &Param, value: &Value) -> bool {
        let known = self.values();
        param.as_stored(self.protocol(), value, &known) != *known.get(&param.key)
    }

    /// Has everything read again, for a module that may have changed behind our back.
    pub fn distrust_settings(&self) {
        self.known.borrow_mut().distrust_settings();
    }

    pub fn check_listed(&self) -> Result<()> {
        if self.is_forgotten.get() {
            Err(text!("module.no-such").into())
        } else {
            Ok(())
        }
    }

    /// A request that was made for one station must not go out once the module has left it: with
    /// the wrong checksum setting, a DCON read can be taken for a write.
    pub fn check_still_at(&self, station: Station) -> Result<()> {
        self.check_last_heard_at(station)?;
        if self.moving.is_held() {
            return Err(text!("module.moving").into());
        }
        Ok(())
    }

    /// [`Self::check_still_at`] for a feeding, which goes on while the module is being looked for.
    pub fn check_last_heard_at(&self, station: Station) -> Result<()> {
        self.check_listed()?;
        if self.station.get() != station {
            return Err(text!("module.moving").into());
        }
        Ok(())
    }

    /// The model, or as much of it as can be told.
    pub fn title(&self) -> Text {
        let Some(description) = &self.description else {
            if self.naming.get() == Naming::Provisional {
                return text!("module.unnamed");
            }
            let known = self.known.borrow();
            let said = known.introduction.as_ref().and_then(|own| own.name.clone());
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
