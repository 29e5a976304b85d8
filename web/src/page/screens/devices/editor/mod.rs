//! A description as a table.

mod cell;
mod row;

use super::saver::use_saver;
use crate::page::shared::registers::order_label;
use crate::page::state::{Tone, tr, use_catalog, use_words, use_workshop};
use crate::page::widgets::{
    Banner, Batches, Button, Chooser, DraftInput, Field as Labelled, Hint, MoreItems, SearchField,
    Table, TaskButton, field_text, matches_search,
};
use busbench_lists::{DeviceField, Draft, Field, RowKey};
use busbench_protocol::ByteOrder;
use cell::field_label;
use leptos::prelude::*;
use row::{EditorRow, IN_THE_ROW};

/// The workshop's draft, which is there for as long as the editor is.
#[derive(Clone, Copy)]
struct Edited(RwSignal<Option<Draft>>);

impl Edited {
    fn with<T: Default>(self, read: impl FnOnce(&Draft) -> T) -> T {
        self.0.read().as_ref().map(read).unwrap_or_default()
    }

    fn change<T>(self, change: impl FnOnce(&mut Draft) -> T) -> Option<T> {
        self.0.write().as_mut().map(change)
    }
}

#[component]
pub fn Editor() -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    let workshop = use_workshop();
    let saver = use_saver();
    let draft = Edited(workshop.draft);
    let search = field_text("");
    // New rows stand first, where they can be seen without drawing thousands.
    let added = RwSignal::new(Vec::<RowKey>::new());
    let rows = Memo::new(move |_| draft.with(Draft::rows));
    let batches = Batches::new(Memo::new(move |_| {
        let (mut rows, search) = (rows.get(), search.read());
        rows.sort_by_key(|row| !added.read().contains(row));
        if !search.is_empty() {
            let names = |row: &RowKey| {
                untrack(|| {
                    draft.with(|draft| {
                        format!("{} {}", draft.name_of(row), draft.get(row, Field::Register))
                    })
                })
            };
            rows.retain(|row| matches_search(&names(row), &search));
        }
        rows
    }));
    let faulty = RwSignal::new(None::<RowKey>);
    let add = move || {
        search.set(String::new());
        added.write().extend(draft.change(Draft::add_row));
    };
    let save = async move || {
        let Some(draft) = workshop.draft.get() else {
            return Ok(());
        };
        faulty.set(catalog.check(&draft).err().and_then(|(row, _)| row));
        saver.save(&draft, workshop.edited.get()).await
    };
    let mut headings: Vec<String> = IN_THE_ROW.map(|field| field_label(words, field)).into();
    headings.push(String::new());
    view! {
        <div class="stack">
            <div class="row">
                <h2>{tr!(words, "editor.title")}</h2>
                <div class="row push">
                    <Button on_press=move || {
                        workshop.drop_draft()
                    }>{tr!(words, "page.cancel")}</Button>
                    <TaskButton class="primary" work=save>
                        {tr!(words, "editor.save")}
                    </TaskButton>
                </div>
            </div>
            <DeviceFields draft />
            <div class="card stack">
                <div class="row">
                    <Button on_press=add>{tr!(words, "editor.add")}</Button>
                    <span class="hint">
                        {move || tr!(words, "channel.count", count = rows.read().len())}
                    </span>
                    <div class="push">
                        <SearchField label=tr!(words, "channel.search") text=search />
                    </div>
                </div>
                <Hint text=tr!(words, "editor.help") />
                <div class="dense editor">
                    <Table headings>
                        <For each=move || batches.drawn() key=Clone::clone let:row>
                            <EditorRow draft row faulty />
                        </For>
                    </Table>
                </div>
                <MoreItems batches />
            </div>
            <Show when=move || workshop.edited.read().is_some()>
                <Banner tone=Tone::Info text=tr!(words, "editor.comments") />
            </Show>
        </div>
    }
}

#[component]
fn DeviceFields(draft: Edited) -> impl IntoView {
    let words = use_words();
    let value = move |field| Signal::derive(move || draft.with(|draft| draft.of_device(field)));
    let set = move |field, text: String| {
        draft.change(|draft| draft.set_of_device(field, &text));
    };
    let input = move |label: String, field: DeviceField| {
        view! {
            <Labelled label>
                <DraftInput value=value(field) on_input=move |text: String| set(field, text) />
            </Labelled>
        }
    };
    let mut orders = vec![(String::new(), tr!(words, "editor.order-as-set"))];
    orders.extend(ByteOrder::ALL.map(|order| (order.name().into(), order_label(words, order))));
    view! {
        <div class="card fields">
            {input(tr!(words, "record.model"), DeviceField::Model)}
            {input(tr!(words, "label.maker"), DeviceField::Maker)}
            <Labelled label=tr!(words, "devices.order")>
                <Chooser
                    options=orders
                    value=value(DeviceField::Order)
                    on_choose=move |order| set(DeviceField::Order, order)
                />
            </Labelled> {input(tr!(words, "editor.gap"), DeviceField::Gap)}
            {input(tr!(words, "editor.most-registers"), DeviceField::MostRegisters)}
        </div>
    }
}
