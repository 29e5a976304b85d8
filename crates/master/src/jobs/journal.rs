//! What is stored before risky work begins, so that a later visit can pick it up.

use crate::connection::{Connection, SIMULATOR_SCOPE};
use crate::error::Result;
use alloc::format;
use alloc::string::String;
use busbench_protocol::Station;
use busbench_text::{Text, text};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A re-addressing or a calibration that was cut short.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unfinished {
    pub key: String,
    pub simulated: bool,
    pub is_calibration: bool,
    /// Where its module was when the work began.
    pub station: Station,
    pub what: Text,
}

/// Gives the journal's key. If storage will not take it, the work must not begin.
pub(super) async fn begin(
    connection: &Connection,
    prefix: &str,
    journal: &impl Serialize,
) -> Result<String> {
    let storage = connection.storage();
    let key = storage.fresh_key(
        &format!("{prefix}{}/", connection.scope()),
        connection.unix_ms(),
    );
    storage.put(&key, journal).await?;
    Ok(key)
}

pub(super) fn open<T: DeserializeOwned>(connection: &Connection, key: &str) -> Result<T> {
    let storage = connection.storage();
    let journal = storage.get(key);
    storage.check_readable(key)?;
    Ok(journal.ok_or_else(|| text!("storage.journal-gone"))?)
}

pub(super) fn is_simulated(key: &str) -> bool {
    key.split('/').nth(1) == Some(SIMULATOR_SCOPE)
}
