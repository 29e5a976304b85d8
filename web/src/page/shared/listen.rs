//! Listening to a bus without sending anything.

use super::control::use_control;
use crate::page::state::{
    Screen, Tone, tr, use_client, use_dialogs, use_navigation, use_open_capture, use_session,
    use_words,
};
use crate::page::widgets::{Banner, Button, LineFields, StationDraft, TaskButton, Toggle};
use busbench_master::{Code, LineSearch, LinkState};
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::Text;
use leptos::prelude::*;

/// Offered while no module is known.
const USUAL_BAUD: u32 = 9600;

#[component]
pub fn ListenButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let offer = move || {
        view! {
            <Button on_press=move || {
                dialogs.open(tr!(words, "traffic.listen"), ListenForm)
            }>{tr!(words, "traffic.listen")}</Button>
        }
    };
    view! {
        <Show when=move || session.is_listening() fallback=offer>
            <TaskButton work=move || {
                client.listen(None)
            }>{tr!(words, "traffic.stop-listening")}</TaskButton>
        </Show>
    }
}

/// Stands on every screen for as long as nothing is sent.
#[component]
pub fn ListeningNotice() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let search = session.part(|state| state.line_search);
    let notice = Memo::new(move |_| match (search.get(), session.link.get()) {
        (Some(LineSearch::Trying), _) => (Tone::Info, tr!(words, "listen.searching")),
        (Some(LineSearch::Silent), _) => (Tone::Warning, tr!(words, "listen.silent")),
        (Some(LineSearch::Undecodable), _) => (Tone::Warning, tr!(words, "listen.undecodable")),
        (None, Some(LinkState::Listening(line))) if !session.is_network() => (
            Tone::Info,
            tr!(words, "traffic.listening-at", line = Text::plain(line)),
        ),
        (None, _) => (Tone::Info, tr!(words, "traffic.listening")),
    });
    move || {
        let (tone, text) = notice.get();
        view! {
            <Banner tone text>
                <ListenButton />
            </Banner>
        }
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
    let capture = use_open_capture();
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
    let finds_line = RwSignal::new(true);
    let start = move || {
        let line = (!finds_line.get()).then(|| draft.line());
        dialogs.close();
        control.let_go(tr!(words, "traffic.listen-now"), async move || {
            capture.0.set(None);
            navigation.go_to(Screen::Listen);
            if line.is_some() {
                return client.listen(line).await;
            }
            match client.find_line().await {
                // The notice says how the search stands.
                Err(error)
                    if matches!(error.code, Code::Timeout | Code::Garbled)
                        || error.text.mentions("listen.ended") =>
                {
                    Ok(())
                }
                found => found.map(drop),
            }
        });
    };
    view! {
        <p>{tr!(words, "traffic.listen-help")}</p>
        <Show when=move || !session.is_network()>
            <Toggle label=tr!(words, "listen.find-line") value=finds_line />
        </Show>
        <Show when=move || !finds_line.get()>
            <div class="fields">
                <LineFields draft model=None />
            </div>
        </Show>
        <div class="row actions">
            <Button class="primary" on_press=start>
                {tr!(words, "traffic.listen-now")}
            </Button>
        </div>
    }
}
