//! Identity, names, backups, terminals, and what is only assumed.

use super::backup::BackupCard;
use super::head::CommandButton;
use super::readings::ReadingsCard;
use super::unit::{AssignmentCard, ForgetButton, Habits};
use crate::page::shared::history::History;
use crate::page::shared::labels::LabelFields;
use crate::page::shared::open_module::use_open_module;
use crate::page::state::{ParamRef, tr, use_client, use_toasts, use_words};
use crate::page::widgets::{Card, Fact, Items, Table, TaskButton};
use busbench_devices::{Access, Description, Param, Role, Terminal};
use busbench_master::Labels;
use busbench_protocol::Protocol;
use leptos::prelude::*;

#[component]
pub fn DetailsTab() -> impl IntoView {
    let open = use_open_module();
    let description = open.description();
    let has_settings = description.settings().next().is_some();
    let has_terminals = !description.terminals.is_empty();
    let is_assignable =
        description.can_be_reassigned() || untrack(|| open.is(|module| module.naming.is_by_hand()));
    let has_readings = !description.readings(open.protocol).is_empty();
    let has_doubts = !description.assumptions().is_empty()
        || !description.undocumented.is_empty()
        || !description.sources.is_empty();
    view! {
        <div class="columns">
            <IdentityCard />
            <Show when=move || has_readings>
                <ReadingsCard />
            </Show>
            <NamesCard />
            <Show when=move || has_settings>
                <div class="stack">
                    <BackupCard id=open.id />
                    <History of=open.id />
                </div>
            </Show>
            <Show when=move || has_terminals>
                <TerminalsCard />
            </Show>
            <Show when=move || is_assignable>
                <AssignmentCard id=open.id />
            </Show>
            <Show when=move || has_doubts>
                <DoubtsCard />
            </Show>
        </div>
    }
}

/// Save, reload and the watchdog's reset have their own places, unless the trip cannot be seen.
fn needs_button(description: &Description, protocol: Protocol, command: &Param) -> bool {
    match command.key.as_str() {
        "save" | "reload" => false,
        "reset_watchdog" => !description
            .with_role(Role::Fault)
            .any(|fault| fault.channel.is_none() && fault.exists_on(protocol)),
        key => description
            .watchdog_feed()
            .is_none_or(|feed| feed.key != key),
    }
}

#[component]
fn IdentityCard() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let open = use_open_module();
    let info = Memo::new(move |_| open.offered(&[Role::Info, Role::Line]));
    let of_module = move || {
        info.get()
            .into_iter()
            .filter(|param| param.channel.is_none() && param.access != Access::Stated)
    };
    let fact = move |param: ParamRef| {
        view! { <Fact name=words.say(&param.label)>{move || open.show(&param)}</Fact> }
    };
    let channel_table = move || {
        let mut params = info.get();
        params.retain(|param| param.channel.is_some());
        (!params.is_empty()).then(|| view! { <ChannelInfo params /> })
    };
    let commands = move || {
        let mut commands = open.offered(&[Role::Command]);
        commands.retain(|command| needs_button(&open.description(), open.protocol, command));
        commands
    };
    view! {
        <Card title=tr!(words, "details.identity")>
            <dl class="facts">
                <For each=of_module key=Clone::clone children=fact />
            </dl>
            {channel_table}
            <Habits module=open.module />
            <div class="row">
                <TaskButton work=move || {
                    client.refresh(open.id)
                }>{tr!(words, "details.refresh")}</TaskButton>
                <ForgetButton id=open.id />
                <For each=commands key=Clone::clone let:command>
                    <CommandButton command />
                </For>
            </div>
        </Card>
    }
}

/// `params` is not empty, and has the same names for one channel after another.
#[component]
fn ChannelInfo(params: Vec<ParamRef>) -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let channels: Vec<&[ParamRef]> = params.chunk_by(|a, b| a.channel == b.channel).collect();
    let mut headings = vec![tr!(words, "record.channel")];
    headings.extend(channels[0].iter().map(|param| words.say(&param.label)));
    let cell = move |param: ParamRef| view! { <td>{move || open.show(&param)}</td> };
    let row = |params: &[ParamRef]| {
        view! {
            <tr>
                <td>{params[0].channel}</td>
                {params.iter().cloned().map(cell).collect_view()}
            </tr>
        }
    };
    let rows = channels.into_iter().map(row).collect_view();
    view! { <Table headings>{rows}</Table> }
}

#[component]
fn NamesCard() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let open = use_open_module();
    let stored = Memo::new(move |_| {
        open.module
            .get()
            .map(|module| module.labels)
            .unwrap_or_default()
    });
    // A copy, so that a second change builds on the first before the worker has confirmed that.
    let labels = RwSignal::new(stored.get_untracked());
    Effect::new(move || labels.set(stored.get()));
    let on_change = move |labels: Labels| toasts.spawn(client.set_labels(open.id, labels));
    let channels = open.description().channels.numbers.clone();
    view! {
        <Card title=tr!(words, "details.names")>
            <LabelFields channels labels on_change />
        </Card>
    }
}

#[component]
fn TerminalsCard() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let strip = |Terminal { block, pins }| {
        // A connector's pins are numbered in its manual; a mere group of signals is not.
        let is_connector = block.starts_with('X');
        let pin = |(number, name): (u32, String)| {
            view! {
                <span class="pin">
                    <span class="hint">{is_connector.then_some(number)}</span>
                    {name}
                </span>
            }
        };
        view! {
            <div class="terminals">
                <span class="name">{block}</span>
                {(1..).zip(pins).map(pin).collect_view()}
            </div>
        }
    };
    let strips = open
        .description()
        .terminals
        .iter()
        .cloned()
        .map(strip)
        .collect_view();
    view! { <Card title=tr!(words, "details.terminals")>{strips}</Card> }
}

#[component]
fn DoubtsCard() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let description = open.description();
    let section = |title: String, texts: Vec<String>| {
        (!texts.is_empty()).then(|| {
            view! {
                <h3>{title}</h3>
                <ul>
                    <Items texts />
                </ul>
            }
        })
    };
    view! {
        <div class="card stack">
            {section(tr!(words, "details.assumed"), words.say_all(description.assumptions()))}
            {section(tr!(words, "details.undocumented"), words.say_all(&description.undocumented))}
            {section(tr!(words, "details.sources"), words.say_all(&description.sources))}
        </div>
    }
}
