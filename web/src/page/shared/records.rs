//! The parts of a calibration or loop-check record that several screens show.

use crate::page::browser::files;
use crate::page::state::{Tone, tr, use_csv_format, use_words};
use crate::page::widgets::{Badge, Button, Chart, Hint, Row, Swatch, Table, Trace};
use busbench_master::{Certificate, Judgement, Point, Record, Stage};
use busbench_text::number;
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn Verdict(judgement: Judgement) -> impl IntoView {
    let tone = match judgement {
        Judgement::Pass => Tone::Good,
        Judgement::Incomplete => Tone::Warning,
        Judgement::Fail => Tone::Bad,
    };
    view! { <Badge tone text=use_words().say(&judgement.label()) /> }
}

#[component]
pub fn RecordExports(#[prop(into)] certificates: Signal<Vec<Certificate>>) -> impl IntoView {
    let words = use_words();
    let csv = use_csv_format();
    let save_csv = move || {
        let style = csv.style();
        let text = Certificate::to_csv(
            &certificates.read(),
            &style.words,
            style.dialect,
            style.zone_ms,
        );
        files::download("records", "csv", &text);
    };
    let save_json = move || {
        let certificates = certificates.get();
        let records: Vec<&Record> = certificates.iter().flat_map(Certificate::records).collect();
        files::download(
            "records",
            "json",
            &serde_json::to_string(&records).unwrap_or_default(),
        );
    };
    view! {
        <Button on_press=save_csv>{tr!(words, "page.save-csv")}</Button>
        <Button on_press=save_json>{tr!(words, "records.save-json")}</Button>
    }
}

/// A record's points, as tables and as a plot of their errors between the limits.
#[component]
pub fn RecordResults(
    record: Record,
    /// Draws what stands after the point at a position in a series.
    #[prop(optional, into)]
    after_point: Option<Callback<(Stage, usize), AnyView>>,
    /// Each series then has its verdict.
    #[prop(optional)]
    is_final: bool,
) -> impl IntoView {
    let words = use_words();
    if record.as_found.is_empty() {
        return Either::Left(view! { <Hint text=tr!(words, "guide.nothing-yet") /> });
    }
    let mut tables = Vec::new();
    let mut traces = Vec::new();
    for (style, &stage) in record.stages().iter().enumerate() {
        let points = record.points(stage);
        if !points.is_empty() {
            tables.push(
                view! { <PointTable record=record.clone() stage style after_point is_final /> },
            );
            let points = points
                .iter()
                .map(|point| Some((point.expected, point.error_percent)));
            traces.push(Trace {
                style,
                points: points.collect(),
            });
        }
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
            is_labelled=true
        />
    })
}

#[component]
fn PointTable(
    record: Record,
    stage: Stage,
    style: usize,
    after_point: Option<Callback<(Stage, usize), AnyView>>,
    is_final: bool,
) -> impl IntoView {
    let words = use_words();
    let mut headings = vec![
        tr!(words, "record.expected"),
        tr!(words, "record.measured"),
        tr!(words, "record.error"),
    ];
    if after_point.is_some() {
        headings.push(String::new());
    }
    let row = |(index, point): (usize, &Point)| {
        let last_cell = after_point.map(|draw| view! { <td>{draw.run((stage, index))}</td> });
        let cells = point_cells(&record, point);
        view! { <Row cells>{last_cell}</Row> }
    };
    let rows = record
        .points(stage)
        .iter()
        .enumerate()
        .map(row)
        .collect_view();
    let judgement = is_final.then(|| record.judgement_of(stage));
    view! {
        <div class="stack">
            <div class="row">
                <Swatch style />
                <h3>{words.say(&record.stage_name(stage))}</h3>
                {judgement.map(|judgement| view! { <Verdict judgement /> })}
            </div>
            <Table headings>{rows}</Table>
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
