//! Which reading of its manual this unit follows, and choosing another.

use crate::page::shared::open_module::{OpenModule, use_open_module};
use crate::page::state::{ParamRef, Tone, tr, use_client, use_session, use_toasts, use_words};
use crate::page::widgets::{Badge, Banner, Card, Dropdown, Field, Hint};
use busbench_devices::{Role, Value, Values, advice};
use busbench_master::Grounds;
use busbench_text::{Text, text};
use leptos::prelude::*;

fn readings(open: OpenModule, keys: &[String]) -> Vec<ParamRef> {
    ParamRef::all(open.description())
        .filter(|param| keys.contains(&param.key))
        .collect()
}

fn grounds_of(open: OpenModule, key: &str) -> Option<Grounds> {
    let module = open.module.get()?;
    let (_, grounds) = module.readings.into_iter().find(|(own, _)| own == key)?;
    Some(grounds)
}

fn mark(grounds: Grounds) -> (Tone, Text) {
    match grounds {
        Grounds::Shown => (Tone::Good, text!("readings.shown")),
        Grounds::Remembered => (Tone::Info, text!("readings.remembered")),
        Grounds::Presumed => (Tone::Info, text!("readings.presumed")),
        Grounds::Open => (Tone::Warning, text!("readings.open")),
    }
}

#[component]
pub fn ReadingsCard() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let row = move |reading: ParamRef| {
        let key = reading.key.clone();
        let grounds = Memo::new(move |_| grounds_of(open, &key));
        let badge = move || {
            let (tone, text) = mark(grounds.get()?);
            Some(view! { <Badge tone text=words.say(&text) /> })
        };
        let help = reading
            .help
            .as_ref()
            .map(|help| view! { <Hint text=words.say(help) /> });
        view! {
            <div class="row bottom">
                <ReadingChoice reading />
                {badge}
            </div>
            {help}
        }
    };
    let rows = readings(open, open.description().readings(open.protocol))
        .into_iter()
        .map(row)
        .collect_view();
    view! { <Card title=tr!(words, "readings.title")>{rows}</Card> }
}

/// A banner for each reading without which a channel cannot be shown or driven.
#[component]
pub fn OpenReadings() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let wanted = Memo::new(move |_| {
        // Until then, the unit may yet show it.
        if !open.is(|module| module.is_loaded) && !session.is_listening() {
            return Vec::new();
        }
        let description = open.description();
        let channels = open.offered(&[Role::Output, Role::Input]);
        let values = open.values.read();
        let keys: Vec<String> = channels
            .iter()
            .filter_map(|channel| {
                advice::open_reading(&description, channel, open.protocol, &values)
            })
            .map(|reading| reading.key.clone())
            .collect();
        readings(open, &keys)
    });
    let banner = move |reading: ParamRef| {
        let help = reading.help.clone().unwrap_or_default();
        view! {
            <Banner tone=Tone::Warning text=tr!(words, "readings.needed", help = help)>
                <ReadingChoice reading />
            </Banner>
        }
    };
    view! { <For each=move || wanted.get() key=Clone::clone children=banner /> }
}

#[component]
fn ReadingChoice(reading: ParamRef) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let open = use_open_module();
    let label = words.say(&reading.label);
    let mut options = vec![Value::None];
    let mut labels = vec![tr!(words, "readings.unchosen")];
    for choice in reading.choices() {
        let value = Value::from(choice.name.as_str());
        labels.push(words.say(&reading.show(&value, &Values::default())));
        options.push(value);
    }
    let options = StoredValue::new(options);
    let key = StoredValue::new(reading.key.clone());
    let chosen = Memo::new(move |_| {
        let present = open.values.read().get(&key.read_value()).clone();
        options
            .read_value()
            .iter()
            .position(|option| *option == present)
    });
    let on_choose = move |index: usize| {
        let choice = Values::one(&key.read_value(), options.read_value()[index].clone());
        toasts.spawn(async move { client.write(open.id, choice).await.map(drop) });
    };
    view! {
        <Field label>
            <Dropdown labels chosen on_choose />
        </Field>
    }
}
