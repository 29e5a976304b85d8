//! The parts of a calibration or loop-check record that several screens show.

use crate::page::browser::files;
use crate::page::state::{Tone, tr, use_csv_format, use_words};
use crate::page::widgets::{Badge, Button, Chart, Hint, Row, Swatch, Table, Trace};
use busbench_master::{Point, Record};
use busbench_text::number;
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn Verdict(record: Record) -> impl IntoView {
    let words = use_words();
    let tone = if record.passed { Tone::Good } else { Tone::Bad };
    view! { <Badge tone text=words.say(&record.verdict()) /> }
}

#[component]
pub fn RecordExports(#[prop(into)] records: Signal<Vec<Record>>) -> impl IntoView {
    let words = use_words();
    let csv = use_csv_format();
    let save_csv = move || {
        let style = csv.style();
        let text = Record::to_csv(&records.read(), &style.words, style.dialect, style.zone_ms);
        files::download("records", "csv", &text);
    };
    let save_json = move || {
        let text = serde_json::to_string(&records.get()).unwrap_or_default();
        files::download("records", "json", &text);
    };
    view! {
        <div class="row unprinted">
            <Button on_press=save_csv>{tr!(words, "page.save-csv")}</Button>
            <Button on_press=save_json>{tr!(words, "records.save-json")}</Button>
        </div>
    }
}

/// A record's points, as tables and as a plot of their errors between the limits.
#[component]
pub fn RecordResults(record: Record) -> impl IntoView {
    let words = use_words();
    let series = record.series();
    if series.is_empty() {
        return Either::Left(view! { <Hint text=tr!(words, "guide.nothing-yet") /> });
    }
    let mut tables = Vec::new();
    let mut traces = Vec::new();
    for (style, (name, points)) in series.into_iter().enumerate() {
        let rows = points
            .iter()
            .map(|point| point_cells(&record, point))
            .collect();
        tables.push(view! { <PointTable style name=words.say(&name) rows /> });
        let points = points
            .iter()
            .map(|point| Some((point.expected, point.error_percent)))
            .collect();
        traces.push(Trace { style, points });
    }
    let range = &record.range;
    let limit = record.tolerance_percent;
    let x_labels = [0.0, 50.0, 100.0].map(|percent| range.show(range.at_percent(percent)));
    Either::Right(view! {
        <div class="series">{tables}</div>
        <Chart
            name=tr!(words, "record.error")
            x=(range.min, range.max)
            x_labels
            y_unit=tr!(words, "records.error-axis", limit = limit)
            limits=vec![-limit, limit]
            traces
        />
    })
}

#[component]
fn PointTable(style: usize, name: String, rows: Vec<[String; 3]>) -> impl IntoView {
    let words = use_words();
    let headings = [
        tr!(words, "record.expected"),
        tr!(words, "record.measured"),
        tr!(words, "record.error"),
    ];
    view! {
        <div class="stack">
            <div class="row">
                <Swatch style />
                <h3>{name}</h3>
            </div>
            <Table headings>
                {rows.into_iter().map(|cells| view! { <Row cells /> }).collect_view()}
            </Table>
        </div>
    }
}

fn point_cells(record: &Record, point: &Point) -> [String; 3] {
    let range = &record.range;
    let measured = number::fixed(point.measured, range.decimals() + 1);
    let mark = if record.is_within(point) {
        "✓"
    } else {
        "✕"
    };
    // Adding zero takes the sign off a negative zero.
    let error = point.error_percent + 0.0;
    [
        range.show(point.expected),
        format!("{measured} {}", range.unit),
        format!("{error:+.3} {mark}"),
    ]
}
