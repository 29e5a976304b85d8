//! One tab's copy of what is kept in the browser: a versioned JSON text under each key.
//!
//! An item that cannot be read is reported, and only [`Storage::discard`] changes it. Every save
//! checks that the store still holds what this tab last saw, so no tab overwrites an item unseen.

mod envelope;
mod store;

pub(crate) use envelope::{Defect, enveloped, unwrapped};
pub use store::{MemoryStore, Store, Stores};

use crate::error::{Code, Result};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// An item as the store held it when this tab last looked.
struct Stored {
    text: String,
    defect: Option<Defect>,
}

/// An item that could not be saved. It is used in place of the stored one, and saved when it can be.
#[derive(Clone)]
struct Unsaved {
    text: String,
    /// It was worked out from the stored item, and is wrong if that proves to be another.
    is_derived: bool,
    /// The store had not been read when it was made, so it never replaces a stored item.
    is_blind: bool,
}

/// How one attempt to save ended.
enum Attempt {
    Saved,
    /// Another tab had changed the item. Nothing was saved, and this tab now has that change.
    Outdated,
}

pub(crate) struct Storage {
    store: Rc<dyn Store>,
    tab_id: u32,
    stored: RefCell<BTreeMap<String, Stored>>,
    unsaved: RefCell<BTreeMap<String, Unsaved>>,
    /// The store's count of changes that `stored` reflects. `None` until the store has been read.
    seen_changes: Cell<Option<u64>>,
    last_stamp: Cell<u64>,
    revision: Cell<u32>,
    load_failure: RefCell<Option<Text>>,
    save_failure: RefCell<Option<Text>>,
}

impl Storage {
    /// It is empty until [`Self::reload`].
    pub fn new(store: Rc<dyn Store>) -> Self {
        Self {
            tab_id: store.new_tab_id(),
            store,
            stored: RefCell::default(),
            unsaved: RefCell::default(),
            seen_changes: Cell::default(),
            last_stamp: Cell::default(),
            revision: Cell::default(),
            load_failure: RefCell::default(),
            save_failure: RefCell::default(),
        }
    }

    /// Changes whenever an item or [`Self::problem`] does.
    pub fn revision(&self) -> u32 {
        self.revision.get()
    }

    /// Whether another tab has changed something, or the store has yet to be read.
    pub fn is_behind(&self) -> bool {
        self.seen_changes.get() != Some(self.store.change_count())
    }

    /// Reads all items again if this copy [is behind](Self::is_behind).
    pub async fn reload(&self) {
        while self.is_behind() {
            let changes = self.store.change_count();
            let items: BTreeMap<String, String> = match self.store.load_under("").await {
                Ok(items) => items.into_iter().collect(),
                Err(detail) => {
                    let failure = text!("storage.not-read", detail = detail);
                    return self.note_failure(&self.load_failure, Some(failure));
                }
            };
            // Otherwise a save has ended meanwhile, and may be missing from `items`.
            if changes == self.store.change_count() {
                let known: Vec<String> = self.stored.borrow().keys().cloned().collect();
                for key in known.iter().filter(|key| !items.contains_key(*key)) {
                    self.note_stored(key, None);
                }
                for (key, item) in items {
                    self.note_stored(&key, Some(item));
                }
                self.seen_changes.set(Some(changes));
                self.note_failure(&self.load_failure, None);
            }
        }
    }

    // Reading

