//! A module's name, what can be done to it as a whole, and what is wrong with it.

use super::open::use_open_module;
use crate::page::shared::confirm_model::use_model_confirmer;
use crate::page::shared::names::name_without_address;
use crate::page::shared::relocate::use_relocator;
use crate::page::state::{
    ParamRef, Tone, tr, use_catalog, use_client, use_dialogs, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Badge, Banner, Banners, Button, TaskButton};
use busbench_devices::{Access, Role};
use busbench_master::{ModuleId, Naming};
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn ModuleHead(id: ModuleId, #[prop(optional)] children: Option<Children>) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let module = Memo::new(move |_| session.module(id));
    let name = move || {
        module
            .get()
            .map(|module| name_without_address(words, &module))
    };
    let about = move || {
        let module = module.get()?;
        let mut parts = vec![session.place_name(module.station)];
        if let Some(description) = catalog.of_module(&module) {
            parts.extend([description.maker.clone(), words.say(&description.summary)]);
        }
        parts.retain(|part| !part.is_empty());
        Some(parts.join(" · "))
    };
    view! {
        <div class="row module-head">
            <div>
                <h2>{name}</h2>
                <div class="hint">{about}</div>
            </div>
            <Show when=move || {
                module.read().as_ref().is_some_and(|module| module.naming.is_by_hand())
            }>
                <Badge tone=Tone::Info text=tr!(words, "by-choice.mark") />
            </Show>
            <div class="row push">{children.map(|children| children())}</div>
        </div>
    }
}

#[component]
pub fn ModuleActions() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let dialogs = use_dialogs();
    let open = use_open_module();
    let relocator = use_relocator();
    let description = open.description();
    let offers = |key| {
        description
            .param(key)
            .is_some_and(|param| param.is_editable() || param.role == Role::Command)
    };
    let can_save = offers("save");
    let can_reload = offers("reload");
    let is_movable = description
        .param("line.address")
        .is_some_and(|address| address.access == Access::ReadWrite);
    let reload = move || {
        let action = tr!(words, "label.reload");
        dialogs.ask(
            action.clone(),
            action,
            tr!(words, "module.reload-help"),
            move || client.command(open.id, "reload".into()),
        );
    };
    view! {
        <Show when=move || open.is(|module| !module.unsaved.is_empty())>
            <Badge tone=Tone::Warning text=tr!(words, "module.unsaved-to-flash") />
        </Show>
        <Show when=move || can_save>
            <SaveButton />
        </Show>
        <Show when=move || can_reload>
            <Button needs_control=true on_press=reload>
                {tr!(words, "label.reload")}
            </Button>
        </Show>
        <Show when=move || is_movable>
            <Button needs_control=true on_press=move || relocator.offer(open.id, None)>
                {tr!(words, "relocate.open")}
            </Button>
        </Show>
    }
}

#[component]
fn SaveButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let open = use_open_module();
    let warning = open.description().family().guidance().before_saving;
    let save = async move || {
        client.command(open.id, "save".into()).await?;
        toasts.show(Tone::Good, text!("module.saved"));
        Ok(())
    };
    let work = async move || {
        let Some(warning) = &warning else {
            return save().await;
        };
        let action = tr!(words, "label.save");
        dialogs.ask(action.clone(), action, words.say(warning), save);
        Ok(())
    };
    view! {
        <TaskButton needs_control=true work>
            {tr!(words, "label.save")}
        </TaskButton>
    }
}

#[component]
pub fn ModuleWarnings() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let confirmer = use_model_confirmer();
    let confirm = move || {
        if let Some(module) = open.module.get() {
            confirmer.ask(&module);
        }
    };
    let raised = move || {
        let is_raised = |param: &ParamRef| {
            param.role == Role::Fault
                && param.channel.is_none()
                && open.values.read().get(&param.key).is_on()
        };
        ParamRef::all(open.description())
            .filter(is_raised)
            .collect::<Vec<_>>()
    };
    view! {
        <Show when=move || open.is(|module| module.is_stale)>
            <Banner tone=Tone::Warning text=tr!(words, "module.stale-help") />
        </Show>
        <Show when=move || open.is(|module| module.naming == Naming::Chosen)>
            <Banner tone=Tone::Warning text=tr!(words, "by-choice.help")>
                <Button on_press=confirm>{tr!(words, "by-choice.offer")}</Button>
            </Banner>
        </Show>
        <For each=raised key=Clone::clone let:fault>
            <FaultBanner fault />
        </For>
        <Banners tone=Tone::Info texts=open.description().family().limitation(open.protocol) />
    }
}

#[component]
fn FaultBanner(fault: ParamRef) -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let help = fault
        .help
        .as_ref()
        .map(|help| words.say(help))
        .unwrap_or_default();
    let text = format!("{}. {help}", words.say(&fault.label));
    let reset = ParamRef::all(open.description()).find(|param| param.key == "reset_watchdog");
    view! {
        <Banner tone=Tone::Bad text>
            {reset.map(|command| view! { <CommandButton command /> })}
        </Banner>
    }
}

#[component]
pub fn CommandButton(command: ParamRef) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let open = use_open_module();
    let label = words.say(&command.full_label());
    view! {
        <TaskButton needs_control=true work=move || client.command(open.id, command.key.clone())>
            {label}
        </TaskButton>
    }
}
