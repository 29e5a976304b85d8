//! What is kept in the browser: one versioned JSON text under each key.

use crate::error::{Code, Result};
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_link::Task;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Every item is `{"version":1,"data":…}`. One with another version is left as it is.
const ENVELOPE: &str = r#"{"version":1,"data":"#;

/// Durable text by key. An error is the platform's own words.
pub trait Store {
    /// The items whose keys start with `prefix`, in the order of the keys.
    fn load_under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> Task<'a, core::result::Result<Vec<(String, String)>, String>>;

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, core::result::Result<(), String>>;

    /// How many more bytes the platform says that it would take.
    fn room(&self) -> Task<'_, Option<u64>>;

    /// One item as it is now, which another tab may have changed.
    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Option<String>> {
        Box::pin(async move {
            let (_, item) = self
                .load_under(key)
                .await
                .ok()?
                .into_iter()
                .find(|(own, _)| own == key)?;
            Some(item)
        })
    }

    /// Resolves once the item is on disk. `None` removes it.
    fn save<'a>(
        &'a self,
        key: &'a str,
        item: Option<&'a str>,
    ) -> Task<'a, core::result::Result<(), String>>;
}

/// Where an engine keeps things.
#[derive(Clone)]
pub struct Stores {
    /// Small things, which are all read at the start.
    pub items: Rc<dyn Store>,
    pub trends: Rc<dyn Store>,
}

impl Stores {
    pub fn in_memory() -> Self {
        Self {
            items: Rc::new(MemoryStore::default()),
            trends: Rc::new(MemoryStore::default()),
        }
    }
}

/// A store for tests and the command line.
#[derive(Default)]
pub struct MemoryStore {
    pub items: RefCell<BTreeMap<String, String>>,
    pub is_full: Cell<bool>,
    pub room: Cell<Option<u64>>,
}

impl Store for MemoryStore {
    fn load_under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> Task<'a, core::result::Result<Vec<(String, String)>, String>> {
        Box::pin(async move {
            let items = self.items.borrow();
            let wanted = items.iter().filter(|(key, _)| key.starts_with(prefix));
            Ok(wanted
                .map(|(key, item)| (key.clone(), item.clone()))
                .collect())
        })
    }

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, core::result::Result<(), String>> {
        Box::pin(async move {
            self.items
                .borrow_mut()
                .retain(|key, _| !key.starts_with(prefix));
            Ok(())
        })
    }

    fn room(&self) -> Task<'_, Option<u64>> {
        Box::pin(async { self.room.get() })
    }

    fn save<'a>(
        &'a self,
        key: &'a str,
        item: Option<&'a str>,
    ) -> Task<'a, core::result::Result<(), String>> {
        Box::pin(async move {
            match item {
                Some(_) if self.is_full.get() => return Err("full".into()),
                Some(item) => self.items.borrow_mut().insert(key.into(), item.into()),
                None => self.items.borrow_mut().remove(key),
            };
            Ok(())
        })
    }
}

pub(crate) struct Storage {
    store: Rc<dyn Store>,
    items: RefCell<BTreeMap<String, String>>,
    pub revision: Cell<u32>,
    /// Why the last access failed.
    pub problem: RefCell<Option<Text>>,
}

impl Storage {
    pub async fn open(store: Rc<dyn Store>) -> Self {
        let (items, problem) = match store.load_under("").await {
            Ok(items) => {
                let has_newer = items.iter().any(|(_, item)| !item.starts_with(ENVELOPE));
                (items, has_newer.then(|| text!("storage.newer")))
            }
            Err(detail) => (Vec::new(), Some(text!("storage.failed", detail = detail))),
        };
        Self {
            store,
            items: RefCell::new(items.into_iter().collect()),
            revision: Cell::new(0),
            problem: RefCell::new(problem),
        }
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        unwrapped(self.items.borrow().get(key)?)
    }

    /// [`Self::get`], with what another tab has stored meanwhile.
    pub async fn get_afresh<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        if let Some(item) = self.store.read(key).await {
            self.items.borrow_mut().insert(key.into(), item);
        }
        self.get(key)
    }

    pub fn keys(&self, prefix: &str) -> Vec<String> {
        self.items
            .borrow()
            .keys()
            .filter(|key| key.starts_with(prefix))
            .cloned()
            .collect()
    }

    /// Each item under `prefix` that can be read, with its key, in the order of the keys.
    pub fn items<T: DeserializeOwned>(&self, prefix: &str) -> Vec<(String, T)> {
        self.keys(prefix)
            .into_iter()
            .filter_map(|key| self.get(&key).map(|item| (key, item)))
            .collect()
    }

    /// A key under `prefix` that sorts after those made before.
    pub fn fresh_key(&self, prefix: &str, unix_ms: u64) -> String {
        let mut keys = (unix_ms..).map(|stamp| format!("{prefix}{stamp:015}"));
        keys.find(|key| !self.items.borrow().contains_key(key))
            .unwrap_or_default()
    }

    pub async fn put(&self, key: &str, data: &impl Serialize) -> Result<()> {
        self.save(key, Some(enveloped(data))).await
    }

    /// Puts an item that stays in use for this visit even if storage refuses it.
    pub async fn keep(&self, key: &str, data: &impl Serialize) {
        if self.put(key, data).await.is_err() && !self.is_newer(key) {
            self.items.borrow_mut().insert(key.into(), enveloped(data));
        }
    }

    /// A failure shows as [`Self::problem`].
    pub async fn remove(&self, key: &str) {
        self.save(key, None).await.ok();
    }

    fn is_newer(&self, key: &str) -> bool {
        self.items
            .borrow()
            .get(key)
            .is_some_and(|item| !item.starts_with(ENVELOPE))
    }

    async fn save(&self, key: &str, item: Option<String>) -> Result<()> {
        let saved = if self.is_newer(key) {
            Err(text!("storage.newer"))
        } else {
            self.store
                .save(key, item.as_deref())
                .await
                .map_err(|detail| text!("storage.failed", detail = detail))
        };
        self.revision.set(self.revision.get() + 1);
        self.problem.replace(saved.clone().err());
        saved.map_err(|cause| Code::Storage.because(cause))?;
        match item {
            Some(item) => self.items.borrow_mut().insert(key.into(), item),
            None => self.items.borrow_mut().remove(key),
        };
        Ok(())
    }
}

/// `None` for an item of another version.
pub(crate) fn unwrapped<T: DeserializeOwned>(item: &str) -> Option<T> {
    serde_json::from_str(item.strip_prefix(ENVELOPE)?.strip_suffix('}')?).ok()
}

pub(crate) fn enveloped(data: &impl Serialize) -> String {
    format!(
        "{ENVELOPE}{}}}",
        serde_json::to_string(data).unwrap_or_default()
    )
}
