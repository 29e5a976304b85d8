use busbench_master::Site;
use leptos::prelude::*;

/// The site file that is open, with the user's changes.
#[derive(Clone, Copy, Default)]
pub struct OpenSite {
    pub file: RwSignal<Option<Site>>,
}

pub fn use_open_site() -> OpenSite {
    expect_context()
}

impl OpenSite {
    /// A copy of it, which is empty if no file is open. Not a signal.
    pub fn current(self) -> Site {
        self.file.get_untracked().unwrap_or_default()
    }
}
