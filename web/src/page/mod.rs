//! The page: it sends calls to the worker, and draws what the worker tells it.
//!
//! Imports point down this list: `shell`, `screens`, `shared`, `widgets`, `state`, `browser`.

mod browser;
mod crash;
mod screens;
mod script;
mod shared;
mod shell;
mod state;
#[cfg(test)]
mod testing;
mod widgets;

use crate::client::Client;
use crate::messages::Report;
use crate::page::browser::preferences;
use busbench_text::Language;
use crash::CrashScreen;
use leptos::prelude::*;
use shell::App;
use state::{
    Tone, Words, load_phrasebook, provide_state, use_catalog, use_client, use_library,
    use_navigation, use_pending_edits, use_session, use_toasts,
};
use wasm_bindgen::prelude::wasm_bindgen;

/// `worker` is given this module once the page has started. `folder` is the address of this
/// version's files.
#[wasm_bindgen(js_name = startPage)]
pub async fn start_page(
    worker: web_sys::Worker,
    folder: String,
) -> std::result::Result<(), String> {
    // No phrasebook can word this.
    let english = load_phrasebook(&folder, Language::English).await.ok_or(
        "The page's words could not be loaded. Check the connection, and reload the page.",
    )?;
    let language = preferences::language();
    let translation = match language {
        Language::English => Some(english.clone()),
        _ => load_phrasebook(&folder, language).await,
    };
    leptos::mount::mount_to_body(move || {
        let words = Words::new(folder, english);
        provide_state(Client::new(worker.clone()), words);
        if let Err(error) = words.adopt(language, translation) {
            use_toasts().show(Tone::Warning, error.text);
        }
        let crash = CrashScreen::new(worker, use_client(), words);
        follow_the_worker(crash.clone());
        std::panic::set_hook(Box::new(move |panic| crash.show(&panic.to_string())));
        script::install();
        view! { <App /> }
    });
    Ok(())
}

fn follow_the_worker(crash: CrashScreen) {
    let session = use_session();
    let library = use_library();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let pending = use_pending_edits();
    let toasts = use_toasts();
    use_client().on_report(move |report| match report {
        Report::Session(None) => {
            navigation.follow(None);
            pending.clear();
            session.show(None);
        }
        Report::Session(Some(state)) => {
            toasts.show_new_notices(&state.notices);
            navigation.follow(Some(&state));
            session.show(Some(*state));
        }
        Report::Connected(source) => {
            navigation.land();
            session.source.set(Some(source));
        }
        Report::Values(values) => session.show_values(values),
        Report::Library(stored) => {
            catalog.set_added(&stored.descriptions);
            library.set(stored);
        }
        Report::Panic(message) => crash.show(&message),
    });
}
