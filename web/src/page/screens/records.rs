//! The list of calibration and loop-check certificates.

use crate::page::browser::clock;
use crate::page::shared::delete::DeleteButton;
use crate::page::shared::records::{RecordExports, Verdict};
use crate::page::state::{Tone, tr, use_client, use_library, use_navigation, use_words};
use crate::page::widgets::{Badge, Button, Table};
use busbench_master::{Certificate, Record};
use leptos::prelude::*;

#[component]
pub fn RecordsScreen() -> impl IntoView {
    let words = use_words();
    let library = use_library();
    let certificates = Memo::new(move |_| library.read().certificates.clone());
    let headings = move || {
        [
            tr!(words, "record.number"),
            tr!(words, "record.date"),
            tr!(words, "record.kind"),
            tr!(words, "column.module"),
            tr!(words, "record.channel"),
            tr!(words, "record.verdict"),
            String::new(),
        ]
    };
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.records")}</h2>
            <Show
                when=move || !certificates.read().is_empty()
                fallback=move || view! { <p>{tr!(words, "records.none")}</p> }
            >
                <div class="row">
                    <RecordExports certificates />
                </div>
                <Table headings=headings()>
                    <For
                        each=move || certificates.get()
                        key=|own| (own.id(), own.records().len())
                        let:certificate
                    >
                        <CertificateRow certificate />
                    </For>
                </Table>
            </Show>
        </div>
    }
}

#[component]
fn CertificateRow(certificate: Certificate) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let navigation = use_navigation();
    let (id, first) = (certificate.id(), certificate.first());
    let is_simulated = first.simulated;
    let channel = |record: &Record| {
        record
            .channel
            .map_or(record.key.clone(), |channel| channel.to_string())
    };
    let channels: Vec<String> = certificate.records().iter().map(channel).collect();
    view! {
        <tr>
            <td>{first.particulars.number.clone()}</td>
            <td>{clock::local(first.unix_ms, clock::Format::DateToMinute)}</td>
            <td>
                {words.say(&first.title())}" " <Show when=move || is_simulated>
                    <Badge tone=Tone::Info text=tr!(words, "top.simulator") />
                </Show>
            </td>
            <td>{format!("{} #{} {}", first.model, first.station.address, first.name)}</td>
            <td>{channels.join(", ")}</td>
            <td>
                <Verdict judgement=certificate.judgement() />
            </td>
            <td>
                <div class="row">
                    <Button on_press=move || {
                        navigation.show_certificate(id)
                    }>{tr!(words, "records.certificate")}</Button>
                    <DeleteButton
                        title=tr!(words, "records.delete")
                        question=tr!(words, "records.delete-help")
                        work=move || client.delete_certificate(id)
                    />
                </div>
            </td>
        </tr>
    }
}
