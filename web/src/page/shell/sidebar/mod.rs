//! Scanning, and the list of modules.

mod forms;
mod progress;

use crate::page::browser::files;
use crate::page::shared::marks::module_marks;
use crate::page::shared::names::name_without_address;
use crate::page::shared::scanner::use_scanner;
use crate::page::state::{
    Words, tr, use_client, use_csv_format, use_dialogs, use_navigation, use_pending_edits,
    use_session, use_toasts, use_words,
};
use crate::page::widgets::{Badge, Button, parity_name};
use busbench_master::{ModuleId, ModuleView, ScanView};
use busbench_protocol::Station;
use busbench_text::csv::{Dialect, Writer};
use forms::{AddByAddressForm, NarrowScanForm};
use leptos::prelude::*;
use progress::ScanProgress;

#[component]
pub fn Sidebar() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let csv = use_csv_format();
    let scan = session.part(|state| state.scan.clone());
    let export = move || {
        files::download(
            "modules",
            "csv",
            &modules_csv(words, csv.dialect.get(), &session.modules.get()),
        )
    };
    view! {
        <aside aria-label=tr!(words, "scan.modules")>
            <ScanButtons scan />
            <Show when=move || scan.read().is_some()>
                <ScanProgress scan />
            </Show>
            <ul class="modules">
                <For each=move || session.module_ids() key=|id| *id let:id>
                    <ModuleEntry id />
                </For>
            </ul>
            <Show when=move || session.has_modules()>
                <Button class="quiet" on_press=export>
                    {tr!(words, "scan.export")}
                </Button>
            </Show>
        </aside>
    }
}

#[component]
fn ScanButtons(scan: Memo<Option<ScanView>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let scanner = use_scanner();
    let is_running = Memo::new(move |_| scan.read().as_ref().is_some_and(|scan| scan.is_running));
    let can_resume = move || {
        scan.read()
            .as_ref()
            .is_some_and(|scan| !scan.is_running && scan.next.is_some())
    };
    let toggle = move || {
        if is_running.get() {
            toasts.spawn(client.stop_scan());
        } else {
            scanner.start_full();
        }
    };
    let label = move || {
        if is_running.get() {
            tr!(words, "scan.stop")
        } else {
            tr!(words, "scan.start")
        }
    };
    let disabled = move || !session.is_open();
    view! {
        <div class="row">
            <Button class="primary" disabled on_press=toggle>
                {label}
            </Button>
            <Show when=can_resume>
                <Button on_press=move || scanner.resume()>{tr!(words, "scan.resume")}</Button>
            </Show>
            <Button
                disabled
                on_press=move || dialogs.open(tr!(words, "scan.narrow-title"), NarrowScanForm)
            >
                {tr!(words, "scan.narrow")}
            </Button>
            <Button
                disabled
                on_press=move || dialogs.open(tr!(words, "scan.add-title"), AddByAddressForm)
            >
                {tr!(words, "scan.add")}
            </Button>
        </div>
    }
}

#[component]
fn ModuleEntry(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let navigation = use_navigation();
    let pending = use_pending_edits();
    let look = Memo::new(move |_| {
        let module = session.module(id)?;
        Some((
            name_without_address(words, &module),
            module_marks(&module, pending.of(id).len())
                .into_iter()
                .next(),
            session.place_name(module.station),
        ))
    });
    let content = move || {
        look.get().map(|(name, mark, place)| {
            view! {
                <span class="name">{name}</span>
                {mark.map(|(tone, text)| view! { <Badge tone text=words.say(&text) /> })}
                <span class="place">{place}</span>
            }
        })
    };
    view! {
        <li>
            <Button
                pressed=move || navigation.shown_module() == Some(id)
                on_press=move || navigation.open_module(id)
            >
                {content}
            </Button>
        </li>
    }
}

fn modules_csv(words: Words, dialect: Dialect, modules: &[ModuleView]) -> String {
    let mut csv = Writer::new(dialect);
    csv.row([
        tr!(words, "record.model"),
        tr!(words, "record.name"),
        tr!(words, "label.serial"),
        tr!(words, "label.line.protocol"),
        tr!(words, "label.line.address"),
        tr!(words, "label.line.baud"),
        tr!(words, "label.line.parity"),
        tr!(words, "label.line.stop_bits"),
        tr!(words, "label.line.checksum"),
    ]);
    for module in modules {
        let Station {
            address,
            protocol,
            line,
            checksum,
        } = module.station;
        csv.row([
            words.say(&module.title),
            module.labels.module.name.clone(),
            module
                .serial
                .map(|serial| serial.to_string())
                .unwrap_or_default(),
            protocol.to_string(),
            address.to_string(),
            line.baud.to_string(),
            parity_name(words, line.parity),
            line.stop_bits.to_string(),
            if checksum {
                tr!(words, "choice.on")
            } else {
                String::new()
            },
        ]);
    }
    csv.finish()
}
