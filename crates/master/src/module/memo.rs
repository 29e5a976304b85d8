//! What the app remembers about one unit from visit to visit.

use super::{Grounds, Module, Naming};
use crate::bus::Priority;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Access, Param, UntilKnown, Value, Values};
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
    /// What the unit gave when the user last vouched for it. See [`Module::witnesses`].
    #[serde(default, skip_serializing_if = "Values::is_empty")]
    witnesses: Values,
    /// The key under which a module last read or stored it. A module that is moving has another.
    #[serde(skip)]
    key: String,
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

impl Labels {
    fn take_changes(&mut self, before: &Self, after: &Self) {
        self.module.take_changes(&before.module, &after.module);
        for &channel in before.channels.keys().chain(after.channels.keys()) {
            let of = |labels: &Self| labels.channels.get(&channel).cloned().unwrap_or_default();
            self.channels
                .entry(channel)
                .or_default()
                .take_changes(&of(before), &of(after));
        }
        self.channels.retain(|_, label| *label != Label::default());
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
        self.labels.take_changes(&before.labels, &after.labels);
        if before.witnesses != after.witnesses {
            self.witnesses.clone_from(&after.witnesses);
        }
    }
}

impl Module {
    /// Stores its labels, and what the user has stated about it.
    pub async fn remember(&self) {
        self.store(Self::memo).await;
    }

    /// Stores its witnesses, if they are kept and have changed.
    pub async fn remember_witnesses(&self) {
        if self.witnesses_to_keep() != self.last_memo.borrow().witnesses {
            self.remember().await;
        }
    }

    /// Drops what was stated for a unit that has left. The labels name its place, and stay.
    pub(super) async fn forget_statements(&self) {
        // The memo of one that waits for a power cycle has gone ahead to its new place.
        if self.last_memo.borrow().key != self.memo_key(self.station.get()) {
            return;
        }
        self.store(|module| Memo {
            labels: module.labels.borrow().clone(),
            ..Memo::default()
        })
        .await;
    }

    async fn store(&self, make_memo: impl FnOnce(&Self) -> Memo) {
        let (storage, key) = (self.connection.storage(), self.memo_key(self.station.get()));
        let _turn = self.remembering.take(Priority::Command).await;
        let before = self.last_memo.borrow().clone();
        let after = make_memo(self);
        let merge = |stored: Option<Memo>| {
            let mut memo = stored.unwrap_or_else(|| before.clone());
            memo.take_changes(&before, &after);
            Some(memo)
        };
        // The storage reports a failure, and keeps the memo for this visit.
        storage.update(&key, merge).await.ok();
        self.last_memo.replace(Memo { key, ..after });
    }

    /// Resolves when no save of its memo is under way.
    pub async fn await_memo(&self) {
        self.remembering.take(Priority::Command).await;
    }

    pub async fn set_labels(&self, labels: Labels) {
        self.labels.replace(labels);
        self.remember().await;
    }

    /// Has what is remembered follow the module to `new`, if it is remembered by its place.
    pub async fn move_memo(&self, old: Station, new: Station) {
        let (old_key, new_key) = (self.memo_key(old), self.memo_key(new));
        if old_key == new_key {
            return;
        }
        let storage = self.connection.storage();
        let _turn = self.remembering.take(Priority::Command).await;
        let stored: Option<Memo> = storage.get_afresh(&old_key).await;
        let before = self.last_memo.borrow().clone();
        let mut memo = stored.unwrap_or_else(|| before.clone());
        memo.take_changes(&before, &self.memo());
        self.last_memo.replace(Memo {
            key: new_key.clone(),
            ..self.memo()
        });
        // A spare that has no names takes those of its new place.
        let merge = |there: Option<Memo>| {
            let mut memo = memo.clone();
            if let Some(there) = there.filter(|_| memo.labels == Labels::default()) {
                memo.labels = there.labels;
            }
            Some(memo)
        };
        // The old item goes only once the new one is safe.
        if storage.update(&new_key, merge).await.is_ok() {
            storage.remove(&old_key).await;
        }
    }

    pub(super) fn recall(&self) {
        let key = self.memo_key(self.station.get());
        let storage = self.connection.storage();
        let stored = storage
            .get(&key)
            .or_else(|| storage.get(&self.version_1_key()?));
        let memo: Memo = stored.unwrap_or_default();
        for (key, value) in self.with_implied(&memo.stated).iter() {
            self.set(key, value.clone());
        }
        self.presume_readings();
        self.labels.replace(memo.labels.clone());
        self.inherit(&memo);
        self.last_memo.replace(Memo { key, ..memo });
    }

