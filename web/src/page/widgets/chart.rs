//! A line chart: stretched SVG for the lines, and HTML for the words so that they are not.

use busbench_text::number;
use leptos::prelude::*;

/// The width and the height of the SVG's own coordinates.
const SIZE: f64 = 1000.0;
/// How many `colour-*` classes the style sheet has.
const COLOURS: usize = 8;
/// The least height of the axis, in itself and as a share of its values, so that noise looks flat.
const LEAST_SPREAD: f64 = 1e-3;
const LEAST_WIDTH: f64 = 1e-9;
const WANTED_STEPS: f64 = 4.0;
const MOST_STEPS: f64 = 8.0;

pub struct Trace {
    /// Picks its colour, and the number that labels it. Lines are solid, since dashes look like gaps.
    pub style: usize,
    /// `None` lifts the pen.
    pub points: Vec<Option<(f64, f64)>>,
}

#[component]
pub fn Chart(
    /// What it shows, for those who cannot see it.
    name: String,
    /// The values at the left and right edges.
    x: (f64, f64),
    /// Spread evenly from the left edge to the right.
    #[prop(into)]
    x_labels: Vec<String>,
    y_unit: String,
    /// Drawn as limits, and kept in view.
    #[prop(optional)]
    limits: Vec<f64>,
    traces: Vec<Trace>,
    /// Puts each trace's [`Swatch`] on its line.
    #[prop(optional)]
    is_labelled: bool,
) -> impl IntoView {
    let points = traces
        .iter()
        .flat_map(|trace| trace.points.iter().flatten());
    let heights = points.map(|&(_, y)| y).chain(limits.iter().copied());
    let low = heights.clone().reduce(f64::min).unwrap_or(0.0);
    let high = heights.reduce(f64::max).unwrap_or(1.0);
    let ticks = ticks(low, high);
    let scale = Scale {
        x,
        y: (ticks[0], ticks[ticks.len() - 1]),
    };
    let label = |text: String| view! { <span>{text}</span> };
    let y_labels = ticks
        .iter()
        .rev()
        .map(|&tick| label(number::shortest(tick)))
        .collect_view();
    let path = |trace: &Trace| {
        let class = format!("trace {}", colour_class(trace.style));
        view! { <path class=class d=scale.path(trace) /> }
    };
    // Each stands further along its line than the last, so that two seldom meet.
    let tag = |(index, trace): (usize, &Trace)| {
        let points: Vec<(f64, f64)> = trace.points.iter().flatten().copied().collect();
        let (x, y) = *points.get(points.len() * (index + 1) / (traces.len() + 1))?;
        let percent = |coordinate: i32| format!("{}%", f64::from(coordinate) * 100.0 / SIZE);
        Some(view! {
            <span style:left=percent(scale.across(x)) style:top=percent(scale.down(y))>
                <Swatch style=trace.style />
            </span>
        })
    };
    let tags = is_labelled.then(|| traces.iter().enumerate().filter_map(tag).collect_view());
    view! {
        <div class="chart">
            <span class="y-unit">{y_unit}</span>
            <div class="y-axis">{y_labels}</div>
            <svg
                role="img"
                aria-label=name
                viewBox=format!("0 0 {SIZE} {SIZE}")
                preserveAspectRatio="none"
            >
                <path class="grid" d=scale.rules(&ticks) />
                <path class="limit" d=scale.rules(&limits) />
                {traces.iter().map(path).collect_view()}
            </svg>
            <div class="tags" aria-hidden="true">
                {tags}
            </div>
            <div class="x-axis">{x_labels.into_iter().map(label).collect_view()}</div>
        </div>
    }
}

/// The number and the colour of a [`Trace`] with this `style`.
#[component]
pub fn Swatch(style: usize) -> impl IntoView {
    view! { <span class=format!("swatch {}", colour_class(style))>{style + 1}</span> }
}

fn colour_class(style: usize) -> String {
    format!("colour-{}", style % COLOURS)
}

/// At least two round numbers, from below `low` to above `high`.
fn ticks(low: f64, high: f64) -> Vec<f64> {
    let magnitude = high.abs().max(low.abs()).max(1.0);
    let spread = (high - low).max(LEAST_SPREAD * magnitude);
    let power = 10f64.powf((spread / WANTED_STEPS).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|step| spread / step <= WANTED_STEPS + 1.0)
        .unwrap_or(power);
    let first = (low / step).floor();
    let steps = ((high / step).ceil() - first).clamp(1.0, MOST_STEPS) as u8;
    (0..=steps)
        .map(|index| number::tidy((first + f64::from(index)) * step))
        .collect()
}

/// The values at the chart's edges.
struct Scale {
    x: (f64, f64),
    y: (f64, f64),
}

impl Scale {
    fn across(&self, x: f64) -> i32 {
        let (left, right) = self.x;
        (SIZE * (x - left) / (right - left).max(LEAST_WIDTH)) as i32
    }

    fn down(&self, y: f64) -> i32 {
        let (bottom, top) = self.y;
        (SIZE * (top - y) / (top - bottom)) as i32
    }

    fn rules(&self, levels: &[f64]) -> String {
        levels
            .iter()
            .map(|&level| format!("M0 {}H{SIZE}", self.down(level)))
            .collect()
    }

    fn path(&self, trace: &Trace) -> String {
        let mut path = String::new();
        let mut is_pen_down = false;
        for point in &trace.points {
            if let Some((x, y)) = *point {
                let (x, y) = (self.across(x), self.down(y));
                if is_pen_down {
                    path += &format!("L{x} {y}");
                } else {
                    // A stroke of no length draws a dot, so a lone point between gaps still shows.
                    path += &format!("M{x} {y}h0");
                }
            }
            is_pen_down = point.is_some();
        }
        path
    }
}
