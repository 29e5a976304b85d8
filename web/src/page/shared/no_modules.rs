use super::coverage::CoveragePicture;
use super::listen::ListenButton;
use super::scanner::ScanButton;
use crate::page::state::{tr, use_session, use_words};
use leptos::prelude::*;

/// Stands in for a screen of modules while none is listed.
#[component]
pub fn NoModules() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let is_scanning = session.part(|state| state.scan.as_ref().map(|scan| scan.is_running));
    let advice = move || match is_scanning.get() {
        None => (tr!(words, "module.none-title"), tr!(words, "module.none")),
        Some(true) => (
            tr!(words, "module.looking-title"),
            tr!(words, "module.looking"),
        ),
        Some(false) => (
            tr!(words, "module.none-found-title"),
            tr!(words, "module.none-found"),
        ),
    };
    view! {
        <div class="welcome stack">
            <h2>{move || advice().0}</h2>
            <p>{move || advice().1}</p>

            <Show when=move || is_scanning.get() != Some(true)>
                <div class="row">
                    <ScanButton />
                    <Show when=move || session.is_open()>
                        <ListenButton />
                    </Show>
                </div>
            </Show>
            <Show when=move || is_scanning.get().is_some()>
                <CoveragePicture />
            </Show>
        </div>
    }
}
