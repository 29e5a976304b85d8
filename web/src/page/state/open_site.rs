use busbench_master::{ModuleId, Site, SiteModule};
use leptos::prelude::*;

/// The site file that is open, with the user's changes.
#[derive(Clone, Copy, Default)]
pub struct OpenSite {
    pub file: RwSignal<Option<Site>>,
    pub unplugged: RwSignal<Vec<Unplugged>>,
}

/// A module that had to make room for a spare, and has not been seen since.
#[derive(Clone, PartialEq)]
pub struct Unplugged {
    pub module: SiteModule,
    /// The spare that answered at its place.
    pub spare: Option<ModuleId>,
}

pub fn use_open_site() -> OpenSite {
    expect_context()
}

impl OpenSite {
    /// Notes that `module` must come back, in place of any earlier note of its place.
    pub fn await_return(self, module: SiteModule, spare: Option<ModuleId>) {
        self.unplugged.update(|all| {
            all.retain(|other| !other.module.station.is_like(module.station));
            all.push(Unplugged { module, spare });
        });
    }

    /// A copy of it, which is empty if no file is open. Not a signal.
    pub fn current(self) -> Site {
        self.file.get_untracked().unwrap_or_default()
    }
}
