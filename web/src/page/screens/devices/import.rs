//! Making a description from a register list, with a preview.

use crate::page::state::{Tone, Words, tr, use_words};
use crate::page::widgets::{
    Badge, Hint, Row, Select, Table, TaskButton, TextField, field_text, labelled,
};
use busbench_devices::Cell;
use busbench_devices::import::{Numbering, Register, RegisterList};
use busbench_master::Result;
use busbench_protocol::ByteOrder;
use busbench_text::{number, text};
use leptos::either::Either;
use leptos::prelude::*;

const ROWS_PREVIEWED: usize = 100;

#[component]
pub fn ImportForm<F>(
    model: String,
    list: RegisterList,
    /// Is given the description's file.
    on_import: F,
) -> impl IntoView
where
    F: AsyncFn(Vec<u8>) -> Result<()> + Send + 'static,
{
    let words = use_words();
    let model = field_text(model);
    let order = RwSignal::new(ByteOrder::Big);
    // Where the file could mean several things, nothing is chosen for the user.
    let (certain, offered) = match list.numberings()[..] {
        [only] => (Some(only), vec![only]),
        _ => (None, Numbering::ALL.to_vec()),
    };
    let numbering = RwSignal::new(certain);
    let numberings = labelled(
        [None].into_iter().chain(offered.into_iter().map(Some)),
        |&numbering| numbering_name(words, numbering),
    );
    let has_long_values = list.has_long_values();
    let count = list.0.len();
    let registers: Vec<Register> = list.0.iter().take(ROWS_PREVIEWED).cloned().collect();
    let rows = move || {
        let row = |register| view! { <RegisterRow register numbering=numbering.get() /> };
        registers.iter().cloned().map(row).collect_view()
    };
    let import = async move || {
        let numbering = numbering
            .get()
            .ok_or_else(|| text!("devices.numbering-help"))?;
        on_import(
            list.to_description(&model.get(), numbering, order.get())?
                .into_bytes(),
        )
        .await
    };
    let headings = [
        tr!(words, "record.name"),
        tr!(words, "devices.listed"),
        tr!(words, "devices.on-wire"),
        tr!(words, "devices.type"),
        tr!(words, "devices.scale"),
        tr!(words, "devices.access"),
    ];
    view! {
        <div class="fields">
            <TextField label=tr!(words, "record.model") text=model />
            <Select label=tr!(words, "devices.numbering") options=numberings value=numbering />
            <Show when=move || has_long_values>
                <Select
                    label=tr!(words, "devices.order")
                    options=labelled(ByteOrder::ALL, order_name)
                    value=order
                />
            </Show>
        </div>
        <Hint text=tr!(words, "devices.numbering-help") />
        <div class="tall">
            <Table headings>{rows}</Table>
        </div>
        <Hint text=tr!(words, "devices.count", count = count) />
        <div class="row actions">
            <TaskButton class="primary" disabled=move || numbering.get().is_none() work=import>
                {tr!(words, "devices.import-now")}
            </TaskButton>
        </div>
    }
}

fn numbering_name(words: Words, numbering: Option<Numbering>) -> String {
    match numbering {
        None => tr!(words, "devices.choose"),
        Some(Numbering::FromZero) => tr!(words, "devices.from-zero"),
        Some(Numbering::FromOne) => tr!(words, "devices.from-one"),
        Some(Numbering::Modicon) => tr!(words, "devices.modicon"),
    }
}

/// With the letters that manuals use, such as `CDAB`.
fn order_name(order: &ByteOrder) -> String {
    let registers = order.split(u32::from_be_bytes(*b"ABCD"));
    let letters: String = registers
        .iter()
        .flat_map(|register| register.to_be_bytes())
        .map(char::from)
        .collect();
    format!("{} ({letters})", order.name())
}

#[component]
fn RegisterRow(register: Register, numbering: Option<Numbering>) -> impl IntoView {
    let words = use_words();
    let place = match numbering.map(|numbering| register.place(numbering)) {
        None => Either::Left("?".to_string()),
        Some(Ok((table, start))) => Either::Left(
            Cell::Registers {
                table,
                start,
                count: 1,
            }
            .to_string(),
        ),
        Some(Err(cause)) => {
            Either::Right(view! { <Badge tone=Tone::Bad text=words.say(&cause) /> })
        }
    };
    view! {
        <Row cells=[register.name.clone(), register.address.to_string()]>
            <td>{place}</td>
            <td>{register.type_name}</td>
            <td>{format!("× {} {}", number::shortest(register.scale), register.unit)}</td>
            <td>{if register.writable { "rw" } else { "r" }}</td>
        </Row>
    }
}
