//! Listening to a bus without sending anything.

use super::control::use_control;
use crate::page::state::{
    DrawerTab, tr, use_client, use_dialogs, use_navigation, use_session, use_words,
};
use crate::page::widgets::{Button, LineFields, StationDraft, TaskButton};
use busbench_master::LinkState;
use busbench_protocol::{Line, Protocol, Station};
use leptos::prelude::*;

/// Offered while no module is known.
const USUAL_BAUD: u32 = 9600;

#[component]
pub fn ListenButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let is_listening = move || matches!(session.link.get(), Some(LinkState::Listening(_)));
    let offer = move || {
        view! {
            <Button on_press=move || {
                dialogs.open(tr!(words, "traffic.listen"), ListenForm)
            }>{tr!(words, "traffic.listen")}</Button>
        }
    };
    view! {
        <Show when=is_listening fallback=offer>
            <TaskButton work=move || {
                client.listen(None)
            }>{tr!(words, "traffic.stop-listening")}</TaskButton>
        </Show>
    }
}

#[component]
fn ListenForm() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let control = use_control();
    let known = session
        .modules
        .read_untracked()
        .first()
        .map(|module| module.station);
    let draft = StationDraft::new(known.unwrap_or(Station::new(
        Protocol::Modbus,
        1,
        Line::new(USUAL_BAUD),
    )));
    let start = move || {
        let line = draft.line();
        dialogs.close();
        navigation.drawer.set(Some(DrawerTab::Traffic));
        control.let_go(tr!(words, "traffic.listen-now"), move || {
            client.listen(Some(line))
        });
    };
    view! {
        <p>{tr!(words, "traffic.listen-help")}</p>
        <div class="fields">
            <LineFields draft model=None />
        </div>
        <div class="row actions">
            <Button class="primary" on_press=start>
                {tr!(words, "traffic.listen-now")}
            </Button>
        </div>
    }
}
