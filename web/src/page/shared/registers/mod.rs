//! Bare registers as a live grid, in which they can be given types and names.

mod overheard;
mod row;
mod sheet;

pub use overheard::OverheardRegisters;

use crate::page::browser::files;
use crate::page::state::{
    Screen, Words, tr, use_csv_format, use_navigation, use_words, use_workshop,
};
use crate::page::widgets::{Button, Chooser, Hint, Table as Grid, TaskButton, labelled};
use busbench_devices::table_name;
use busbench_lists::Draft;
use busbench_master::{ModuleId, Word};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use leptos::prelude::*;
use row::RegisterRow;
use sheet::{Place, RegisterSheet};

const ROWS_ON_A_PAGE: usize = 32;
/// A value on the last row may need so many registers from the next page.
const OVERHANG: u16 = 3;

pub fn table_label(words: Words, table: Table) -> String {
    match table {
        Table::Holding => tr!(words, "registers.holding"),
        Table::Input => tr!(words, "registers.input"),
        Table::Coil => tr!(words, "registers.coil"),
        Table::Discrete => tr!(words, "registers.discrete"),
    }
}

/// The letters that manuals use, such as `CDAB`.
pub fn order_letters(order: ByteOrder) -> String {
    let registers = order.split(u32::from_be_bytes(*b"ABCD"));
    registers
        .iter()
        .flat_map(|register| register.to_be_bytes())
        .map(char::from)
        .collect()
}

pub fn order_label(words: Words, order: ByteOrder) -> String {
    let meaning = match order {
        ByteOrder::Big => tr!(words, "registers.high-first"),
        ByteOrder::WordsSwapped => tr!(words, "registers.low-first"),
        ByteOrder::Little => tr!(words, "registers.all-reversed"),
        ByteOrder::BytesSwapped => tr!(words, "registers.bytes-swapped"),
    };
    format!("{} ({}): {meaning}", order_letters(order), order.name())
}

#[component]
pub fn RegisterGrid(
    address: u8,
    /// In order.
    registers: ReadSignal<Vec<Word>>,
    /// The listed device that a description made here is for.
    #[prop(into)]
    device: Signal<Option<ModuleId>>,
    /// Is kept at the first and the last register that are on show.
    #[prop(optional)]
    in_view: RwSignal<Option<[Place; 2]>>,
) -> impl IntoView {
    let words = use_words();
    let csv = use_csv_format();
    let navigation = use_navigation();
    let workshop = use_workshop();
    let sheet = RegisterSheet::new(address, registers, workshop);
    let pages = Memo::new(move |_| {
        let places = sheet.places.read();
        let tables = places.chunk_by(|one, next| one.0 == next.0);
        tables
            .flat_map(|table| table.chunks(ROWS_ON_A_PAGE))
            .map(<[Place]>::to_vec)
            .collect::<Vec<_>>()
    });
    let page = RwSignal::new(0);
    let shown = Memo::new(move |_| {
        let pages = pages.read();
        pages
            .get(page.get())
            .or(pages.last())
            .cloned()
            .unwrap_or_default()
    });
    Effect::new(move || {
        let shown = shown.read();
        let ends = shown.first().zip(shown.last());
        in_view.set(
            ends.map(|(&first, &(table, last))| [first, (table, last.saturating_add(OVERHANG))]),
        );
    });
    let page_chooser = move || {
        let pages = pages.read();
        let name = |&index: &usize| {
            let (table, first) = pages[index][0];
            let last = pages[index].last().map_or(first, |(_, last)| *last);
            format!("{} {first}–{last}", table_name(table))
        };
        view! {
            <Chooser
                options=labelled(0..pages.len(), name)
                value=page
                on_choose=move |index| page.set(index)
                spoken=Some(tr!(words, "registers.page"))
            />
        }
    };
    let describe = async move || {
        let model = tr!(words, "registers.model", address = address);
        workshop.edit(Draft::of_entries(&model, None, &sheet.entries()?), None);
        workshop.device.set(device.get());
        navigation.go_to(Screen::Devices);
        Ok(())
    };
    let export = move || {
        files::download(
            &format!("registers-{address}"),
            "csv",
            &sheet.csv(words, csv.dialect.get()),
        )
    };
    let headings = [
        tr!(words, "registers.register"),
        tr!(words, "registers.raw"),
        tr!(words, "registers.read-as"),
        tr!(words, "trends.value"),
        tr!(words, "record.name"),
        tr!(words, "devices.scale"),
        tr!(words, "registers.unit"),
    ];
    view! {
        <div class="row">
            {page_chooser} <div class="row push">
                <Button on_press=export>{tr!(words, "page.save-csv")}</Button>
                <TaskButton class="primary" work=describe>
                    {tr!(words, "registers.describe")}
                </TaskButton>
            </div>
        </div>
        <Hint text=tr!(words, "registers.help") />
        <div class="dense registers">
            <Grid headings>
                <For each=move || shown.get() key=|place| *place let:place>
                    <RegisterRow sheet place />
                </For>
            </Grid>
        </div>
    }
}
