use busbench_devices::Values;
use busbench_master::ModuleId;
use leptos::prelude::*;
use std::collections::BTreeMap;

/// Each module's edits that have not been applied, as they were typed.
#[derive(Clone, Copy, Default)]
pub struct PendingEdits(RwSignal<BTreeMap<ModuleId, Values>>);

pub fn use_pending_edits() -> PendingEdits {
    expect_context()
}

impl PendingEdits {
    pub fn of(self, id: ModuleId) -> Values {
        self.0.read().get(&id).cloned().unwrap_or_default()
    }

    pub fn set(self, id: ModuleId, edits: Values) {
        self.0.write().insert(id, edits);
    }

    /// Drops the edits that were `applied`. One that was changed in the meantime stays pending.
    pub fn settle(self, id: ModuleId, applied: &Values) {
        if let Some(edits) = self.0.write().get_mut(&id) {
            for (key, value) in applied.iter() {
                if edits.get(key) == value {
                    edits.remove(key);
                }
            }
        }
    }

    pub fn count(self) -> usize {
        self.0.read().values().map(Values::len).sum()
    }

    pub fn clear(self) {
        self.0.update(BTreeMap::clear);
    }
}
