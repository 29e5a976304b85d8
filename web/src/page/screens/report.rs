//! The commissioning report, laid out for paper.

use crate::page::browser::clock;
use crate::page::shared::names::saved_name;
use crate::page::shared::site_file::gaps_of;
use crate::page::state::{ReportSource, Tone, tr, use_catalog, use_session, use_words};
use crate::page::widgets::{Banners, Fact, Hint, Paper, Row, Table};
use busbench_devices::{Description, Param, Values, channel_key};
use busbench_master::{Labels, Site, SiteModule};
use leptos::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;

#[component]
pub fn CommissioningReport(site: Site, source: ReportSource) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let origin = match source {
        ReportSource::File => tr!(words, "report.from-file"),
        ReportSource::Bus | ReportSource::Simulator => tr!(words, "report.from-bus"),
    };
    let gaps = gaps_of(words, session, catalog, &site);
    let mut rows = Vec::new();
    let mut sections = Vec::new();
    for saved in site.modules {
        let serial = saved
            .serial
            .map(|serial| serial.to_string())
            .unwrap_or_default();
        let cells = [
            saved_name(words, &saved),
            session.place_name(saved.station),
            serial,
        ];
        rows.push(view! { <Row cells /> });
        if let Some(description) = catalog.of_saved(&saved) {
            sections.push(view! { <ModuleSection description saved /> });
        }
    }
    view! {
        <Paper>
            <h2>{tr!(words, "report.title")}</h2>
            <Show when=move || source == ReportSource::Simulator>
                <div class="stamp">{tr!(words, "records.simulated")}</div>
            </Show>
            <dl class="facts">
                <Fact name=tr!(words, "sites.name")>{site.name}</Fact>
                <Fact name=tr!(
                    words, "record.date"
                )>{clock::local(clock::unix_ms(), clock::Format::DateToMinute)}</Fact>
                <Fact name=tr!(words, "report.source")>{origin}</Fact>
            </dl>
            <Table headings=[
                tr!(words, "column.module"),
                tr!(words, "label.line.address"),
                tr!(words, "label.serial"),
            ]>{rows}</Table>
            <Banners tone=Tone::Warning texts=gaps />
            {sections}
            <div class="signature">{tr!(words, "records.signature")}</div>
        </Paper>
    }
}

#[component]
fn ModuleSection(description: Arc<Description>, saved: SiteModule) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let values = saved.known(&description).with(&saved.reference);
    let fact = |param: &Param| {
        let value = words.say(&param.show(values.get(&param.key), &values));
        view! { <Fact name=words.say(&param.label)>{value}</Fact> }
    };
    let of_module = description
        .params()
        .iter()
        .filter(|param| param.channel.is_none() && values.contains(&param.key));
    let facts = of_module.map(fact).collect_view();
    view! {
        <div class="stack section">
            <h3>
                {format!("{} · {}", saved_name(words, &saved), session.place_name(saved.station))}
            </h3>
            <Hint text=saved.labels.module.note.clone() />
            <dl class="facts">{facts}</dl>
            <ChannelTable description values labels=saved.labels />
        </div>
    }
}

/// A row for each channel that has values, and a column for each kind of value.
#[component]
fn ChannelTable(description: Arc<Description>, values: Values, labels: Labels) -> impl IntoView {
    let words = use_words();
    let mut columns: Vec<&Param> = Vec::new();
    let mut channels = BTreeSet::new();
    for param in description.params() {
        if let Some(channel) = param.channel
            && values.contains(&param.key)
        {
            channels.insert(channel);
            if !columns.iter().any(|column| column.name == param.name) {
                columns.push(param);
            }
        }
    }
    let row = |channel: u8| {
        let label = labels.channels.get(&channel).cloned().unwrap_or_default();
        let cell = |column: &&Param| {
            let param = description.param(&channel_key(channel, &column.name));
            let value = param.map(|param| words.say(&param.show(values.get(&param.key), &values)));
            view! { <td>{value}</td> }
        };
        view! {
            <tr>
                <td>{format!("{channel} {}", label.name)}<div class="hint">{label.note}</div></td>
                {columns.iter().map(cell).collect_view()}
            </tr>
        }
    };
    let rows = channels.into_iter().map(row).collect_view();
    let mut headings = vec![tr!(words, "record.channel")];
    headings.extend(columns.iter().map(|column| words.say(&column.label)));
    (!columns.is_empty()).then(|| view! { <Table headings>{rows}</Table> })
}
