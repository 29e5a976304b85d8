use crate::page::browser::lifecycle::is_storage_kept;
use crate::page::browser::{preferences, set_root_attribute};
use crate::page::state::{tr, use_csv_format, use_dialogs, use_toasts, use_words};
use crate::page::widgets::{Select, labelled};
use busbench_text::Language;
use busbench_text::csv::Dialect;
use leptos::prelude::*;

/// `theme` is `light`, `dark`, or empty for the system's.
pub fn apply_theme(theme: &str) {
    set_root_attribute("data-theme", theme);
}

#[component]
pub fn PreferencesForm() -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let dialect = use_csv_format().dialect;
    Effect::watch(
        move || dialect.get(),
        |dialect, _, _| preferences::set_dialect(*dialect),
        false,
    );
    let language = RwSignal::new(untrack(|| words.language()));
    let switch_language = move |chosen: Language| {
        dialogs.close();
        toasts.spawn(words.switch_to(chosen));
    };
    Effect::watch(
        move || language.get(),
        move |chosen, _, _| switch_language(*chosen),
        false,
    );
    let theme = RwSignal::new(preferences::get("theme").unwrap_or_default());
    Effect::new(move || {
        preferences::set("theme", &theme.get());
        apply_theme(&theme.get());
    });
    let languages = labelled(Language::ALL, |language| language.own_name().into());
    let themes = vec![
        (String::new(), tr!(words, "theme.system")),
        ("light".into(), tr!(words, "theme.light")),
        ("dark".into(), tr!(words, "theme.dark")),
    ];
    let dialects = vec![
        (Dialect::Comma, tr!(words, "page.csv-comma")),
        (Dialect::Semicolon, tr!(words, "page.csv-semicolon")),
    ];
    view! {
        <div class="fields">
            <Select label=tr!(words, "top.language") options=languages value=language />
            <Select label=tr!(words, "top.theme") options=themes value=theme />
            <Select label=tr!(words, "page.csv") options=dialects value=dialect />
        </div>
        <StorageNote />
    }
}

#[component]
fn StorageNote() -> impl IntoView {
    let words = use_words();
    let note = RwSignal::new(String::new());
    wasm_bindgen_futures::spawn_local(async move {
        let text = if is_storage_kept().await {
            tr!(words, "page.storage-kept")
        } else {
            tr!(words, "page.storage-at-risk")
        };
        note.try_set(text);
    });
    view! { <p class="hint">{note}</p> }
}
