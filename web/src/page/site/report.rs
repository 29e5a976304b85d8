//! The commissioning report, laid out for paper.

use super::saved_name;
use crate::page::prelude::*;
use busbench_devices::{Description, Param, Values, channel_key};
use busbench_link::Medium;
use busbench_master::{Site, SiteModule};
use std::sync::Arc;

/// `is_live` says that `site` was just read from the bus, not from a file.
pub(super) fn show(site: Site, is_live: bool) {
    let (now, is_simulated) = (
        browser::unix_ms(),
        is_live && app().medium.get_untracked() == Some(Medium::Simulator),
    );
    app().paper.set(Some(Arc::new(move || {
        let about = facts(vec![
            (tr!("sites.name"), plain(site.name.clone())),
            (tr!("record.date"), plain(browser::local_minute(now))),
            (
                tr!("report.source"),
                plain(if is_live {
                    tr!("report.from-bus")
                } else {
                    tr!("report.from-file")
                }),
            ),
        ]);
        let line = |saved: &SiteModule| {
            vec![
                plain(saved_name(saved)),
                plain(place_name(saved.station)),
                plain(
                    saved
                        .serial
                        .map(|serial| serial.to_string())
                        .unwrap_or_default(),
                ),
            ]
        };
        let head = [
            title(plain(tr!("report.title"))),
            if is_simulated {
                block("stamp", vec![plain(tr!("records.simulated"))])
            } else {
                nothing()
            },
            about,
            table(
                vec![
                    tr!("column.module"),
                    tr!("label.line.address"),
                    tr!("label.serial"),
                ],
                site.modules.iter().map(line).collect(),
            ),
        ];
        let sections = site
            .modules
            .iter()
            .filter_map(|saved| Some(section(describe(saved.model.as_ref()?)?, saved)));
        all(head
            .into_iter()
            .chain(sections)
            .chain([block("signature", vec![plain(tr!("records.signature"))])])
            .collect())
    })));
}

fn section(description: &Description, saved: &SiteModule) -> AnyView {
    let values: Values = saved.known(description).with(&saved.reference);
    let held: Vec<&Param> = description
        .params()
        .iter()
        .filter(|param| values.contains(&param.key))
        .collect();
    let shown = |param: &Param| said(&param.show(values.get(&param.key), &values));
    let mut columns: Vec<&Param> = Vec::new();
    held.iter()
        .filter(|param| param.channel.is_some())
        .for_each(|param| {
            columns.extend((!columns.iter().any(|own| own.name == param.name)).then_some(param))
        });
    let channels = description
        .channels
        .numbers
        .clone()
        .filter(|&channel| held.iter().any(|param| param.channel == Some(channel)))
        .map(|channel| {
            let label = saved
                .labels
                .channels
                .get(&channel)
                .cloned()
                .unwrap_or_default();
            let cells = columns.iter().map(|column| {
                description
                    .param(&channel_key(channel, &column.name))
                    .map_or_else(nothing, shown)
            });
            [all(vec![
                plain(format!("{channel} {}", label.name)),
                block("hint", vec![plain(label.note)]),
            ])]
            .into_iter()
            .chain(cells)
            .collect()
        });
    let headings = [tr!("record.channel")]
        .into_iter()
        .chain(columns.iter().map(|param| say(&param.label)));
    block(
        "stack section",
        vec![
            heading(format!(
                "{} · {}",
                saved_name(saved),
                place_name(saved.station)
            )),
            hint(saved.labels.module.note.clone()),
            facts(
                held.iter()
                    .filter(|param| param.channel.is_none())
                    .map(|param| (say(&param.label), shown(param)))
                    .collect(),
            ),
            if columns.is_empty() {
                nothing()
            } else {
                table(headings.collect(), channels.collect())
            },
        ],
    )
}
