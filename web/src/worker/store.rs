//! IndexedDB as the engine's store. A worker has no `localStorage`.

use busbench_link::Task;
use busbench_master::Store;
use idb::{
    Database, DatabaseEvent, Factory, KeyRange, ObjectStore, ObjectStoreParams, Query, Transaction,
    TransactionMode, TransactionResult,
};
use std::cell::Cell;
use std::rc::Rc;
use wasm_bindgen::prelude::*;
use web_sys::BroadcastChannel;

pub const DATABASE: &str = "busbench";
const ITEMS: &str = "items";

/// The database is opened for each access, so that it never blocks another tab's upgrade.
pub struct IndexedStore {
    database: String,
    /// This tab's changes, and those that other tabs have announced.
    changes: Rc<Cell<u64>>,
    /// Carries one empty message for each change to the other tabs.
    channel: Option<BroadcastChannel>,
}

impl IndexedStore {
    pub fn new(database: &str) -> Self {
        let changes = Rc::new(Cell::new(0));
        let channel = BroadcastChannel::new(database).ok();
        if let Some(channel) = &channel {
            let changes = changes.clone();
            let count = Closure::<dyn Fn()>::new(move || changes.set(changes.get() + 1));
            channel.set_onmessage(Some(count.into_js_value().unchecked_ref()));
        }
        Self {
            database: database.into(),
            changes,
            channel,
        }
    }

    async fn open(&self) -> Result<Database, idb::Error> {
        let mut request = Factory::new()?.open(&self.database, Some(1))?;
        request.on_upgrade_needed(|event| {
            // A failure here shows when the store is used.
            if let Ok(database) = event.database() {
                database
                    .create_object_store(ITEMS, ObjectStoreParams::new())
                    .ok();
            }
        });
        request.await
    }

    async fn read_under(&self, prefix: &str) -> Result<Vec<(String, String)>, idb::Error> {
        let database = self.open().await?;
        let items = database
            .transaction(&[ITEMS], TransactionMode::ReadOnly)?
            .object_store(ITEMS)?;
        let (keys, texts) = (
            items
                .get_all_keys(Some(starting_with(prefix)?), None)?
                .into_future(),
            items
                .get_all(Some(starting_with(prefix)?), None)?
                .into_future(),
        );
        let (keys, texts) = (keys.await?, texts.await?);
        database.close();
        Ok(keys
            .iter()
            .zip(texts)
            .filter_map(|(key, item)| Some((key.as_string()?, text_of(item))))
            .collect())
    }

    async fn read_one(&self, key: &str) -> Result<Option<JsValue>, idb::Error> {
        let database = self.open().await?;
        let transaction = database.transaction(&[ITEMS], TransactionMode::ReadOnly)?;
        let item = transaction.object_store(ITEMS)?.get(JsValue::from(key))?;
        database.close();
        item.await
    }

    async fn begin_change(&self) -> Result<(Transaction, ObjectStore), idb::Error> {
        let database = self.open().await?;
        let transaction = database.transaction(&[ITEMS], TransactionMode::ReadWrite)?;
        let items = transaction.object_store(ITEMS)?;
        database.close();
        Ok((transaction, items))
    }

    /// Waits until the change is on disk, then counts it and tells the other tabs.
    async fn finish_change(&self, transaction: Transaction) -> Result<(), String> {
        if let TransactionResult::Aborted = transaction.await.map_err(describe)? {
            return Err("QuotaExceededError or AbortError".into());
        }
        self.changes.set(self.changes.get() + 1);
        if let Some(channel) = &self.channel {
            channel.post_message(&JsValue::NULL).ok();
        }
        Ok(())
    }
}

fn describe(error: idb::Error) -> String {
    error.to_string()
}

/// A value that is not text must not pass for an absent one, so it is given as JSON.
fn text_of(item: JsValue) -> String {
    item.as_string()
        .or_else(|| js_sys::JSON::stringify(&item).ok()?.as_string())
        .unwrap_or_default()
}

fn put_or_delete(items: &ObjectStore, key: &str, item: Option<&str>) -> Result<(), idb::Error> {
    match item {
        Some(item) => items.put(&item.into(), Some(&key.into())).map(drop),
        None => items.delete(JsValue::from(key)).map(drop),
    }
}

fn starting_with(prefix: &str) -> Result<Query, idb::Error> {
    let past_the_last = format!("{prefix}\u{FFFF}");
    Ok(KeyRange::bound(&prefix.into(), &past_the_last.into(), None, None)?.into())
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(catch, js_namespace = ["navigator", "storage"])]
    async fn estimate() -> Result<JsValue, JsValue>;
}

impl Store for IndexedStore {
    fn load_under<'a>(
        &'a self,
        prefix: &'a str,
    ) -> Task<'a, Result<Vec<(String, String)>, String>> {
        Box::pin(async { self.read_under(prefix).await.map_err(describe) })
    }

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, Result<(), String>> {
        Box::pin(async move {
            let (transaction, items) = self.begin_change().await.map_err(describe)?;
            let keys = starting_with(prefix).map_err(describe)?;
            items.delete(keys).map_err(describe)?;
            self.finish_change(transaction).await
        })
    }

    fn room(&self) -> Task<'_, Option<u64>> {
        Box::pin(async {
            let estimate = estimate().await.ok()?;
            let bytes = |name: &str| js_sys::Reflect::get(&estimate, &name.into()).ok()?.as_f64();
            Some((bytes("quota")? - bytes("usage")?) as u64)
        })
    }

    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Result<Option<String>, String>> {
        Box::pin(async move { Ok(self.read_one(key).await.map_err(describe)?.map(text_of)) })
    }

    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>> {
        Box::pin(async move {
            let (transaction, items) = self.begin_change().await.map_err(describe)?;
            put_or_delete(&items, key, item).map_err(describe)?;
            self.finish_change(transaction).await
        })
    }

    fn compare_and_save<'a>(
        &'a self,
        key: &'a str,
        expected: Option<&'a str>,
        item: Option<&'a str>,
    ) -> Task<'a, Result<Option<String>, String>> {
        Box::pin(async move {
            let (transaction, items) = self.begin_change().await.map_err(describe)?;
            // The transaction stays open, because this goes on in a microtask of the request's event.
            let request = items.get(JsValue::from(key)).map_err(describe)?;
            let found = request.await.map_err(describe)?.map(text_of);
            if found.as_deref() == expected {
                put_or_delete(&items, key, item).map_err(describe)?;
                self.finish_change(transaction).await?;
            }
            Ok(found)
        })
    }

    fn change_count(&self) -> u64 {
        self.changes.get()
    }

    fn new_tab_id(&self) -> u32 {
        (js_sys::Math::random() * f64::from(u32::MAX)) as u32
    }
}
