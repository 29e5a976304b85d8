//! One input or output of the open module, live.

mod drive;
mod marks;

use super::confirm_unit::use_unit_confirmer;
use super::marks::Marks;
use super::open_module::use_open_module;
use super::readings::{is_switched_off, range_name};
use super::rename::Renamable;
use crate::page::state::{
    ParamRef, Problem, Tone, Words, tr, use_client, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Banners, Icon, IconButton, ProblemNote, field_text};
use busbench_devices::{Description, Kind, Param, Range, Role, Value, Values, advice};
use busbench_text::{number, text};
use drive::{ChoiceButtons, LevelControls, LevelEntry};
use leptos::either::Either;
use leptos::prelude::*;
use marks::marks_of;

#[derive(Clone, Copy, PartialEq)]
pub enum Density {
    /// Large digits, and every control.
    Card,
    /// One line with a field for its level. The other controls unfold.
    Row,
    /// One line. All its controls unfold.
    Glance,
}

#[component]
pub fn Channel(param: ParamRef, density: Density) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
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
    let about = Memo::new(move |_| {
        about(
            words,
            &open.description(),
            &param.read_value(),
            &open.values.read(),
            density,
        )
    });
    let doubt = Memo::new(move |_| {
        advice::doubt(
            &open.description(),
            &param.read_value(),
            &open.values.read(),
        )
    });
    let marks = marks_of(open, param.get_value(), is_stale);

    let can_drive = Memo::new(move |_| {
        is_output
            && session.in_control.get()
            && !is_stale.get()
            && (!is_analogue || range.read().is_some())
    });
    let is_unfolded = RwSignal::new(density == Density::Card);
    let has_entry_in_line = density == Density::Row && is_analogue;
    // Kept here, so that one lost poll, which takes the controls away, does not take these too.
    let (typed, problem) = (field_text(""), Problem::new());
    let send = Callback::new(move |value: Value| {
        let key = param.read_value().key.clone();
        let drive = move || client.drive(open.id, key.clone(), value.clone());
        problem.spawn(confirmer.write(open.id, drive));
    });
    let slide = Callback::new(move |value: Value| {
        let driving = client.drive(open.id, param.read_value().key.clone(), value);
        problem.spawn(async move { confirmer.ask_if_held_back(open.id, driving.await).await });
    });
    let controls = move || match is_analogue {
        true => Either::Left(view! {
            <LevelControls range percent send slide />
            <Show when=move || !has_entry_in_line>
                <LevelEntry range typed send />
            </Show>
        }),
        false => Either::Right(view! { <ChoiceButtons param=param.get_value() send /> }),
    };
    view! {
        <div
            class="channel"
            class:compact=density != Density::Card
            class:stale=is_stale
            class:idle=is_off
            role="group"
            aria-label=name
        >
            <div class="line">
                <ChannelName channel=param.read_value().channel name />
                <span class="hint about">
                    <span>{about}</span>
                </span>
                <div class="reading">
                    <Reading param range is_off />
                </div>
                <div class="marks">
                    <Marks marks />
                </div>
                <Show when=move || has_entry_in_line && can_drive.get()>
                    <LevelEntry range typed send is_short=true />
                </Show>
                <div class="tools">
                    <Show when=move || density != Density::Card && can_drive.get()>
                        <IconButton
                            icon=Icon::Sliders
                            name=tr!(words, "channel.drive")
                            pressed=is_unfolded
                            on_press=move || is_unfolded.set(!is_unfolded.get())
                        />
                    </Show>
                    <Show when=move || !is_off.get() && param.read_value().choices().is_empty()>
                        <TrendButton param problem />
                    </Show>
                </div>
            </div>
            <div class="bar" hidden=move || is_analogue && can_drive.get() && is_unfolded.get()>
                <div style:width=move || format!("{:.1}%", percent.get().unwrap_or(0.0))></div>
            </div>
            <Show when=move || can_drive.get() && is_unfolded.get()>{controls()}</Show>
            <ProblemNote problem />
            {move || view! { <Banners tone=Tone::Warning texts=doubt.get() /> }}
        </div>
    }
}

#[component]
fn ChannelName(channel: Option<u8>, name: Memo<String>) -> impl IntoView {
    let id = use_open_module().id;
    let text = view! {
        <span class="name" title=name>
            {name}
        </span>
    };
    match channel {
        Some(channel) => Either::Left(view! {
            <Renamable id channel>
                {text}
            </Renamable>
        }),
        None => Either::Right(view! { <div class="renamable">{text}</div> }),
    }
}

#[component]
fn TrendButton(param: StoredValue<ParamRef>, problem: Problem) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let target = use_open_module().target(&param.read_value());
    let recorded = use_session().part(|state| state.recorded.clone());
    let own = target.clone();
    let add = move || {
        let adding = client.add_to_trend(target.clone());
        problem.spawn(async move {
            adding.await?;
            toasts.show(Tone::Good, text!("channel.is-recorded"));
            Ok(())
        });
    };
    view! {
        <IconButton
            icon=Icon::Trend
            name=tr!(words, "channel.record")
            pressed=move || recorded.read().contains(&own)
            on_press=add
        />
    }
}

/// The channel's range, and the terminals that it uses.
fn about(
    words: Words,
    description: &Description,
    param: &Param,
    values: &Values,
    density: Density,
) -> String {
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
        .filter(|_| density != Density::Glance)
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
