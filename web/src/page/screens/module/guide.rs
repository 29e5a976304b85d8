//! A calibration or loop check under way: its question, and what it has found so far.

use crate::page::browser::clock;
use crate::page::shared::names::record_subject;
use crate::page::shared::open_module::use_open_module;
use crate::page::shared::readings::{meter_digits, signed};
use crate::page::shared::records::RecordResults;
use crate::page::state::{Tone, Words, tr, use_client, use_session, use_words};
use crate::page::widgets::{Banner, Banners, Card, Field, Form, Hint, TaskButton, field_text};
use busbench_devices::Value;
use busbench_master::{Guide, Judgement, RecordKind, Reply, Stage, Step};
use busbench_text::text;
use leptos::either::EitherOf5;
use leptos::prelude::*;

const NUDGES: [i32; 8] = [-1000, -100, -10, -1, 1, 10, 100, 1000];

#[component]
pub fn GuidePanel() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let guide = session.part(|state| state.guide.clone());
    let record = session.part(|state| state.guide.as_ref().map(|guide| guide.record.clone()));
    let title = move || {
        let record = record.get()?;
        Some(format!(
            "{} · {}",
            words.say(&record.title()),
            record_subject(words, &record)
        ))
    };
    let countdown = move || {
        let seconds = guide.read().as_ref()?.seconds_left?;
        Some(tr!(
            words,
            "guide.time-left",
            time = clock::minutes_and_seconds(seconds)
        ))
    };
    let after_point = move |(stage, index): (Stage, usize)| {
        view! { <RetakeButton guide stage index /> }.into_any()
    };
    view! {
        <div class="columns">
            <div class="card stack">
                <div class="row">
                    <h3>{title}</h3>
                    <span class="push hint">
                        {move || guide.read().as_ref().map(|guide| progress(words, guide))}
                    </span>
                </div>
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
                    <EndButton guide />
                    <span class="push countdown">{countdown}</span>
                </div>
            </div>
            <Card title=tr!(
                words, "guide.so-far"
            )>
                {move || record.get().map(|record| view! { <RecordResults record after_point /> })}
            </Card>
        </div>
    }
}

fn progress(words: Words, guide: &Guide) -> String {
    let step = tr!(
        words,
        "guide.step",
        number = guide.progress.number,
        of = guide.progress.of
    );
    match guide.channel.of {
        1 => step,
        of => tr!(
            words,
            "guide.channel-step",
            number = guide.channel.number,
            of = of,
            step = step
        ),
    }
}

/// Its words say what will and will not be undone.
#[component]
fn EndButton(guide: Memo<Option<Guide>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let wording = Memo::new(move |_| {
        let guide = guide.get()?;
        Some(if guide.is_saved {
            (
                tr!(words, "guide.stop-measuring"),
                Some(tr!(words, "guide.is-saved")),
            )
        } else if guide.channel.number > 1 {
            (
                tr!(words, "guide.end-run"),
                Some(tr!(words, "guide.earlier-stay")),
            )
        } else {
            (tr!(words, "guide.cancel"), None)
        })
    });
    view! {
        <TaskButton work=move || {
            client.cancel_guide()
        }>{move || wording.get().map(|(label, _)| label)}</TaskButton>
        <span class="hint">{move || wording.get().and_then(|(_, help)| help)}</span>
    }
}

#[component]
fn RetakeButton(guide: Memo<Option<Guide>>, stage: Stage, index: usize) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let question = Memo::new(move |_| {
        let guide = guide
            .get()
            .filter(|guide| guide.stage == Some(stage) && guide.may_retake(index))?;
        Some(guide.question)
    });
    let is_in_hand = Memo::new(move |_| {
        guide
            .read()
            .as_ref()
            .is_some_and(|guide| guide.stage == Some(stage))
    });
    let retake = move || {
        client.reply(
            question.get_untracked().unwrap_or_default(),
            Reply::Retake(index),
        )
    };
    view! {
        <Show when=move || is_in_hand.get()>
            <TaskButton class="quiet small" disabled=move || question.get().is_none() work=retake>
                {tr!(words, "guide.retake")}
            </TaskButton>
        </Show>
    }
}

#[component]
fn Question(guide: Guide) -> impl IntoView {
    let words = use_words();
    let (record, question) = (&guide.record, guide.question);
    let task = match guide.step {
        Step::Working => return EitherOf5::A(view! { <Hint text=tr!(words, "guide.working") /> }),
        Step::Review => return EitherOf5::B(view! { <Review guide /> }),
        Step::Connect => {
            let request = tr!(
                words,
                "guide.connect",
                channel = record_subject(words, record)
            );
            return EitherOf5::C(view! { <GoOn question request /> });
        }
        Step::Confirm => {
            return EitherOf5::D(view! { <GoOn question request=tr!(words, "guide.confirm") /> });
        }
        Step::Apply { level } => tr!(words, "guide.apply", level = record.range.show(level)),
        Step::Trim { expected, .. } => {
            tr!(words, "guide.trim", level = record.range.show(expected))
        }
        Step::Measure { expected } => {
            let task = tr!(words, "guide.measure", level = record.range.show(expected));
            match guide
                .stage
                .filter(|_| record.kind == RecordKind::Calibration)
            {
                Some(stage) => format!("{}. {task}", words.say(&record.stage_name(stage))),
                None => task,
            }
        }
    };
    let by_hand = match guide.step {
        Step::Trim {
            code, has_reading, ..
        } => Some(view! { <TrimByHand question code has_reading /> }),
        _ => None,
    };
    let complaint = guide.complaint.clone();
    EitherOf5::E(view! {
        <p>{task}</p>
        <Banners tone=Tone::Bad texts=complaint />
        <ReadingForm guide />
        {by_hand}
    })
}

#[component]
fn GoOn(question: u64, request: String) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    view! {
        <p>{request}</p>
        <div class="row">
            <TaskButton class="primary" work=move || client.reply(question, Reply::GoOn)>
                {tr!(words, "unit-check.go-on")}
            </TaskButton>
        </div>
    }
}

#[component]
fn Review(guide: Guide) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let open = use_open_module();
    let question = guide.question;
    let (tone, text) = match guide.record.judgement() {
        Judgement::Pass => (Tone::Good, tr!(words, "guide.within")),
        Judgement::Incomplete => (Tone::Info, tr!(words, "guide.ends-within")),
        Judgement::Fail => (Tone::Bad, tr!(words, "guide.outside")),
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
            <TaskButton work=move || {
                client.reply(question, Reply::Again)
            }>{tr!(words, "guide.trim-again")}</TaskButton>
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
fn TrimByHand(question: u64, code: u16, has_reading: bool) -> impl IntoView {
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
        <Show when=move || has_reading>
            <div class="row">
                <TaskButton class="quiet" work=move || client.reply(question, Reply::Again)>
                    {tr!(words, "guide.take-back")}
                </TaskButton>
            </div>
        </Show>
        <Hint text=tr!(words, "guide.by-hand", code = code) />
        <div class="chips">
            {NUDGES.map(nudge)}
            <TaskButton work=move || {
                client.reply(question, Reply::Keep)
            }>{tr!(words, "guide.keep")}</TaskButton>
        </div>
    }
}
