//! The bus doctor's findings, the counters behind them, and the timing that can be set.

use crate::page::shared::diagnosis::DiagnosisBanner;
use crate::page::shared::names::name_of;
use crate::page::state::{Tone, tr, use_client, use_library, use_session, use_toasts, use_words};
use crate::page::widgets::{
    Banner, Card, Fact, Form, Hint, TaskButton, TextField, field_text, whole_in,
};
use busbench_master::{Diagnosis, ModuleId, Timing};
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn HealthPanel() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let library = use_library();
    let timing = Memo::new(move |_| library.read().timing);
    let diagnoses = session.part(|state| state.diagnoses.clone());
    let finding = move |diagnosis: Diagnosis| view! { <DiagnosisBanner diagnosis /> };
    let has_answers = session.part(|state| state.counters.answers > 0);
    let verdict = move || {
        if !session.is_open() || !diagnoses.read().is_empty() {
            return None;
        }
        Some(match has_answers.get() {
            true => view! { <Banner tone=Tone::Good text=tr!(words, "health.fine") /> },
            false => view! { <Banner tone=Tone::Info text=tr!(words, "top.no-answers") /> },
        })
    };
    view! {
        {verdict}
        <For
            each=move || diagnoses.get()
            key=|diagnosis| format!("{diagnosis:?}")
            children=finding
        />
        <div class="columns thirds">
            <Card title=tr!(
                words, "health.timing"
            )>{move || view! { <TimingForm timing=timing.get() /> }}</Card>
            <Card title=tr!(words, "health.counters")>
                <Totals />
            </Card>
            <Card title=tr!(words, "health.latency")>
                <Latencies />
            </Card>
        </div>
    }
}

#[component]
fn Totals() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let counters = session.part(|state| state.counters);
    view! {
        <dl class="facts">
            <Fact name=tr!(words, "health.requests")>{move || counters.get().requests}</Fact>
            <Fact name=tr!(words, "health.answers")>{move || counters.get().answers}</Fact>
            <Fact name=tr!(words, "health.timeouts")>{move || counters.get().timeouts}</Fact>
            <Fact name=tr!(words, "health.garbled")>{move || counters.get().garbled}</Fact>
            <Fact name=tr!(words, "health.late")>{move || counters.get().late}</Fact>
            <Fact name=tr!(words, "health.junk")>{move || counters.get().junk_bytes}</Fact>
            <Fact name=tr!(words, "health.echoes")>{move || counters.get().echoes}</Fact>
            <Fact name=tr!(words, "health.framing")>{move || counters.get().framing_errors}</Fact>
            <Fact name=tr!(words, "health.foreign")>{move || counters.get().foreign}</Fact>
        </dl>
    }
}

#[component]
fn Latencies() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let named = move || {
        session
            .modules
            .read()
            .iter()
            .map(|module| (module.id, name_of(words, module)))
            .collect::<Vec<_>>()
    };
    let fact = move |(id, name): (ModuleId, String)| {
        let latencies = session.part(|state| state.latencies_ms.clone());
        let latency = move || match latencies.read().get(&id).copied() {
            Some(ms) => format!("{ms} ms"),
            None => "—".into(),
        };
        view! { <Fact name>{latency}</Fact> }
    };
    view! {
        <dl class="facts">
            <For each=named key=Clone::clone children=fact />
        </dl>
    }
}

#[component]
fn TimingForm(timing: Timing) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let poll = field_text(timing.poll_ms);
    let gap = field_text(timing.gap_ms);
    let timeout = field_text(
        timing
            .timeout_ms
            .map(|ms| ms.to_string())
            .unwrap_or_default(),
    );
    let apply = async move || {
        let timeout_ms = if timeout.get().trim().is_empty() {
            None
        } else {
            Some(whole_in(timeout)?)
        };
        client
            .set_timing(Timing {
                poll_ms: whole_in(poll)?,
                gap_ms: whole_in(gap)?,
                timeout_ms,
            })
            .await?;
        toasts.show(Tone::Good, text!("health.timing-set"));
        Ok(())
    };
    view! {
        <Form class="stack">
            <div class="row bottom short">
                <TextField label=tr!(words, "health.poll") text=poll />
                <TextField label=tr!(words, "health.gap") text=gap />
                <TextField label=tr!(words, "health.timeout") text=timeout />
                <TaskButton submit=true work=apply>
                    {tr!(words, "channel.set")}
                </TaskButton>
            </div>
            <Hint text=tr!(words, "health.timeout-help") />
        </Form>
    }
}
