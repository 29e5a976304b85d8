use crate::storage::{Storage, Store};
use crate::{Record, Result, Snapshot, Timing, Trend, procedure, relocate, site};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Description};
use busbench_link::Clock;
use busbench_text::{Text, file, text};
use core::cell::{Cell, Ref, RefCell};
use serde::{Deserialize, Serialize};

const DESCRIPTIONS: &str = "description/";
const TIMING: &str = "timing";
pub(crate) const RECORDS: &str = "record/";

/// What outlives a connection.
pub struct Engine {
    pub(crate) clock: Rc<dyn Clock>,
    pub(crate) storage: Storage,
    pub(crate) timing: Rc<Cell<Timing>>,
    catalog: RefCell<Catalog>,
    pub(crate) trend: RefCell<Trend>,
    /// Numbers modules across connections, so that an old id never names a new module.
    pub(crate) counter: Cell<u64>,
}

/// What is stored, as the page lists it. Each item comes with its key.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Library {
    /// The source of each of the user's descriptions.
    pub descriptions: Vec<(String, String)>,
    pub records: Vec<(String, Record)>,
    /// Without their text.
    pub snapshots: Vec<(String, Snapshot)>,
    pub unfinished: Vec<Unfinished>,
    pub timing: Timing,
    pub problem: Option<Text>,
}

/// A re-addressing or a calibration that was cut short.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unfinished {
    pub key: String,
    pub simulated: bool,
    pub is_calibration: bool,
    pub what: Text,
}

impl Engine {
    pub async fn start(clock: Rc<dyn Clock>, store: Rc<dyn Store>) -> Rc<Self> {
        let storage = Storage::open(store).await;
        let mut catalog = Catalog::default();
        for key in storage.keys(DESCRIPTIONS) {
            let source: String = storage.get(&key).unwrap_or_default();
            if let Err(cause) =
                Description::parse(&source).and_then(|description| catalog.add(description))
            {
                storage.problem.replace(Some(text!(
                    "storage.bad-description",
                    key = key,
                    cause = cause
                )));
            }
        }
        let timing = Rc::new(Cell::new(storage.get(TIMING).unwrap_or_default()));
        Rc::new(Self {
            clock,
            storage,
            timing,
            catalog: RefCell::new(catalog),
            trend: RefCell::default(),
            counter: Cell::default(),
        })
    }

    pub fn catalog(&self) -> Ref<'_, Catalog> {
        self.catalog.borrow()
    }

    pub fn trend(&self) -> Ref<'_, Trend> {
        self.trend.borrow()
    }

    pub async fn set_timing(&self, timing: Timing) -> Result<()> {
        timing.check()?;
        self.timing.set(timing);
        self.storage.keep(TIMING, &timing).await;
        Ok(())
    }

    /// Loads and keeps a user's description file. Gives its model.
    pub async fn add_description(&self, bytes: &[u8]) -> Result<String> {
        let source = file::decode(bytes)?;
        let model = self
            .catalog
            .borrow_mut()
            .add(Description::parse(&source)?)?
            .model
            .clone();
        self.storage
            .keep(&format!("{DESCRIPTIONS}{}", model.to_lowercase()), &source)
            .await;
        Ok(model)
    }

    /// Deletes an item of the [`Library`].
    pub async fn discard(&self, key: &str) {
        if let Some(model) = key.strip_prefix(DESCRIPTIONS) {
            self.catalog.borrow_mut().remove(model);
        }
        self.storage.remove(key).await;
    }

    /// Changes whenever [`Self::library`] may have.
    pub fn library_revision(&self) -> u32 {
        self.storage.revision.get()
    }

    pub fn library(&self) -> Library {
        let mut unfinished = relocate::unfinished(&self.storage);
        unfinished.extend(procedure::unfinished(&self.storage));
        let snapshots = self.items::<Snapshot>(site::SNAPSHOTS).into_iter();
        Library {
            descriptions: self.items(DESCRIPTIONS),
            records: self.items(RECORDS),
            snapshots: snapshots
                .map(|(key, snapshot)| {
                    (
                        key,
                        Snapshot {
                            text: String::new(),
                            ..snapshot
                        },
                    )
                })
                .collect(),
            unfinished,
            timing: self.timing.get(),
            problem: self.storage.problem.borrow().clone(),
        }
    }

    pub fn snapshot(&self, key: &str) -> Option<Snapshot> {
        self.storage.get(key)
    }

    /// The newest first.
    fn items<T: serde::de::DeserializeOwned>(&self, prefix: &str) -> Vec<(String, T)> {
        let keys = self.storage.keys(prefix).into_iter().rev();
        keys.filter_map(|key| self.storage.get(&key).map(|item| (key, item)))
            .collect()
    }
}
