//! Every module and every channel of the bus, live.

mod section;

use crate::page::shared::no_modules::NoModules;
use crate::page::state::{
    tr, use_catalog, use_client, use_navigation, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Hint, SearchField, field_text};
use busbench_master::ModuleId;
use leptos::prelude::*;
use section::{ModuleSection, has_match};
use std::collections::BTreeSet;

#[component]
pub fn OverviewScreen() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let search = field_text("");
    let in_view = RwSignal::new(BTreeSet::new());
    poll_first(in_view);
    let found = Memo::new(move |_| {
        let (modules, search) = (session.modules.read(), search.read());
        let found = modules
            .iter()
            .filter(|module| has_match(words, catalog, module, &search));
        found
            .map(|module| (module.id, catalog.edition(module)))
            .collect::<Vec<_>>()
    });
    view! {
        <Show when=move || session.has_modules() fallback=NoModules>
            <div class="stack overview">
                <div class="row">
                    <h2>{tr!(words, "nav.overview")}</h2>
                    <span class="hint">
                        {move || tr!(words, "overview.count", count = found.read().len())}
                    </span>
                    <div class="push">
                        <SearchField label=tr!(words, "overview.search") text=search />
                    </div>
                </div>
                <For each=move || found.get() key=|found| *found let((id, _))>
                    <ModuleSection id search in_view />
                </For>
                <Show when=move || found.read().is_empty()>
                    <Hint text=tr!(words, "overview.no-match") />
                </Show>
            </div>
        </Show>
    }
}

/// Tells the worker what is `in_view`, for as long as this screen is.
fn poll_first(in_view: RwSignal<BTreeSet<ModuleId>>) {
    let client = use_client();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let is_scanning =
        use_session().part(|state| state.scan.as_ref().is_some_and(|scan| scan.is_running));
    // Without a connection there is nothing to tell.
    let tell = move |ids| toasts.spawn(async move { client.watch_values(ids).await.or(Ok(())) });
    Effect::new(move || {
        let must_keep_off = is_scanning.get() && !navigation.polls_during_scan.get_value();
        tell(if must_keep_off {
            Vec::new()
        } else {
            Vec::from_iter(in_view.get())
        });
    });
    on_cleanup(move || tell(Vec::new()));
}
