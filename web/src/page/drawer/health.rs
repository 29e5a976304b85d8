//! The bus doctor's findings, the counters behind them, and the timing that can be set.

use crate::page::module::name_of;
use crate::page::prelude::*;
use busbench_master::{Cause, Counters, Diagnosis, Timing};

pub fn panel() -> AnyView {
    let (diagnoses, counters) = (
        app().part(|session| session.diagnoses.clone()),
        app().part(|session| session.counters),
    );
    let findings = keyed(
        move || diagnoses.get(),
        |diagnoses| {
            let finding = |diagnosis: &Diagnosis| {
                let (sign, cure) = diagnosis.words();
                note(
                    if diagnosis.cause == Cause::Echo {
                        Tone::Info
                    } else {
                        Tone::Warning
                    },
                    format!("{} {}", say(&sign), say(&cure)),
                )
            };
            if diagnoses.is_empty() {
                note(Tone::Good, tr!("health.fine"))
            } else {
                all(diagnoses.iter().map(finding).collect())
            }
        },
    );
    let counter = |name, pick: fn(&Counters) -> u64| {
        (name, live_text(move || pick(&counters.read()).to_string()))
    };
    let totals = facts(vec![
        counter(tr!("health.requests"), |own| own.requests),
        counter(tr!("health.answers"), |own| own.answers),
        counter(tr!("health.timeouts"), |own| own.timeouts),
        counter(tr!("health.garbled"), |own| own.garbled),
        counter(tr!("health.late"), |own| own.late),
        counter(tr!("health.junk"), |own| own.junk_bytes),
        counter(tr!("health.echoes"), |own| own.echoes),
        counter(tr!("health.framing"), |own| own.framing_errors),
        counter(tr!("health.foreign"), |own| own.foreign),
    ]);
    let ids = || {
        app()
            .modules
            .read()
            .iter()
            .map(|module| (module.id, name_of(module)))
            .collect::<Vec<_>>()
    };
    let latencies = keyed(ids, |modules| {
        let latency = |id| {
            live_text(move || {
                app()
                    .modules
                    .read()
                    .iter()
                    .find(|module| module.id == id)
                    .and_then(|module| module.latency_ms)
                    .map_or("—".into(), |ms| format!("{ms} ms"))
            })
        };
        facts(
            modules
                .into_iter()
                .map(|(id, name)| (name, latency(id)))
                .collect(),
        )
    });
    all(vec![
        findings,
        block(
            "columns thirds",
            vec![
                card(tr!("health.timing"), vec![timing()]),
                card(tr!("health.counters"), vec![totals]),
                card(tr!("health.latency"), vec![latencies]),
            ],
        ),
    ])
}

fn timing() -> AnyView {
    let now = app().library.read().timing;
    let [poll, gap, timeout] = [Some(now.poll_ms), Some(now.gap_ms), now.timeout_ms]
        .map(|ms| RwSignal::new(ms.map(|ms| ms.to_string()).unwrap_or_default()));
    let apply = Button::new(tr!("channel.set")).submit().run(async move || {
        let timeout_ms = if timeout.read().trim().is_empty() {
            None
        } else {
            Some(whole_in(timeout)?)
        };
        calls::set_timing(Timing {
            poll_ms: whole_in(poll)?,
            gap_ms: whole_in(gap)?,
            timeout_ms,
        })
        .await?;
        app().toast(Tone::Good, text!("health.timing-set"));
        Ok(())
    });
    let fields = vec![
        labelled_input(tr!("health.poll"), poll),
        labelled_input(tr!("health.gap"), gap),
        labelled_input(tr!("health.timeout"), timeout),
        apply,
    ];
    form(
        "stack",
        vec![
            block("row bottom short", fields),
            hint(tr!("health.timeout-help")),
        ],
    )
}
