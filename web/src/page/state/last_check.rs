use busbench_master::{ModuleId, UnitCheck};
use leptos::prelude::*;

/// The newest result of "Check this unit", which may come while another screen is on show.
#[derive(Clone, Copy, Default)]
pub struct LastCheck(RwSignal<Option<(ModuleId, UnitCheck)>>);

pub fn use_last_check() -> LastCheck {
    expect_context()
}

impl LastCheck {
    pub fn keep(self, id: ModuleId, check: UnitCheck) {
        self.0.set(Some((id, check)));
    }

    pub fn of(self, id: ModuleId) -> Option<UnitCheck> {
        let (own, check) = self.0.get()?;
        (own == id).then_some(check)
    }
}
