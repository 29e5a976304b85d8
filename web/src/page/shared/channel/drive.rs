//! Driving an output by hand.

use crate::page::shared::readings::signed;
use crate::page::state::{ParamRef, tr, use_words};
use crate::page::widgets::{Button, Form, Slider};
use busbench_devices::{Range, Value, Values};

use leptos::prelude::*;

const PRESET_PERCENTS: [f64; 5] = [0.0, 25.0, 50.0, 75.0, 100.0];
const STEP_PERCENT: f64 = 10.0;
const EXAMPLE_PERCENT: f64 = 25.0;

#[component]
pub fn ChoiceButtons(param: ParamRef, send: Callback<Value>) -> impl IntoView {
    let words = use_words();
    let values: Vec<Value> = if param.is_flag() {
        vec![true.into(), false.into()]
    } else {
        param
            .choices()
            .iter()
            .map(|choice| choice.name.as_str().into())
            .collect()
    };
    let button = |value: Value| {
        let label = words.say(&param.show(&value, &Values::default()));
        view! { <Button on_press=move || send.run(value.clone())>{label}</Button> }
    };
    view! { <div class="row">{values.into_iter().map(button).collect_view()}</div> }
}

#[component]
pub fn LevelControls(
    range: Memo<Option<Range>>,
    /// Where the output is in its range.
    percent: Memo<Option<f64>>,
    send: Callback<Value>,
    /// Takes the slider's levels, each of which is only meant for that moment.
    slide: Callback<Value>,
) -> impl IntoView {
    let words = use_words();
    let in_percent = move |take: Callback<Value>| {
        Callback::new(move |percent: f64| {
            if let Some(range) = range.get_untracked() {
                take.run(range.clamp(range.at_percent(percent)).into());
            }
        })
    };
    let go_to = in_percent(send);
    let preset = move |preset: f64| {
        view! {
            <Button spoken=format!("{preset} %") on_press=move || go_to.run(preset)>
                {preset.to_string()}
            </Button>
        }
    };
    let step = move |by: f64| {
        let on_press = move || {
            if let Some(percent) = percent.get_untracked() {
                go_to.run(percent + by);
            }
        };
        view! {
            <Button
                spoken=format!("{} %", signed(by))
                disabled=move || percent.get().is_none()
                on_press
            >
                {signed(by)}
            </Button>
        }
    };
    view! {
        <Slider spoken=tr!(words, "channel.slider") percent on_move=in_percent(slide) />
        <div class="presets">
            {PRESET_PERCENTS.map(preset)}{step(-STEP_PERCENT)}{step(STEP_PERCENT)}
            <span class="hint">"%"</span>
        </div>
    }
}

#[component]
pub fn LevelEntry(
    range: Memo<Option<Range>>,
    typed: RwSignal<String>,
    send: Callback<Value>,
    /// It has room for the unit only, not for an example.
    #[prop(optional)]
    is_short: bool,
) -> impl IntoView {
    let words = use_words();
    let example = move || {
        let range = range.get()?;
        Some(if is_short {
            range.unit
        } else {
            tr!(
                words,
                "channel.example",
                level = range.show(range.at_percent(EXAMPLE_PERCENT))
            )
        })
    };
    view! {
        <Form class="row entry">
            <input
                type="text"
                autocomplete="off"
                aria-label=tr!(words, "channel.typed")
                placeholder=example
                bind:value=typed
            />
            <Button submit=true on_press=move || send.run(Value::Text(typed.get()))>
                {tr!(words, "channel.set")}
            </Button>
        </Form>
    }
}
