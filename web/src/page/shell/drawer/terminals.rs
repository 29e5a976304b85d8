//! A simulated module's terminals: meters on its outputs, and signals on its inputs.

use crate::page::shared::names::{channel_name, wave_name};
use crate::page::shared::readings::meter_digits;
use crate::page::state::{Descriptions, Words, tr, use_catalog, use_client, use_toasts, use_words};
use crate::page::widgets::{Checkbox, Fact, Hint, Select, TextField, field_text, number_in};
use busbench_devices::{Role, Wave};
use busbench_protocol::Station;
use busbench_sim::{Action, Meter, Panel, Signal as InputSignal};
use busbench_text::{Text, number};
use leptos::prelude::*;

const WAVE_PERIODS_S: [f64; 3] = [12.0, 30.0, 60.0];
/// Stands for any fixed level in the list of signals.
const FIXED: InputSignal = InputSignal::Fixed(0.0);

#[component]
pub fn SimulatedTerminals(id: u32, panel: RwSignal<Panel>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let catalog = use_catalog();
    let toasts = use_toasts();
    let shown = Memo::new(move |_| panel.read().shown.clone().filter(|module| module.id == id));
    let modules = Memo::new(move |_| panel.read().modules.clone());
    let signals = Memo::new(move |_| signals(words, catalog, &modules.read()));
    let label = Memo::new(move |_| shown.get()?.label);
    let jumper = move || shown.get()?.jumper;
    let jumper_name = Memo::new(move |_| jumper().map(|(name, _)| name));
    let set_jumper =
        move |fitted: bool| toasts.spawn(client.simulator_act(Action::Jumper(id, fitted)));
    let jumper_box = move |name: String| {
        view! {
            <Checkbox
                label=tr!(words, "sim.jumper", jumper = name)
                checked=move || jumper().is_some_and(|(_, is_fitted)| is_fitted)
                on_change=set_jumper
            />
        }
    };
    let meters = Memo::new(move |_| shown.get().map(|module| module.meters).unwrap_or_default());
    let inputs = move || shown.get().map(|module| module.inputs).unwrap_or_default();
    let input = move |(key, label, initial): (String, Text, InputSignal)| {
        view! { <InputRow id key label initial signals /> }
    };
    view! {
        {move || label.get().map(|label| view! { <p>{tr!(words, "sim.label", label = label)}</p> })}
        {move || jumper_name.get().map(jumper_box)}
        <Show when=move || !meters.read().is_empty()>
            <dl class="facts">
                <For each=move || meters.get() key=|meter| meter.channel let:meter>
                    <MeterFact id channel=meter.channel meters />
                </For>
            </dl>
        </Show>
        <Show when=move || meters.read().is_empty() && inputs().is_empty()>
            <Hint text=tr!(words, "sim.no-terminals") />
        </Show>
        <For each=inputs key=|(key, ..)| key.clone() children=input />
    }
}

#[component]
fn MeterFact(id: u32, channel: u8, meters: Memo<Vec<Meter>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let meter = Memo::new(move |_| {
        meters
            .get()
            .into_iter()
            .find(|meter| meter.channel == channel)
    });
    let reading = move || match meter.get() {
        Some(Meter {
            reading: Some(reading),
            unit,
            ..
        }) => format!("{} {unit}", meter_digits(reading)),
        _ => tr!(words, "choice.off"),
    };
    let open_loop = move || meter.get()?.open_loop;
    let on_change = move |open: bool| {
        toasts.spawn(client.simulator_act(Action::OpenLoop {
            module: id,
            channel,
            open,
        }))
    };
    view! {
        <Fact name=channel_name(words, None, channel)>
            <div class="row">
                <span class="meter">{reading}</span>
                <Show when=move || open_loop().is_some()>
                    <Checkbox
                        label=tr!(words, "sim.open-loop")
                        checked=move || open_loop() == Some(true)
                        on_change
                    />
                </Show>
            </div>
        </Fact>
    }
}

/// What can be connected to an input: a level, a wave, or any simulated output.
fn signals(
    words: Words,
    catalog: Descriptions,
    modules: &[(u32, String, Station)],
) -> Vec<(InputSignal, String)> {
    let mut signals = vec![(FIXED, tr!(words, "sim.fixed"))];
    for wave in [Wave::Sine, Wave::Triangle] {
        for seconds in WAVE_PERIODS_S {
            signals.push((
                InputSignal::Wave { wave, seconds },
                format!("{}, {seconds} s", wave_name(words, wave)),
            ));
        }
    }
    for (id, model, station) in modules {
        let Some(description) = catalog.describe(model) else {
            continue;
        };
        for channel in description
            .with_role(Role::Output)
            .filter_map(|output| output.channel)
        {
            let name = format!(
                "{model} #{}, {}",
                station.address,
                channel_name(words, None, channel)
            );
            signals.push((
                InputSignal::Wired {
                    module: *id,
                    channel,
                },
                name,
            ));
        }
    }
    signals
}

#[component]
fn InputRow(
    id: u32,
    key: String,
    label: Text,
    initial: InputSignal,
    signals: Memo<Vec<(InputSignal, String)>>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let (kind, level) = match initial {
        InputSignal::Fixed(level) => (FIXED, level),
        other => (other, 0.0),
    };
    let kind = RwSignal::new(kind);
    let level = field_text(number::shortest(level));
    let chosen = move || match kind.get() {
        InputSignal::Fixed(_) => number_in(level).ok().map(InputSignal::Fixed),
        other => Some(other),
    };
    let connect = move |signal: Option<InputSignal>| {
        if let Some(signal) = signal {
            toasts.spawn(client.simulator_act(Action::Connect {
                module: id,
                input: key.clone(),
                signal,
            }));
        }
    };
    Effect::watch(chosen, move |signal, _, _| connect(*signal), false);
    view! {
        <div class="row inline">
            {move || view! { <Select label=words.say(&label) options=signals.get() value=kind /> }}
            <Show when=move || kind.get() == FIXED>
                <TextField label=tr!(words, "trends.value") text=level />
            </Show>
        </div>
    }
}
