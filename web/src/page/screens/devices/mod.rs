//! The user's own descriptions, loaded from a file or made from a register list.

mod import;

use crate::page::browser::files;
use crate::page::shared::delete::DeleteButton;
use crate::page::shared::site_file::TOML_FILES;
use crate::page::state::{
    AddedDescription, Tone, tr, use_catalog, use_client, use_dialogs, use_toasts, use_words,
};
use crate::page::widgets::{Button, FileButton, Hint, Row, Table};
use busbench_devices::import::RegisterList;
use busbench_master::Result;
use busbench_text::text;
use import::ImportForm;
use leptos::prelude::*;

const EXAMPLE: &str = include_str!("../../../../../samples/description-v1.toml");

#[component]
pub fn DevicesScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let add = move |bytes: Vec<u8>| async move {
        let model = client.add_description(bytes).await?;
        dialogs.close();
        toasts.show(Tone::Good, text!("devices.added", model = model));
        Result::Ok(())
    };
    let load = async move |_: String, bytes: Vec<u8>| add(bytes).await;
    let import = async move |name: String, bytes: Vec<u8>| {
        let list = RegisterList::from_file(&bytes)?;
        let model = name
            .rsplit_once('.')
            .map_or(&*name, |(stem, _)| stem)
            .to_string();
        dialogs.open(
            tr!(words, "devices.import-title"),
            move || view! { <ImportForm model=model.clone() list=list.clone() on_import=add /> },
        );
        Ok(())
    };
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.devices")}</h2>
            <p>{tr!(words, "devices.help")}</p>
            <div class="row">
                <FileButton accept=TOML_FILES on_file=load>
                    {tr!(words, "devices.load")}
                </FileButton>
                <FileButton accept=".csv,.tsv,.txt" on_file=import>
                    {tr!(words, "devices.import")}
                </FileButton>
                <Button
                    class="quiet"
                    on_press=|| files::download("example-description", "toml", EXAMPLE)
                >
                    {tr!(words, "devices.example")}
                </Button>
            </div>
            <Show
                when=move || !catalog.added().is_empty()
                fallback=move || view! { <Hint text=tr!(words, "devices.none") /> }
            >
                <Table headings=[
                    tr!(words, "record.model"),
                    tr!(words, "devices.parameters"),
                    tr!(words, "devices.recognition"),
                    String::new(),
                ]>
                    <For each=move || catalog.added() key=|added| added.source.clone() let:added>
                        <DescriptionRow added />
                    </For>
                </Table>
            </Show>
        </div>
    }
}

#[component]
fn DescriptionRow(added: AddedDescription) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let AddedDescription {
        key,
        source,
        description,
    } = added;
    let recognition = if description.evidence.is_empty() {
        tr!(words, "devices.by-hand")
    } else {
        tr!(words, "devices.in-scans")
    };
    let cells = [
        description.model.clone(),
        description.params().len().to_string(),
        recognition,
    ];
    view! {
        <Row cells>
            <td>
                <div class="row">
                    <Button on_press=move || files::download(
                        &description.model,
                        "toml",
                        &source,
                    )>{tr!(words, "devices.save")}</Button>
                    <DeleteButton
                        work=move || client.discard(key.clone())
                        title=tr!(words, "page.delete")
                        question=tr!(words, "devices.delete-help")
                    />
                </div>
            </td>
        </Row>
    }
}
