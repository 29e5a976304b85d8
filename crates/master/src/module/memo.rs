//! What the app remembers about one unit from visit to visit.

use super::{Grounds, Module};
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use busbench_devices::{Access, Value, Values};
use busbench_protocol::Station;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    pub name: String,
    pub note: String,
}

/// The user's own words for a module and its channels.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Labels {
    pub module: Label,
    pub channels: BTreeMap<u8, Label>,
}

/// Stored as it stands.
#[derive(Default, Serialize, Deserialize)]
struct Memo {
    stated: Values,
    labels: Labels,
}

impl Module {
    /// Stores its labels, and what the user has stated about it.
    pub async fn remember(&self) {
        self.remember_at(self.station.get()).await;
    }

    pub async fn set_labels(&self, labels: Labels) {
        self.labels.replace(labels);
        self.remember().await;
    }

    /// Has what is remembered follow the module to `new`, if it is remembered by its place.
    pub async fn move_memo(&self, old: Station, new: Station) {
        self.remember_at(new).await;
        if self.memo_key(old) != self.memo_key(new) {
            self.connection.storage().remove(&self.memo_key(old)).await;
        }
    }

    pub(super) fn recall(&self) {
        let memo: Memo = self
            .connection
            .storage()
            .get(&self.memo_key(self.station.get()))
            .unwrap_or_default();
        let implied = match &self.description {
            Some(description) => description
                .family()
                .implied(description, &memo.stated, &memo.stated)
                .unwrap_or_default(),
            None => Values::default(),
        };
        for (key, value) in implied.with(&memo.stated).iter() {
            self.set(key, value.clone());
        }
        self.presume_readings();
        self.labels.replace(memo.labels);
    }

    /// What the user has stated, and the readings that the unit has shown.
    pub fn stated(&self) -> Values {
        self.params()
            .iter()
            .filter(|param| {
                param.access == Access::Stated && self.grounds(&param.key) != Grounds::Presumed
            })
            .map(|param| (&param.key, self.value(&param.key)))
            .filter(|(_, value)| *value != Value::None)
            .collect()
    }

    async fn remember_at(&self, station: Station) {
        let memo = Memo {
            stated: self.stated(),
            labels: self.labels.borrow().clone(),
        };
        self.connection
            .storage()
            .keep(&self.memo_key(station), &memo)
            .await;
    }

    /// By serial number if it has one, or else by its place.
    fn memo_key(&self, station: Station) -> String {
        let (scope, model) = (self.connection.scope(), self.model().unwrap_or_default());
        match self.serial {
            Some(serial) => format!("memo/{scope}/{model}/{serial}"),
            None => format!("memo/{scope}/{model}/{}", place_key(station)),
        }
    }
}

/// A station as part of a storage key.
pub(super) fn place_key(station: Station) -> String {
    let Station {
        protocol,
        address,
        line,
        ..
    } = station;
    format!(
        "{}-{address}-{}-{}",
        protocol.name(),
        line.baud,
        line.parity.name()
    )
}
