//! Looking for modules in fewer places than everywhere.

use crate::page::shared::scanner::use_scanner;
use crate::page::state::{tr, use_catalog, use_client, use_dialogs, use_navigation, use_words};
use crate::page::widgets::{
    Form, Hint, StationDraft, StationFields, TaskButton, TextField, Ticks, Toggle, field_text,
    labelled, parity_name, whole_in,
};
use busbench_master::ScanOptions;
use busbench_protocol::{Parity, Protocol};
use leptos::prelude::*;

#[component]
pub fn NarrowScanForm() -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    let scanner = use_scanner();
    let protocols = RwSignal::new(Vec::new());
    let bauds = RwSignal::new(Vec::new());
    let parities = RwSignal::new(Vec::new());
    let first = field_text(u8::MIN);
    let last = field_text(u8::MAX);
    let patient = RwSignal::new(false);
    let start = async move || {
        scanner.start(ScanOptions {
            protocols: protocols.get(),
            bauds: bauds.get(),
            parities: parities.get(),
            addresses: Some((whole_in(first)?, whole_in(last)?)),
            patient: patient.get(),
        });
        Ok(())
    };
    view! {
        <Form class="stack">
            <Hint text=tr!(words, "scan.narrow-help") />
            <fieldset>
                <legend>{tr!(words, "label.line.protocol")}</legend>
                <Ticks options=labelled(Protocol::ALL, Protocol::to_string) chosen=protocols />
            </fieldset>
            <fieldset>
                <legend>{tr!(words, "label.line.baud")}</legend>
                <Ticks options=labelled(catalog.all_bauds(), u32::to_string) chosen=bauds />
            </fieldset>
            <fieldset>
                <legend>{tr!(words, "label.line.parity")}</legend>
                <Ticks
                    options=labelled(Parity::ALL, |&parity| parity_name(words, parity))
                    chosen=parities
                />
            </fieldset>
            <div class="fields">
                <TextField label=tr!(words, "scan.first") text=first />
                <TextField label=tr!(words, "scan.last") text=last />
            </div>
            <Toggle label=tr!(words, "scan.with-patient") value=patient />
            <div class="row actions">
                <TaskButton submit=true work=start>
                    {tr!(words, "scan.start")}
                </TaskButton>
            </div>
        </Form>
    }
}

#[component]
pub fn AddByAddressForm() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let must_warn = use_scanner().must_warn();
    let draft = StationDraft::default();
    let add = async move || {
        navigation.open_module(client.add(draft.station()?).await?.id);
        dialogs.close();
        Ok(())
    };
    view! {
        <Form class="stack">
            <StationFields draft />
            <Show when=move || must_warn>
                <Hint text=tr!(words, "scan.warning") />
            </Show>
            <div class="row actions">
                <TaskButton submit=true work=add>
                    {tr!(words, "scan.add-now")}
                </TaskButton>
            </div>
        </Form>
    }
}
