//! The open module: its live values first, then tabs.

mod backup;
mod calibration;
mod channels;
mod details;

mod flash;
mod guide;
mod head;
mod jog;
mod loop_check;
mod missing;
mod motor;

mod patterns;
mod readings;
mod settings;
mod unit;
mod unit_check;
mod unknown;

use crate::page::browser::reveal;
use crate::page::shared::no_modules::NoModules;
use crate::page::shared::open_module::{OpenModule, use_open_module};
use crate::page::state::{
    ModuleTab as Tab, Words, loaded_later, tr, use_catalog, use_navigation, use_session, use_words,
};
use crate::page::widgets::{Later, Tabs};
use busbench_devices::{Description, Role};
use busbench_master::ModuleId;
use busbench_protocol::Protocol;
use calibration::CalibrationTab;
use channels::ChannelsPanel;
use details::DetailsTab;
use head::{ModuleActions, ModuleHead, ModuleWarnings};
use leptos::either::Either;
use leptos::prelude::*;
use missing::MissingValues;
use motor::MotorPanel;
use patterns::PatternsTab;
use readings::OpenReadings;
use settings::SettingsTab;
use std::sync::Arc;
use unit_check::UnitCheckTab;
use unknown::unknown_device;

#[component]
pub fn ModuleScreen() -> impl IntoView {
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();

    let identity = Memo::new(move |_| {
        let module = session.module(navigation.selected.get()?)?;
        Some((module.id, catalog.edition(&module), module.station.protocol))
    });
    let page = move |(id, _, protocol): (ModuleId, Option<usize>, Protocol)| match untrack(|| {
        session.module(id)
    })
    .and_then(|module| catalog.of_module(&module))
    {
        Some(description) => Either::Left(view! { <KnownModule id description protocol /> }),
        None => Either::Right(view! {
            <div class="stack">
                <ModuleHead id />
                <Later view=unknown_device(id) />
            </div>
        }),
    };
    // As the one item of a keyed list, each module gets elements of its own. A closure would patch
    // the last module's, and a field could keep its text.
    view! {
        <Show when=move || identity.read().is_some() fallback=NotListed>
            <For
                each=move || identity.get()
                key=|&(id, edition, protocol)| (id, edition, protocol.name())
                children=page
            />
        </Show>
    }
}

/// The address names a module that is not listed.
#[component]
fn NotListed() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    view! {
        <Show when=move || session.has_modules() fallback=NoModules>
            <p>{tr!(words, "module.no-such")}</p>
        </Show>
    }
}

#[component]
fn KnownModule(id: ModuleId, description: Arc<Description>, protocol: Protocol) -> impl IntoView {
    let has_motor = description.family().has_motor();
    provide_context(OpenModule::new(id, description, protocol));
    view! {
        <div class="stack">
            <ModuleHead id>
                <ModuleActions />
            </ModuleHead>
            <ModuleWarnings />
            <OpenReadings />
            <Show when=move || has_motor fallback=ChannelsPanel>
                <MotorPanel />
            </Show>
            <ModuleTabs />
        </div>
    }
}

fn offered_tabs(words: Words, description: &Description, protocol: Protocol) -> Vec<(Tab, String)> {
    let has_analogue = |role| {
        description
            .with_role(role)
            .any(|param| param.exists_on(protocol) && !param.is_flag())
    };
    let mut tabs = Vec::new();
    if description
        .settings()
        .any(|param| param.exists_on(protocol))
    {
        tabs.push((Tab::Settings, tr!(words, "module.settings")));
    }
    if has_analogue(Role::Output) {
        tabs.push((Tab::Patterns, tr!(words, "module.patterns")));
    }
    if has_analogue(Role::Output) || has_analogue(Role::Input) {
        tabs.push((Tab::Calibration, tr!(words, "module.calibration")));
    }
    tabs.push((Tab::Details, tr!(words, "module.details")));
    tabs.push((Tab::Check, tr!(words, "unit-check.title")));
    tabs
}

#[component]
fn ModuleTabs() -> impl IntoView {
    let tab = use_navigation().tab;
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let options = offered_tabs(words, &open.description(), open.protocol);
    if session.guided.get_untracked() == Some(open.id) && tab.get_untracked() != Tab::Check {
        tab.set(Tab::Calibration);
    }
    let offered: Vec<Tab> = options.iter().map(|(tab, _)| *tab).collect();
    Effect::new(move || {
        if !offered.contains(&tab.get()) {
            tab.set(offered[0]);
        }
    });
    let element = NodeRef::<leptos::html::Div>::new();
    let on_choose = Callback::new(move |chosen| {
        tab.set(chosen);
        // Under many channels, a tab would open out of sight.
        if let Some(element) = element.get_untracked() {
            reveal(element.into());
        }
    });
    view! {
        <div class="stack tabbed" node_ref=element>
            <Tabs options current=Signal::derive(move || Some(tab.get())) on_choose />
            <Show when=move || matches!(tab.get(), Tab::Settings | Tab::Details)>
                <MissingValues />
            </Show>
            <Show when=move || tab.get() == Tab::Settings>
                <SettingsTab />
            </Show>

            <For each=move || [tab.get()] key=|tab| *tab let:tab>
                <Show when=move || tab != Tab::Settings>
                    <Later view=other_tab(tab) />
                </Show>
            </For>
        </div>
    }
}

loaded_later! {
    part = screens;
    fn other_tab(tab: Tab) -> ViewFn {
        match tab {
            Tab::Patterns => ViewFn::from(PatternsTab),
            Tab::Calibration => ViewFn::from(CalibrationTab),
            Tab::Details => ViewFn::from(DetailsTab),
            Tab::Check => ViewFn::from(UnitCheckTab),
            Tab::Settings => ViewFn::default(),
        }
    }
}
