//! A calibration or loop check under way: its question, and what it has found so far.

use super::open::use_open_module;
use crate::page::browser::clock;
use crate::page::shared::names::channel_name;
use crate::page::shared::readings::{meter_digits, signed};
use crate::page::shared::records::RecordResults;
use crate::page::state::{Tone, tr, use_client, use_session, use_words};
use crate::page::widgets::{Banner, Banners, Card, Field, Form, Hint, TaskButton, field_text};
use busbench_devices::Value;
use busbench_master::{Guide, RecordKind, Reply, Step};
use busbench_text::text;
use leptos::either::EitherOf3;
use leptos::prelude::*;

/// A calibration measures this many points before it changes anything.
const AS_FOUND_POINTS: usize = 5;
const NUDGES: [i32; 8] = [-1000, -100, -10, -1, 1, 10, 100, 1000];

#[component]
pub fn GuidePanel() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let guide = session.part(|state| state.guide.clone());
    let record = session.part(|state| state.guide.as_ref().map(|guide| guide.record.clone()));
    let title = move || {
        let record = record.get()?;
        let subject = record.channel.map_or(record.key.clone(), |channel| {
            channel_name(words, None, channel)
        });
        Some(format!("{} · {subject}", words.say(&record.title())))
    };
    let countdown = move || {
        let seconds = guide.read().as_ref()?.seconds_left?;
        Some(tr!(
            words,
            "guide.time-left",
            time = clock::minutes_and_seconds(seconds)
        ))
    };
    view! {
        <div class="columns">
            <div class="card stack">
                <h3>{title}</h3>
                <div class="question stack">
                    <For
                        each=move || guide.get()
                        key=|guide| (guide.question, guide.step == Step::Working)
                        let:guide
                    >
                        <Question guide />
                    </For>
                </div>
                <div class="row">
                    <TaskButton work=move || {
                        client.cancel_guide()
                    }>{tr!(words, "guide.cancel")}</TaskButton>
                    <span class="push countdown">{countdown}</span>
                </div>
            </div>
            <Card title=tr!(
                words, "guide.so-far"
            )>{move || record.get().map(|record| view! { <RecordResults record /> })}</Card>
        </div>
    }
}

#[component]
fn Question(guide: Guide) -> impl IntoView {
    let words = use_words();
    let record = &guide.record;
    let task = match guide.step {
        Step::Working => return EitherOf3::A(view! { <Hint text=tr!(words, "guide.working") /> }),
        Step::Review => {
            return EitherOf3::B(
                view! { <Review question=guide.question has_passed=record.passed /> },
            );
        }
        Step::Apply { level } => tr!(words, "guide.apply", level = record.range.show(level)),
        Step::Trim { expected, .. } => {
            tr!(words, "guide.trim", level = record.range.show(expected))
        }
        Step::Measure { expected } => {
            let task = tr!(words, "guide.measure", level = record.range.show(expected));
            match record.kind {
                RecordKind::LoopCheck => task,
                _ if record.as_found.len() < AS_FOUND_POINTS => {
                    format!("{}. {task}", tr!(words, "record.as-found"))
                }
                _ => format!("{}. {task}", tr!(words, "record.as-left")),
            }
        }
    };
    let by_hand = match guide.step {
        Step::Trim { code, .. } => Some(view! { <TrimByHand question=guide.question code /> }),
        _ => None,
    };
    let complaint = guide.complaint.clone();
    EitherOf3::C(view! {
        <p>{task}</p>
        <Banners tone=Tone::Bad texts=complaint />
        <ReadingForm guide />
        {by_hand}
    })
}

#[component]
fn Review(question: u64, has_passed: bool) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let open = use_open_module();
    let (tone, text) = if has_passed {
        (Tone::Good, tr!(words, "guide.within"))
    } else {
        (Tone::Bad, tr!(words, "guide.outside"))
    };
    let guidance = open.description().family().guidance();
    let effect = guidance.calibration_review.unwrap_or(text!("guide.review"));
    view! {
        <Banner tone text />
        <p>{words.say(&effect)}</p>
        <div class="row">
            <TaskButton class="primary" work=move || client.reply(question, Reply::Save)>
                {tr!(words, "guide.save")}
            </TaskButton>
        </div>
    }
}

#[component]
fn ReadingForm(guide: Guide) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let Guide {
        question,
        step,
        record,
        ..
    } = guide;
    let typed = field_text("");
    let input = NodeRef::<leptos::html::Input>::new();
    let focus = move || {
        if let Some(input) = input.try_get().flatten() {
            input.focus().ok();
        }
    };
    Effect::new(focus);
    let has_virtual_meter = record.simulated && !matches!(step, Step::Apply { .. });
    let read_virtual_meter = async move || {
        let reading = client
            .simulator_meter(record.station, record.channel.unwrap_or(0))
            .await?;
        typed.try_set(reading.map(meter_digits).unwrap_or_default());
        focus();
        Ok(())
    };
    let label = tr!(words, "guide.reading", unit = &record.range.unit);
    let enter = move || client.reply(question, Reply::Reading(Value::Text(typed.get_untracked())));
    view! {
        <Form class="row bottom">
            <Field label>
                <input
                    node_ref=input
                    type="text"
                    inputmode="decimal"
                    autocomplete="off"
                    bind:value=typed
                />
            </Field>
            <TaskButton submit=true work=enter>
                {tr!(words, "guide.enter")}
            </TaskButton>
            <Show when=move || has_virtual_meter>
                <TaskButton work=read_virtual_meter>{tr!(words, "guide.virtual-meter")}</TaskButton>
            </Show>
        </Form>
    }
}

#[component]
fn TrimByHand(question: u64, code: u16) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let nudge = move |counts: i32| {
        view! {
            <TaskButton work=move || {
                client.reply(question, Reply::Nudge(counts))
            }>{signed(counts.into())}</TaskButton>
        }
    };
    view! {
        <Hint text=tr!(words, "guide.by-hand", code = code) />
        <div class="chips">
            {NUDGES.map(nudge)}
            <TaskButton work=move || {
                client.reply(question, Reply::Keep)
            }>{tr!(words, "guide.keep")}</TaskButton>
        </div>
    }
}
