//! What the app remembers about one unit from visit to visit.

use super::{Grounds, Module};
use crate::bus::Priority;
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
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Memo {
    stated: Values,
    labels: Labels,
}

impl Label {
    fn take_changes(&mut self, before: &Self, after: &Self) {
        if before.name != after.name {
            self.name.clone_from(&after.name);
        }
        if before.note != after.note {
            self.note.clone_from(&after.note);
        }
    }
}

impl Memo {
    /// Changes only what differs between the two, and so keeps what another tab has changed.
    fn take_changes(&mut self, before: &Self, after: &Self) {
        for (key, _) in before.stated.iter().chain(after.stated.iter()) {
            match after.stated.get(key) {
                value if value == before.stated.get(key) => {}
                Value::None => self.stated.remove(key),
                value => self.stated.set(key, value.clone()),
            }
        }
        let (before, after) = (&before.labels, &after.labels);
        self.labels
            .module
            .take_changes(&before.module, &after.module);
        for &channel in before.channels.keys().chain(after.channels.keys()) {
            let of = |labels: &Labels| labels.channels.get(&channel).cloned().unwrap_or_default();
            self.labels
                .channels
                .entry(channel)
                .or_default()
                .take_changes(&of(before), &of(after));
        }
        self.labels
            .channels
            .retain(|_, label| *label != Label::default());
    }
}

impl Module {
    /// Stores its labels, and what the user has stated about it.
    pub async fn remember(&self) {
        let (storage, key) = (self.connection.storage(), self.memo_key(self.station.get()));
        let _turn = self.remembering.take(Priority::Command).await;
        let stored = storage.get_afresh(&key).await;
        let after = self.memo();
        let before = self.last_memo.replace(after.clone());
        let mut memo: Memo = stored.unwrap_or_else(|| before.clone());
        memo.take_changes(&before, &after);
        storage.keep(&key, &memo).await;
    }

    pub async fn set_labels(&self, labels: Labels) {
        self.labels.replace(labels);
        self.remember().await;
    }

    /// Has what is remembered follow the module to `new`, if it is remembered by its place.
    pub async fn move_memo(&self, old: Station, new: Station) {
        if self.memo_key(old) != self.memo_key(new) {
            let storage = self.connection.storage();
            storage.keep(&self.memo_key(new), &self.memo()).await;
            storage.remove(&self.memo_key(old)).await;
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
        self.labels.replace(memo.labels.clone());
        self.last_memo.replace(memo);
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

    fn memo(&self) -> Memo {
        Memo {
            stated: self.stated(),
            labels: self.labels.borrow().clone(),
        }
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
