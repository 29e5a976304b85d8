//! A line chart: stretched SVG for the lines, and HTML for the words so that they are not.

use super::{block, plain, span};
use busbench_text::number;
use leptos::prelude::*;
use std::fmt::Write;

const SIZE: f64 = 1000.0;

pub struct Trace {
    /// Picks its colour and dashes.
    pub style: usize,
    /// `None` lifts the pen.
    pub points: Vec<Option<(f64, f64)>>,
}

pub struct Chart {
    /// What it shows, for those who cannot see it.
    pub name: String,
    pub x: (f64, f64),
    /// Spread evenly from the left edge to the right.
    pub x_labels: Vec<String>,
    pub y_unit: String,
    /// Drawn as limits, and kept in view.
    pub limits: Vec<f64>,
    pub traces: Vec<Trace>,
}

impl Trace {
    /// A short piece of such a line, for a legend.
    pub fn swatch(style: usize) -> AnyView {
        view! { <svg class="swatch" viewBox="0 0 28 8" aria-hidden="true"><path class=Self::class(style) d="M1 4H27" /></svg> }.into_any()
    }

    fn class(style: usize) -> String {
        format!("trace colour-{} dash-{}", style % 6, style % 4)
    }
}

/// Round numbers from below `low` to above `high`, in about four steps.
fn ticks(low: f64, high: f64) -> Vec<f64> {
    let spread = (high - low).max(1e-3 * high.abs().max(low.abs())).max(1e-3);
    let power = 10f64.powf((spread / 4.0).log10().floor());
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|factor| factor * power)
        .into_iter()
        .find(|step| spread / step <= 5.0)
        .unwrap_or(power);
    let first = (low / step).floor();
    (0..=((high / step).ceil() - first).clamp(1.0, 8.0) as u8)
        .map(|index| number::tidy((first + f64::from(index)) * step))
        .collect()
}

impl Chart {
    pub fn view(self) -> AnyView {
        let heights = || {
            self.traces
                .iter()
                .flat_map(|trace| trace.points.iter().flatten().map(|point| point.1))
                .chain(self.limits.iter().copied())
        };
        let ticks = ticks(
            heights().reduce(f64::min).unwrap_or(0.0),
            heights().reduce(f64::max).unwrap_or(1.0),
        );
        let (bottom, top) = (ticks[0], ticks[ticks.len() - 1]);
        let across = |x: f64| (SIZE * (x - self.x.0) / (self.x.1 - self.x.0).max(1e-9)) as i32;
        let up = |y: f64| (SIZE * (top - y) / (top - bottom)) as i32;
        let rules = |levels: &[f64]| {
            levels
                .iter()
                .map(|&level| format!("M0 {}H{SIZE}", up(level)))
                .collect::<String>()
        };

        let mut paths = vec![
            ("grid".to_string(), rules(&ticks)),
            ("limit".to_string(), rules(&self.limits)),
        ];
        for trace in &self.traces {
            let (mut path, mut is_down) = (String::new(), false);
            for point in &trace.points {
                // A stroke of no length draws a dot, so a lone point between gaps still shows.
                if let Some((x, y)) = *point {
                    write!(
                        path,
                        "{}{} {}{}",
                        if is_down { 'L' } else { 'M' },
                        across(x),
                        up(y),
                        if is_down { "" } else { "h0" }
                    )
                    .ok();
                }
                is_down = point.is_some();
            }
            paths.push((Trace::class(trace.style), path));
        }
        let paths = paths
            .into_iter()
            .map(|(class, path)| view! { <path class=class d=path /> })
            .collect_view();
        let labels = |class, texts: Vec<String>| {
            block(
                class,
                texts
                    .into_iter()
                    .map(|text| span("", plain(text)))
                    .collect(),
            )
        };
        block("chart", vec![
            span("y-unit", plain(self.y_unit)),
            labels("y-axis", ticks.iter().rev().map(|&tick| number::shortest(tick)).collect()),
            view! { <svg role="img" aria-label=self.name viewBox="0 0 1000 1000" preserveAspectRatio="none">{paths}</svg> }.into_any(),
            labels("x-axis", self.x_labels),
        ])
    }
}
