//! A module's name, what can be done to it as a whole, and what is wrong with it.

use super::flash::{LostChanges, ReloadButton, SaveButton};
use super::unit::Habits;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::diagnosis::DiagnosisBanner;
use crate::page::shared::names::name_without_address;
use crate::page::shared::open_module::use_open_module;
use crate::page::shared::relocate::use_relocator;
use crate::page::shared::rename::Renamable;
use crate::page::state::{
    ParamRef, Tone, tr, use_catalog, use_client, use_pending_edits, use_session, use_toasts,
    use_words,
};
use crate::page::widgets::{Badge, Banner, Banners, Button, TaskButton};
use busbench_devices::Role;
use busbench_master::{Cause, Diagnosis, ModuleId, Question};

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
                <Renamable id>
                    <h2>{name}</h2>
                </Renamable>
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
    let open = use_open_module();
    let relocator = use_relocator();
    let description = open.description();
    let offers = |key| {
        description
            .param(key)
            .is_some_and(|param| param.is_editable() || param.role == Role::Command)
    };
    let pending = use_pending_edits();
    let edits = Memo::new(move |_| pending.of(open.id).len());
    let can_save = offers("save");
    let can_reload = offers("reload");
    let is_movable = description.is_movable();

    view! {
        <Show when=move || {
            edits.get() != 0
        }>
            {move || {
                view! {
                    <Badge
                        tone=Tone::Warning
                        text=tr!(words, "module.pending-changes", count = edits.get())
                    />
                }
            }}
        </Show>
        <Show when=move || open.is(|module| !module.unsaved.is_empty())>
            <Badge tone=Tone::Warning text=tr!(words, "module.unsaved-to-flash") />
        </Show>
        <Show when=move || can_save>
            <SaveButton />
        </Show>
        <Show when=move || can_reload>
            <ReloadButton />
        </Show>
        <Show when=move || is_movable>
            <Button needs_control=true on_press=move || relocator.offer(open.id, None)>
                {tr!(words, "relocate.open")}
            </Button>
        </Show>
    }
}

#[component]
pub fn ModuleWarnings() -> impl IntoView {
    let open = use_open_module();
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
            <WhyStale />
        </Show>
        <LostChanges />
        <QuestionBanner />
        <For each=raised key=Clone::clone let:fault>
            <FaultBanner fault />
        </For>
        <Banners tone=Tone::Info texts=open.description().family().limitation(open.protocol) />
    }
}

/// Stands for as long as a question holds back the module's writes.
#[component]
fn QuestionBanner() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let confirmer = use_unit_confirmer();
    let toasts = use_toasts();
    let question = Memo::new(move |_| open.module.read().as_ref()?.question);
    move || {
        let text = match question.get()? {
            Question::ChosenModel => tr!(words, "by-choice.help"),
            Question::WasAway => tr!(words, "unit-question.away-help"),
            Question::WasCalibrated | Question::Remembered => return None,
        };
        Some(view! {
            <Banner tone=Tone::Warning text>
                <Button on_press=move || {
                    toasts.spawn(confirmer.ask_only(open.id))
                }>{tr!(words, "by-choice.offer")}</Button>
            </Banner>
        })
    }
}

/// The doctor's finding, where it has one. A link that is lost or only listens has its own notice.
#[component]
fn WhyStale() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let diagnoses = session.part(|state| state.diagnoses.clone());
    let finding = Memo::new(move |_| {
        let explains = |diagnosis: &Diagnosis| match diagnosis.cause {
            Cause::SwappedWires | Cause::DeadBus | Cause::NeedsRest => true,
            _ => open.is(|module| diagnosis.stations.contains(&module.station)),
        };
        diagnoses.get().into_iter().find(explains)
    });
    view! {
        <Show when=move || session.is_open()>
            <Banner tone=Tone::Warning text=tr!(words, "module.stale-help") />
            <Habits module=open.module />
            {move || finding.get().map(|diagnosis| view! { <DiagnosisBanner diagnosis /> })}
        </Show>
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
    let confirmer = use_unit_confirmer();
    let open = use_open_module();
    let label = words.say(&command.full_label());
    let work = async move || {
        let run = || client.command(open.id, command.key.clone());
        confirmer.write(open.id, run).await
    };
    view! {
        <TaskButton needs_control=true work>
            {label}
        </TaskButton>
    }
}
