//! The descriptions that there are.

use crate::page::browser::files;
use crate::page::shared::delete::DeleteButton;
use crate::page::state::{
    AddedDescription, Words, tr, use_catalog, use_client, use_words, use_workshop,
};
use crate::page::widgets::{Button, Card, Hint, Row, Table, TaskButton};
use busbench_devices::Description;
use busbench_lists::Draft;
use leptos::prelude::*;
use std::sync::Arc;

fn recognition(words: Words, description: &Description) -> String {
    if !description.evidence.is_empty() {
        tr!(words, "devices.in-scans")
    } else if !description.likeness.is_empty() {
        tr!(words, "devices.offered")
    } else {
        tr!(words, "devices.by-hand")
    }
}

#[component]
pub fn OwnDescriptions() -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    view! {
        <Card title=tr!(words, "devices.own")>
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
        </Card>
    }
}

#[component]
fn DescriptionRow(added: AddedDescription) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let workshop = use_workshop();
    let AddedDescription {
        key,
        source,
        description,
    } = added;
    let cells = [
        description.model.clone(),
        description.params().len().to_string(),
        recognition(words, &description),
    ];
    let (model, source) = (
        StoredValue::new(description.model.clone()),
        StoredValue::new(source),
    );
    let edit = async move || {
        workshop.edit(Draft::parse(&source.read_value())?, Some(model.get_value()));
        Ok(())
    };
    view! {
        <Row cells>
            <td>
                <div class="row">
                    <TaskButton work=edit>{tr!(words, "devices.edit")}</TaskButton>
                    <Button on_press=move || files::download(
                        &model.read_value(),
                        "toml",
                        &source.read_value(),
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

#[component]
pub fn LibraryTable() -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    let row = move |description: Arc<Description>| {
        let cells = [
            description.model.clone(),
            description.maker.clone(),
            words.say(&description.summary),
            recognition(words, &description),
        ];
        view! { <Row cells /> }
    };
    view! {
        <Card title=tr!(words, "devices.library")>
            <Hint text=tr!(words, "devices.library-help") />
            <div class="library">
                <Table headings=[
                    tr!(words, "record.model"),
                    tr!(words, "label.maker"),
                    tr!(words, "devices.purpose"),
                    tr!(words, "devices.recognition"),
                ]>{catalog.library().into_iter().map(row).collect_view()}</Table>
            </div>
        </Card>
    }
}
