//! How far a scan has come, and what got in its way.

use crate::page::browser::clock;
use crate::page::state::{Session, Tone, Words, tr, use_session, use_words};
use crate::page::widgets::{Banner, Folded, Hint, Row, Table, parity_name};
use busbench_master::{Coverage, ScanStage, ScanView};
use busbench_protocol::Parity;
use busbench_text::{Text, text};
use leptos::prelude::*;

/// More collisions than this are no coincidence, and point to swapped wires.
const MOST_SHARED_ADDRESSES: usize = 3;

#[component]
pub fn ScanProgress(scan: Memo<Option<ScanView>>) -> impl IntoView {
    let words = use_words();
    let session = use_session();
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
    let coverage = Memo::new(move |_| scan.get().map(|scan| scan.coverage).unwrap_or_default());
    view! {
        <div class="scan">
            <progress max="100" aria-label=tr!(words, "scan.progress") value=percent></progress>
            <div class="hint">{status}</div>
            <div class="hint">{asking}</div>
            <For each=move || troubles.get() key=Clone::clone let:text>
                <Banner tone=Tone::Warning text />
            </For>
            <Folded summary=tr!(words, "scan.covered")>
                <CoverageTable coverage />
                <Hint text=tr!(words, "scan.covered-help") />
            </Folded>
        </div>
    }
}

fn status(words: Words, scan: &ScanView, found: usize) -> String {
    let stage = match scan.next {
        None => return tr!(words, "scan.complete", count = found),
        Some(_) if !scan.is_running => return tr!(words, "scan.stopped", percent = scan.percent),
        Some((ScanStage::Likely, _)) => text!("scan.likely"),
        Some((ScanStage::Broadcast, _)) => text!("scan.broadcast"),
        Some((ScanStage::Quick, _)) => text!("scan.quick"),
        Some((ScanStage::Patient, _)) => text!("scan.patient"),
    };
    tr!(
        words,
        "scan.left",
        stage = stage,
        time = clock::minutes_and_seconds(scan.seconds_left)
    )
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
    if !scan.unavailable.is_empty() {
        let rates: Text = scan.unavailable.iter().copied().collect();
        troubles.push(tr!(words, "scan.unavailable", rates = rates));
    }
    troubles
}

#[component]
fn CoverageTable(coverage: Memo<Vec<Coverage>>) -> impl IntoView {
    let words = use_words();
    let mut headings = vec![tr!(words, "label.line.baud")];
    headings.extend(Parity::ALL.map(|parity| parity_name(words, parity)));
    let rows = move || {
        coverage
            .read()
            .chunk_by(|a, b| a.baud == b.baud)
            .map(coverage_cells)
            .collect::<Vec<_>>()
    };
    view! {
        <Table headings>
            <For each=rows key=Clone::clone let:cells>
                <Row cells />
            </For>
        </Table>
    }
}

/// `lines` are those of one rate.
fn coverage_cells(lines: &[Coverage]) -> Vec<String> {
    let mut cells = vec![lines[0].baud.to_string()];
    for parity in Parity::ALL {
        cells.push(match lines.iter().find(|line| line.parity == parity) {
            None => String::new(),
            Some(Coverage { patient: 100, .. }) => "✓✓".into(),
            Some(Coverage { quick: 100, .. }) => "✓".into(),
            Some(Coverage { quick: 0, .. }) => "·".into(),
            Some(line) => format!("{} %", line.quick),
        });
    }
    cells
}
