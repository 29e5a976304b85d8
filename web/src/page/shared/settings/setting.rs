//! One setting: its control, its limits, and what is wrong with it.

use super::form::SettingsForm;
use crate::page::state::{ParamRef, Tone, tr, use_words};
use crate::page::widgets::{Badge, Banners, DraftInput, Dropdown, Hint};
use busbench_devices::{Access, Description, Kind, Param, Value, Values, advice};
use busbench_text::{Text, number};
use leptos::either::{Either, EitherOf3};
use leptos::prelude::*;

#[component]
pub fn Setting(form: SettingsForm, param: ParamRef) -> impl IntoView {
    let label = use_words().say(&param.label);
    let param = StoredValue::new(param);
    let is_edited = move || form.edits.read().contains(&param.read_value().key);
    let inert = without_effect(form, param);
    view! {
        <div class="setting" class:edited=is_edited class:inert=move || inert.read().is_some()>
            <label>
                <span class="name">{label}</span>
                <SettingControl form param />
            </label>
            <SettingNotes form param />
        </div>
    }
}

pub(super) fn without_effect(
    form: SettingsForm,
    param: StoredValue<ParamRef>,
) -> Memo<Option<Text>> {
    Memo::new(move |_| {
        advice::without_effect(
            &form.description(),
            &param.read_value(),
            &form.checked.read().after,
        )
    })
}

#[component]
pub(super) fn SettingNotes(form: SettingsForm, param: StoredValue<ParamRef>) -> impl IntoView {
    let words = use_words();
    let help = param.read_value().help.as_ref().map(|help| words.say(help));
    let assumed = param
        .read_value()
        .assumed
        .as_ref()
        .map(|reading| words.say(reading));
    let mark = move |reading: String| {
        view! {
            <div class="hint">
                <Badge tone=Tone::Info text=tr!(words, "details.assumed-mark") />
                " "
                {reading}
            </div>
        }
    };
    let limits = move || {
        let (param, after) = (param.read_value(), &form.checked.read().after);
        limits(
            &form.description(),
            param.resolved(form.protocol, after),
            after,
        )
    };
    view! {
        <span class="hint limits">{limits}</span>
        {help.map(|text| view! { <Hint text /> })}
        {assumed.map(mark)}
        <Remark form param inert=without_effect(form, param) />
    }
}

fn limits(description: &Description, param: &Param, values: &Values) -> String {
    let limits = match param.range(values) {
        Some(range) => range.to_string(),
        None => param.unit(values),
    };
    if let Some(channel) = param.channel
        && param.name == "slew"
        && let Some(rate) = advice::slew_rate(description, channel, values)
        && let Some(range) = values.range(channel)
    {
        return format!("{limits} ≈ {} {}/s", number::fixed(rate, 2), range.unit);
    }
    limits
}

/// The most pressing of: why the edit is refused, why the setting has no effect, and a doubt.
#[component]
fn Remark(
    form: SettingsForm,
    param: StoredValue<ParamRef>,
    inert: Memo<Option<Text>>,
) -> impl IntoView {
    let words = use_words();
    let problem = Memo::new(move |_| {
        form.checked
            .read()
            .bad
            .get(&param.read_value().key)
            .cloned()
    });
    let doubt = Memo::new(move |_| {
        advice::doubt(
            &form.description(),
            &param.read_value(),
            &form.checked.read().after,
        )
    });
    let banner = |tone: Tone, texts: Option<Text>| Either::Left(view! { <Banners tone texts /> });
    move || match (problem.get(), inert.get()) {
        (Some(problem), _) => banner(Tone::Bad, Some(problem)),
        (None, Some(inert)) => {
            Either::Right(view! { <div class="hint no-effect">{words.say(&inert)}</div> })
        }
        (None, None) => banner(Tone::Warning, doubt.get()),
    }
}

#[component]
pub(super) fn SettingControl(
    form: SettingsForm,
    param: StoredValue<ParamRef>,
    /// Its name for a screen reader, where no label surrounds it.
    #[prop(optional)]
    spoken: Option<String>,
) -> impl IntoView {
    let shown = Memo::new(move |_| form.shown(&param.read_value().key));
    let on_edit = Callback::new(move |value| form.edit([(param.read_value().key.clone(), value)]));
    if param.read_value().is_flag() {
        EitherOf3::A(view! {
            <input
                type="checkbox"
                aria-label=spoken
                prop:checked=move || shown.read().is_on()
                prop:indeterminate=move || shown.get() == Value::None
                on:change=move |event| on_edit.run(event_target_checked(&event).into())
            />
        })
    } else if param.read_value().choices().is_empty() {
        EitherOf3::B(view! { <TypedSetting form param shown on_edit spoken /> })
    } else {
        EitherOf3::C(view! { <ChosenSetting form param shown on_edit spoken /> })
    }
}

#[component]
fn TypedSetting(
    form: SettingsForm,
    param: StoredValue<ParamRef>,
    shown: Memo<Value>,
    on_edit: Callback<Value>,
    spoken: Option<String>,
) -> impl IntoView {
    let value = move || match shown.get() {
        Value::Number(number) => number::shortest(number),
        other => other.text().unwrap_or_default().to_string(),
    };
    let lacks_range = move || {
        let param = param.read_value();
        param.kind == Kind::Level && param.range(&form.checked.read().after).is_none()
    };
    view! {
        <DraftInput
            value
            spoken
            disabled=lacks_range
            on_input=move |typed: String| on_edit.run(Value::Text(typed))
        />
    }
}

#[component]
fn ChosenSetting(
    form: SettingsForm,
    param: StoredValue<ParamRef>,
    shown: Memo<Value>,
    on_edit: Callback<Value>,
    spoken: Option<String>,
) -> impl IntoView {
    let words = use_words();
    // A made-to-order range is in no list, and is typed.
    let may_be_typed =
        param.with_value(|param| param.access == Access::Stated && param.name.ends_with("range"));
    let is_typed = RwSignal::new(false);
    let options = Memo::new(move |_| {
        let param = param.read_value();
        let offered = form.checked.with(|checked| {
            param
                .resolved(form.protocol, &checked.after)
                .offered(&checked.after)
        });
        let mut options: Vec<Value> = offered
            .iter()
            .map(|choice| choice.name.as_str().into())
            .collect();
        let present = form.values.read().get(&param.key).clone();
        for value in [present, shown.get()] {
            if !options.contains(&value) {
                options.push(value);
            }
        }
        options
    });
    let labels = move || {
        let label = |value: &Value| words.say(&param.read_value().show(value, &Values::default()));
        let mut labels: Vec<String> = options.read().iter().map(label).collect();
        if may_be_typed {
            labels.push(tr!(words, "settings.other-range"));
        }
        labels
    };
    let chosen = Memo::new(move |_| {
        let shown = shown.get();
        options.read().iter().position(|value| *value == shown)
    });
    let on_choose = move |index: usize| match options.get().into_iter().nth(index) {
        Some(value) => on_edit.run(value),
        None => is_typed.set(true),
    };
    let spoken = StoredValue::new(spoken);
    view! {
        <Show
            when=move || is_typed.get()
            fallback=move || {
                view! { <Dropdown labels chosen on_choose spoken=spoken.get_value() /> }
            }
        >
            <TypedSetting form param shown on_edit spoken=spoken.get_value() />
        </Show>
    }
}
