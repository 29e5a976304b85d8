//! A stepper motor: where it is, and moving it.

use super::Open;
use crate::page::prelude::*;
use busbench_devices::motion::Profile;
use busbench_master::Motion;

pub(super) fn panel(open: Open) -> AnyView {
    let (hz, steps, target) = (
        RwSignal::new("500".to_string()),
        RwSignal::new("1000".to_string()),
        RwSignal::new("0".to_string()),
    );
    let go = move |label, motion: fn(f64) -> Motion, amount: RwSignal<String>| {
        Button::new(label).writes().run(async move || {
            calls::move_motor(
                open.id,
                motion(whole_in::<i64>(amount)? as f64),
                number_in(hz)?,
            )
            .await
        })
    };
    let controls = card(
        tr!("motor.move"),
        vec![
            block(
                "row bottom",
                vec![
                    labelled_input(tr!("motor.hz"), hz),
                    jog(open, hz, false),
                    jog(open, hz, true),
                ],
            ),
            block(
                "row bottom",
                vec![
                    labelled_input(tr!("motor.steps"), steps),
                    go(tr!("motor.by"), Motion::By, steps),
                ],
            ),
            block(
                "row bottom",
                vec![
                    labelled_input(tr!("motor.target"), target),
                    go(tr!("motor.to"), Motion::To, target),
                ],
            ),
            row(vec![
                Button::new(tr!("motor.soft-stop"))
                    .on(move || spawn(calls::stop_motor(open.id, false))),
                Button::new(tr!("motor.release")).writes().on(move || {
                    confirm(
                        tr!("motor.release"),
                        tr!("motor.release"),
                        || paragraph(tr!("motor.release-help")),
                        async move || calls::release_motor(open.id).await,
                    )
                }),
            ]),
            hint(tr!("motor.no-watchdog")),
        ],
    );
    let plan = move || {
        Some(Profile::new(
            whole_in::<i64>(steps).ok().filter(|&steps| steps != 0)? as f64,
            number_in(hz).ok().filter(|&hz| hz > 0.0)?,
            &open.values.read(),
        ))
        .filter(|_| open.values.read().contains("motor.max_frequency"))
    };
    let plot = keyed(plan, |plan| {
        plan.map_or_else(|| hint(tr!("motor.no-plan")), profile)
    });
    all(vec![
        state(open),
        block(
            "columns",
            vec![controls, card(tr!("motor.plan"), vec![plot])],
        ),
    ])
}

fn state(open: Open) -> AnyView {
    let tile = |key: &'static str| {
        let Some(param) = open.description.param(key) else {
            return nothing();
        };
        let digits = live_text(move || match open.values.read().get(key) {
            busbench_devices::Value::Number(number) => number::fixed(*number, 0),
            busbench_devices::Value::Flag(true) => tr!("motor.pressed"),
            busbench_devices::Value::Flag(false) => tr!("motor.free"),
            _ => "—".into(),
        });
        let is_stale = move || open.has(|module| module.is_stale);
        let reading = block(
            "row reading",
            vec![
                span("digits", digits),
                span("unit", plain(param.unit.clone())),
            ],
        );
        view! { <div class="channel" class:stale=is_stale role="group" aria-label=say(&param.label)>{span("name", said(&param.label))}{reading}</div> }.into_any()
    };
    block(
        "channels narrow",
        [
            "motor.position",
            "motor.frequency",
            "motor.left_switch",
            "motor.right_switch",
        ]
        .map(tile)
        .into(),
    )
}

/// Moves in short steps for as long as it is held, by mouse, finger or key. If the release is never
/// seen, because the page froze or closed, the motor still stops within one step.
fn jog(open: Open, hz: RwSignal<String>, rightwards: bool) -> AnyView {
    let hold = RwSignal::new(None::<u64>);
    let release = move || {
        if hold.try_update(Option::take).flatten().is_some() {
            spawn(calls::stop_motor(open.id, false));
        }
    };
    let press = move || {
        if hold.get_untracked().is_some() {
            return;
        }
        let began = Some(browser::unix_ms());
        hold.set(began);
        spawn(async move {
            while hold.try_get_untracked() == Some(began) {
                match calls::move_motor(
                    open.id,
                    Motion::Jog { rightwards },
                    untrack(|| number_in(hz))?,
                )
                .await
                {
                    // A stop ends the jog, even though the button is still down.
                    Err(error) if error.code == busbench_master::Code::Cancelled => break,
                    other => other?,
                }
                gloo_timers::future::TimeoutFuture::new(30).await;
            }
            Ok(())
        });
    };
    let on_escape = leptos::prelude::window_event_listener(leptos::ev::keydown, move |event| {
        if event.key() == "Escape" {
            hold.try_set(None);
        }
    });
    on_cleanup(move || on_escape.remove());
    let is_trigger = |event: &leptos::ev::KeyboardEvent| {
        matches!(event.key().as_str(), " " | "Enter") && !event.repeat()
    };
    view! {
        <button type="button" class="jog" disabled=move || !app().in_control.get()
            on:pointerdown=move |event| if event.button() == 0 { press() }
            on:keydown=move |event| if is_trigger(&event) { press() }
            on:pointerup=move |_| release() on:pointerleave=move |_| release() on:pointercancel=move |_| release()
            on:keyup=move |_| release() on:blur=move |_| release()
        >
            {if rightwards { tr!("motor.jog-right") } else { tr!("motor.jog-left") }}
        </button>
    }
    .into_any()
}

fn profile(plan: Profile) -> AnyView {
    // The ramps get their own points, however long the cruise between them.
    let rising = (0..=24).map(|index| plan.ramp_seconds * f64::from(index) / 24.0);
    let times = rising
        .clone()
        .chain(rising.rev().map(|time| (plan.seconds - time) * 0.999_999));
    let points = [(0.0, 0.0)]
        .into_iter()
        .chain(times.map(|time| (time, plan.at(time).1)))
        .chain([(plan.seconds, 0.0)])
        .map(Some)
        .collect();
    let x_labels = [0.0, 0.5, 1.0]
        .map(|part| format!("{} s", number::fixed(plan.seconds * part, 2)))
        .into();
    let chart = Chart {
        name: tr!("motor.plan"),
        x: (0.0, plan.seconds),
        x_labels,
        y_unit: "Hz".into(),
        limits: Vec::new(),
        traces: vec![Trace { style: 0, points }],
    };
    all(vec![
        paragraph(tr!(
            "motor.duration",
            seconds = number::fixed(plan.seconds, 2),
            hz = number::fixed(plan.peak_hz, 0)
        )),
        chart.view(),
    ])
}
