//! Plotting and recording live values.

mod legend;
mod picker;
mod viewer;

use crate::page::browser::files;
use crate::page::state::{
    repeat_while_shown, tr, use_client, use_csv_format, use_dialogs, use_recording, use_session,
    use_words,
};
use crate::page::widgets::{Button, TaskButton};
use busbench_master::TrendPlot;
use leptos::prelude::*;
use picker::TrendPicker;
use std::time::Duration;
use viewer::TrendViewer;
use wasm_bindgen::JsValue;

const REFRESH_EVERY: Duration = Duration::from_millis(300);
/// The worker thins a trend to this many points across.
const BUCKETS: usize = 400;
const FIRST_SPAN_MS: u64 = 60_000;

#[component]
pub fn TrendsScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let plot = RwSignal::new(TrendPlot::default());
    let span_ms = RwSignal::new(Some(FIRST_SPAN_MS));
    let until = RwSignal::new(None::<u64>);
    repeat_while_shown(REFRESH_EVERY, async move || {
        plot.try_set(
            client
                .plot_trend(span_ms.get(), until.get(), BUCKETS)
                .await?,
        );
        Ok(())
    });
    let has_data = move || !plot.read().series.is_empty();
    let is_recording = Memo::new(move |_| plot.read().is_recording);
    let status = move || {
        is_recording
            .get()
            .then(|| tr!(words, "trends.recording", rows = plot.read().rows))
    };
    let unpause = move || {
        until.try_set(None);
    };
    let offer_new = move || {
        dialogs.open(
            tr!(words, "trends.choose"),
            move || view! { <TrendPicker on_started=unpause /> },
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
                        <SaveTrendButton is_recording />
                    </Show>
                </div>
            </div>
            <Show when=has_data fallback=move || view! { <p>{tr!(words, "trends.none")}</p> }>
                <TrendViewer plot span_ms until />
            </Show>
        </div>
    }
}

#[component]
fn SaveTrendButton(is_recording: Memo<bool>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let csv = use_csv_format();
    let recording = use_recording();
    // In parts, each handed to the browser, so that a day's recording is never in memory twice.
    let save = async move || {
        let goes_on = is_recording.get();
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
        recording.is_unsaved.set_value(goes_on);
        Ok(())
    };
    view! { <TaskButton work=save>{tr!(words, "page.save-csv")}</TaskButton> }
}
