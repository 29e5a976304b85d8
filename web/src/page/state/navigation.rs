//! What is on show.

use busbench_master::{ModuleId, SessionView, Site};
use leptos::prelude::*;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Screen {
    #[default]
    Module,
    Trends,
    Site,
    Records,
    Console,
    Devices,
    Help,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DrawerTab {
    Traffic,
    Health,
    Simulator,
    Messages,
}

/// A page to print, shown in place of the screen.
#[derive(Clone)]
pub enum Paper {
    /// By its id.
    Certificate(u64),
    Report(Site, ReportSource),
}

/// Where the settings in a report come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ReportSource {
    File,
    Bus,
    Simulator,
}

#[derive(Clone, Copy, Default)]
pub struct Navigation {
    screen: RwSignal<Screen>,
    pub drawer: RwSignal<Option<DrawerTab>>,
    pub paper: RwSignal<Option<Paper>>,
    pub selected: RwSignal<Option<ModuleId>>,
    /// A scan from the page opens its first find. A script's does not, as polling would slow it.
    pub opens_first_find: StoredValue<bool>,
}

pub fn use_navigation() -> Navigation {
    expect_context()
}

impl Navigation {
    pub fn screen(self) -> Screen {
        self.screen.get()
    }

    /// The selected module, while its screen is the current one.
    pub fn shown_module(self) -> Option<ModuleId> {
        self.selected
            .get()
            .filter(|_| self.screen() == Screen::Module)
    }

    pub fn go_to(self, screen: Screen) {
        self.paper.set(None);
        self.screen.set(screen);
    }

    pub fn open_module(self, id: ModuleId) {
        self.selected.set(Some(id));
        self.go_to(Screen::Module);
    }

    pub fn show_paper(self, paper: Option<Paper>) {
        self.paper.set(paper);
    }

    pub fn show_certificate(self, id: u64) {
        self.show_paper(Some(Paper::Certificate(id)));
    }

    /// Selects the first module of `state` if the selected one is not among them.
    pub fn keep_selection_valid(self, state: Option<&SessionView>) {
        let modules = state.map_or(&[][..], |state| &state.modules);
        let selected = self.selected.get_untracked();
        if modules.iter().any(|module| Some(module.id) == selected) {
            return;
        }
        let is_scanning = state
            .and_then(|state| state.scan.as_ref())
            .is_some_and(|scan| scan.is_running);
        let may_open = !is_scanning || self.opens_first_find.get_value();
        let first = modules.first().filter(|_| may_open).map(|module| module.id);
        if first != selected {
            self.selected.set(first);
        }
    }
}
