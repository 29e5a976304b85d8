use crate::Result;
use crate::bus::Turns;
use alloc::collections::BTreeMap;
use alloc::collections::BTreeSet;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use busbench_devices::{Description, Param, Value, Values};
use busbench_link::Instant;
use busbench_protocol::Station;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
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

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    pub note: String,
}

/// The user's own words for a module and its channels.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Labels {
    pub module: Label,
    pub channels: BTreeMap<u8, Label>,
}

/// What the app remembers about one unit.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Memo {
    pub stated: Values,
    pub labels: Labels,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModuleView {
    pub id: ModuleId,
    /// The description in use, which may be a maker's catch-all.
    pub description: Option<String>,
    /// `None` for a device that answered but is not known.
    pub model: Option<String>,
    /// The model, or as much of it as can be told.
    pub title: Text,
    pub station: Station,
    pub serial: Option<u32>,
    pub labels: Labels,
    /// It has stopped answering, or the link is down.
    pub is_stale: bool,
    pub has_fault: bool,
    /// The settings that were written since the last save to flash.
    pub unsaved: Vec<String>,
    /// The values whose last read failed.
    pub stale_keys: Vec<String>,
    /// Every setting has been read.
    pub is_loaded: bool,
    pub latency_ms: Option<u32>,
}

pub(crate) struct Module {
    pub id: ModuleId,
    pub description: Option<Arc<Description>>,
    pub station: Cell<Station>,
    pub serial: Option<u32>,
    pub labels: RefCell<Labels>,
    values: RefCell<Values>,
    pub revision: Cell<u32>,
    pub read_at: RefCell<BTreeMap<String, Instant>>,
    pub stale_keys: RefCell<BTreeSet<String>>,
    /// Each with the value that was written.
    pub unsaved: RefCell<Values>,
    /// The local parameters that a procedure has tried to work out.
    pub learned: RefCell<BTreeSet<String>>,
    /// Held for the length of a write, so that two never interleave.
    pub lock: Turns,
    /// Polls in a row that got no answer.
    pub failures: Cell<u32>,
    /// It may have been swapped for another, so it is identified again before anything else.
    pub is_suspect: Cell<bool>,
    /// Its line settings are changing, and nothing but the search for it may be sent.
    pub is_moving: Cell<bool>,
    /// A calibration or a loop check has it.
    pub is_reserved: Cell<bool>,
    pub is_forgotten: Cell<bool>,
    /// Counts stops, each of which cancels the moves that were waiting.
    pub stops: Cell<u32>,
    /// The newest request to drive each output.
    pub drives: RefCell<BTreeMap<String, u64>>,
    pub swaps_range_properties: Cell<bool>,
    pub polled_at: Cell<Option<Instant>>,
    pub checked_at: Cell<Option<Instant>>,
    pub loaded_at: Cell<Option<Instant>>,
    pub feed_due: Cell<Instant>,
}

impl Module {
    pub fn new(
        id: ModuleId,
        description: Option<Arc<Description>>,
        station: Station,
        values: Values,
    ) -> Self {
        Self {
            id,
            description,
            station: Cell::new(station),
            serial: values.get("serial").number().map(|serial| serial as u32),
            values: RefCell::new(values),
            labels: RefCell::default(),
            revision: Cell::new(1),
            read_at: RefCell::default(),
            stale_keys: RefCell::default(),
            unsaved: RefCell::default(),
            learned: RefCell::default(),
            lock: Turns::default(),
            failures: Cell::default(),
            is_suspect: Cell::default(),
            is_moving: Cell::default(),
            is_reserved: Cell::default(),
            is_forgotten: Cell::default(),
            stops: Cell::default(),
            drives: RefCell::default(),
            swaps_range_properties: Cell::default(),
            polled_at: Cell::default(),
            checked_at: Cell::default(),
            loaded_at: Cell::default(),
            feed_due: Cell::default(),
        }
    }

    pub fn described(&self) -> Result<&Description> {
        Ok(self
            .description
            .as_deref()
            .ok_or_else(|| text!("module.undescribed"))?)
    }

    pub fn param(&self, key: &str) -> Result<&Param> {
        Ok(self.described()?.require(key)?)
    }

    pub fn model(&self) -> Option<&str> {
        self.description
            .as_ref()
            .map(|description| description.model.as_str())
    }

    /// The last values read. Never hold this across an `await`.
    pub fn values(&self) -> core::cell::Ref<'_, Values> {
        self.values.borrow()
    }

    pub fn value(&self, key: &str) -> Value {
        self.values().get(key).clone()
    }

    pub fn set(&self, key: &str, value: Value) {
        if self.values().contains(key) && *self.values().get(key) == value {
            return;
        }
        // A setting that is no longer as written was lost in a power cycle, or reloaded.
        if *self.unsaved.borrow().get(key) != value {
            self.unsaved.borrow_mut().remove(key);
        }
        self.values.borrow_mut().set(key, value);
        self.revision.set(self.revision.get().wrapping_add(1));
    }

    /// Has everything read again, for a module that may have changed behind our back.
    pub fn distrust_settings(&self) {
        self.read_at.borrow_mut().clear();
        self.checked_at.set(None);
        self.loaded_at.set(None);
    }

    /// Under which its [`Memo`] is stored: by serial number if it has one, or else by its place.
    pub fn memo_key(&self, scope: &str) -> String {
        let model = self.model().unwrap_or_default();
        match self.serial {
            Some(serial) => format!("memo/{scope}/{model}/{serial}"),
            None => format!("memo/{scope}/{model}/{}", place_key(self.station.get())),
        }
    }

    pub fn title(&self) -> Text {
        let Some(description) = &self.description else {
            return text!("module.unknown");
        };
        match description
            .named_by
            .as_ref()
            .map(|key| (key, self.value(key)))
        {
            Some((key, Value::Text(name))) if key == "name" => name.into(),
            Some((_, Value::Text(code))) => {
                text!("module.type", maker = &description.maker, code = code)
            }
            _ => Text::from(&description.model),
        }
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

pub(crate) fn place_key(station: Station) -> String {
    format!(
        "{}-{}-{}-{}",
        station.protocol.name(),
        station.address,
        station.line.baud,
        station.line.parity.name()
    )
}
