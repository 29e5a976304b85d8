//! Saving one module's settings, restoring them, and copying them to its twins.

use crate::page::shared::names::name_of;
use crate::page::shared::restore::use_restorer;
use crate::page::shared::site_file::{TOML_FILES, download_site, fitting_module, warn_of_pending};
use crate::page::state::{
    Dialogs, Words, tr, use_catalog, use_client, use_dialogs, use_pending_edits, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Button, Card, FileButton, TaskButton};
use busbench_master::{Labels, ModuleId, ModuleView, SiteModule};
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn BackupCard(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let restorer = use_restorer();
    let toasts = use_toasts();
    let pending = use_pending_edits();
    let save = async move || {
        download_site(words, catalog, &client.backup(vec![id]).await?);
        warn_of_pending(toasts, pending, &[id]);
        Ok(())
    };
    let restore = async move |_: String, bytes: Vec<u8>| {
        restorer.offer(
            id,
            fitting_module(session, catalog.parse_site(&bytes)?, id)?,
            || {},
        );
        Ok(())
    };
    view! {
        <Card title=tr!(words, "sites.backup")>
            <div class="row">
                <TaskButton work=save>{tr!(words, "sites.save-module")}</TaskButton>
                <FileButton accept=TOML_FILES on_file=restore>
                    {tr!(words, "sites.restore-file")}
                </FileButton>
                <Button needs_control=true on_press=move || offer_twins(words, dialogs, id)>
                    {tr!(words, "sites.copy")}
                </Button>
            </div>
        </Card>
    }
}

fn offer_twins(words: Words, dialogs: Dialogs, id: ModuleId) {
    dialogs.open(tr!(words, "sites.copy"), move || view! { <Twins id /> });
}

#[component]
fn Twins(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let restorer = use_restorer();
    let model = untrack(|| session.module(id)).and_then(|module| module.description);
    let mut twins = session.modules.get_untracked();
    twins.retain(|other| other.id != id && other.description == model);
    if twins.is_empty() {
        return Either::Left(view! { <p>{tr!(words, "sites.no-twins")}</p> });
    }
    let button = move |twin: ModuleView| {
        let copy = async move || {
            let saved = fitting_module(session, client.backup(vec![id]).await?, id)?;
            let unnamed = SiteModule {
                labels: Labels::default(),
                ..saved
            };
            // Back to this list afterwards, for the next one.
            restorer.offer(twin.id, unnamed, move || offer_twins(words, dialogs, id));
            Ok(())
        };
        view! { <TaskButton work=copy>{name_of(words, &twin)}</TaskButton> }
    };
    Either::Right(view! {
        <p>{tr!(words, "sites.copy-help")}</p>
        <div class="row">{twins.into_iter().map(button).collect_view()}</div>
    })
}
