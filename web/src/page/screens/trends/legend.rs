use crate::page::browser::clock;
use crate::page::state::{tr, use_words};
use crate::page::widgets::{Swatch, Table};
use busbench_master::{Bucket, TrendPlot};
use busbench_text::number;
use leptos::prelude::*;

/// Each series, with its value at `time`.
#[component]
pub fn Legend(plot: RwSignal<TrendPlot>, time: Memo<u64>) -> impl IntoView {
    let words = use_words();
    let labels = Memo::new(move |_| {
        words.say_all(plot.read().series.iter().map(|(series, _)| &series.label))
    });
    let row = move |(style, label): (usize, String)| {
        let value = move || {
            let time = time.get();
            let plot = plot.read();
            let reading = plot
                .series
                .get(style)
                .and_then(|(series, buckets)| reading_at(buckets, time, &series.unit));
            reading.unwrap_or_else(|| "—".into())
        };
        view! {
            <tr>
                <td>
                    <Swatch style />
                </td>
                <td>{label}</td>
                <td>{value}</td>
            </tr>
        }
    };
    let caption = move || {
        let time = clock::local(time.get(), clock::Format::TimeToTenth);
        tr!(words, "trends.at", time = time)
    };
    view! {
        <div class="stack">
            <div class="hint">{caption}</div>
            <Table headings=[
                String::new(),
                tr!(words, "trends.value"),
                tr!(words, "trends.at-cursor"),
            ]>
                <For
                    each=move || labels.get().into_iter().enumerate()
                    key=Clone::clone
                    children=row
                />
            </Table>
        </div>
    }
}

/// `None` before the first sample, and in a gap.
fn reading_at(buckets: &[Bucket], time: u64, unit: &str) -> Option<String> {
    let (before, after) =
        buckets.split_at(buckets.partition_point(|bucket| bucket.unix_ms <= time));
    let Bucket { min, max, .. } = *before.last()?;
    if min.is_nan() || after.first().is_some_and(|next| next.follows_gap) {
        return None;
    }
    let show = number::shortest;
    if min == max {
        Some(format!("{} {unit}", show(min)))
    } else {
        Some(format!("{} … {} {unit}", show(min), show(max)))
    }
}