    /// `None` if there is no such item, or it is not a `T`. In that case it is reported, and
    /// protected from every save.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let stored = self.get_stored(key);
        match self.unsaved.borrow().get(key) {
            Some(unsaved) => unwrapped(&unsaved.text).ok(),
            None => stored,
        }
    }

    fn get_stored<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let mut items = self.stored.borrow_mut();
        let item = items.get_mut(key)?;
        let data = unwrapped(&item.text);
        let defect = data.as_ref().err();
        if !matches!(item.defect, Some(Defect::Rejected(_))) && item.defect.as_ref() != defect {
            item.defect = defect.cloned();
            self.touch();
        }
        data.ok()
    }

    /// [`Self::get`], with what another tab has stored meanwhile.
    pub async fn get_afresh<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        if let Ok(item) = self.store.read(key).await {
            self.note_stored(key, item);
        }
        self.get(key)
    }

    /// In order, and with those of items that cannot be read.
    pub fn keys(&self, prefix: &str) -> Vec<String> {
        let (stored, unsaved) = (self.stored.borrow(), self.unsaved.borrow());
        let keys = stored.keys().chain(unsaved.keys());
        let wanted: BTreeSet<&String> = keys.filter(|key| key.starts_with(prefix)).collect();
        wanted.into_iter().cloned().collect()
    }

    /// Each item under `prefix` that can be read, with its key, in the order of the keys.
    pub fn items<T: DeserializeOwned>(&self, prefix: &str) -> Vec<(String, T)> {
        self.keys(prefix)
            .into_iter()
            .filter_map(|key| self.get(&key).map(|item| (key, item)))
            .collect()
    }

    // Writing

    /// A key under `prefix` that sorts after those made before, and that no other tab can make.
    pub fn fresh_key(&self, prefix: &str, unix_ms: u64) -> String {
        loop {
            let stamp = unix_ms.max(self.last_stamp.get() + 1);
            self.last_stamp.set(stamp);
            let key = format!("{prefix}{stamp:015}-{:08x}", self.tab_id);
            if !self.stored.borrow().contains_key(&key) {
                return key;
            }
        }
    }

    /// Replaces a whole item. To change a part of one, use [`Self::update`].
    pub async fn put(&self, key: &str, data: &impl Serialize) -> Result<()> {
        self.replace(key, Some(&enveloped(data))).await
    }

    /// Puts an item that stays in use for this visit even if it cannot be saved.
    pub async fn keep(&self, key: &str, data: &impl Serialize) {
        let text = enveloped(data);
        if self.replace(key, Some(&text)).await.is_err() {
            self.note_unsaved(key, text, false);
        }
    }

    /// Saves what `change` makes of the item, unless that is `None`. If another tab has changed the
    /// item, `change` is called again with the new one. After an error, the result stays in use for
    /// this visit.
    pub async fn update<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        mut change: impl FnMut(Option<T>) -> Option<T>,
    ) -> Result<()> {
        let mut current = self.get_afresh(key).await;
        while let Some(changed) = change(current) {
            let text = enveloped(&changed);
            match self.try_save(key, Some(&text)).await {
                Ok(Attempt::Saved) => {
                    self.save_unsaved().await;
                    break;
                }
                Ok(Attempt::Outdated) => current = self.get(key),
                Err(error) => {
                    self.note_unsaved(key, text, true);
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    /// Leaves an item that cannot be read. A failure shows as [`Self::problem`].
    pub async fn remove(&self, key: &str) {
        if self.unsaved.borrow_mut().remove(key).is_some() {
            self.touch();
        }
        self.replace(key, None).await.ok();
    }

    /// Removes an item because the user has asked for it, even one that cannot be read. What this
    /// visit has used in place of such an item is then saved.
    pub async fn discard(&self, key: &str) {
        if self.check_readable(key).is_ok() {
            return self.remove(key).await;
        }
        let unsaved = self.unsaved.borrow().get(key).map(|own| own.text.clone());
        self.compare_and_save(key, unsaved.as_deref()).await.ok();
    }

    async fn replace(&self, key: &str, item: Option<&str>) -> Result<()> {
        loop {
            self.check_loaded(key)?;
            if let Attempt::Saved = self.try_save(key, item).await? {
                self.save_unsaved().await;
                return Ok(());
            }
        }
    }

    /// Tries again what could not be saved before. Once nothing is left, the failure is over.
    async fn save_unsaved(&self) {
        let keys: Vec<String> = self.unsaved.borrow().keys().cloned().collect();
        let mut is_any_left = false;
        for key in keys {
            let Some(Unsaved { text, is_blind, .. }) = self.unsaved.borrow().get(&key).cloned()
            else {
                continue;
            };
            if is_blind && self.stored.borrow().contains_key(&key) {
                is_any_left = true;
            } else if self.check_readable(&key).is_ok() {
                let attempt = self.compare_and_save(&key, Some(&text)).await;
                is_any_left |= !matches!(attempt, Ok(Attempt::Saved));
            }
        }
        if !is_any_left {
            self.note_failure(&self.save_failure, None);
        }
    }

    async fn try_save(&self, key: &str, item: Option<&str>) -> Result<Attempt> {
        self.check_readable(key)?;
        self.compare_and_save(key, item).await
    }

    async fn compare_and_save(&self, key: &str, item: Option<&str>) -> Result<Attempt> {
        let expected = self.stored.borrow().get(key).map(|own| own.text.clone());
        match self
            .store
            .compare_and_save(key, expected.as_deref(), item)
            .await
        {
            Ok(found) if found == expected => {
                let seen = self.seen_changes.get();
                self.seen_changes.set(seen.map(|seen| seen + 1));
                self.unsaved.borrow_mut().remove(key);
                self.note_stored(key, item.map(String::from));
                self.touch();
                Ok(Attempt::Saved)
            }
            Ok(found) => {
                self.note_stored(key, found);
                Ok(Attempt::Outdated)
            }
            Err(detail) => {
                let failure = text!("storage.failed", detail = detail);
                self.note_failure(&self.save_failure, Some(failure.clone()));
                Err(Code::Storage.because(failure))
            }
        }
    }

    // What is wrong

    /// Reports and protects an item that has the right form, but cannot be used because of `cause`.
    pub fn reject(&self, key: &str, cause: Text) {
        let defect = Some(Defect::Rejected(cause));
        if let Some(item) = self.stored.borrow_mut().get_mut(key)
            && item.defect != defect
        {
            item.defect = defect;
            self.touch();
        }
    }

    /// Fails if the item under `key` is known to be unreadable.
    pub fn check_readable(&self, key: &str) -> Result<()> {
        match self.stored.borrow().get(key) {
            Some(item) if item.defect.is_some() => {
                Err(Code::Storage.because(text!("storage.protected", key = key)))
            }
            _ => Ok(()),
        }
    }

    /// Until the store has been read, nobody has checked its items, so none may be replaced.
    fn check_loaded(&self, key: &str) -> Result<()> {
        if self.seen_changes.get().is_none() && self.stored.borrow().contains_key(key) {
            return Err(Code::Storage.because(text!("storage.protected", key = key)));
        }
        Ok(())
    }

    /// The key and the stored text of each item that is known to be unreadable.
    pub fn unreadable(&self) -> Vec<(String, String)> {
        let stored = self.stored.borrow();
        let unreadable = stored.iter().filter(|(_, item)| item.defect.is_some());
        unreadable
            .map(|(key, item)| (key.clone(), item.text.clone()))
            .collect()
    }

    /// All that cannot be read or saved at present.
    pub fn problem(&self) -> Option<Text> {
        let mut problems = Vec::new();
        problems.extend(self.load_failure.borrow().clone());
        problems.extend(self.save_failure.borrow().clone());
        let mut malformed = Vec::new();
        let mut has_newer = false;
        for (key, item) in self.stored.borrow().iter() {
            match &item.defect {
                None => {}
                Some(Defect::Newer) => has_newer = true,
                Some(Defect::Malformed) => malformed.push(Text::from(key)),
                Some(Defect::Rejected(cause)) => problems.push(text!(
                    "storage.bad-description",
                    key = key,
                    cause = cause.clone()
                )),
            }
        }
        if has_newer {
            problems.push(text!("storage.newer"));
        }
        if !malformed.is_empty() {
            problems.push(text!("storage.unreadable", keys = Text::List(malformed)));
        }
        problems
            .into_iter()
            .reduce(|first, second| text!("storage.both", first = first, second = second))
    }

    // This tab's copy

    fn note_stored(&self, key: &str, text: Option<String>) {
        let mut stored = self.stored.borrow_mut();
        if stored.get(key).map(|item| &item.text) == text.as_ref() {
            return;
        }
        match text {
            Some(text) => {
                let defect = envelope::defect_of(&text);
                stored.insert(key.into(), Stored { text, defect })
            }
            None => stored.remove(key),
        };
        // What is found at the first reading is older than what this visit could not save.
        let is_newer = self.seen_changes.get().is_some();
        self.unsaved
            .borrow_mut()
            .retain(|own, unsaved| own != key || !(is_newer || unsaved.is_derived));
        self.touch();
    }

    fn note_unsaved(&self, key: &str, text: String, is_derived: bool) {
        let unsaved = Unsaved {
            text,
            is_derived,
            is_blind: self.seen_changes.get().is_none(),
        };
        self.unsaved.borrow_mut().insert(key.into(), unsaved);
        self.touch();
    }

    fn note_failure(&self, slot: &RefCell<Option<Text>>, failure: Option<Text>) {
        if slot.replace(failure.clone()) != failure {
            self.touch();
        }
    }

    fn touch(&self) {
        self.revision.set(self.revision.get().wrapping_add(1));
    }
}
