//! Plotting and recording live values.

mod gestures;
mod legend;
mod picker;
mod shelf;
mod viewer;
mod viewport;

use crate::page::browser::{clock, files};
use crate::page::state::{
    Tone, Work, repeat_while_shown, tr, use_client, use_csv_format, use_dialogs, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Banner, Button, TaskButton};
use busbench_master::TrendPlot;
use leptos::prelude::*;
use picker::TrendPicker;
use shelf::StoredTrends;
use std::time::Duration;
use viewer::TrendViewer;
use viewport::Viewport;
use wasm_bindgen::JsValue;

const REFRESH_EVERY: Duration = Duration::from_millis(300);
/// The worker thins a trend to this many points across.
const BUCKETS: usize = 400;

#[component]
pub fn TrendsScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let plot = RwSignal::new(TrendPlot::default());
    let viewport = Viewport::new(plot);
    let refresh = Work::from(async move || {
        let (span_ms, until) = viewport.wanted();
        plot.try_set(client.plot_trend(span_ms, until, BUCKETS).await?);
        Ok(())
    });
    repeat_while_shown(REFRESH_EVERY, refresh.clone());
    Effect::watch(
        move || viewport.wanted(),
        move |_, _, _| toasts.spawn(refresh.start()),
        false,
    );

    let has_data = move || !plot.read().series.is_empty();
    let is_recording = session.part(|state| !state.recorded.is_empty());
    let status = move || {
        let plot = plot.read();
        match plot.is_recording {
            true => tr!(words, "trends.recording", rows = plot.rows),
            false if plot.series.is_empty() => String::new(),
            false => tr!(
                words,
                "trends.recorded",
                date = clock::local(plot.extent.0, clock::Format::DateToMinute),
                rows = plot.rows
            ),
        }
    };
    let storage_problem = Memo::new(move |_| plot.read().storage_problem.clone());
    let is_damaged = Memo::new(move |_| plot.read().is_damaged);
    let offer_new = move || {
        dialogs.open(
            tr!(words, "trends.choose"),
            move || view! { <TrendPicker on_started=move || viewport.follow() /> },
        )
    };
    view! {
        <div class="stack">
            <div class="row">
                <h2>{tr!(words, "nav.trends")}</h2>
                <span class="hint">{status}</span>
                <div class="row push">
                    <Button
                        class="primary"
                        disabled=move || !session.has_modules()
                        on_press=offer_new
                    >
                        {tr!(words, "trends.new")}
                    </Button>
                    <Show when=move || is_recording.get()>
                        <TaskButton work=move || {
                            client.stop_trend()
                        }>{tr!(words, "trends.stop")}</TaskButton>
                    </Show>
                    <Show when=has_data>
                        <SaveTrendButton />
                    </Show>
                </div>
            </div>
            <Show when=move || is_damaged.get()>
                <Banner tone=Tone::Warning text=tr!(words, "trend.damaged") />
            </Show>
            {move || {
                storage_problem
                    .get()
                    .map(|cause| {
                        view! {
                            <Banner
                                tone=Tone::Bad
                                text=tr!(words, "trend.not-stored", cause = cause)
                            />
                        }
                    })
            }}
            <Show when=has_data fallback=move || view! { <p>{tr!(words, "trends.none")}</p> }>
                <TrendViewer plot viewport />
            </Show>
            <StoredTrends
                shown=Memo::new(move |_| plot.read().id)
                on_opened=move || viewport.show_span(None)
            />
        </div>
    }
}

#[component]
fn SaveTrendButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let csv = use_csv_format();

    // In parts, each handed to the browser, so that a day's recording is never in memory twice.
    let save = async move || {
        let parts = js_sys::Array::new();
        let mut after = None;
        loop {
            let (text, next) = client.trend_csv(after, csv.style()).await?;
            let text = JsValue::from(text);
            let blob = web_sys::Blob::new_with_str_sequence(&js_sys::Array::of1(&text));
            parts.push(&blob.map_or(text, JsValue::from));
            after = next;
            if after.is_none() {
                break;
            }
        }
        files::download_parts("trend", "csv", &parts);

        Ok(())
    };
    view! { <TaskButton work=save>{tr!(words, "page.save-csv")}</TaskButton> }
}
