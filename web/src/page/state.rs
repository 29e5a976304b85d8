//! What the whole page shares.

use super::browser;
use super::ui::{Dialog, Toast, Tone, View, spawn};
use crate::calls;
use crate::page::ui::memo;
use busbench_devices::{Catalog, Description, Values};
use busbench_link::Medium;
use busbench_master::{Library, ModuleId, ModuleView, SessionView, Site};
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook, Text};
use leptos::prelude::*;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Module,
    Trends,
    Site,
    Records,
    Console,
    Devices,
    Help,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Drawer {
    Traffic,
    Health,
    Simulator,
}

#[derive(Clone, Copy)]
pub struct App {
    pub language: RwSignal<Language>,
    pub dialect: RwSignal<Dialect>,
    pub screen: RwSignal<Screen>,
    pub drawer: RwSignal<Option<Drawer>>,
    pub dialog: RwSignal<Option<Dialog>>,
    /// A page to print, shown in place of the screen.
    pub paper: RwSignal<Option<View>>,
    pub toasts: RwSignal<Vec<Toast>>,

    pub session: RwSignal<Option<SessionView>>,
    pub medium: Memo<Option<Medium>>,
    pub in_control: Memo<bool>,
    pub modules: Memo<Vec<ModuleView>>,
    pub values: RwSignal<BTreeMap<ModuleId, Values>>,
    pub library: RwSignal<Library>,
    /// Changes when the user's descriptions do.
    pub descriptions: RwSignal<Vec<(String, String)>>,

    pub selected: RwSignal<Option<ModuleId>>,
    /// A scan from the page opens its first find. A script's does not, as polling would slow it.
    pub is_own_scan: RwSignal<bool>,
    /// Each module's edits that have not been applied.
    pub pending: RwSignal<BTreeMap<ModuleId, Values>>,
    /// The open site file.
    pub site: RwSignal<Option<Site>>,
}

thread_local! {
    static APP: Cell<Option<App>> = const { Cell::new(None) };
    static WORDS: RefCell<Option<Phrasebook>> = const { RefCell::new(None) };
    static CATALOG: RefCell<Catalog> = RefCell::default();
    static LAST_NOTICE: Cell<u64> = const { Cell::new(0) };
}

pub fn app() -> App {
    APP.get().expect("the app is installed first")
}

/// `text` in the user's language.
pub fn say(text: &Text) -> String {
    with_words(|words| words.render(text))
}

pub fn with_words<T: Default>(read: impl FnOnce(&Phrasebook) -> T) -> T {
    WORDS
        .with_borrow(|words| words.as_ref().map(read))
        .unwrap_or_default()
}

pub fn with_catalog<T>(read: impl FnOnce(&Catalog) -> T) -> T {
    CATALOG.with_borrow(read)
}

/// Views must be `Send` and are easier `Copy`, so a description that is shown is kept for good.
pub fn describe(model: &str) -> Option<&'static Description> {
    thread_local!(static KEPT: RefCell<Vec<&'static Arc<Description>>> = RefCell::default());
    let description = with_catalog(|catalog| catalog.get(model).cloned())?;
    KEPT.with_borrow_mut(|kept| {
        if !kept.iter().any(|own| Arc::ptr_eq(own, &description)) {
            kept.push(Box::leak(Box::new(description.clone())));
        }
        kept.iter()
            .find(|own| Arc::ptr_eq(own, &description))
            .map(|&own| &**own)
    })
}

impl App {
    pub fn install() {
        let session = RwSignal::new(None::<SessionView>);
        let app = Self {
            language: RwSignal::new(Language::English),
            dialect: RwSignal::new(browser::preferred_dialect()),
            screen: RwSignal::new(Screen::Module),
            drawer: RwSignal::default(),
            dialog: RwSignal::default(),
            paper: RwSignal::default(),
            toasts: RwSignal::default(),
            session,
            medium: memo(move || session.read().as_ref().map(|session| session.medium)),
            in_control: memo(move || {
                session
                    .read()
                    .as_ref()
                    .is_some_and(|session| session.in_control)
            }),
            modules: memo(move || {
                session
                    .read()
                    .as_ref()
                    .map(|session| session.modules.clone())
                    .unwrap_or_default()
            }),
            values: RwSignal::default(),
            library: RwSignal::default(),
            descriptions: RwSignal::default(),
            selected: RwSignal::default(),
            is_own_scan: RwSignal::default(),
            pending: RwSignal::default(),
            site: RwSignal::default(),
        };
        APP.set(Some(app));
        app.set_language(browser::preferred_language());
        let watched = memo(move || {
            app.selected
                .get()
                .filter(|_| app.screen.get() == Screen::Module)
        });
        Effect::new(move || {
            let id = watched.get();
            spawn(async move { calls::watch(id).await.or(Ok(())) });
        });
    }

    pub fn set_language(self, language: Language) {
        WORDS.set(Some(Phrasebook::new(language)));
        browser::set_root_attribute("lang", language.tag());
        self.language.set(language);
    }

    /// One part of the session, which changes only when that part does.
    pub fn part<T: Clone + Default + PartialEq + Send + Sync + 'static>(
        self,
        pick: fn(&SessionView) -> T,
    ) -> Memo<T> {
        memo(move || self.session.read().as_ref().map(pick).unwrap_or_default())
    }

    pub fn module(self, id: ModuleId) -> Option<ModuleView> {
        self.modules
            .read()
            .iter()
            .find(|module| module.id == id)
            .cloned()
    }

    pub fn values_of(self, id: ModuleId) -> Values {
        self.values.read().get(&id).cloned().unwrap_or_default()
    }

    pub fn go_to(self, screen: Screen) {
        self.paper.set(None);
        if self.screen.get_untracked() != screen {
            self.screen.set(screen);
        }
    }

    pub fn open_module(self, id: ModuleId) {
        self.selected.set(Some(id));
        self.go_to(Screen::Module);
    }

    pub fn show_session(self, session: Option<SessionView>) {
        for (number, notice) in session.iter().flat_map(|session| &session.notices) {
            if *number > LAST_NOTICE.get() {
                LAST_NOTICE.set(*number);
                self.toast(Tone::Warning, notice.clone());
            }
        }
        let modules = session.as_ref().map_or(&[][..], |session| &session.modules);
        let is_scanning = session
            .as_ref()
            .and_then(|session| session.scan.as_ref())
            .is_some_and(|scan| scan.is_running);
        let selected = self.selected.get_untracked();
        if !modules.iter().any(|module| Some(module.id) == selected) {
            let first = modules
                .first()
                .filter(|_| !is_scanning || self.is_own_scan.get_untracked())
                .map(|module| module.id);
            if first != selected {
                self.selected.set(first);
            }
        }
        if session.is_none() {
            self.values.update(BTreeMap::clear);
            self.pending.update(BTreeMap::clear);
        }
        self.session.set(session);
    }

    pub fn show_values(self, values: Vec<(ModuleId, Values)>) {
        self.values.update(|all| {
            for (id, values) in values {
                all.insert(id, values);
            }
        });
    }

    pub fn show_library(self, library: Library) {
        if *self.descriptions.read_untracked() != library.descriptions {
            CATALOG.with_borrow_mut(|catalog| {
                catalog
                    .added()
                    .to_vec()
                    .iter()
                    .for_each(|old| catalog.remove(&old.model));
                // The worker has said why, of any that fail.
                library.descriptions.iter().for_each(|(_, source)| {
                    drop(Description::parse(source).and_then(|own| catalog.add(own)))
                });
            });
            self.descriptions.set(library.descriptions.clone());
        }
        self.library.set(library);
    }
}
