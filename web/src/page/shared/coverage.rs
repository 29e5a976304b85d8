//! What a scan has asked, as a picture of lines by addresses.

use crate::page::state::{repeat_while_shown, tr, use_session, use_words};
use crate::page::widgets::Hint;
use busbench_master::Coverage;
use busbench_protocol::{Parity, Protocol};
use leptos::prelude::*;
use std::time::Duration;

/// On a small computer, drawing takes time that the scan needs.
const REDRAW_EVERY: Duration = Duration::from_secs(1);
/// Of the stripe for one parity, and from one stripe to the next.
const STRIPE: u32 = 4;
const PITCH: u32 = 5;
const ADDRESSES: u32 = 256;

#[component]
pub fn CoveragePicture() -> impl IntoView {
    let words = use_words();
    let latest = use_session().part(|state| {
        state
            .scan
            .as_ref()
            .map(|scan| scan.coverage.clone())
            .unwrap_or_default()
    });
    let redraw = Trigger::new();
    repeat_while_shown(REDRAW_EVERY, async move || {
        redraw.notify();
        Ok(())
    });
    let coverage = Memo::new(move |_| {
        redraw.track();
        latest.get_untracked()
    });
    let rates = Memo::new(move |_| {
        let mut rates: Vec<(Protocol, u32)> = coverage
            .read()
            .iter()
            .map(|line| (line.protocol, line.baud))
            .collect();
        rates.dedup();
        rates
    });
    let panel = move |rates: &[(Protocol, u32)]| {
        let row =
            |&(protocol, baud): &(Protocol, u32)| view! { <RateRow coverage protocol baud /> };
        view! {
            <div class="coverage">
                <span class="name">{rates[0].0.to_string()}</span>
                <span class="axis" aria-hidden="true">
                    {[0, 64, 128, 192, 255].map(|address| view! { <span>{address}</span> })}
                </span>
                {rates.iter().map(row).collect_view()}
            </div>
        }
    };
    view! {
        <div class="coverages">
            {move || rates.read().chunk_by(|one, next| one.0 == next.0).map(panel).collect_view()}
        </div>
        <div class="row hint coverage-key">
            <span class="asked">{tr!(words, "scan.quick")}</span>
            <span class="waited">{tr!(words, "scan.patient")}</span>
            <span class="found">{tr!(words, "scan.found")}</span>
        </div>
        <Hint text=tr!(words, "scan.covered-help") />
        <Hint text=tr!(words, "scan.not-covered") />
    }
}

#[component]
fn RateRow(coverage: Memo<Vec<Coverage>>, protocol: Protocol, baud: u32) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let lines = Memo::new(move |_| {
        let coverage = coverage.read();
        coverage
            .iter()
            .filter(|line| line.protocol == protocol && line.baud == baud)
            .cloned()
            .collect::<Vec<_>>()
    });
    let path = move |runs: fn(&Coverage) -> &[(u8, u8)]| {
        move || {
            let lines = lines.read();
            let stripes = lines
                .iter()
                .flat_map(|line| runs(line).iter().map(|&run| stripe(line.parity, run)));
            stripes.collect::<String>()
        }
    };
    let found = Memo::new(move |_| {
        let modules = session.modules.read();
        let stations = modules.iter().map(|module| module.station);
        let here =
            stations.filter(|station| station.protocol == protocol && station.line.baud == baud);
        here.map(|station| stripe(station.line.parity, (station.address, station.address)))
            .collect::<String>()
    });
    let spoken = move || {
        let lines = lines.read();
        let asked: u32 = lines
            .iter()
            .flat_map(|line| &line.quick)
            .map(|&(first, last)| u32::from(last - first) + 1)
            .sum();
        let percent = 100 * asked / (ADDRESSES * lines.len().max(1) as u32);
        tr!(
            words,
            "scan.rate-covered",
            rate = format!("{protocol} {baud}"),
            percent = percent
        )
    };
    view! {
        <span class="hint">{baud}</span>
        <svg
            role="img"
            aria-label=spoken
            viewBox=format!("0 0 {ADDRESSES} {}", 3 * PITCH)
            preserveAspectRatio="none"
        >
            <path class="planned" d=path(|_| &[(0, u8::MAX)]) />
            <path class="asked" d=path(|line| &line.quick) />
            <path class="waited" d=path(|line| &line.patient) />
            <path class="found" d=found />
        </svg>
    }
}

fn stripe(parity: Parity, (first, last): (u8, u8)) -> String {
    format!(
        "M{first} {}H{}v{STRIPE}H{first}z",
        PITCH * parity as u32,
        u32::from(last) + 1
    )
}
