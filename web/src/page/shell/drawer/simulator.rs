//! The simulator's own side: its modules, their power, and faults on the wire.

use super::habits::SimulatedHabits;
use super::terminals::SimulatedTerminals;
use crate::page::state::{
    Tone, repeat_while_shown, tr, use_catalog, use_client, use_dialogs, use_navigation,
    use_session, use_toasts, use_words,
};
use crate::page::widgets::{
    Button, Card, Checkbox, Form, Select, StationDraft, StationFields, TaskButton, labelled,
    set_membership,
};
use busbench_sim::{Action, Fault, OtherReading, Panel};
use busbench_text::{Text, text};
use leptos::prelude::*;
use std::time::Duration;

const REFRESH_EVERY: Duration = Duration::from_millis(200);

#[component]
pub fn SimulatorPanel() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let panel = RwSignal::new(Panel::default());
    let picked = RwSignal::new(None::<u32>);
    repeat_while_shown(REFRESH_EVERY, async move || {
        panel.try_set(client.simulator_panel(picked.get()).await?);
        Ok(())
    });
    let shown_id = move || panel.read().shown.as_ref().map(|module| module.id);
    let fault = move |fault: Fault| {
        let on_change = move |is_on: bool| {
            set_membership(&mut panel.write().faults, fault, is_on);
            toasts.spawn(client.simulator_act(Action::Fault(fault, is_on)));
        };
        view! {
            <Checkbox
                label=words.say(&fault_name(fault))
                checked=move || panel.read().faults.contains(&fault)
                on_change
            />
        }
    };
    view! {
        <ModuleTools panel picked />
        <div class="columns">
            <Card title=tr!(words, "sim.terminals")>
                <For each=shown_id key=|id| *id let:id>
                    <SimulatedTerminals id panel />
                </For>
            </Card>
            <Card title=tr!(words, "sim.faults")>
                <div class="ticks">{Fault::ALL.map(fault)}</div>
            </Card>
            <For each=shown_id key=|id| *id let:id>
                <OtherReadings id panel />
                <SimulatedHabits id panel />
            </For>
        </div>
    }
}

#[component]
fn OtherReadings(id: u32, panel: RwSignal<Panel>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let readings = Memo::new(move |_| {
        let shown = panel.read().shown.clone().filter(|module| module.id == id);
        shown
            .map(|module| module.other_readings)
            .unwrap_or_default()
    });
    let switch = move |OtherReading { name, label, .. }| {
        let name = StoredValue::new(name);
        let checked = move || {
            readings
                .read()
                .iter()
                .any(|own| own.is_followed && own.name == *name.read_value())
        };
        let on_change = move |is_followed: bool| {
            let reading = name.get_value();
            toasts.spawn(client.simulator_act(Action::Follow {
                module: id,
                reading,
                is_followed,
            }));
        };
        view! { <Checkbox label=words.say(&label) checked on_change /> }
    };
    view! {
        <Show when=move || !readings.read().is_empty()>
            <Card title=tr!(words, "sim.other-readings")>
                <div class="ticks">
                    <For
                        each=move || readings.get()
                        key=|reading| reading.name.clone()
                        children=switch
                    />
                </div>
            </Card>
        </Show>
    }
}

#[component]
fn ModuleTools(panel: RwSignal<Panel>, picked: RwSignal<Option<u32>>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let navigation = use_navigation();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let modules = Memo::new(move |_| panel.read().modules.clone());
    // It follows the module on screen, until another is picked here.
    let on_screen = Memo::new(move |_| {
        let selected = navigation.selected.get().and_then(|id| session.module(id));
        let station = selected.map(|module| module.station);
        let modules = modules.get();
        let found = modules
            .iter()
            .find(|(.., simulated)| Some(*simulated) == station);
        found.or(modules.first()).map(|(id, ..)| *id)
    });
    Effect::new(move || picked.set(on_screen.get()));
    let picker = move || {
        let options = modules
            .get()
            .into_iter()
            .map(|(id, model, station)| (Some(id), format!("{model} {station}")))
            .collect();
        view! { <Select label=tr!(words, "sim.module") options value=picked /> }
    };
    let is_unplugged = move || {
        panel
            .read()
            .shown
            .as_ref()
            .is_some_and(|module| module.is_unplugged)
    };
    let unplug = move |is_unplugged: bool| {
        if let Some(module) = panel.write().shown.as_mut() {
            module.is_unplugged = is_unplugged;
            toasts.spawn(client.simulator_act(Action::Unplug(module.id, is_unplugged)));
        }
    };

    let act = move |action: fn(u32) -> Action| {
        if let Some(id) = picked.get() {
            toasts.spawn(client.simulator_act(action(id)));
        }
    };
    view! {
        <div class="row inline">
            {picker} <Show when=move || panel.read().shown.is_some()>
                <Button on_press=move || act(
                    Action::PowerCycle,
                )>{tr!(words, "sim.power-cycle")}</Button>
                <Checkbox label=tr!(words, "sim.unplug") checked=is_unplugged on_change=unplug />
                <Button on_press=move || act(Action::Remove)>{tr!(words, "sim.remove")}</Button>
            </Show>
            <Button on_press=move || {
                dialogs.open(tr!(words, "sim.add-title"), AddModuleForm)
            }>{tr!(words, "sim.add")}</Button>
        </div>
    }
}

#[component]
fn AddModuleForm() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let models = catalog.mapped_models();
    let model = RwSignal::new(models.first().cloned().unwrap_or_default());
    let draft = StationDraft::default();
    Effect::new(move || {
        if let Some(description) = catalog.describe(&model.read()) {
            draft.fit(&description);
        }
    });
    let add = async move || {
        client
            .simulator_act(Action::Add {
                model: model.get(),
                station: draft.station()?,
            })
            .await?;
        dialogs.close();
        toasts.show(Tone::Good, text!("sim.added"));
        Ok(())
    };
    view! {
        <Form class="stack">
            <div class="fields">
                <Select
                    label=tr!(words, "record.model")
                    options=labelled(models, String::clone)
                    value=model
                />
            </div>
            <StationFields draft with_framing=true />
            <div class="row actions">
                <TaskButton submit=true work=add>
                    {tr!(words, "scan.add-now")}
                </TaskButton>
            </div>
        </Form>
    }
}

fn fault_name(fault: Fault) -> Text {
    match fault {
        Fault::Echo => text!("fault.echo"),
        Fault::Junk => text!("fault.junk"),
        Fault::SlowAdapter => text!("fault.slow-adapter"),
        Fault::Noise => text!("fault.noise"),
        Fault::LostRequests => text!("fault.lost-requests"),
        Fault::LostAnswers => text!("fault.lost-answers"),
        Fault::LateAnswers => text!("fault.late-answers"),
        Fault::SlowModules => text!("fault.slow-modules"),
        Fault::NeedsRest => text!("fault.needs-rest"),
        Fault::Mute => text!("fault.mute"),
        Fault::AckFromNewAddress => text!("fault.new-address"),
        Fault::SwappedWires => text!("fault.swapped"),
        Fault::OtherMaster => text!("fault.other-master"),
        Fault::Unplugged => text!("fault.unplugged"),
        Fault::Busy => text!("fault.busy"),
        Fault::Glitches => text!("fault.glitches"),
        Fault::PortHeld => text!("fault.port-held"),
    }
}
