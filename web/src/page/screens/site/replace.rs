//! Making a spare into the module that it replaces.

use crate::page::shared::relocate::use_relocator;
use crate::page::shared::restore::RestorePreview;
use crate::page::state::{
    Tone, tr, use_catalog, use_client, use_dialogs, use_navigation, use_open_site, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Banner, Hint, Select, TaskButton, keep_among};
use busbench_master::{ModuleId, ModuleView, Relocation, ScanOptions, SiteModule};
use busbench_protocol::Station;
use busbench_text::text;
use leptos::either::EitherOf3;
use leptos::prelude::*;

/// Finds a spare, gives it the missing module's settings, and then its address.
#[component]
pub fn Replacement(missing: SiteModule) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let relocator = use_relocator();
    let target = missing.station;
    let spare = RwSignal::new(None::<ModuleId>);
    let take_place = move |id: ModuleId| async move {
        match client.relocate(id, target).await? {
            Relocation::Done => {
                dialogs.close();
                navigation.open_module(id);
                toasts.show(
                    Tone::Good,
                    text!("sites.replaced", station = session.place_name(target)),
                );
            }
            unfinished => relocator.offer(id, Some((target, unfinished))),
        }
        Ok(())
    };
    let saved = missing.clone();
    let preview = move |id: ModuleId| {
        view! {
            <RestorePreview
                id
                saved=saved.clone()
                action=tr!(words, "sites.replace-now")
                on_restored=move || take_place(id)
            />
        }
    };
    view! {
        <p>{tr!(words, "sites.replace-help", station = session.place_name(target))}</p>
        <SpareChoice missing spare />
        <For each=move || spare.get() key=|id| *id children=preview />
    }
}

#[component]
fn SpareChoice(missing: SiteModule, spare: RwSignal<Option<ModuleId>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let toasts = use_toasts();
    let site = use_open_site();
    let factory = catalog
        .of_saved(&missing)
        .and_then(|description| description.family().factory_station());
    let spares = Memo::new(move |_| {
        let file = site.current();
        let is_in_file = |module: &ModuleView| {
            file.modules
                .iter()
                .any(|saved| saved.station.is_like(module.station) && saved.model == module.model)
        };
        let is_spare = |module: &&ModuleView| {
            module.model == missing.model && !module.is_stale && !is_in_file(module)
        };
        let option = |module: &ModuleView| {
            (
                Some(module.id),
                format!(
                    "{} · {}",
                    words.say(&module.title),
                    session.place_name(module.station)
                ),
            )
        };
        session
            .modules
            .read()
            .iter()
            .filter(is_spare)
            .map(option)
            .collect::<Vec<_>>()
    });
    keep_among(spare, spares);
    let search = move || async move {
        client.stop_scan().await?;
        client
            .scan(factory.map(scan_of).unwrap_or_default())
            .await?;
        Ok(())
    };
    if spares.read_untracked().is_empty() {
        toasts.spawn(search());
    }
    Effect::new(move || {
        if !spares.read().is_empty() {
            toasts.spawn(client.stop_scan());
        }
    });
    let is_scanning = session.part(|state| state.scan.as_ref().is_some_and(|scan| scan.is_running));
    move || match spares.get() {
        options if !options.is_empty() => {
            EitherOf3::A(view! { <Select label=tr!(words, "sites.spare") options value=spare /> })
        }
        _ if is_scanning.get() => EitherOf3::B(view! { <Hint text=tr!(words, "sites.looking") /> }),
        _ => EitherOf3::C(view! {
            <Banner tone=Tone::Warning text=tr!(words, "sites.no-spare")>
                <TaskButton work=search>{tr!(words, "unfinished.look")}</TaskButton>
            </Banner>
        }),
    }
}

/// A patient scan of one station.
fn scan_of(station: Station) -> ScanOptions {
    ScanOptions {
        protocols: vec![station.protocol],
        bauds: vec![station.line.baud],
        parities: vec![station.line.parity],
        addresses: Some((station.address, station.address)),
        patient: true,
    }
}
