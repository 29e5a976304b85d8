use super::Edited;
use super::cell::{EditorCell, field_label};
use crate::page::state::{tr, use_words};
use crate::page::widgets::{Button, Field as Labelled, Icon, IconButton};
use busbench_lists::{Field, RowKey};
use leptos::prelude::*;

pub const IN_THE_ROW: [Field; 9] = [
    Field::Label,
    Field::Role,
    Field::Table,
    Field::Register,
    Field::Type,
    Field::Scale,
    Field::Unit,
    Field::Min,
    Field::Max,
];
const FOLDED: [Field; 9] = [
    Field::Group,
    Field::Help,
    Field::Order,
    Field::Offset,
    Field::Choices,
    Field::Bits,
    Field::Length,
    Field::NotAvailable,
    Field::Identity,
];

#[component]
pub fn EditorRow(draft: Edited, row: RowKey, faulty: RwSignal<Option<RowKey>>) -> impl IntoView {
    let words = use_words();
    let row = StoredValue::new(row);
    let is_unfolded = RwSignal::new(false);
    let cell = move |field: Field| {
        let is_brief = matches!(
            field,
            Field::Register | Field::Scale | Field::Unit | Field::Min | Field::Max
        );
        view! {
            <td class:brief=is_brief>
                <EditorCell draft row field spoken=field_label(words, field) />
            </td>
        }
    };
    let folded = move |field: Field| {
        view! {
            <Labelled label=field_label(words, field)>
                <EditorCell draft row field />
            </Labelled>
        }
    };
    let remove = move || {
        draft.change(|draft| draft.remove_row(&row.read_value()));
    };
    view! {
        <tr class:faulty=move || {
            faulty.read().as_ref() == Some(&row.read_value())
        }>
            {IN_THE_ROW.map(cell)} <td>
                <IconButton
                    icon=Icon::Sliders
                    name=tr!(words, "editor.more")
                    pressed=is_unfolded
                    on_press=move || is_unfolded.set(!is_unfolded.get())
                />
            </td>
        </tr>
        <Show when=move || is_unfolded.get()>
            <tr class="unfolded">
                <td colspan=IN_THE_ROW.len() + 1>
                    <div class="fields">
                        {FOLDED.map(folded)}
                        <Button on_press=remove>{tr!(words, "editor.remove")}</Button>
                    </div>
                </td>
            </tr>
        </Show>
    }
}
