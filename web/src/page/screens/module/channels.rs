//! Live inputs, outputs and statuses.

use crate::page::shared::channel::{Channel, Density};
use crate::page::shared::groups::{GroupHeading, with_group_starts};
use crate::page::shared::open_module::use_open_module;
use crate::page::state::{ParamRef, Tone, tr, use_client, use_session, use_words};
use crate::page::widgets::{
    Banner, Batches, Fact, Form, Hint, MoreItems, SearchField, TaskButton, TextField, field_text,
    matches_search,
};
use busbench_devices::{RangeStatement, Role, Value, Values};
use leptos::prelude::*;

/// More would push the tabs off a laptop's screen.
const MOST_CARDS: usize = 8;

#[component]
pub fn ChannelsPanel() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let channels = Memo::new(move |_| open.offered(&[Role::Output, Role::Input]));
    let statuses = Memo::new(move |_| open.offered(&[Role::Status]));
    let has_outputs = open.description().with_role(Role::Output).next().is_some();
    let guidance = open.description().family().guidance();
    let statement = guidance.range_statement.map(|statement| {
        view! {
            <Show when=move || open.ranged(&[Role::Output]).is_empty()>
                <RangeRequest statement=statement.clone() />
            </Show>
        }
    });
    let cautions = open
        .description()
        .cautions
        .iter()
        .map(|caution| view! { <Hint text=format!("⚠ {}", words.say(caution)) /> })
        .collect_view();
    let status = move |param: ParamRef| {
        view! { <Fact name=words.say(&param.full_label())>{move || open.show(&param)}</Fact> }
    };
    view! {
        {statement}
        <Show
            when=move || channels.read().len() <= MOST_CARDS
            fallback=move || view! { <ChannelRows channels /> }
        >
            <div class="channels">
                <For each=move || channels.get() key=Clone::clone let:param>
                    <Channel param density=Density::Card />
                </For>
            </div>
        </Show>
        {cautions}
        <div class="row statuses">
            <Show when=move || has_outputs && !session.in_control.get()>
                <Hint text=tr!(words, "channel.read-only") />
            </Show>
            <div class="push">
                <dl class="facts">
                    <For each=move || statuses.get() key=Clone::clone children=status />
                </dl>
            </div>
        </div>
    }
}

#[component]
fn ChannelRows(channels: Memo<Vec<ParamRef>>) -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let search = field_text("");
    let found = Memo::new(move |_| {
        let mut found = channels.get();
        found.retain(|param| {
            matches_search(
                &format!("{} {}", param.group, open.value_name(param)),
                &search.read(),
            )
        });
        with_group_starts(found)
    });
    let batches = Batches::new(found);
    view! {
        <div class="card stack channel-list">
            <div class="row">
                <SearchField label=tr!(words, "channel.search") text=search />
                <span class="hint">
                    {move || tr!(words, "channel.count", count = found.read().len())}
                </span>
            </div>
            <div class="channel-rows scrolls" tabindex="0">
                <For each=move || batches.drawn() key=Clone::clone let((param, is_first))>
                    <GroupHeading param=param.clone() is_first />
                    <Channel param density=Density::Row />
                </For>
                <MoreItems batches />
            </div>
        </div>
    }
}

/// Nothing can be driven until the ranges are known, so this asks up front.
#[component]
fn RangeRequest(statement: RangeStatement) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let open = use_open_module();
    let RangeStatement { key, request, .. } = statement;
    let description = open.description();
    let label = description.param(key).map(|param| words.say(&param.label));
    let text = field_text("");
    let state = async move || {
        client
            .write(open.id, Values::from_iter([(key, Value::Text(text.get()))]))
            .await?;
        Ok(())
    };
    view! {
        <Banner tone=Tone::Info text=words.say(&request)>
            <Form class="row bottom">
                <TextField label=label.unwrap_or_default() text />
                <TaskButton submit=true work=state>
                    {tr!(words, "channel.state-ranges")}
                </TaskButton>
            </Form>
        </Banner>
    }
}
