use crate::bus::Timing;
use crate::environment::Environment;
use crate::error::Result;
use crate::jobs::journal::Unfinished;
use crate::jobs::procedure::{self, Certificate, Operator};
use crate::jobs::relocate;
use crate::jobs::site::{SNAPSHOTS, Snapshot};
use crate::jobs::trend::Trends;
use crate::module::driver::Drivers;
use crate::storage::{Storage, Stores};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::Catalog;
use busbench_link::Clock;
use busbench_text::{Text, file, text};
use core::cell::Ref;
use serde::{Deserialize, Serialize};

const DESCRIPTIONS: &str = "description/";
const TIMING: &str = "timing";

/// What outlives a connection.
pub struct Engine {
    pub(crate) environment: Rc<Environment>,
    pub(crate) drivers: Drivers,
    pub trends: Rc<Trends>,
}

/// What is stored, as the page lists it. The newest come first, most with their keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Library {
    /// The source of each of the user's descriptions.
    pub descriptions: Vec<(String, String)>,
    pub certificates: Vec<Certificate>,
    /// Without their text, which [`Engine::snapshot`] gives.
    pub snapshots: Vec<(String, Snapshot)>,
    pub unfinished: Vec<Unfinished>,
    pub timing: Timing,
    /// Why the last access to storage failed.
    pub problem: Option<Text>,
}

impl Engine {
    /// Opens `stores`, and adds the user's descriptions to `catalog`. What cannot be loaded
    /// shows as [`Library::problem`].
    pub async fn start(
        clock: Rc<dyn Clock>,
        stores: Stores,
        mut catalog: Catalog,
        drivers: Drivers,
    ) -> Rc<Self> {
        let storage = Storage::open(stores.items).await;
        for key in storage.keys(DESCRIPTIONS) {
            let source: String = storage.get(&key).unwrap_or_default();
            if let Err(cause) = catalog
                .parse(&source)
                .and_then(|description| catalog.add(description))
            {
                storage.problem.replace(Some(text!(
                    "storage.bad-description",
                    key = key,
                    cause = cause
                )));
            }
        }
        let timing = storage.get(TIMING).unwrap_or_default();
        Rc::new(Self {
            environment: Rc::new(Environment::new(clock, storage, timing, catalog)),
            drivers,
            trends: Rc::new(Trends::new(stores.trends)),
        })
    }

    /// Never hold this across an `await`.
    pub fn catalog(&self) -> Ref<'_, Catalog> {
        self.environment.catalog.borrow()
    }

    /// Applies at once, also to an open connection, and is kept.
    pub async fn set_timing(&self, timing: Timing) -> Result<()> {
        timing.check()?;
        self.environment.timing.set(timing);
        self.storage().keep(TIMING, &timing).await;
        Ok(())
    }

    /// Loads and keeps a user's description file. Gives its model.
    pub async fn add_description(&self, bytes: &[u8]) -> Result<String> {
        let source = file::decode(bytes)?;
        let description = self.catalog().parse(&source)?;
        let model = description.model.clone();
        let key = format!("{DESCRIPTIONS}{}", model.to_lowercase());
        let is_loaded = self.catalog().added().iter().any(|own| own.model == model);
        // Modules that follow it need not start afresh.
        if !is_loaded || self.storage().get(&key) != Some(source.clone()) {
            self.environment.catalog.borrow_mut().add(description)?;
        }
        self.storage().keep(&key, &source).await;
        Ok(model)
    }

    /// Changes what a person has said on a certificate. Its measurements stay.
    pub async fn amend_certificate(&self, id: u64, operator: &Operator) -> Result<()> {
        Certificate::amend(self.storage(), id, operator).await
    }

    pub async fn delete_certificate(&self, id: u64) {
        Certificate::delete(self.storage(), id).await;
    }

    /// Deletes an item of the [`Library`].
    pub async fn discard(&self, key: &str) {
        if let Some(model) = key.strip_prefix(DESCRIPTIONS) {
            self.environment.catalog.borrow_mut().remove(model);
        }
        self.storage().remove(key).await;
    }

    /// Changes whenever [`Self::library`] may have.
    pub fn library_revision(&self) -> u32 {
        self.storage().revision.get()
    }

    pub fn library(&self) -> Library {
        let mut unfinished = relocate::unfinished(self.storage());
        unfinished.extend(procedure::unfinished(self.storage()));
        let mut snapshots = self.newest_first::<Snapshot>(SNAPSHOTS);
        for (_, snapshot) in &mut snapshots {
            snapshot.text = String::new();
        }
        Library {
            descriptions: self.newest_first(DESCRIPTIONS),
            certificates: Certificate::all(self.storage()),
            snapshots,
            unfinished,
            timing: self.environment.timing.get(),
            problem: self.storage().problem.borrow().clone(),
        }
    }

    pub fn snapshot(&self, key: &str) -> Option<Snapshot> {
        self.storage().get(key)
    }

    fn storage(&self) -> &Storage {
        &self.environment.storage
    }

    fn newest_first<T: serde::de::DeserializeOwned>(&self, prefix: &str) -> Vec<(String, T)> {
        let mut items = self.storage().items(prefix);
        items.reverse();
        items
    }
}
