use super::Edited;
use crate::page::shared::registers::order_label;
use crate::page::state::{Words, tr, use_words};
use crate::page::widgets::{Chooser, DraftInput, labelled};
use busbench_devices::{Type, table_name};
use busbench_lists::{Field, RowKey};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn EditorCell(
    draft: Edited,
    row: StoredValue<RowKey>,
    field: Field,
    /// The column's name for a screen reader, where no label surrounds the cell.
    #[prop(optional)]
    spoken: Option<String>,
) -> impl IntoView {
    let words = use_words();
    let value = Memo::new(move |_| draft.with(|draft| draft.get(&row.read_value(), field)));
    let set = move |text: String| {
        draft.change(|draft| draft.set(&row.read_value(), field, &text));
    };
    let name = untrack(|| draft.with(|draft| draft.name_of(&row.read_value())));
    let spoken = spoken.map(|column| format!("{name}: {column}"));
    let mut options = options(words, field);
    if options.is_empty() {
        return Either::Left(view! { <DraftInput value on_input=set spoken /> });
    }
    // A file may say what the table does not offer.
    let present = value.get_untracked();
    if !options.iter().any(|(option, _)| *option == present) {
        options.push((present.clone(), present));
    }
    Either::Right(view! { <Chooser options value on_choose=set spoken /> })
}

/// Empty for a field that is typed.
fn options(words: Words, field: Field) -> Vec<(String, String)> {
    let plain = |names: Vec<&str>| labelled(names.into_iter().map(String::from), String::clone);
    match field {
        Field::Role => [
            ("input", tr!(words, "editor.input")),
            ("output", tr!(words, "editor.output")),
            ("setting", tr!(words, "editor.setting")),
            ("status", tr!(words, "editor.status")),
            ("fault", tr!(words, "editor.fault")),
            ("info", tr!(words, "editor.info")),
            ("line.address", tr!(words, "editor.address")),
            ("line.baud", tr!(words, "editor.baud")),
        ]
        .map(|(role, label)| (role.into(), label))
        .into(),
        Field::Table => plain(Table::ALL.map(table_name).into()),
        Field::Type => plain([&Type::ALL.map(Type::name)[..], &["flag", "text", "hex"]].concat()),
        Field::Order => {
            let orders =
                ByteOrder::ALL.map(|order| (order.name().into(), order_label(words, order)));
            [(String::new(), tr!(words, "editor.order-of-device"))]
                .into_iter()
                .chain(orders)
                .collect()
        }
        _ => Vec::new(),
    }
}

pub fn field_label(words: Words, field: Field) -> String {
    match field {
        Field::Label => tr!(words, "record.name"),
        Field::Group => tr!(words, "devices.group"),
        Field::Help => tr!(words, "devices.remark"),
        Field::Role => tr!(words, "editor.role"),
        Field::Table => tr!(words, "registers.table"),
        Field::Register => tr!(words, "registers.register"),
        Field::Type => tr!(words, "devices.type"),
        Field::Order => tr!(words, "devices.order"),
        Field::Length => tr!(words, "devices.length"),
        Field::Bits => tr!(words, "editor.bits"),
        Field::Scale => tr!(words, "devices.scale"),
        Field::Offset => tr!(words, "devices.offset"),
        Field::Unit => tr!(words, "registers.unit"),
        Field::Min => tr!(words, "devices.min"),
        Field::Max => tr!(words, "devices.max"),
        Field::Choices => tr!(words, "editor.choices"),
        Field::NotAvailable => tr!(words, "devices.not-available"),
        Field::Identity => tr!(words, "devices.identity"),
    }
}
