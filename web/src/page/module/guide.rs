//! A calibration or loop check under way: its question, and what it has found so far.

use crate::page::prelude::*;
use crate::page::records;
use crate::page::sidebar::minutes_and_seconds;
use busbench_devices::Value;
use busbench_master::{Guide, RecordKind, Reply, Step};

pub(super) fn panel() -> AnyView {
    let guide = app().part(|session| session.guide.clone());
    let question = keyed(
        move || guide.get().map(|guide| (guide.question, guide.step)),
        move |_| guide.get().map_or_else(nothing, question),
    );
    let countdown = live_text(move || {
        guide
            .read()
            .as_ref()
            .and_then(|guide| guide.seconds_left)
            .map(|left| tr!("guide.time-left", time = minutes_and_seconds(left)))
            .unwrap_or_default()
    });
    let name = guide.get().map(|guide| {
        format!(
            "{} · {}",
            say(&guide.record.title()),
            guide.record.channel.map_or(guide.record.key, |channel| tr!(
                "module.channel",
                channel = channel
            ))
        )
    });
    let results = keyed(
        move || guide.get().map(|guide| guide.record),
        |record| record.map_or_else(nothing, |record| records::results(&record)),
    );
    let footer = row(vec![
        Button::new(tr!("guide.cancel")).run(calls::cancel_guide),
        span("push countdown", countdown),
    ]);
    block(
        "columns",
        vec![
            card(
                name.unwrap_or_default(),
                vec![block("question stack", vec![question]), footer],
            ),
            card(tr!("guide.so-far"), vec![results]),
        ],
    )
}

fn question(guide: Guide) -> AnyView {
    let (number, record) = (guide.question, &guide.record);
    let replying = move |reply: Reply| async move || calls::reply(number, reply.clone()).await;
    let stage = match (guide.step, record.kind) {
        (Step::Working, _) => return hint(tr!("guide.working")),
        (Step::Review, _) => {
            let verdict = if record.passed {
                note(Tone::Good, tr!("guide.within"))
            } else {
                note(Tone::Bad, tr!("guide.outside"))
            };
            let explanation = if guide.seconds_left.is_some() {
                tr!("guide.review-pre")
            } else {
                tr!("guide.review")
            };
            return all(vec![
                verdict,
                paragraph(explanation),
                row(vec![
                    Button::new(tr!("guide.save"))
                        .primary()
                        .run(replying(Reply::Save)),
                ]),
            ]);
        }
        (Step::Apply { level }, _) => tr!("guide.apply", level = record.range.show(level)),
        (Step::Trim { expected, .. }, _) => tr!("guide.trim", level = record.range.show(expected)),
        (Step::Measure { expected }, RecordKind::LoopCheck) => {
            tr!("guide.measure", level = record.range.show(expected))
        }
        (Step::Measure { expected }, _) => {
            let series = if record.as_found.len() < 5 {
                tr!("record.as-found")
            } else {
                tr!("record.as-left")
            };
            format!(
                "{series}. {}",
                tr!("guide.measure", level = record.range.show(expected))
            )
        }
    };
    let (typed, input) = (
        RwSignal::new(String::new()),
        NodeRef::<leptos::html::Input>::new(),
    );
    Effect::new(move || drop(input.get().map(|input| input.focus())));
    let entry = view! { <input node_ref=input type="text" inputmode="decimal" autocomplete="off" prop:value=move || typed.get() on:input=move |event| typed.set(event_target_value(&event)) /> };
    let enter = Button::new(tr!("guide.enter"))
        .submit()
        .run(async move || calls::reply(number, Reply::Reading(Value::Text(typed.get()))).await);
    let (station, channel) = (record.station, record.channel.unwrap_or(0));
    let virtual_meter =
        (record.simulated && !matches!(guide.step, Step::Apply { .. })).then(|| {
            Button::new(tr!("guide.virtual-meter")).run(async move || {
                typed.try_set(
                    calls::simulator_meter(station, channel)
                        .await?
                        .map(|reading| busbench_text::number::fixed(reading, 4))
                        .unwrap_or_default(),
                );
                input
                    .try_get_untracked()
                    .flatten()
                    .map(|input| input.focus());
                Ok(())
            })
        });
    let by_hand = if let Step::Trim { code, .. } = guide.step {
        let nudge = |counts: i32| {
            Button::new(format!("{counts:+}").replace('-', "−")).run(replying(Reply::Nudge(counts)))
        };
        let nudges = [-1000, -100, -10, -1, 1, 10, 100, 1000]
            .map(nudge)
            .into_iter()
            .chain([Button::new(tr!("guide.keep")).run(replying(Reply::Keep))]);
        all(vec![
            hint(tr!("guide.by-hand", code = code)),
            block("chips", nudges.collect()),
        ])
    } else {
        nothing()
    };
    let fields = [
        field(
            tr!("guide.reading", unit = &record.range.unit),
            entry.into_any(),
        ),
        enter,
    ]
    .into_iter()
    .chain(virtual_meter);
    all(vec![
        paragraph(stage),
        guide
            .complaint
            .as_ref()
            .map_or_else(nothing, |complaint| note(Tone::Bad, say(complaint))),
        form("row bottom", fields.collect()),
        by_hand,
    ])
}