    /// Decides how far `memo` is known to be of this very unit.
    fn inherit(&self, memo: &Memo) {
        let is_vouched_for = self.proving_serial().as_ref() == Some(memo.witnesses.get("serial"));
        if is_vouched_for && self.naming.get() == Naming::Chosen {
            self.naming.set(Naming::Confirmed);
        }
        let inherited = self.stated_keys();
        let mut known = self.known.borrow_mut();
        if self.is_remembered_by_place() && !is_vouched_for {
            known.identity.inherited = inherited.into_iter().collect();
        }
        if self.naming.get() == Naming::Chosen || !known.identity.inherited.is_empty() {
            known.identity.witnesses = Some(memo.witnesses.clone());
        }
    }

    /// Takes what another tab has changed in its memo. True if a stated value changed.
    pub(super) fn follow_memo(&self) -> bool {
        let key = self.last_memo.borrow().key.clone();
        let Some(stored) = self.connection.storage().get::<Memo>(&key) else {
            return false;
        };
        let before = self.last_memo.replace(Memo {
            key,
            ..stored.clone()
        });
        self.labels
            .borrow_mut()
            .take_changes(&before.labels, &stored.labels);
        let old = self.with_implied(&before.stated);
        let new = self.with_implied(&stored.stated);
        let changed: Vec<&Param> = self
            .params()
            .iter()
            .filter(|param| {
                let value = new.get(&param.key);
                value != old.get(&param.key) && *value != self.value(&param.key)
            })
            .collect();
        for param in &changed {
            let value = new.get(&param.key).clone();
            self.state(param, value);
            self.distrust_settings();
            self.wants_poll.set(true);
        }
        !changed.is_empty()
    }

    /// Whether it must not follow storage just now: a procedure or a move has to end as it began.
    pub(super) fn is_in_use(&self) -> bool {
        self.reserved.is_held() || self.moving.is_held() || !self.remembering.is_free()
    }

    /// `stated`, and what follows from it, such as the ranges of an order code.
    fn with_implied(&self, stated: &Values) -> Values {
        let implied = self.description.as_ref().and_then(|description| {
            description
                .family()
                .implied(description, stated, stated)
                .ok()
        });
        implied.unwrap_or_default().with(stated)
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

    /// The keys of [`Self::stated`], but for the ways of writing, which a write itself puts to the test.
    pub(super) fn stated_keys(&self) -> Vec<String> {
        let is_tried = |key: &str| {
            self.param(key)
                .is_ok_and(|own| own.until_known == Some(UntilKnown::Try))
        };
        let stated = self.stated();
        let keys = stated.iter().map(|(key, _)| key);
        keys.filter(|key| !is_tried(key))
            .map(String::from)
            .collect()
    }

    fn memo(&self) -> Memo {
        Memo {
            stated: self.stated(),
            labels: self.labels.borrow().clone(),
            witnesses: self.witnesses_to_keep(),
            key: String::new(),
        }
    }

    /// Whether something is remembered that must not be applied to another unit.
    pub(super) fn needs_witnesses(&self) -> bool {
        self.naming.get().is_by_hand() || self.is_remembered_by_place() && !self.stated().is_empty()
    }

    /// Its serial number as a value, if that tells it from every other unit.
    fn proving_serial(&self) -> Option<Value> {
        let known = self.known.borrow();
        let serial = known.last_good.get("serial");
        (known.identity.serial.is_some() && *serial != Value::None).then(|| serial.clone())
    }

    fn witnesses_to_keep(&self) -> Values {
        if !self.needs_witnesses() {
            return Values::default();
        }
        let kept = self.last_memo.borrow().witnesses.clone();
        if self.question().is_some() || self.has_been_absent() {
            return kept;
        }
        let mut witnesses = self.witnesses();
        if let Some(serial) = self.proving_serial() {
            witnesses.set("serial", serial);
        }
        if witnesses.is_empty() {
            kept
        } else {
            witnesses
        }
    }

    pub(super) fn is_remembered_by_place(&self) -> bool {
        self.serial.is_none()
    }

    /// Where version 1 kept the memo of a unit whose serial number is blank or too long.
    fn version_1_key(&self) -> Option<String> {
        let (scope, model) = (self.connection.scope(), self.model()?);
        let serial = self
            .version_1_serial()
            .filter(|_| self.is_remembered_by_place())?;
        Some(format!("memo/{scope}/{model}/{serial}"))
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
