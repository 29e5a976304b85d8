//! The settings that a module had before a change, to go back to.

use super::{Site, SiteModule};
use crate::connection::Connection;
use crate::error::Result;
use crate::module::Module;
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
            modules: [module].into(),
            ..Site::default()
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

/// Keeps its snapshots with a module that has been re-addressed. Without a serial number, only its
/// place says whose they are.
pub(crate) async fn snapshots_follow(
    connection: &Connection,
    module: &Module,
    old: Station,
    new: Station,
) {
    let storage = connection.storage();
    for (key, snapshot) in storage.items::<Snapshot>(SNAPSHOTS) {
        let is_its_own = snapshot.serial.is_none()
            && module.serial.is_none()
            && snapshot.simulated == connection.is_simulated()
            && module.model() == Some(&snapshot.model)
            && snapshot.station.is_like(old);
        if is_its_own {
            let moved = Snapshot {
                station: new,
                ..snapshot
            };
            storage.keep(&key, &moved).await;
        }
    }
}
