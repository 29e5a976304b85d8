//! What another master and its devices say: on the bus now, or in a traffic file.

mod devices;
mod recorded_values;

use crate::page::shared::diagnosis::DiagnosisBanner;
use crate::page::shared::listen::ListenButton;
use crate::page::shared::registers::OverheardRegisters;
use crate::page::state::{
    Tone, repeat_while_shown, tr, use_client, use_dialogs, use_open_capture, use_session, use_words,
};
use crate::page::widgets::{Banner, Button, Card, FileButton, Hint, PasteForm};
use busbench_master::Hearing;
use busbench_protocol::{Protocol, Station};
use devices::{DeviceTable, has_details};
use leptos::prelude::*;
use recorded_values::RecordedValues;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_millis(500);

#[component]
pub fn ListenScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let capture = use_open_capture().0;
    let live = RwSignal::new(None);
    repeat_while_shown(REFRESH_EVERY, async move || {
        live.try_set(client.hearing().await?);
        Ok(())
    });
    let open = async move |name: String, bytes: Vec<u8>| {
        capture.set(Some((name, client.open_capture(bytes).await?)));
        Ok(())
    };
    let on_text =
        async move |text: String| open(tr!(words, "listen.pasted"), text.into_bytes()).await;
    let form = move || view! { <PasteForm label=tr!(words, "listen.paste-help") on_text /> };
    let of_bus = move || {
        view! {
            <Show
                when=move || live.read().is_some()
                fallback=move || view! { <p>{tr!(words, "listen.help")}</p> }
            >
                <Heard
                    hearing=Memo::new(move |_| live.get().unwrap_or_default())
                    is_of_file=false
                />
            </Show>
        }
    };
    let of_file = move || {
        let (name, hearing) = capture.get()?;
        Some(view! {
            <Banner tone=Tone::Info text=tr!(words, "listen.of-file", name = name)>
                <Button on_press=move || capture.set(None)>{tr!(words, "page.close")}</Button>
            </Banner>
            <Heard hearing=Memo::new(move |_| hearing.clone()) is_of_file=true />
        })
    };
    view! {
        <div class="stack">
            <div class="row">
                <h2>{tr!(words, "nav.listen")}</h2>
                <div class="row push">
                    <Show when=move || session.is_open()>
                        <ListenButton />
                    </Show>
                    <FileButton accept=".csv,.tsv,.txt,.log" on_file=open>
                        {tr!(words, "listen.open")}
                    </FileButton>
                    <Button on_press=move || {
                        dialogs.open(tr!(words, "listen.pasted"), form)
                    }>{tr!(words, "listen.paste")}</Button>
                </div>
            </div>
            <Show when=move || capture.read().is_some() fallback=of_bus>
                {of_file}
            </Show>
        </div>
    }
}

#[component]
fn Heard(hearing: Memo<Hearing>, is_of_file: bool) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let diagnoses = Memo::new(move |_| hearing.read().diagnoses.clone());
    let picked = RwSignal::new(None);
    let shown = Memo::new(move |_| {
        let hearing = hearing.read();
        let first = hearing
            .devices
            .iter()
            .find(|device| has_details(device, is_of_file));
        picked.get().or(first.map(|device| device.station))
    });
    let findings = move || {
        let banner = |diagnosis| view! { <DiagnosisBanner diagnosis hides_lines=true /> };
        diagnoses.get().into_iter().map(banner).collect_view()
    };
    let registers = move |station: Station| {
        let device = Signal::derive(move || {
            session
                .module_at(station)
                .filter(|_| !is_of_file)
                .map(|module| module.id)
        });
        view! {
            {is_of_file.then(|| view! { <RecordedValues station /> })}
            <Show when=move || station.protocol == Protocol::Modbus>
                <Card title=tr!(words, "listen.registers", address = station.address)>
                    <OverheardRegisters address=station.address device is_of_file />
                </Card>
            </Show>
        }
    };
    view! {
        <Card title=tr!(words, "listen.devices")>
            <DeviceTable hearing is_of_file shown picked />
            {move || {
                view! {
                    <Hint text=tr!(
                        words, "listen.counts", frames = hearing.read().frames, garbled = hearing.read().garbled
                    ) />
                }
            }}
            {findings}
        </Card>
        <For each=move || shown.get() key=Station::to_string children=registers />
    }
}
