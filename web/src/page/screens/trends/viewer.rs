//! The charts of a trend, and moving about in it.

use super::legend::Legend;
use crate::page::browser::clock;
use crate::page::state::{Words, tr, use_words};
use crate::page::widgets::{Button, Chart, Select, Trace};
use busbench_master::{Bucket, TrendPlot};
use busbench_text::number;
use leptos::prelude::*;

const SPANS: [(u64, &str); 5] = [
    (10_000, "10 s"),
    (60_000, "1 min"),
    (600_000, "10 min"),
    (3_600_000, "1 h"),
    (28_800_000, "8 h"),
];
/// The cursor's slider counts in these parts of the width.
const CURSOR_SCALE: f64 = 1000.0;
const TIME_AXIS_STEPS: u64 = 4;

#[component]
pub fn TrendViewer(
    plot: RwSignal<TrendPlot>,
    /// `None` shows it all.
    span_ms: RwSignal<Option<u64>>,
    /// The end of a paused view.
    until: RwSignal<Option<u64>>,
) -> impl IntoView {
    let words = use_words();
    // From 0 at the left edge to 1 at the right.
    let cursor = RwSignal::new(1.0);
    let time = Memo::new(move |_| {
        let (from, to) = plot.read().window;
        from + ((to - from) as f64 * cursor.get()) as u64
    });
    view! {
        <WindowTools plot span_ms until />
        <div class="trend">
            <div class="card lanes">{move || lanes(words, &plot.read())}<Cursor cursor /></div>
            <Legend plot time />
        </div>
    }
}

#[component]
fn WindowTools(
    plot: RwSignal<TrendPlot>,
    span_ms: RwSignal<Option<u64>>,
    until: RwSignal<Option<u64>>,
) -> impl IntoView {
    let words = use_words();
    let mut options = SPANS
        .map(|(ms, name)| (Some(ms), name.to_string()))
        .to_vec();
    options.push((None, tr!(words, "trends.all")));
    let shift = move |halves: i64| {
        let TrendPlot {
            extent: (first, last),
            window: (from, to),
            ..
        } = *plot.read();
        let end = to.saturating_add_signed(halves * (to - from) as i64 / 2);
        until.set(Some(end.clamp(first, last)));
    };
    let is_paused = move || until.get().is_some();
    let toggle_pause = move || {
        let (_, end) = plot.read().window;
        until.set(if is_paused() { None } else { Some(end) });
    };
    let shows_all = move || span_ms.get().is_none();
    view! {
        <div class="row bottom">
            <Select label=tr!(words, "trends.span") options value=span_ms />
            <Button disabled=shows_all on_press=move || shift(-1)>
                {tr!(words, "trends.earlier")}
            </Button>
            <Button disabled=shows_all on_press=move || shift(1)>
                {tr!(words, "trends.later")}
            </Button>
            <Button pressed=is_paused on_press=toggle_pause>
                {tr!(words, "page.pause")}
            </Button>
        </div>
    }
}

#[component]
fn Cursor(cursor: RwSignal<f64>) -> impl IntoView {
    let words = use_words();
    let area = NodeRef::<leptos::html::Div>::new();
    let on_point = move |event: leptos::ev::PointerEvent| {
        if let Some(area) = area.get_untracked() {
            let bounds = area.get_bounding_client_rect();
            cursor.set(((event.client_x() - bounds.left()) / bounds.width()).clamp(0.0, 1.0));
        }
    };
    let on_slide = move |event| {
        cursor.set(number::parse(&event_target_value(&event)).unwrap_or(0.0) / CURSOR_SCALE)
    };
    view! {
        <div class="cursor-area" node_ref=area on:pointermove=on_point>
            <div class="cursor" style:left=move || format!("{}%", cursor.get() * 100.0)></div>
        </div>
        <input
            type="range"
            min="0"
            max=CURSOR_SCALE
            step="2"
            aria-label=tr!(words, "trends.cursor")
            prop:value=move || cursor.get() * CURSOR_SCALE
            on:input=on_slide
        />
    }
}

/// One chart for each unit, on the same time axis.
fn lanes(words: Words, plot: &TrendPlot) -> impl IntoView + use<> {
    let mut lanes: Vec<(String, Vec<Trace>)> = Vec::new();
    for (style, (series, buckets)) in plot.series.iter().enumerate() {
        let trace = Trace {
            style,
            points: points(buckets),
        };
        match lanes.iter_mut().find(|(unit, _)| *unit == series.unit) {
            Some((_, traces)) => traces.push(trace),
            None => lanes.push((series.unit.clone(), vec![trace])),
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
        view! { <Chart name x x_labels=times.clone() y_unit traces /> }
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
            points.push(Some((time, bucket.min.into())));
        }
        if bucket.max.is_finite() && bucket.max != bucket.min {
            points.push(Some((time, bucket.max.into())));
        }
    }
    points
}
