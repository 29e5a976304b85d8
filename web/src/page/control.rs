//! Taking control, giving it up, and the buttons that stop things.

use super::prelude::*;
use busbench_devices::{Family, advice};
use busbench_master::{LinkState, SafeLevels};
use leptos::prelude::window;
use wasm_bindgen::prelude::*;

pub fn controls() -> AnyView {
    let app = app();
    let (is_open, patterns) = (
        app.part(|session| session.link == LinkState::Open),
        app.part(|session| session.patterns.len()),
    );
    let stop_patterns = when(
        move || patterns.get() > 0,
        move || {
            Button::with(live_text(move || {
                tr!("control.stop-patterns", count = patterns.get())
            }))
            .on(|| spawn(calls::stop_patterns()))
        },
    );
    let all_safe = when(
        move || app.in_control.get(),
        || Button::new(tr!("control.all-safe")).on(offer_safe_levels),
    );
    let toggle = move |_| {
        if app.in_control.get_untracked() {
            let_go(tr!("control.give-up"), async || calls::control(false).await);
        } else {
            spawn(calls::control(true));
        }
    };
    let switch = view! {
        <button class="switch" type="button" role="switch" aria-checked=move || app.in_control.get().to_string() disabled=move || !is_open.get() on:click=toggle>
            <span class="track" aria-hidden="true"></span>{tr!("control.take")}
        </button>
    };
    all(vec![
        stop_patterns,
        all_safe,
        motor_stop(),
        switch.into_any(),
    ])
}

fn has_motor() -> bool {
    let is_motor = |module: &ModuleView| {
        module
            .description
            .as_deref()
            .and_then(describe)
            .is_some_and(|own| own.family == Some(Family::WadStep))
    };
    app().modules.read().iter().any(is_motor)
}

/// Never disabled and never busy: a second press sends a second stop.
pub fn motor_stop() -> AnyView {
    when(has_motor, || {
        Button::new(tr!("motor.stop-now"))
            .class("danger")
            .on(|| spawn(calls::stop_motors()))
    })
}

pub fn guard_the_window() {
    leptos::prelude::window_event_listener(leptos::ev::keydown, |event| {
        if event.key() == "Escape" && !event.repeat() && untrack(has_motor) {
            spawn(calls::stop_motors());
        }
    });
    // A browser shows only its own words here, so ours are put on the page behind them.
    let on_leave =
        Closure::<dyn Fn(web_sys::BeforeUnloadEvent)>::new(|event: web_sys::BeforeUnloadEvent| {
            if app().in_control.get_untracked() {
                event.prevent_default();
                open_dialog(tr!("control.if-closed"), handover);
            } else if super::trends::has_unsaved_recording() {
                event.prevent_default();
            }
        });
    window().set_onbeforeunload(Some(on_leave.into_js_value().unchecked_ref()));
}

/// Does `work`, which ends control, after saying what the outputs will then do.
pub fn let_go(action: String, work: impl AsyncFn() -> Result<()> + Clone + Send + Sync + 'static) {
    if app().in_control.get_untracked() {
        confirm(tr!("control.what-next"), action, handover, work);
    } else {
        spawn(async move { work().await });
    }
}

fn handover() -> AnyView {
    let app = app();
    let fates = memo(move || {
        let fate = |module: &ModuleView| {
            let fate = advice::handover(
                describe(module.description.as_ref()?)?,
                &app.values_of(module.id),
            )?;
            let unsaved = if module.unsaved.is_empty() {
                String::new()
            } else {
                tr!("control.unsaved")
            };
            Some([
                super::module::name_of(module),
                format!("{} {unsaved}", say(&fate)),
            ])
        };
        app.modules
            .read()
            .iter()
            .filter_map(fate)
            .collect::<Vec<_>>()
    });
    let is_busy = app.part(|session| !session.patterns.is_empty() || session.guide.is_some());
    let list = live(move || match fates.get() {
        fates if fates.is_empty() => paragraph(tr!("control.no-outputs")),
        fates => table(
            vec![tr!("column.module"), tr!("control.fate")],
            fates
                .into_iter()
                .map(|cells| cells.map(plain).into())
                .collect(),
        ),
    });
    all(vec![
        when(
            move || is_busy.get(),
            || note(Tone::Warning, tr!("control.ends-work")),
        ),
        list,
    ])
}

/// Shows what each output will get before anything is written: a safe value may never have been set.
fn offer_safe_levels() {
    let body = || {
        let plan = RwSignal::new(None::<SafeLevels>);
        spawn(async move {
            calls::safe_levels()
                .await
                .map(|levels| drop(plan.try_set(Some(levels))))
        });
        let listing = live(move || {
            let Some(plan) = plan.get() else {
                return hint(tr!("page.reading"));
            };
            let line = |(id, levels): &(ModuleId, busbench_devices::Values)| {
                let (module, values) =
                    untrack(|| Some((app().module(*id)?, app().values_of(*id))))?;
                let params = describe(module.description.as_ref()?)?
                    .params()
                    .iter()
                    .filter(|param| levels.contains(&param.key));
                let levels = params.map(|param| {
                    text!(
                        "handover.channel",
                        channel = param.channel.unwrap_or(0),
                        value = param.show(levels.get(&param.key), &values)
                    )
                });
                Some(vec![
                    plain(super::module::name_of(&module)),
                    said(&levels.collect()),
                ])
            };
            let problems = plan
                .problems
                .iter()
                .map(|problem| note(Tone::Warning, say(problem)));
            stack(
                [table(
                    vec![tr!("column.module"), tr!("label.safe_value")],
                    plan.levels.iter().filter_map(line).collect(),
                )]
                .into_iter()
                .chain(problems)
                .collect(),
            )
        });
        all(vec![paragraph(tr!("control.all-safe-help")), listing])
    };
    confirm(
        tr!("control.all-safe"),
        tr!("control.go-safe"),
        body,
        async || {
            match calls::go_safe().await? {
                problems if problems.is_empty() => {
                    app().toast(Tone::Good, text!("control.is-safe"))
                }
                problems => app().toast(
                    Tone::Warning,
                    text!("control.partly-safe", problems = Text::List(problems)),
                ),
            }
            Ok(())
        },
    );
}
