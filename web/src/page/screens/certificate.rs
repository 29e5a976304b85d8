//! A record, laid out for paper.

use crate::page::browser::clock;
use crate::page::shared::records::{RecordExports, RecordResults, Verdict};
use crate::page::state::{Tone, tr, use_words};
use crate::page::widgets::{Banners, Fact};
use busbench_master::Record;
use leptos::prelude::*;

#[component]
pub fn Certificate(record: Record) -> impl IntoView {
    let words = use_words();
    let [stated @ .., (_, remark)] = record.facts(clock::zone_at(record.unix_ms));
    let mut facts = Vec::new();
    for (name, value) in stated {
        let value = words.say(&value);
        if !value.is_empty() {
            facts.push(view! { <Fact name=words.say(&name)>{value}</Fact> });
        }
    }
    let is_simulated = record.simulated;
    view! {
        <div class="row">
            <h2>{tr!(words, "records.certificate-of", kind = record.title())}</h2>
            <span class="push verdict">
                <Verdict record=record.clone() />
            </span>
        </div>
        <Show when=move || is_simulated>
            <div class="stamp">{tr!(words, "records.simulated")}</div>
        </Show>
        <dl class="facts">{facts}</dl>
        <Banners tone=Tone::Warning texts=record.at_meter_limit.then_some(remark) />
        <RecordResults record=record.clone() />
        <div class="signature">{tr!(words, "records.signature")}</div>
        <RecordExports records=vec![record] />
    }
}
