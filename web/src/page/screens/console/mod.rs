//! Single requests to any address.

mod reply;
mod request;

use crate::page::state::{tr, use_client, use_navigation, use_session, use_words};
use crate::page::widgets::{Form, StationDraft, StationFields, TaskButton};
use busbench_master::{RawReply, RawRequest, Result};
use leptos::prelude::*;
use reply::ReplyView;
use request::{RequestDraft, RequestFields};

#[component]
pub fn ConsoleScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let selected = untrack(|| session.module(navigation.selected.get()?));
    let station = selected.map_or_else(StationDraft::default, |module| {
        StationDraft::new(module.station)
    });
    let draft = RequestDraft::new();
    let outcome = RwSignal::new(None::<(RawRequest, Result<RawReply>)>);
    let send = async move || {
        let station = station.station()?;
        let request = draft.request(station)?;
        outcome.set(None);
        let reply = client.send_raw(station, request.clone()).await;
        outcome.try_set(Some((request, reply)));
        Ok(())
    };
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.console")}</h2>
            <p>{tr!(words, "console.help")}</p>
            <Form class="card stack">
                <StationFields draft=station with_framing=true />
                <RequestFields draft protocol=station.protocol />
                <div class="row">
                    <TaskButton submit=true disabled=move || !session.is_connected() work=send>
                        {tr!(words, "console.send")}
                    </TaskButton>
                </div>
            </Form>
            <div role="status">
                {move || {
                    outcome.get().map(|(request, reply)| view! { <ReplyView request reply /> })
                }}
            </div>
        </div>
    }
}
