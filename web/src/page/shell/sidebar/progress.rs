//! How far a scan has come, and what got in its way.

use crate::page::browser::clock;
use crate::page::shared::coverage::CoveragePicture;
use crate::page::state::{Session, Tone, Words, tr, use_dialogs, use_session, use_words};
use crate::page::widgets::{Banner, Button};
use busbench_master::{ScanStage, ScanView};
use busbench_text::{Text, text};
use leptos::prelude::*;

/// More collisions than this are no coincidence, and point to swapped wires.
const MOST_SHARED_ADDRESSES: usize = 3;

#[component]
pub fn ScanProgress(scan: Memo<Option<ScanView>>) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let dialogs = use_dialogs();
    let percent = move || scan.read().as_ref().map(|scan| scan.percent);
    let status = move || {
        scan.get()
            .map(|scan| status(words, &scan, session.modules.read().len()))
    };
    let asking = move || {
        let (_, mut station) = scan.get().filter(|scan| scan.is_running)?.next?;
        // A probe's stop bits say nothing of the module that it looks for.
        station.line.stop_bits = 1;
        Some(session.place_name(station))
    };
    let troubles = Memo::new(move |_| {
        scan.get()
            .map(|scan| troubles(words, session, &scan))
            .unwrap_or_default()
    });
    let form = || {
        view! {
            <div class="wide stack">
                <CoveragePicture />
            </div>
        }
    };
    view! {
        <div class="scan">
            <progress max="100" aria-label=tr!(words, "scan.progress") value=percent></progress>
            <div class="hint">{status}</div>
            <div class="hint">{asking}</div>
            <For each=move || troubles.get() key=Clone::clone let:text>
                <Banner tone=Tone::Warning text />
            </For>
            <Button class="link" on_press=move || dialogs.open(tr!(words, "scan.covered"), form)>
                {tr!(words, "scan.covered")}
            </Button>
        </div>
    }
}

fn status(words: Words, scan: &ScanView, found: usize) -> String {
    let stage = match scan.next {
        None => return tr!(words, "scan.complete", count = found),
        Some(_) if !scan.is_running => return tr!(words, "scan.stopped", percent = scan.percent),
        Some((ScanStage::Likely, _)) => text!("scan.likely"),
        Some((ScanStage::FirstAddress, _)) => text!("scan.first-address"),
        Some((ScanStage::SecondLook, _)) => text!("scan.second-look"),
        Some((ScanStage::Unlikely, _)) => text!("scan.unlikely"),
        Some((ScanStage::Quick, _)) => text!("scan.quick"),
        Some((ScanStage::Patient, _)) => text!("scan.patient"),
    };
    if scan.quick_seconds_left == 0 {
        let time = clock::minutes_and_seconds(scan.seconds_left);
        return tr!(words, "scan.left", stage = stage, time = time);
    }
    let time = clock::minutes_and_seconds(scan.quick_seconds_left);
    match scan.next {
        Some((ScanStage::Quick, _)) => tr!(words, "scan.stage-left", stage = stage, time = time),
        _ => tr!(words, "scan.quick-left", stage = stage, time = time),
    }
}

fn troubles(words: Words, session: Session, scan: &ScanView) -> Vec<String> {
    let mut troubles = Vec::new();
    if !scan.collisions.is_empty() {
        let who: Text = scan
            .collisions
            .iter()
            .take(MOST_SHARED_ADDRESSES)
            .map(|&station| session.place_name(station))
            .collect();
        let cure = if scan.collisions.len() > MOST_SHARED_ADDRESSES {
            tr!(words, "cure.swapped")
        } else {
            tr!(words, "cure.shared")
        };
        troubles.push(format!("{} {cure}", tr!(words, "doctor.shared", who = who)));
    }
    if scan.unsure > 0 {
        troubles.push(tr!(words, "scan.unsure", count = scan.unsure));
    }
    if !scan.unavailable.is_empty() {
        let rates: Text = scan.unavailable.iter().copied().collect();
        troubles.push(tr!(words, "scan.unavailable", rates = rates));
    }
    troubles
}
