//! What is on show.

use busbench_master::{ModuleId, SessionView, Site};
use busbench_protocol::{Parity, Station};
use leptos::prelude::*;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Screen {
    #[default]
    Overview,
    Module,
    Trends,
    Site,
    Records,
    Console,
    Listen,
    Devices,
    Help,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum ModuleTab {
    #[default]
    Settings,
    Patterns,
    Calibration,
    Details,
    Check,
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

#[derive(Clone, Copy)]
pub struct Navigation {
    screen: RwSignal<Screen>,
    paper: RwSignal<Option<Paper>>,
    pub selected: RwSignal<Option<ModuleId>>,
    /// The [`module_address`] of a module to select as soon as it is listed.
    pub awaited: RwSignal<Option<String>>,
    /// Kept from one module to the next.
    pub tab: RwSignal<ModuleTab>,
    pub drawer: RwSignal<Option<DrawerTab>>,
    /// On a narrow screen, the list of modules stands in place of the work.
    pub is_menu_open: RwSignal<bool>,
    /// Counts the moves that the browser's Back button should undo.
    pub moves: StoredValue<u32>,
    /// Until the user settles anywhere, the screen follows the number of modules.
    is_landing: StoredValue<bool>,
    /// A scan from the page shows live values meanwhile. A script's does not, as polling would slow it.
    pub polls_during_scan: StoredValue<bool>,
}

pub fn use_navigation() -> Navigation {
    expect_context()
}

/// Names a module in the page's address, such as `modbus-1-115200`.
pub fn module_address(station: Station) -> String {
    let Station {
        protocol,
        address,
        line,
        ..
    } = station;
    match line.parity {
        Parity::None => format!("{}-{address}-{}", protocol.name(), line.baud),
        parity => format!(
            "{}-{address}-{}-{}",
            protocol.name(),
            line.baud,
            parity.name()
        ),
    }
}

impl Navigation {
    pub(super) fn new() -> Self {
        Self {
            screen: RwSignal::default(),
            paper: RwSignal::default(),
            selected: RwSignal::default(),
            awaited: RwSignal::default(),
            tab: RwSignal::default(),
            drawer: RwSignal::default(),
            is_menu_open: RwSignal::default(),
            moves: StoredValue::default(),
            is_landing: StoredValue::new(true),
            polls_during_scan: StoredValue::default(),
        }
    }

    pub fn screen(self) -> Screen {
        self.screen.get()
    }

    pub fn paper(self) -> Option<Paper> {
        self.paper.get()
    }

    pub fn shows_paper(self) -> bool {
        self.paper.read().is_some()
    }

    /// The selected module, while its screen is the current one.
    pub fn shown_module(self) -> Option<ModuleId> {
        self.selected
            .get()
            .filter(|_| self.screen() == Screen::Module)
    }

    pub fn go_to(self, screen: Screen) {
        self.show_paper(None);
        self.screen.set(screen);
    }

    pub fn open_module(self, id: ModuleId) {
        self.awaited.set(None);
        self.selected.set(Some(id));
        self.go_to(Screen::Module);
    }

    pub fn show_paper(self, paper: Option<Paper>) {
        self.stay();
        *self.moves.write_value() += 1;
        self.is_menu_open.set(false);
        self.paper.set(paper);
    }

    pub fn show_certificate(self, id: u64) {
        self.show_paper(Some(Paper::Certificate(id)));
    }

    /// The user is at work on this screen, so it must not change under their hands.
    pub fn stay(self) {
        self.is_landing.set_value(false);
    }

    /// A new connection starts on the Overview, or on its only module.
    pub fn land(self) {
        let is_on_bus = matches!(
            self.screen.get_untracked(),
            Screen::Overview | Screen::Module
        );
        self.is_landing
            .set_value(is_on_bus && self.awaited.read_untracked().is_none());
    }

    /// Keeps the selection among the modules of `state`.
    pub fn follow(self, state: Option<&SessionView>) {
        let modules = state.map_or(&[][..], |state| &state.modules);
        let is_scanning = state
            .and_then(|state| state.scan.as_ref())
            .is_some_and(|scan| scan.is_running);
        let (before, awaited) = (self.selected.get_untracked(), self.awaited.get_untracked());
        let selected = match &awaited {
            Some(address) => modules
                .iter()
                .find(|module| module_address(module.station) == *address),
            None => {
                let first = modules
                    .first()
                    .filter(|_| !is_scanning || self.polls_during_scan.get_value());
                modules
                    .iter()
                    .find(|module| Some(module.id) == before)
                    .or(first)
            }
        };
        if awaited.is_some() && selected.is_some() {
            self.awaited.set(None);
        }
        if selected.map(|module| module.id) != before {
            self.selected.set(selected.map(|module| module.id));
        }
        let landing = if modules.len() == 1 && !is_scanning {
            Screen::Module
        } else {
            Screen::Overview
        };
        if self.is_landing.get_value() && self.screen.get_untracked() != landing {
            self.screen.set(landing);
        }
    }
}
