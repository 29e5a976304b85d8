//! Calibration and loop-check records, and their certificates.

use super::prelude::*;
use super::state::with_words;
use busbench_master::{Point, Record};
use busbench_text::csv::Dialect;
use std::sync::Arc;

pub fn screen() -> AnyView {
    let list = keyed(
        || app().library.read().records.clone(),
        |records| {
            if records.is_empty() {
                return paragraph(tr!("records.none"));
            }
            let line = |(key, record): &(String, Record)| {
                let (key, own) = (key.clone(), record.clone());
                let channel = record
                    .channel
                    .map_or(record.key.clone(), |channel| channel.to_string());
                let delete = move || {
                    let key = key.clone();
                    confirm(
                        tr!("records.delete"),
                        tr!("page.delete"),
                        || paragraph(tr!("records.delete-help")),
                        async move || calls::discard(key.clone()).await,
                    );
                };
                vec![
                    plain(browser::local_minute(record.unix_ms)),
                    all(vec![
                        said(&record.title()),
                        plain(" "),
                        if record.simulated {
                            badge(Tone::Info, tr!("top.simulator"))
                        } else {
                            nothing()
                        },
                    ]),
                    plain(format!(
                        "{} #{} {}",
                        record.model, record.station.address, record.name
                    )),
                    plain(channel),
                    verdict(record),
                    row(vec![
                        Button::new(tr!("records.certificate"))
                            .on(move || show_certificate(own.clone())),
                        Button::new(tr!("page.delete")).class("quiet").on(delete),
                    ]),
                ]
            };
            let headings = vec![
                tr!("record.date"),
                tr!("record.kind"),
                tr!("column.module"),
                tr!("record.channel"),
                tr!("record.verdict"),
                String::new(),
            ];
            all(vec![
                exports(records.iter().map(|(_, record)| record.clone()).collect()),
                table(headings, records.iter().map(line).collect()),
            ])
        },
    );
    stack(vec![title(plain(tr!("nav.records"))), list])
}

pub fn dialect_field() -> AnyView {
    let dialect = app().dialect;
    Effect::watch(
        move || dialect.get(),
        |dialect, _, _| browser::prefer("csv", if *dialect == Dialect::Comma { "," } else { ";" }),
        false,
    );
    select(
        tr!("page.csv"),
        vec![
            (Dialect::Comma, tr!("page.csv-comma")),
            (Dialect::Semicolon, tr!("page.csv-semicolon")),
        ],
        dialect,
    )
}

fn exports(records: Vec<Record>) -> AnyView {
    let own = records.clone();
    block(
        "row unprinted",
        vec![
            Button::new(tr!("page.save-csv")).on(move || {
                browser::download(
                    "records",
                    "csv",
                    &with_words(|words| {
                        Record::to_csv(&own, words, app().dialect.get(), browser::zone_ms())
                    }),
                )
            }),
            Button::new(tr!("records.save-json")).on(move || {
                browser::download(
                    "records",
                    "json",
                    &serde_json::to_string(&records).unwrap_or_default(),
                )
            }),
        ],
    )
}

fn verdict(record: &Record) -> AnyView {
    badge(
        if record.passed { Tone::Good } else { Tone::Bad },
        say(&record.verdict()),
    )
}

pub fn show_certificate(record: Record) {
    app().paper.set(Some(Arc::new(move || {
        let [stated @ .., (_, remark)] = record.facts(browser::zone_at(record.unix_ms));
        let stated = stated
            .into_iter()
            .map(|(name, value)| (say(&name), say(&value)))
            .filter(|(_, value)| !value.is_empty());
        all(vec![
            row(vec![
                title(plain(tr!("records.certificate-of", kind = record.title()))),
                span("push verdict", verdict(&record)),
            ]),
            if record.simulated {
                block("stamp", vec![plain(tr!("records.simulated"))])
            } else {
                nothing()
            },
            facts(stated.map(|(name, value)| (name, plain(value))).collect()),
            if record.at_meter_limit {
                note(Tone::Warning, say(&remark))
            } else {
                nothing()
            },
            results(&record),
            block("signature", vec![plain(tr!("records.signature"))]),
            exports(vec![record.clone()]),
        ])
    })));
}

/// A record's points, as tables and as a plot of their errors between the limits.
pub fn results(record: &Record) -> AnyView {
    let series = record.series();
    if series.is_empty() {
        return hint(tr!("guide.nothing-yet"));
    }
    let (range, limit) = (&record.range, record.tolerance_percent);
    let tables = series.iter().enumerate().map(|(style, (name, points))| {
        let line = |point: &Point| {
            let error = format!(
                "{:+.3} {}",
                point.error_percent + 0.0,
                if record.is_within(point) {
                    "✓"
                } else {
                    "✕"
                }
            );
            vec![
                plain(range.show(point.expected)),
                plain(format!(
                    "{} {}",
                    number::fixed(point.measured, range.decimals() + 1),
                    range.unit
                )),
                plain(error),
            ]
        };
        stack(vec![
            row(vec![Trace::swatch(style), heading(say(name))]),
            table(
                vec![
                    tr!("record.expected"),
                    tr!("record.measured"),
                    tr!("record.error"),
                ],
                points.iter().map(line).collect(),
            ),
        ])
    });
    let trace = |(style, (_, points)): (usize, &(Text, &[Point]))| Trace {
        style,
        points: points
            .iter()
            .map(|point| Some((point.expected, point.error_percent)))
            .collect(),
    };
    let chart = Chart {
        name: tr!("record.error"),
        x: (range.min, range.max),
        x_labels: [0.0, 50.0, 100.0]
            .map(|percent| range.show(range.at_percent(percent)))
            .into(),
        y_unit: tr!("records.error-axis", limit = limit),
        limits: vec![-limit, limit],
        traces: series.iter().enumerate().map(trace).collect(),
    };
    all(vec![block("series", tables.collect()), chart.view()])
}
