//! Live inputs and outputs, and driving the outputs by hand.

use super::{Open, value_name};
use crate::page::prelude::*;
use busbench_devices::{Kind, Param, Range, Role, Value, advice, channel_key};

pub(super) fn panel(open: Open) -> AnyView {
    let keys = move || {
        open.offered(&[Role::Output, Role::Input])
            .iter()
            .map(|param| param.key.as_str())
            .collect::<Vec<_>>()
    };
    let cards = keyed(keys, move |keys| {
        block(
            "channels",
            keys.into_iter()
                .filter_map(|key| open.description.param(key))
                .map(|param| channel(open, param))
                .collect(),
        )
    });
    let statuses: Vec<_> = open
        .offered(&[Role::Status])
        .into_iter()
        .map(|param| {
            (
                say(&param.full_label()),
                live_text(move || open.show(param)),
            )
        })
        .collect();
    let has_outputs = open.description.with_role(Role::Output).next().is_some();
    let invitation = when(
        move || has_outputs && !app().in_control.get(),
        || hint(tr!("channel.read-only")),
    );
    let lacks_ranges = move || {
        open.description.param("order_code").is_some()
            && open
                .offered(&[Role::Output])
                .iter()
                .all(|param| param.range(&open.values.read()).is_none())
    };
    all(vec![
        when(lacks_ranges, move || order_code(open)),
        cards,
        block(
            "row statuses",
            vec![invitation, block("push", vec![facts(statuses)])],
        ),
    ])
}

/// Nothing can be done with an ECO until its ranges are known, so it asks up front.
fn order_code(open: Open) -> AnyView {
    let code = RwSignal::new(String::new());
    let state = Button::new(tr!("channel.state-ranges"))
        .submit()
        .run(async move || {
            calls::write(
                open.id,
                [("order_code", Value::Text(code.get()))]
                    .into_iter()
                    .collect(),
            )
            .await
            .map(drop)
        });
    banner(
        Tone::Info,
        tr!("channel.needs-order-code"),
        vec![form(
            "row bottom",
            vec![labelled_input(tr!("label.order_code"), code), state],
        )],
    )
}

fn channel(open: Open, param: &'static Param) -> AnyView {
    let value = memo(move || open.values.read().get(&param.key).clone());
    let range = memo(move || param.range(&open.values.read()));
    let is_stale =
        memo(move || open.has(|module| module.is_stale || module.stale_keys.contains(&param.key)));
    let range_name = move || {
        param.channel.and_then(|channel| {
            open.values
                .read()
                .of_channel(channel, "range")
                .text()
                .map(String::from)
        })
    };
    let is_off = memo(move || range_name().as_deref() == Some("off"));
    let name = move || value_name(open.module.read().as_ref(), param);
    let about = live_text(move || {
        let terminal = param.channel.and_then(|channel| {
            advice::terminal_name(open.description, channel, &open.values.read())
        });
        let span = match (
            range_name().filter(|name| Range::parse(name).is_some()),
            range.get(),
        ) {
            (Some(name), _) => name,
            (None, Some(range)) => range.to_string(),
            (None, None) if param.kind != Kind::Level || is_off.get() => String::new(),
            (None, None) => tr!("channel.range-unknown"),
        };
        terminal.map_or(span.clone(), |terminal| {
            format!("{span} · {}", say(&terminal))
        })
    });
    let digits = live_text(move || match (value.get(), range.get()) {
        _ if is_off.get() => tr!("choice.off"),
        (Value::Number(level), Some(range)) => number::fixed(level, range.decimals()),
        (Value::Number(level), None) => number::shortest(level),
        _ => open.show(param),
    });
    let unit = live_text(move || {
        if is_off.get() {
            String::new()
        } else {
            param.unit(&open.values.read())
        }
    });
    let percent = memo(move || {
        Some(
            range
                .read()
                .as_ref()?
                .percent_of(value.read().number()?)
                .clamp(0.0, 100.0),
        )
    });
    let has_slider = matches!(param.kind, Kind::Level | Kind::Number);
    let can_drive = move || {
        param.role == Role::Output
            && app().in_control.get()
            && !is_stale.get()
            && (range.read().is_some() || !has_slider)
    };
    view! {
        <div class="channel" class:stale=move || is_stale.get() class:idle=move || is_off.get() role="group" aria-label=name>
            <div class="row">{span("name", live_text(name))}{span("hint push", about)}</div>
            <div class="row reading">{span("digits", digits)}{span("unit", unit)}{block("row push", vec![marks(open, param, is_stale)])}</div>
            <div class="bar" hidden=move || has_slider && can_drive()><div style:width=move || format!("{:.1}%", percent.get().unwrap_or(0.0))></div></div>
            {when(can_drive, move || drive(open, param, range, percent))}
            {keyed(move || advice::doubt(open.description, param, &open.values.read()), |doubt| doubt.map_or_else(nothing, |doubt| note(Tone::Warning, say(&doubt))))}
        </div>
    }
    .into_any()
}

