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
    let target = missing.station;
    let collisions = session.part(|state| {
        state
            .scan
            .as_ref()
            .map(|scan| scan.collisions.clone())
            .unwrap_or_default()
    });
    // Where the spare may be hidden behind another module.
    let shared_at = RwSignal::new(None::<Station>);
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

    let is_called_off = StoredValue::new(false);
    let search = move || async move {
        is_called_off.try_set_value(false);
        client.stop_scan().await?;
        for options in likely_scans(factory, target) {
            // The dialog may have been closed, or a spare found, meanwhile.
            if spares.try_with_untracked(Vec::is_empty) != Some(true) || is_called_off.get_value() {
                break;
            }
            client.scan(options).await?;
            let collisions = collisions.try_get_untracked().unwrap_or_default();
            shared_at.try_update(|place| *place = place.or(collisions.first().copied()));
        }
        Ok(())
    };
    let search_again = async move || {
        shared_at.set(None);
        search().await
    };
    let call_off = move || {
        is_called_off.set_value(true);
        client.stop_scan()
    };
    let search_everywhere = async move || {
        client.stop_scan().await?;
        client.scan(ScanOptions::default()).await.map(drop)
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
    let why_not = move || match shared_at.get() {
        Some(station) => tr!(
            words,
            "relocate.shared",
            station = session.place_name(station)
        ),
        None => tr!(words, "sites.no-spare"),
    };
    move || match spares.get() {
        options if !options.is_empty() => {
            EitherOf3::A(view! { <Select label=tr!(words, "sites.spare") options value=spare /> })
        }
        _ if is_scanning.get() => EitherOf3::B(view! {
            <div class="row">
                <Hint text=tr!(words, "sites.looking") />
                <TaskButton work=call_off>{tr!(words, "scan.stop")}</TaskButton>
            </div>
        }),
        _ => EitherOf3::C(view! {
            <Banner tone=Tone::Warning text=why_not()>
                <TaskButton work=search_again>{tr!(words, "unfinished.look")}</TaskButton>
                <TaskButton work=search_everywhere>{tr!(words, "scan.whole-bus")}</TaskButton>
            </Banner>
        }),
    }
}

/// The factory's station, and then every address on its line and on that of the missing module.
fn likely_scans(factory: Option<Station>, missing: Station) -> Vec<ScanOptions> {
    let Some(factory) = factory else {
        return vec![ScanOptions::default()];
    };
    let on_line_of = |station: Station| ScanOptions {
        protocols: vec![station.protocol],
        bauds: vec![station.line.baud],
        parities: vec![station.line.parity],
        ..ScanOptions::default()
    };
    let as_new = ScanOptions {
        addresses: Some((factory.address, factory.address)),
        patient: true,
        ..on_line_of(factory)
    };
    let mut scans = vec![as_new, on_line_of(factory), on_line_of(missing)];
    scans.dedup();
    scans
}
