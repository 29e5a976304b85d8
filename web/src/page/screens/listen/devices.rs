//! The devices that the master talks to, and how that goes.

use crate::page::shared::names::name_without_address;
use crate::page::state::{Words, tr, use_navigation, use_session, use_words};
use crate::page::widgets::{Batches, Button, MoreItems, Table};
use busbench_master::{Hearing, OverheardDevice};
use busbench_protocol::Station;
use leptos::prelude::*;

#[component]
pub fn DeviceTable(
    hearing: Memo<Hearing>,
    is_of_file: bool,
    /// The device whose registers are on show.
    shown: Memo<Option<Station>>,
    picked: RwSignal<Option<Station>>,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let navigation = use_navigation();
    let batches = Batches::new(Memo::new(move |_| {
        let mut devices = hearing.get().devices;
        devices.sort_by_key(|device| !has_answered(device));
        devices.iter().map(|device| device.station).collect()
    }));
    let row = move |station: Station| {
        let device = Memo::new(move |_| {
            hearing
                .read()
                .devices
                .iter()
                .find(|own| own.station == station)
                .cloned()
        });
        let module = Memo::new(move |_| {
            let module = session.module_at(station).filter(|_| !is_of_file)?;
            Some((module.id, name_without_address(words, &module)))
        });
        let link = move || {
            let (id, name) = module.get()?;
            Some(view! {
                <Button class="link" on_press=move || navigation.open_module(id)>
                    {name}
                </Button>
            })
        };
        let cells = move || {
            device
                .get()
                .map(|device| figures(words, &device).map(|figure| view! { <td>{figure}</td> }))
        };
        let can_show = move || {
            device
                .get()
                .is_some_and(|device| has_details(&device, is_of_file))
        };
        let details = move || match device.get().map_or(0, |device| device.registers) {
            0 => tr!(words, "listen.show-values"),
            count => tr!(words, "listen.register-count", count = count),
        };
        view! {
            <tr>
                <th scope="row">{format!("#{} · {}", station.address, station.protocol)}</th>
                <td>{link}</td>
                {cells}
                <td>
                    <Show when=can_show>
                        <Button
                            class="small"
                            pressed=move || shown.get() == Some(station)
                            on_press=move || picked.set(Some(station))
                        >
                            {details}
                        </Button>
                    </Show>
                </td>
            </tr>
        }
    };
    let headings = [
        tr!(words, "label.line.address"),
        if is_of_file {
            String::new()
        } else {
            tr!(words, "record.model")
        },
        tr!(words, "listen.requests"),
        tr!(words, "listen.period"),
        tr!(words, "listen.answer-time"),
        tr!(words, "listen.unanswered"),
        tr!(words, "listen.refused"),
        String::new(),
    ];
    view! {
        <div class="dense overheard">
            <Table headings>
                <For each=move || batches.drawn() key=Station::to_string children=row />
            </Table>
        </div>
        <MoreItems batches />
    }
}

/// DCON and ObjectNet have no registers, but a recording shows their values here.
pub fn has_details(device: &OverheardDevice, is_of_file: bool) -> bool {
    device.registers > 0 || is_of_file && has_answered(device)
}

/// A broadcast, at address 0, never counts as unanswered.
fn has_answered(device: &OverheardDevice) -> bool {
    device.station.address != 0 && device.unanswered < device.requests
}

fn figures(words: Words, device: &OverheardDevice) -> [String; 5] {
    let time = |millis: Option<u32>| millis.map_or("—".into(), |millis| format!("{millis} ms"));
    // A single mishap must not round to nothing.
    let share = |count: u32| {
        format!(
            "{} %",
            (100 * u64::from(count)).div_ceil(device.requests.max(1).into())
        )
    };
    let refused = match &device.last_refusal {
        Some(cause) => format!("{} · {}", share(device.refused), words.say(cause)),
        None => share(device.refused),
    };
    [
        device.requests.to_string(),
        time(device.period_ms),
        time(device.answer_ms),
        share(device.unanswered),
        refused,
    ]
}
