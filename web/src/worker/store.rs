//! IndexedDB as the engine's store. A worker has no `localStorage`.

use busbench_link::Task;
use busbench_master::Store;
use idb::{
    Database, DatabaseEvent, Factory, KeyRange, ObjectStore, ObjectStoreParams, Query,
    TransactionMode, TransactionResult,
};
use wasm_bindgen::prelude::*;

pub const DATABASE: &str = "busbench";
const ITEMS: &str = "items";

/// The database is opened for each access, so that it never blocks another tab's upgrade.
pub struct IndexedStore(pub String);

impl IndexedStore {
    async fn open(&self) -> Result<Database, idb::Error> {
        let mut request = Factory::new()?.open(&self.0, Some(1))?;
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
            .filter_map(|(key, text)| key.as_string().zip(text.as_string()))
            .collect())
    }

    async fn read_one(&self, key: &str) -> Result<Option<JsValue>, idb::Error> {
        let database = self.open().await?;
        let transaction = database.transaction(&[ITEMS], TransactionMode::ReadOnly)?;
        let item = transaction.object_store(ITEMS)?.get(JsValue::from(key))?;
        database.close();
        item.await
    }

    async fn change(
        &self,
        request: impl FnOnce(&ObjectStore) -> Result<(), idb::Error>,
    ) -> Result<(), String> {
        let outcome = async {
            let database = self.open().await?;
            let transaction = database.transaction(&[ITEMS], TransactionMode::ReadWrite)?;
            request(&transaction.object_store(ITEMS)?)?;
            database.close();
            transaction.await
        };
        match outcome.await.map_err(|error| error.to_string())? {
            TransactionResult::Committed => Ok(()),
            TransactionResult::Aborted => Err("QuotaExceededError or AbortError".into()),
        }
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
        Box::pin(async {
            self.read_under(prefix)
                .await
                .map_err(|error| error.to_string())
        })
    }

    fn remove_under<'a>(&'a self, prefix: &'a str) -> Task<'a, Result<(), String>> {
        Box::pin(self.change(|items| items.delete(starting_with(prefix)?).map(drop)))
    }

    fn room(&self) -> Task<'_, Option<u64>> {
        Box::pin(async {
            let estimate = estimate().await.ok()?;
            let bytes = |name: &str| js_sys::Reflect::get(&estimate, &name.into()).ok()?.as_f64();
            Some((bytes("quota")? - bytes("usage")?) as u64)
        })
    }

    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Option<String>> {
        Box::pin(async move { self.read_one(key).await.ok()??.as_string() })
    }

    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>> {
        Box::pin(self.change(move |items| match item {
            Some(item) => items.put(&item.into(), Some(&key.into())).map(drop),
            None => items.delete(JsValue::from(key)).map(drop),
        }))
    }
}
