//! What must be seen on any screen.

use super::update::UpdateBanner;
use crate::page::browser::files;
use crate::page::browser::lifecycle::was_discarded;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::delete::DeleteButton;
use crate::page::shared::diagnosis::DiagnosisBanner;
use crate::page::shared::last_visit::LastVisit;
use crate::page::shared::listen::ListeningNotice;
use crate::page::shared::names::name_of;
use crate::page::shared::relocate::use_relocator;
use crate::page::shared::resume::Visit;
use crate::page::shared::scanner::ScanButton;
use crate::page::shared::unplugged::UnpluggedNotices;
use crate::page::state::{
    Screen, Tone, tr, use_client, use_dialogs, use_library, use_navigation, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Banner, Button, TaskButton};
use busbench_master::{Cause, LinkState, ModuleId, ModuleView, Unfinished};
use busbench_protocol::Station;
use busbench_text::text;
use leptos::either::{Either, EitherOf3};
use leptos::prelude::*;
use std::collections::BTreeMap;

#[component]
pub fn Notices() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let library = use_library();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let guided_elsewhere = move || {
        session
            .guided
            .get()
            .filter(|&id| navigation.shown_module() != Some(id))
    };
    let unfinished = move || {
        // A procedure that is under way has its journal too, and is not unfinished.
        let is_under_way = |item: &Unfinished| {
            if item.is_calibration {
                session.guided.get().is_some()
            } else {
                dialogs.is_open()
            }
        };
        let mut items = library.read().unfinished.clone();
        items.retain(|item| item.simulated == session.is_simulated() && !is_under_way(item));
        items
    };
    view! {
        <div class="stack notices">
            <UpdateBanner />
            <DiscardNotice />
            <ReloadNotice />
            <LinkNotice />
            <UnpluggedNotices />
            <StorageNotice />
            <For each=guided_elsewhere key=|id| *id let:id>
                <Banner tone=Tone::Info text=tr!(words, "guide.elsewhere")>
                    <Button on_press=move || {
                        navigation.open_module(id)
                    }>{tr!(words, "page.show")}</Button>
                </Banner>
            </For>
            <For each=unfinished key=move |item| (item.key.clone(), words.say(&item.what)) let:item>
                <UnfinishedNotice item />
            </For>
        </div>
    }
}

/// The module's own banner may be scrolled away, or on another screen.
pub fn announce_lost_changes() {
    let words = use_words();
    let session = use_session();
    let toasts = use_toasts();
    let losers = session.part(|state| {
        let losers = state
            .modules
            .iter()
            .filter(|module| !module.lost.is_empty());
        losers.map(|module| module.id).collect::<Vec<_>>()
    });
    let announce = move |now: &Vec<ModuleId>, before: Option<&Vec<ModuleId>>, _| {
        let new = now
            .iter()
            .filter(|id| before.is_none_or(|before| !before.contains(id)));
        for module in new.filter_map(|&id| session.module(id)) {
            toasts.show(
                Tone::Warning,
                text!("flash.lost-by", module = name_of(words, &module)),
            );
        }
    };
    Effect::watch(move || losers.get(), announce, false);
}

/// What cannot be read or saved. Unreadable items can be saved as a file, and deleted.
#[component]
fn StorageNotice() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let library = use_library();
    let problem = Memo::new(move |_| library.read().problem.clone());
    let unreadable = Memo::new(move |_| library.read().unreadable.clone());
    let save = move || {
        let items: BTreeMap<String, String> = unreadable.get_untracked().into_iter().collect();
        let json = serde_json::to_string(&items).unwrap_or_default();
        files::download("busbench-unreadable", "json", &json);
    };
    let delete = async move || {
        for (key, _) in unreadable.get_untracked() {
            client.discard(key).await?;
        }
        Ok(())
    };
    move || {
        let text = words.say(&problem.get()?);
        Some(view! {
            <Banner tone=Tone::Warning text>
                <Show when=move || !unreadable.read().is_empty()>
                    <Button on_press=save>{tr!(words, "storage.save-unreadable")}</Button>
                    <DeleteButton
                        work=delete
                        title=tr!(words, "page.delete")
                        question=tr!(words, "storage.delete-unreadable")
                    />
                </Show>
            </Banner>
        })
    }
}

