use crate::bus::{Priority, Timing, Turns};
use crate::storage::{Storage, Store};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use busbench_devices::Catalog;
use busbench_link::Clock;
use core::cell::{Cell, RefCell};

/// The prefix of the keys of the user's descriptions. The model follows, in lower case.
pub(crate) const DESCRIPTIONS: &str = "description/";
pub(crate) const TIMING: &str = "timing";

/// What every connection is given, and what outlives each.
pub(crate) struct Environment {
    pub clock: Rc<dyn Clock>,
    pub storage: Storage,
    /// As stored.
    pub timing: Rc<Cell<Timing>>,
    /// The built-in descriptions, and the stored ones that load.
    pub catalog: RefCell<Catalog>,
    /// The source of each stored description that the catalog has been offered, by its key.
    sources: RefCell<BTreeMap<String, String>>,
    /// The storage's revision that the timing and the catalog reflect.
    followed_revision: Cell<Option<u32>>,
    reloading: Turns,
    counter: Cell<u64>,
}

impl Environment {
    pub async fn open(clock: Rc<dyn Clock>, store: Rc<dyn Store>, catalog: Catalog) -> Self {
        let environment = Self {
            clock,
            storage: Storage::new(store),
            timing: Rc::default(),
            catalog: RefCell::new(catalog),
            sources: RefCell::default(),
            followed_revision: Cell::default(),
            reloading: Turns::default(),
            counter: Cell::default(),
        };
        environment.catch_up().await;
        environment
    }

    /// Brings the stored items, the catalog and the timing up to date with other tabs. If none has
    /// changed anything, it does not wait. Callers go on in the order in which they came.
    pub async fn catch_up(&self) {
        let _turn = self.reloading.take(Priority::Command).await;
        self.storage.reload().await;
        if self.followed_revision.get() != Some(self.storage.revision()) {
            self.follow_descriptions();
            self.follow_timing();
            self.followed_revision.set(Some(self.storage.revision()));
        }
    }

    /// The storage's revision as of the last [`Self::catch_up`].
    pub fn followed_revision(&self) -> Option<u32> {
        self.followed_revision.get()
    }

    /// A description whose text is unchanged stays the same value, so its modules are left alone.
    fn follow_descriptions(&self) {
        let stored: BTreeMap<String, String> =
            self.storage.items(DESCRIPTIONS).into_iter().collect();
        let known = self.sources.replace(stored.clone());
        let mut catalog = self.catalog.borrow_mut();
        for (key, source) in &known {
            if stored.get(key) != Some(source) {
                catalog.remove(&key[DESCRIPTIONS.len()..]);
            }
        }
        for (key, source) in &stored {
            if known.get(key) != Some(source)
                && let Err(cause) = catalog.parse(source).and_then(|own| catalog.add(own))
            {
                self.storage.reject(key, cause);
            }
        }
    }

    fn follow_timing(&self) {
        let timing: Timing = self.storage.get(TIMING).unwrap_or_default();
        match timing.check() {
            Ok(()) => self.timing.set(timing),
            Err(error) => self.storage.reject(TIMING, error.text),
        }
    }

    /// Rises across connections, so that an old id never names a new module or question.
    pub fn next_number(&self) -> u64 {
        self.counter.set(self.counter.get() + 1);
        self.counter.get()
    }
}
