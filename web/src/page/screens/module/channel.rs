//! The card of one input or output.

use super::drive::DriveControls;
use super::open::use_open_module;
use crate::page::shared::readings::{is_switched_off, range_name};
use crate::page::state::{ParamRef, Tone, Words, tr, use_session, use_words};
use crate::page::widgets::{Badge, Banners, field_text};
use busbench_devices::{Description, Kind, Param, Range, Role, Values, advice, channel_key};
use busbench_master::{Grounds, ModuleView};
use busbench_text::{Text, number, text};
use leptos::prelude::*;

#[component]
pub fn ChannelCard(param: ParamRef) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let is_output = param.role == Role::Output;
    let is_analogue = matches!(param.kind, Kind::Level | Kind::Number);
    let param = StoredValue::new(param);
    let range = Memo::new(move |_| param.read_value().range(&open.values.read()));
    let percent = Memo::new(move |_| {
        let level = open.values.read().get(&param.read_value().key).number()?;
        Some(range.get()?.percent_of(level).clamp(0.0, 100.0))
    });
    let is_stale = Memo::new(move |_| {
        open.is(|module| module.is_stale || module.stale_keys.contains(&param.read_value().key))
    });
    let is_off = Memo::new(move |_| is_switched_off(&param.read_value(), &open.values.read()));
    let name = Memo::new(move |_| open.value_name(&param.read_value()));
    let about = move || {
        about(
            words,
            &open.description(),
            &param.read_value(),
            &open.values.read(),
        )
    };
    let doubt = Memo::new(move |_| {
        advice::doubt(
            &open.description(),
            &param.read_value(),
            &open.values.read(),
        )
    });
    let can_drive = move || {
        is_output
            && session.in_control.get()
            && !is_stale.get()
            && (!is_analogue || range.read().is_some())
    };
    // Kept here, so that one lost poll, which takes the controls away, does not take the text too.
    let typed = field_text("");
    view! {
        <div class="channel" class:stale=is_stale class:idle=is_off role="group" aria-label=name>
            <div class="row">
                <span class="name">{name}</span>
                <span class="hint push">{about}</span>
            </div>
            <div class="row reading">
                <Reading param range is_off />
                <div class="row push">
                    <Marks param is_stale />
                </div>
            </div>
            <div class="bar" hidden=move || is_analogue && can_drive()>
                <div style:width=move || format!("{:.1}%", percent.get().unwrap_or(0.0))></div>
            </div>
            <Show when=can_drive>
                <DriveControls param=param.get_value() is_analogue range percent typed />
            </Show>
            {move || view! { <Banners tone=Tone::Warning texts=doubt.get() /> }}
        </div>
    }
}

/// The channel's range, and the terminals that it uses.
fn about(words: Words, description: &Description, param: &Param, values: &Values) -> String {
    let named = range_name(param, values).filter(|name| Range::parse(name).is_some());
    let range = match (named, param.range(values)) {
        (Some(name), _) => name.into(),
        (None, Some(range)) => range.to_string(),
        (None, None) if param.kind != Kind::Level || is_switched_off(param, values) => {
            String::new()
        }
        (None, None) => tr!(words, "channel.range-unknown"),
    };
    match param
        .channel
        .and_then(|channel| advice::terminal_name(description, channel, values))
    {
        Some(terminal) => format!("{range} · {}", words.say(&terminal)),
        None => range,
    }
}

#[component]
fn Reading(
    param: StoredValue<ParamRef>,
    range: Memo<Option<Range>>,
    is_off: Memo<bool>,
) -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let digits = move || {
        let param = param.read_value();
        let level = open.values.read().get(&param.key).number();
        match (level, range.get()) {
            _ if is_off.get() => tr!(words, "choice.off"),
            (Some(level), Some(range)) => number::fixed(level, range.decimals()),
            (Some(level), None) => number::shortest(level),
            (None, _) => open.show(&param),
        }
    };
    let unit = move || (!is_off.get()).then(|| param.read_value().unit(&open.values.read()));
    view! {
        <span class="digits">{digits}</span>
        <span class="unit">{unit}</span>
    }
}

#[component]
fn Marks(param: StoredValue<ParamRef>, is_stale: Memo<bool>) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let patterns = session.part(|state| state.patterns.clone());
    let marks = Memo::new(move |_| {
        let param = param.read_value();
        let description = open.description();
        let mut marks = Vec::new();
        if open.is(|module| !module.is_stale && module.missing_keys.contains(&param.key)) {
            marks.push((Tone::Warning, text!("module.missing")));
        } else if is_stale.get() {
            marks.push((Tone::Warning, text!("module.stale")));
        }
        if patterns
            .read()
            .iter()
            .any(|pattern| pattern.output == open.target(&param))
        {
            marks.push((Tone::Info, text!("channel.pattern")));
        }
        if param.role == Role::Input && open.is(|module| is_presumed(module, &param)) {
            marks.push((Tone::Info, text!("readings.presumed")));
        }
        marks.extend(channel_marks(&description, &param, &open.values.read()));
        marks.sort_by_key(|(tone, _)| std::cmp::Reverse(*tone));
        marks
    });
    move || {
        marks
            .get()
            .into_iter()
            .map(|(tone, text)| view! { <Badge tone text=words.say(&text) /> })
            .collect_view()
    }
}

/// Whether the value rests on a reading of the manual that nothing has confirmed.
fn is_presumed(module: &ModuleView, param: &Param) -> bool {
    let needs = param.needs(module.station.protocol);
    module
        .readings
        .iter()
        .any(|(key, grounds)| *grounds == Grounds::Presumed && needs.contains(key))
}

/// The channel's faults and alarm, and how far an output's range can be trusted.
fn channel_marks(description: &Description, param: &Param, values: &Values) -> Vec<(Tone, Text)> {
    let mut marks = Vec::new();
    let Some(channel) = param.channel else {
        return marks;
    };
    for fault in description.with_role(Role::Fault) {
        if fault.channel == Some(channel) && values.get(&fault.key).is_on() {
            marks.push((Tone::Bad, fault.label.clone()));
        }
    }
    if let Some(alarm) = description.family().alarm(channel, values) {
        marks.push((Tone::Warning, alarm));
    }
    if param.role == Role::Output
        && param.range(values).is_some()
        && let Some(range) = description.param(&channel_key(channel, "range"))
    {
        if range.is_local() {
            marks.push((Tone::Info, text!("channel.stated")));
        }
        if range.assumed.is_some() {
            marks.push((Tone::Info, text!("channel.assumed")));
        }
    }
    marks
}