#[component]
fn DiscardNotice() -> impl IntoView {
    let words = use_words();
    let is_shown = RwSignal::new(was_discarded());
    view! {
        <Show when=move || is_shown.get()>
            <Banner tone=Tone::Warning text=tr!(words, "page.discarded")>
                <Button on_press=move || is_shown.set(false)>{tr!(words, "page.dismiss")}</Button>
            </Banner>
        </Show>
    }
}

/// A reload may land on a screen that works with no bus, and so has no welcome screen in its place.
#[component]
fn ReloadNotice() -> impl IntoView {
    let session = use_session();
    let navigation = use_navigation();
    let visit = RwSignal::new(Visit::last());
    Effect::new(move || {
        if session.is_connected() {
            visit.set(None);
        }
    });
    let is_welcome = Memo::new(move |_| {
        !navigation.shows_paper()
            && matches!(navigation.screen(), Screen::Overview | Screen::Module)
    });
    let on_dismiss = Callback::new(move |()| visit.set(None));
    move || {
        let visit = visit.get().filter(|_| !is_welcome.get())?;
        Some(view! { <LastVisit visit on_dismiss /> })
    }
}

#[component]
fn LinkNotice() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let rival = session.part(|state| {
        state
            .diagnoses
            .iter()
            .find(|diagnosis| diagnosis.cause == Cause::OtherMaster)
            .cloned()
    });
    let loss = session.part(|state| match &state.link {
        LinkState::Lost(cause) => Some(cause.clone()),
        _ => None,
    });
    let is_listening = Memo::new(move |_| session.is_listening());
    move || match (loss.get(), rival.get()) {
        (Some(cause), _) => Some(EitherOf3::A(
            view! { <Banner tone=Tone::Bad text=words.say(&cause) /> },
        )),
        _ if is_listening.get() => Some(EitherOf3::B(view! { <ListeningNotice /> })),
        (_, rival) => rival.map(|diagnosis| EitherOf3::C(view! { <DiagnosisBanner diagnosis /> })),
    }
}

fn module_at(modules: &[ModuleView], station: Station) -> Option<ModuleId> {
    let found = modules
        .iter()
        .find(|module| module.station.is_like(station));
    Some(found?.id)
}

#[component]
fn UnfinishedNotice(item: Unfinished) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let session = use_session();
    let toasts = use_toasts();
    let relocator = use_relocator();
    let key = StoredValue::new(item.key);
    let station = item.station;
    let put_back = async move || {
        let key = key.get_value();
        let addressee = || untrack(|| module_at(&session.modules.read(), station));
        confirmer
            .write_to(addressee, || client.undo_calibration(key.clone()))
            .await?;
        toasts.show(Tone::Good, text!("unfinished.is-back"));
        Ok(())
    };
    let look = move || relocator.look_again(key.get_value());
    let finish = if item.is_calibration {
        Either::Left(view! {
            <TaskButton needs_control=true work=put_back>
                {tr!(words, "unfinished.put-back")}
            </TaskButton>
        })
    } else {
        Either::Right(view! {
            <TaskButton disabled=move || !session.is_connected() work=look>
                {tr!(words, "unfinished.look")}
            </TaskButton>
            <ScanButton />
        })
    };
    view! {
        <Banner tone=Tone::Warning text=words.say(&item.what)>
            {finish}
            <TaskButton work=move || {
                client.discard(key.get_value())
            }>{tr!(words, "page.dismiss")}</TaskButton>
        </Banner>
    }
}
