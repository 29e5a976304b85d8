//! One module in the Overview. Only those near the view are drawn in full.

use crate::page::shared::channel::{Channel, Density};
use crate::page::shared::confirm_unit::holds_all_writes;
use crate::page::shared::marks::{Marks, module_marks};
use crate::page::shared::names::{name_without_address, value_name};
use crate::page::shared::open_module::OpenModule;
use crate::page::shared::rename::Renamable;
use crate::page::state::{
    Descriptions, Tone, Words, tr, use_catalog, use_navigation, use_pending_edits, use_session,
    use_words,
};
use crate::page::widgets::{Batches, Hint, MoreItems, is_near_view, matches_search};
use busbench_devices::{Description, Param, Role};
use busbench_master::{ModuleId, ModuleView};
use busbench_text::text;
use leptos::either::Either;
use leptos::html::Div;
use leptos::prelude::*;
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

/// A module with no channel, such as a motor's, shows its statuses.
fn shown_roles(description: &Description) -> &'static [Role] {
    const CHANNELS: &[Role] = &[Role::Output, Role::Input];
    let has_channels = description
        .params()
        .iter()
        .any(|param| CHANNELS.contains(&param.role));
    if has_channels {
        CHANNELS
    } else {
        &[Role::Status]
    }
}

/// A value is found by its own name and its module's together.
fn is_match(words: Words, module: &ModuleView, param: Option<&Param>, search: &str) -> bool {
    let value = param
        .map(|param| value_name(words, Some(module), param))
        .unwrap_or_default();
    let names = format!(
        "{} #{} {value}",
        name_without_address(words, module),
        module.station.address
    );
    matches_search(&names, search)
}

pub fn has_match(words: Words, catalog: Descriptions, module: &ModuleView, search: &str) -> bool {
    let has_matching_value = |description: Arc<Description>| {
        let roles = shown_roles(&description);
        let mut shown = description
            .params()
            .iter()
            .filter(|param| roles.contains(&param.role));
        shown.any(|param| is_match(words, module, Some(param), search))
    };
    search.is_empty()
        || is_match(words, module, None, search)
        || catalog.of_module(module).is_some_and(has_matching_value)
}

#[component]
pub fn ModuleSection(
    id: ModuleId,
    search: RwSignal<String>,
    in_view: RwSignal<BTreeSet<ModuleId>>,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let element = NodeRef::<Div>::new();
    let is_near = is_near_view(element);
    // Out of view it keeps the height that it had, so that nothing jumps.
    let height = RwSignal::new(None::<i32>);
    let is_drawn = RwSignal::new(false);
    Effect::watch(
        move || is_near.get(),
        move |&is_near, _, _| {
            if is_near {
                in_view.write().insert(id);
            } else if in_view.read().contains(&id) {
                in_view.write().remove(&id);
                height.set(element.get().map(|element| element.offset_height()));
            }
            // Each is drawn in a task of its own, since several come into view together.
            let draw = move || {
                is_drawn.try_set(is_near);
            };
            set_timeout(draw, Duration::ZERO);
        },
        false,
    );
    on_cleanup(move || {
        in_view.try_update(|ids| ids.remove(&id));
    });

    let name = Memo::new(move |_| {
        let modules = session.modules.read();
        modules
            .iter()
            .find(|module| module.id == id)
            .map(|module| name_without_address(words, module))
    });
    let kept_height = move || {
        height
            .get()
            .filter(|_| !is_drawn.get())
            .map(|height| format!("{height}px"))
    };
    view! {
        <div
            class="card module-section"
            class:far=move || !is_drawn.get()
            node_ref=element
            role="region"
            aria-label=name
            style:height=kept_height
        >
            <Show when=move || is_drawn.get() fallback=move || view! { <h3>{name}</h3> }>
                <Content id name search />
            </Show>
        </div>
    }
}

#[component]
fn Content(id: ModuleId, name: Memo<Option<String>>, search: RwSignal<String>) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let pending = use_pending_edits();
    let module = Memo::new(move |_| session.module(id));
    let description = module
        .get_untracked()
        .and_then(|module| catalog.of_module(&module));
    let described = description.clone();
    let marks = Memo::new(move |_| {
        let Some(module) = module.get() else {
            return Vec::new();
        };
        let mut marks = module_marks(&module, pending.of(id).len());
        if let Some(description) = described.as_ref().filter(|_| module.has_fault) {
            // A channel's faults stand beside that channel.
            let values = session.values_of(id);
            let raised = description
                .with_role(Role::Fault)
                .filter(|fault| fault.channel.is_none() && values.get(&fault.key).is_on());
            marks.extend(raised.map(|fault| (Tone::Bad, fault.label.clone())));
        }
        if holds_all_writes(module.question) {
            marks.push((Tone::Warning, text!("overview.unconfirmed")));
        }
        marks
    });
    let protocol = Memo::new(move |_| module.read().as_ref().map(|module| module.station.protocol));
    let body = move || match description.clone().zip(protocol.get()) {
        Some((description, protocol)) => Either::Left(
            view! { <Channels open=OpenModule::new(id, description, protocol) search /> },
        ),
        None => Either::Right(view! { <Hint text=tr!(words, "module.undescribed") /> }),
    };
    view! {
        <div class="row">
            <Renamable id>
                <h3>
                    <button type="button" class="link" on:click=move |_| navigation.open_module(id)>
                        {name}
                    </button>
                </h3>
            </Renamable>
            <Marks marks />
            <span class="hint push">
                {move || module.get().map(|module| session.place_name(module.station))}
            </span>
        </div>
        {body}
    }
}

#[component]
fn Channels(open: OpenModule, search: RwSignal<String>) -> impl IntoView {
    let words = use_words();
    provide_context(open);
    let roles = shown_roles(&open.description());
    let offered = Memo::new(move |_| open.offered(roles));
    let batches = Batches::new(Memo::new(move |_| {
        let mut found = offered.get();
        found
            .retain(|param| open.is(|module| is_match(words, module, Some(param), &search.read())));
        found
    }));
    view! {
        <div class="channel-rows">
            <For each=move || batches.drawn() key=Clone::clone let:param>
                <Channel param density=Density::Glance />
            </For>
            <MoreItems batches />
        </div>
    }
}
