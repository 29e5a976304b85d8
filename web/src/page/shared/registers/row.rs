use super::sheet::{Place, RegisterSheet, reading_name};
use crate::page::state::{RegisterNote, Tone, tr, use_words};
use crate::page::widgets::{Badge, Chooser, DraftInput, labelled};
use busbench_devices::table_name;
use busbench_lists::Reading;
use leptos::prelude::*;
use std::time::Duration;

const CHANGE_SHOWS_FOR: Duration = Duration::from_secs(3);
const LONGEST_NOTE: u32 = 60;

#[component]
pub fn RegisterRow(sheet: RegisterSheet, place: Place) -> impl IntoView {
    let words = use_words();
    let (table, register) = place;
    let word = Memo::new(move |_| sheet.word(place));
    let raw = Memo::new(move |_| word.get()?.value);
    let has_changed = has_just_changed(raw);
    let reading = Memo::new(move |_| sheet.reading(place));
    let is_a_value = move || reading.get().is_some();
    let is_a_number = move || is_a_value() && !table.holds_bits();
    let spoken = move |column: String| format!("{} {register}: {column}", table_name(table));
    let input = move |column: String, part: fn(&mut RegisterNote) -> &mut String| {
        view! {
            <DraftInput
                value=move || part(&mut sheet.note(place)).clone()
                on_input=move |typed: String| sheet.change_note(place, |note| *part(note) = typed)
                spoken=Some(spoken(column))
                max_length=LONGEST_NOTE
            />
        }
    };
    let shown_raw = move || match raw.get() {
        None => "—".into(),
        Some(bit) if table.holds_bits() => bit.to_string(),
        Some(raw) => format!("0x{raw:04X}"),
    };
    view! {
        <tr class:changed=has_changed>
            <th scope="row" class="bytes">
                {register}
                <span class="hint">{format!(" 0x{register:04X}")}</span>
            </th>
            <td class="bytes">
                {shown_raw} <span class="change" aria-hidden="true">
                    " ●"
                </span> <Show when=move || word.get().is_some_and(|word| word.is_written)>
                    <Badge tone=Tone::Info text=tr!(words, "registers.written") />
                </Show>
            </td>
            <td>
                <Show when=is_a_number>
                    <Chooser
                        options=labelled(
                            Reading::all().into_iter().map(Some),
                            |reading| reading.map(reading_name).unwrap_or_default(),
                        )
                        value=reading
                        on_choose=move |chosen| {
                            sheet.change_note(place, |note| note.reading = chosen)
                        }
                        spoken=Some(spoken(tr!(words, "registers.read-as")))
                    />
                </Show>
            </td>
            <td class="value">
                {move || is_a_value().then(|| sheet.value(place).unwrap_or("—".into()))}
            </td>
            <td>
                <Show when=is_a_value>
                    {input(tr!(words, "record.name"), |note| &mut note.name)}
                </Show>
            </td>
            <td class="brief">
                <Show when=is_a_number>
                    {input(tr!(words, "devices.scale"), |note| &mut note.scale)}
                </Show>
            </td>
            <td class="brief">
                <Show when=is_a_number>
                    {input(tr!(words, "registers.unit"), |note| &mut note.unit)}
                </Show>
            </td>
        </tr>
    }
}

fn has_just_changed(value: Memo<Option<u16>>) -> Signal<bool> {
    let recent_changes = RwSignal::new(0u32);
    let on_change = move |now: &Option<u16>, before: Option<&Option<u16>>, _| {
        if now.is_some() && before.is_some_and(Option::is_some) {
            *recent_changes.write() += 1;
            let forget = move || {
                recent_changes.try_update(|count| *count -= 1);
            };
            set_timeout(forget, CHANGE_SHOWS_FOR);
        }
    };
    Effect::watch(move || value.get(), on_change, false);
    Signal::derive(move || recent_changes.get() > 0)
}
