//! IndexedDB as the engine's store. A worker has no `localStorage`.

use busbench_link::Task;
use busbench_master::Store;
use idb::{
    Database, DatabaseEvent, Factory, ObjectStoreParams, TransactionMode, TransactionResult,
};
use wasm_bindgen::JsValue;

pub const DATABASE: &str = "busbench";
const ITEMS: &str = "items";

/// The database is opened for each access, so that it never blocks another tab's upgrade.
pub struct IndexedStore(pub &'static str);

impl IndexedStore {
    async fn open(&self) -> Result<Database, idb::Error> {
        let mut request = Factory::new()?.open(self.0, Some(1))?;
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

    async fn read_all(&self) -> Result<Vec<(String, String)>, idb::Error> {
        let database = self.open().await?;
        let items = database
            .transaction(&[ITEMS], TransactionMode::ReadOnly)?
            .object_store(ITEMS)?;
        let (keys, texts) = (
            items.get_all_keys(None, None)?.into_future(),
            items.get_all(None, None)?.into_future(),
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

    async fn write(
        &self,
        key: JsValue,
        item: Option<&str>,
    ) -> Result<TransactionResult, idb::Error> {
        let database = self.open().await?;
        let transaction = database.transaction(&[ITEMS], TransactionMode::ReadWrite)?;
        let items = transaction.object_store(ITEMS)?;
        if let Some(item) = item {
            items.put(&item.into(), Some(&key))?;
        } else {
            items.delete(key)?;
        }
        database.close();
        transaction.await
    }
}

impl Store for IndexedStore {
    fn load(&self) -> Task<'_, Result<Vec<(String, String)>, String>> {
        Box::pin(async { self.read_all().await.map_err(|error| error.to_string()) })
    }

    fn read<'a>(&'a self, key: &'a str) -> Task<'a, Option<String>> {
        Box::pin(async move { self.read_one(key).await.ok()??.as_string() })
    }

    fn save<'a>(&'a self, key: &'a str, item: Option<&'a str>) -> Task<'a, Result<(), String>> {
        Box::pin(async move {
            match self
                .write(key.into(), item)
                .await
                .map_err(|error| error.to_string())?
            {
                TransactionResult::Committed => Ok(()),
                TransactionResult::Aborted => Err("QuotaExceededError or AbortError".into()),
            }
        })
    }
}
