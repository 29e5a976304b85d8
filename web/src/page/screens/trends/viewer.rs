//! The charts of a trend, and moving about in it.

use super::gestures::Gestures;
use super::legend::Legend;
use super::viewport::Viewport;
use crate::page::browser::clock;
use crate::page::state::{Words, tr, use_words};
use crate::page::widgets::{Button, Chart, Hint, Trace};
use busbench_master::{Bucket, TrendPlot};
use busbench_text::number;
use leptos::prelude::*;

const SPANS: [(u64, &str); 4] = [
    (10_000, "10 s"),
    (60_000, "1 min"),
    (600_000, "10 min"),
    (3_600_000, "1 h"),
];
/// The cursor's slider counts in these parts of the width.
const CURSOR_SCALE: f64 = 1000.0;
const TIME_AXIS_STEPS: u64 = 4;

#[component]
pub fn TrendViewer(plot: RwSignal<TrendPlot>, viewport: Viewport) -> impl IntoView {
    let words = use_words();
    // From 0 at the left edge to 1 at the right.
    let cursor = RwSignal::new(1.0);
    let time = Memo::new(move |_| {
        let (from, to) = plot.read().window;
        from + ((to - from) as f64 * cursor.get()) as u64
    });
    let on_slide = move |event| {
        cursor.set(number::parse(&event_target_value(&event)).unwrap_or(0.0) / CURSOR_SCALE)
    };
    view! {
        <WindowTools viewport cursor />
        <div class="trend">
            <div class="card stack">
                <div class="lanes">
                    {move || lanes(words, &plot.read())}<Gestures viewport cursor />
                </div>
                <input
                    class="time-slider"
                    type="range"
                    min="0"
                    max=CURSOR_SCALE
                    step="2"
                    aria-label=tr!(words, "trends.cursor")
                    prop:value=move || cursor.get() * CURSOR_SCALE
                    on:input=on_slide
                />
                <Hint text=tr!(words, "trends.gestures") />
            </div>
            <Legend plot time />
        </div>
    }
}

#[component]
fn WindowTools(viewport: Viewport, cursor: RwSignal<f64>) -> impl IntoView {
    let words = use_words();
    let span = move |span_ms: Option<u64>, label: String| {
        view! {
            <Button
                pressed=move || viewport.wanted().0 == span_ms
                on_press=move || viewport.show_span(span_ms)
            >
                {label}
            </Button>
        }
    };
    let toggle_pause = move || {
        if viewport.is_paused() {
            viewport.follow()
        } else {
            viewport.pause()
        }
    };
    view! {
        <div class="row repeats">
            <div class="chips" role="group" aria-label=tr!(words, "trends.span")>
                {SPANS.map(|(ms, name)| span(Some(ms), name.into()))}
                {span(None, tr!(words, "trends.all"))}
                <Button
                    spoken=tr!(words, "trends.zoom-in")
                    on_press=move || viewport.zoom(cursor.get(), 0.5)
                >
                    "+"
                </Button>
                <Button
                    spoken=tr!(words, "trends.zoom-out")
                    on_press=move || viewport.zoom(cursor.get(), 2.0)
                >
                    "−"
                </Button>
            </div>
            <Button on_press=move || viewport.pan(-0.5)>{tr!(words, "trends.earlier")}</Button>
            <Button on_press=move || viewport.pan(0.5)>{tr!(words, "trends.later")}</Button>
            <Button pressed=move || viewport.is_paused() on_press=toggle_pause>
                {tr!(words, "page.pause")}
            </Button>
        </div>
    }
}

/// One chart for each unit, on the same time axis. Values with no unit have nothing in common, so
/// each has its own, under its name.
fn lanes(words: Words, plot: &TrendPlot) -> impl IntoView + use<> {
    let mut lanes: Vec<(String, Vec<Trace>)> = Vec::new();
    for (style, (series, buckets)) in plot.series.iter().enumerate() {
        let trace = Trace {
            style,
            points: points(buckets),
        };
        if series.unit.is_empty() {
            lanes.push((words.say(&series.label), vec![trace]));
        } else if let Some((_, traces)) = lanes.iter_mut().find(|(unit, _)| *unit == series.unit) {
            traces.push(trace);
        } else {
            lanes.push((series.unit.clone(), vec![trace]));
        }
    }
    let (from, to) = plot.window;
    let time_at = |step| {
        clock::local(
            from + (to - from) * step / TIME_AXIS_STEPS,
            clock::Format::TimeToSecond,
        )
    };
    let times: Vec<String> = (0..=TIME_AXIS_STEPS).map(time_at).collect();
    let chart = |(y_unit, traces): (String, Vec<Trace>)| {
        let name = format!("{} {y_unit}", tr!(words, "nav.trends"));
        let x = (from as f64, to as f64);
        view! { <Chart name x x_labels=times.clone() y_unit traces is_labelled=true /> }
    };
    lanes.into_iter().map(chart).collect_view()
}

fn points(buckets: &[Bucket]) -> Vec<Option<(f64, f64)>> {
    let mut points = Vec::new();
    for bucket in buckets {
        let time = bucket.unix_ms as f64;
        if bucket.follows_gap {
            points.push(None);
        }
        if bucket.min.is_finite() {
            points.push(Some((time, bucket.min)));
        }
        if bucket.max.is_finite() && bucket.max != bucket.min {
            points.push(Some((time, bucket.max)));
        }
    }
    points
}
