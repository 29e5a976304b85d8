//! Durable text by key, which all tabs of one browser share.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_link::Task;
use core::cell::{Cell, RefCell};

/// Durable text by key. An error is the platform's own words.
pub trait Store {
    /// The items whose keys start with `prefix`, in the order of the keys.
    fn load_under<'a>(&'a self, prefix: &'a str)
    -> Task<'a, Result<Vec<(String, String)>, String>>;

    /// One item as it is now.
    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Result<Option<String>, String>>;

    /// Resolves once the item is on disk. `None` removes it.
    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>>;

    /// Saves `item` only if `key` holds `expected`, with no other tab in between. Gives what it held.
    fn compare_and_save<'a>(
        &'a self,
        key: &'a str,
        expected: Option<&'a str>,
        item: Option<&'a str>,
    ) -> Task<'a, Result<Option<String>, String>>;

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, Result<(), String>>;

    /// How many more bytes the platform says that it would take.
    fn room(&self) -> Task<'_, Option<u64>>;

    /// A count of the changes made by all tabs. A change made through this value adds exactly one,
    /// at the moment when its call resolves.
    fn change_count(&self) -> u64;

    /// A number that no other tab is given.
    fn new_tab_id(&self) -> u32;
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

/// A store for tests and the command line. Engines that share one are like tabs of one browser.
#[derive(Default)]
pub struct MemoryStore {
    pub items: RefCell<BTreeMap<String, String>>,
    /// Refuses to save, but still reads and removes.
    pub is_full: Cell<bool>,
    /// Refuses every access.
    pub is_unavailable: Cell<bool>,
    pub room: Cell<Option<u64>>,
    /// What [`Store::change_count`] gives.
    pub changes: Cell<u64>,
    /// How many engines have been started on it.
    pub tabs: Cell<u32>,
}

impl MemoryStore {
    fn check_available(&self) -> Result<(), String> {
        if self.is_unavailable.get() {
            return Err("unavailable".into());
        }
        Ok(())
    }

    fn change(&self, change: impl FnOnce(&mut BTreeMap<String, String>)) -> Result<(), String> {
        self.check_available()?;
        change(&mut self.items.borrow_mut());
        self.changes.set(self.changes.get() + 1);
        Ok(())
    }
}

impl Store for MemoryStore {
    fn load_under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> Task<'a, Result<Vec<(String, String)>, String>> {
        Box::pin(async move {
            self.check_available()?;
            let items = self.items.borrow();
            let wanted = items.iter().filter(|(key, _)| key.starts_with(prefix));
            Ok(wanted
                .map(|(key, item)| (key.clone(), item.clone()))
                .collect())
        })
    }

    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Result<Option<String>, String>> {
        Box::pin(async move {
            self.check_available()?;
            Ok(self.items.borrow().get(key).cloned())
        })
    }

    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>> {
        Box::pin(async move {
            match item {
                Some(_) if self.is_full.get() => Err("full".into()),
                Some(item) => self.change(|items| drop(items.insert(key.into(), item.into()))),
                None => self.change(|items| drop(items.remove(key))),
            }
        })
    }

    fn compare_and_save<'a>(
        &'a self,
        key: &'a str,
        expected: Option<&'a str>,
        item: Option<&'a str>,
    ) -> Task<'a, Result<Option<String>, String>> {
        Box::pin(async move {
            let found = self.read(key).await?;
            if found.as_deref() == expected {
                self.save(key, item).await?;
            }
            Ok(found)
        })
    }

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, Result<(), String>> {
        Box::pin(
            async move { self.change(|items| items.retain(|key, _| !key.starts_with(prefix))) },
        )
    }

    fn room(&self) -> Task<'_, Option<u64>> {
        Box::pin(async { self.room.get() })
    }

    fn change_count(&self) -> u64 {
        self.changes.get()
    }

    fn new_tab_id(&self) -> u32 {
        self.tabs.replace(self.tabs.get() + 1)
    }
}
