//! The part of the page's address after `#`, which follows what is on show, and the other way round.

use crate::page::state::{
    ModuleTab, Navigation, Paper, Screen, Session, module_address, use_dialogs, use_navigation,
    use_session,
};
use leptos::prelude::*;
use wasm_bindgen::JsValue;

const SCREENS: [(Screen, &str); 9] = [
    (Screen::Overview, "overview"),
    (Screen::Module, "module"),
    (Screen::Trends, "trends"),
    (Screen::Site, "site"),
    (Screen::Records, "records"),
    (Screen::Console, "console"),
    (Screen::Listen, "listen"),
    (Screen::Devices, "devices"),
    (Screen::Help, "help"),
];
const TABS: [(ModuleTab, &str); 5] = [
    (ModuleTab::Settings, "settings"),
    (ModuleTab::Patterns, "patterns"),
    (ModuleTab::Calibration, "calibration"),
    (ModuleTab::Details, "details"),
    (ModuleTab::Check, "check"),
];

fn name_of<T: PartialEq>(names: &[(T, &'static str)], wanted: T) -> &'static str {
    names
        .iter()
        .find(|(own, _)| *own == wanted)
        .map_or("", |(_, name)| name)
}

fn named<T: Copy + Default>(names: &[(T, &str)], wanted: &str) -> T {
    names
        .iter()
        .find(|(_, name)| *name == wanted)
        .map(|(own, _)| *own)
        .unwrap_or_default()
}

pub fn follow_the_address() {
    let navigation = use_navigation();
    let session = use_session();
    let dialogs = use_dialogs();
    // A report is in no storage, so only Forward can lead to one.
    let last_report = StoredValue::new(None::<Paper>);
    let recorded_moves = StoredValue::new(0);
    let obey = move || {
        dialogs.close();
        untrack(|| {
            show(
                navigation,
                session,
                &present_address(),
                last_report.get_value(),
            )
        });
        recorded_moves.set_value(navigation.moves.get_value());
    };
    obey();
    window_event_listener(leptos::ev::popstate, move |_| obey());

    Effect::new(move || {
        let address = address(navigation, session);
        if let Some(report @ Paper::Report(..)) = navigation.paper() {
            last_report.set_value(Some(report));
        }
        let has_moved = navigation.moves.get_value() != recorded_moves.get_value();
        recorded_moves.set_value(navigation.moves.get_value());
        if address != present_address()
            && let Ok(history) = window().history()
        {
            let url = format!("#/{address}");
            // A browser refuses too many changes in a row, and the address then lags.
            match has_moved {
                true => history
                    .push_state_with_url(&JsValue::NULL, "", Some(&url))
                    .ok(),
                false => history
                    .replace_state_with_url(&JsValue::NULL, "", Some(&url))
                    .ok(),
            };
        }
    });
}

fn present_address() -> String {
    let hash = window().location().hash().unwrap_or_default();
    hash.trim_start_matches(['#', '/']).into()
}

fn address(navigation: Navigation, session: Session) -> String {
    let selected = || {
        Some(module_address(
            session.module(navigation.selected.get()?)?.station,
        ))
    };
    let module =
        (navigation.screen() == Screen::Module).then(|| navigation.awaited.get().or_else(selected));
    match (navigation.paper(), module.flatten()) {
        (Some(Paper::Certificate(id)), _) => format!("records/{id}"),
        (Some(Paper::Report(..)), _) => "site/report".into(),
        (None, Some(module)) => format!("module/{module}/{}", name_of(&TABS, navigation.tab.get())),
        (None, None) => name_of(&SCREENS, navigation.screen()).into(),
    }
}

fn show(navigation: Navigation, session: Session, address: &str, last_report: Option<Paper>) {
    let mut parts = address.split('/');
    let screen = named(&SCREENS, parts.next().unwrap_or_default());
    navigation.go_to(screen);
    navigation.awaited.set(None);
    match (screen, parts.next()) {
        (Screen::Module, Some(module)) => {
            let listed = session
                .modules
                .get()
                .into_iter()
                .find(|own| module_address(own.station) == module);
            navigation
                .selected
                .set(listed.as_ref().map(|listed| listed.id));
            navigation
                .awaited
                .set(listed.is_none().then(|| module.into()));
            navigation
                .tab
                .set(named(&TABS, parts.next().unwrap_or_default()));
        }
        (Screen::Records, Some(id)) => {
            navigation.show_paper(id.parse().ok().map(Paper::Certificate))
        }
        (Screen::Site, Some(_)) => navigation.show_paper(last_report),
        _ => {}
    }
}
