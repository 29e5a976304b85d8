//! Making a spare into the module that it replaces.

use super::cabinet::Cabinet;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::names::{name_of, name_without_address};
use crate::page::shared::relocate::use_relocator;
use crate::page::shared::restore::RestorePreview;
use crate::page::state::{
    OpenSite, Session, Tone, tr, use_catalog, use_client, use_dialogs, use_navigation,
    use_open_site, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Banner, Banners, Hint, Select, TaskButton, keep_among};
use busbench_master::{Labels, ModuleId, ModuleView, Relocation, Result, ScanOptions, SiteModule};
use busbench_protocol::Station;
use busbench_text::text;
use leptos::either::EitherOf3;
use leptos::prelude::*;

/// Finds a spare, gives it the missing module's settings, and then its address.
#[component]
pub fn Replacement(
    missing: SiteModule,
    /// Where modules had answered before the bus was compared.
    known_places: Vec<Station>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let session = use_session();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let relocator = use_relocator();
    let site = use_open_site();
    let target = missing.station;
    let spare = RwSignal::new(None::<ModuleId>);
    let file = site.current();
    let cabinet = StoredValue::new(Cabinet {
        saved: [file.modules, file.absent].concat(),
        listed: session.modules.get_untracked(),
        known_places,
        factory: use_catalog()
            .of_saved(&missing)
            .and_then(|description| description.family().factory_station()),
    });
    // The search lists a spare in place of a module that was unplugged for it.
    Effect::new(move || {
        for before in &cabinet.read_value().listed {
            if session.module(before.id).is_none() && !before.station.is_like(target) {
                site.await_return(SiteModule::without_values(before), None);
            }
        }
    });
    let take_place = move |id: ModuleId| async move {
        note_displaced(session, site, cabinet, id, target);
        match confirmer.write(id, || client.relocate(id, target)).await? {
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
        let warning = untrack(|| session.module(id)).and_then(|module| {
            let sign = cabinet.read_value().sign_of_service(&module)?;
            Some(text!(
                "sites.in-service",
                module = name_of(words, &module),
                sign = sign
            ))
        });
        view! {
            <Banners tone=Tone::Bad texts=warning />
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
        <SpareChoice missing cabinet spare />
        <For each=move || spare.get() key=|id| *id children=preview />
    }
}

/// Has the page ask for the module back whose place the spare `id` is about to leave.
fn note_displaced(
    session: Session,
    site: OpenSite,
    cabinet: StoredValue<Cabinet>,
    id: ModuleId,
    target: Station,
) {
    let Some(spare) = untrack(|| session.module(id)).filter(|spare| !spare.station.is_like(target))
    else {
        return;
    };
    let mut unplugged = site
        .unplugged
        .get_untracked()
        .into_iter()
        .map(|own| own.module);
    let displaced = unplugged
        .find(|module| module.station.is_like(spare.station))
        .or_else(|| cabinet.try_read_value()?.displaced_by(&spare));
    if let Some(module) = displaced {
        site.await_return(module, Some(id));
    }
}

#[component]
fn SpareChoice(
    missing: SiteModule,
    cabinet: StoredValue<Cabinet>,
    spare: RwSignal<Option<ModuleId>>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let toasts = use_toasts();
    let site = use_open_site();
    let factory = cabinet.read_value().factory;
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
    // The modules of the wanted model that answer.
    let candidates = Memo::new(move |_| {
        let mut modules = session.modules.get();
        modules.retain(|module| module.model == missing.model && !module.is_stale);
        modules
    });
    let has_newcomer = Memo::new(move |_| {
        let cabinet = cabinet.read_value();
        candidates
            .read()
            .iter()
            .any(|module| cabinet.is_newcomer(module))
    });
    let only_new_one = Memo::new(move |_| {
        let mut modules = candidates.get();
        modules.retain(|module| cabinet.read_value().sign_of_service(module).is_none());
        (modules.len() == 1).then(|| modules[0].id)
    });
    Effect::new(move || {
        if let Some(id) = only_new_one.get()
            && spare.get_untracked().is_none()
        {
            spare.set(Some(id));
        }
    });
    let options = Memo::new(move |_| {
        let option = |module: &ModuleView| {
            let name = name_without_address(words, module);
            (
                Some(module.id),
                format!("{name} · {}", session.place_name(module.station)),
            )
        };
        let mut options = vec![(None, tr!(words, "sites.choose-spare"))];
        options.extend(candidates.read().iter().map(option));
        options
    });
    keep_among(spare, options);

    let is_called_off = StoredValue::new(false);
    let scan_likely_places = move || async move {
        is_called_off.try_set_value(false);
        client.stop_scan().await?;
        for options in likely_scans(factory, target) {
            // The dialog may have been closed, or a spare chosen, meanwhile.
            if spare.try_get_untracked() != Some(None) || is_called_off.get_value() {
                break;
            }
            client.scan(options).await?;
            let collisions = collisions.try_get_untracked().unwrap_or_default();
            shared_at.try_update(|place| *place = place.or(collisions.first().copied()));
        }
        Result::Ok(())
    };
    // It stays on between one scan and the next.
    let is_searching = RwSignal::new(false);
    let search = move || async move {
        is_searching.try_set(true);
        let result = scan_likely_places().await;
        is_searching.try_set(false);
        result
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
    toasts.spawn(search());
    Effect::new(move || {
        if spare.get().is_some() {
            toasts.spawn(client.stop_scan());
        }
    });
    // The user is asked to unplug whatever shares that place.
    Effect::new(move || {
        if let Some(station) = shared_at.get() {
            let unknown = || SiteModule::new(None, station, None, Labels::default());
            let resident = cabinet.read_value().resident(station);
            site.await_return(resident.unwrap_or_else(unknown), None);
        }
    });
    let is_scanning = session.part(|state| state.scan.as_ref().is_some_and(|scan| scan.is_running));
    let why_not = move || match shared_at.get() {
        Some(station) => tr!(
            words,
            "relocate.shared",
            station = session.place_name(station)
        ),
        None if has_newcomer.get() => tr!(words, "sites.which-spare"),
        None => tr!(words, "sites.no-spare"),
    };
    let choice = move || {
        let options = options.get();
        (options.len() > 1)
            .then(|| view! { <Select label=tr!(words, "sites.spare") options value=spare /> })
    };
    let progress = move || {
        if is_scanning.get() || is_searching.get() {
            EitherOf3::A(view! {
                <div class="row">
                    <Hint text=tr!(words, "sites.looking") />
                    <TaskButton work=call_off>{tr!(words, "scan.stop")}</TaskButton>
                </div>
            })
        } else if spare.get().is_none() {
            EitherOf3::B(view! {
                <Banner tone=Tone::Warning text=why_not()>
                    <TaskButton work=search_again>{tr!(words, "unfinished.look")}</TaskButton>
                    <TaskButton work=search_everywhere>{tr!(words, "scan.whole-bus")}</TaskButton>
                </Banner>
            })
        } else {
            EitherOf3::C(())
        }
    };
    view! {
        {choice}
        {progress}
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
