//! The list of calibration and loop-check records.

use crate::page::browser::clock;
use crate::page::shared::delete::DeleteButton;
use crate::page::shared::records::{RecordExports, Verdict};
use crate::page::state::{Tone, tr, use_library, use_navigation, use_words};
use crate::page::widgets::{Badge, Button, Table};
use busbench_master::Record;
use leptos::prelude::*;

#[component]
pub fn RecordsScreen() -> impl IntoView {
    let words = use_words();
    let library = use_library();
    let records = Memo::new(move |_| library.read().records.clone());
    let without_keys = move || {
        records
            .get()
            .into_iter()
            .map(|(_, record)| record)
            .collect::<Vec<_>>()
    };
    let headings = move || {
        [
            tr!(words, "record.date"),
            tr!(words, "record.kind"),
            tr!(words, "column.module"),
            tr!(words, "record.channel"),
            tr!(words, "record.verdict"),
            String::new(),
        ]
    };
    let row = |(key, record): (String, Record)| view! { <RecordRow key record /> };
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.records")}</h2>
            <Show
                when=move || !records.read().is_empty()
                fallback=move || view! { <p>{tr!(words, "records.none")}</p> }
            >
                <RecordExports records=without_keys />
                <Table headings=headings()>
                    <For each=move || records.get() key=|(key, _)| key.clone() children=row />
                </Table>
            </Show>
        </div>
    }
}

#[component]
fn RecordRow(key: String, record: Record) -> impl IntoView {
    let words = use_words();
    let navigation = use_navigation();
    let client = crate::page::state::use_client();
    let is_simulated = record.simulated;
    let shown = record.clone();
    view! {
        <tr>
            <td>{clock::local(record.unix_ms, clock::Format::DateToMinute)}</td>
            <td>
                {words.say(&record.title())}" "<Show when=move || is_simulated>
                    <Badge tone=Tone::Info text=tr!(words, "top.simulator") />
                </Show>
            </td>
            <td>{format!("{} #{} {}", record.model, record.station.address, record.name)}</td>
            <td>{record.channel.map_or(record.key.clone(), |channel| channel.to_string())}</td>
            <td>
                <Verdict record />
            </td>
            <td>
                <div class="row">
                    <Button on_press=move || {
                        navigation.show_certificate(shown.clone())
                    }>{tr!(words, "records.certificate")}</Button>
                    <DeleteButton work=move || client.discard(key.clone())
                        title=tr!(words, "records.delete")
                        question=tr!(words, "records.delete-help")
                    />
                </div>
            </td>
        </tr>
    }
}
