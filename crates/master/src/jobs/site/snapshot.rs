//! The settings that a module had before a change, to go back to.

use super::{Site, SiteModule};
use crate::connection::Connection;
use crate::error::Result;
use alloc::string::String;
use busbench_protocol::Station;
use serde::{Deserialize, Serialize};

pub(crate) const SNAPSHOTS: &str = "snapshot/";
/// Of real modules, and as many again of simulated ones, so that practice pushes out no history.
const SNAPSHOTS_KEPT: usize = 200;

/// A module's settings just before they were changed. Stored as it stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub unix_ms: u64,
    pub simulated: bool,
    pub model: String,
    pub station: Station,
    pub serial: Option<u32>,
    /// A one-module site file.
    pub text: String,
}

pub(super) async fn keep(connection: &Connection, module: SiteModule) -> Result<()> {
    let storage = connection.storage();
    let snapshot = Snapshot {
        unix_ms: connection.unix_ms(),
        simulated: connection.is_simulated(),
        model: module.model.clone().unwrap_or_default(),
        station: module.station,
        serial: module.serial,
        text: Site {
            name: String::new(),
            modules: [module].into(),
        }
        .to_text(&connection.catalog()),
    };
    storage
        .put(&storage.fresh_key(SNAPSHOTS, snapshot.unix_ms), &snapshot)
        .await?;
    if storage.keys(SNAPSHOTS).len() > SNAPSHOTS_KEPT {
        let newest_first = storage.items::<Snapshot>(SNAPSHOTS).into_iter().rev();
        let alike = newest_first.filter(|(_, other)| other.simulated == snapshot.simulated);
        for (key, _) in alike.skip(SNAPSHOTS_KEPT) {
            storage.remove(&key).await;
        }
    }
    Ok(())
}