fn marks(open: Open, param: &'static Param, is_stale: Memo<bool>) -> AnyView {
    let patterns = app().part(|session| {
        session
            .patterns
            .iter()
            .map(|pattern| pattern.output.clone())
            .collect::<Vec<_>>()
    });
    let marks = move || {
        let values = open.values.read();
        let faults = open
            .description
            .with_role(Role::Fault)
            .filter(|fault| fault.channel.is_some() && fault.channel == param.channel);
        let mut marks: Vec<(Tone, String)> = faults
            .filter(|fault| values.get(&fault.key).is_on())
            .map(|fault| (Tone::Bad, say(&fault.label)))
            .collect();
        marks.extend(is_stale.get().then(|| (Tone::Warning, tr!("module.stale"))));
        marks.extend(
            param
                .channel
                .and_then(|channel| advice::alarm(channel, &values))
                .map(|alarm| (Tone::Warning, say(&alarm))),
        );
        marks.extend(
            patterns
                .read()
                .iter()
                .any(|output| output.module == open.id && output.key == param.key)
                .then(|| (Tone::Info, tr!("channel.pattern"))),
        );
        let range = param
            .channel
            .and_then(|channel| open.description.param(&channel_key(channel, "range")))
            .filter(|_| param.role == Role::Output && param.range(&values).is_some());
        marks.extend(
            range
                .filter(|range| range.is_local())
                .map(|_| (Tone::Info, tr!("channel.stated"))),
        );
        marks.extend(
            range
                .filter(|range| range.assumed.is_some())
                .map(|_| (Tone::Info, tr!("channel.assumed"))),
        );
        marks
    };
    keyed(marks, |marks| {
        all(marks
            .into_iter()
            .map(|(tone, text)| badge(tone, text))
            .collect())
    })
}

fn drive(
    open: Open,
    param: &'static Param,
    range: Memo<Option<Range>>,
    percent: Memo<Option<f64>>,
) -> AnyView {
    let refusal = RwSignal::new(None::<Text>);
    let send = move |value: Value| {
        spawn(async move {
            let result = calls::drive(open.id, param.key.clone(), value).await;
            // If the controls have gone meanwhile, the error must still be seen.
            refusal
                .try_set(result.clone().err().map(|error| error.text))
                .map_or(Ok(()), |_| result)
        });
    };
    let outcome = keyed(
        move || refusal.get(),
        |refusal| {
            refusal.map_or_else(nothing, |cause| {
                view! { <div role="alert">{note(Tone::Bad, say(&cause))}</div> }.into_any()
            })
        },
    );
    if !matches!(param.kind, Kind::Level | Kind::Number) {
        let flags = [(true, tr!("choice.on")), (false, tr!("choice.off"))]
            .into_iter()
            .filter(|_| param.is_flag())
            .map(|(on, label)| (Value::Flag(on), label));
        let options = flags.chain(
            param
                .choices()
                .iter()
                .map(|choice| (choice.name.as_str().into(), say(&choice.label))),
        );
        return all(vec![
            row(options
                .map(|(value, label)| Button::new(label).on(move || send(value.clone())))
                .collect()),
            outcome,
        ]);
    }

    let go_to = move |percent: f64| {
        range
            .get_untracked()
            .into_iter()
            .for_each(|range| send(range.clamp(range.at_percent(percent)).into()))
    };
    // While the slider is in hand, the read-back must not pull it away.
    let (dragged, moved_at) = (RwSignal::new(0.0), RwSignal::new(0));
    let position = move || {
        if browser::unix_ms() < moved_at.get() + 1500 {
            percent.track();
            dragged.get()
        } else {
            percent.get().unwrap_or(0.0)
        }
    };
    let on_slide = move |event| {
        let wanted = number::parse(&event_target_value(&event)).unwrap_or(0.0);
        dragged.set(wanted);
        moved_at.set(browser::unix_ms());
        leptos::prelude::set_timeout(
            move || _ = moved_at.try_update(|_| ()),
            std::time::Duration::from_millis(1600),
        );
        go_to(wanted);
    };
    let slider = view! { <input type="range" min="0" max="100" step="0.5" aria-label=tr!("channel.slider") prop:value=position on:input=on_slide /> };
    let preset = |percent: u8| {
        Button::new(format!("{percent}"))
            .spoken(format!("{percent} %"))
            .on(move || go_to(percent.into()))
    };
    let step = |label: &str, by: f64| {
        Button::new(label)
            .spoken(format!("{label} %"))
            .disabled(move || percent.get().is_none())
            .on(move || go_to(percent.get().unwrap_or(0.0) + by))
    };
    let presets = [0, 25, 50, 75, 100].map(preset).into_iter().chain([
        step("−10", -10.0),
        step("+10", 10.0),
        span("hint", plain("%")),
    ]);
    let typed = RwSignal::new(String::new());
    let entry = view! {
        <input type="text" autocomplete="off" aria-label=tr!("channel.typed") placeholder=move || range.get().map(|range| tr!("channel.example", level = range.show(range.at_percent(25.0))))
            on:input=move |event| typed.set(event_target_value(&event)) />
    };
    let set = Button::new(tr!("channel.set"))
        .submit()
        .on(move || send(Value::Text(typed.get())));
    all(vec![
        slider.into_any(),
        block("presets", presets.collect()),
        form("row entry", vec![entry.into_any(), set]),
        outcome,
    ])
}
