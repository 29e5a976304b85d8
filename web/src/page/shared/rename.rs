//! Renaming a module or a channel where its name stands.

use super::labels::LONGEST_LABEL;
use super::names::{channel_name, name_of};
use crate::page::state::{tr, use_client, use_session, use_toasts, use_words};
use crate::page::widgets::{Icon, IconButton};
use busbench_master::{Label, Labels, ModuleId};
use leptos::ev::KeyboardEvent;
use leptos::html::{Button, Input};
use leptos::prelude::*;

fn label_of(labels: &mut Labels, channel: Option<u8>) -> &mut Label {
    match channel {
        Some(channel) => labels.channels.entry(channel).or_default(),
        None => &mut labels.module,
    }
}

/// `children` show the name, and give way to a field while it is changed.
#[component]
pub fn Renamable(
    id: ModuleId,
    /// Without one, it is the module's own name.
    #[prop(optional)]
    channel: Option<u8>,
    children: Children,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let toasts = use_toasts();
    let subject = match channel {
        Some(channel) => channel_name(words, None, channel),
        None => untrack(|| session.module(id))
            .map(|module| name_of(words, &module))
            .unwrap_or_default(),
    };
    let spoken = StoredValue::new(tr!(words, "page.rename", subject = subject));
    let labels = move || {
        untrack(|| session.module(id))
            .map(|module| module.labels)
            .unwrap_or_default()
    };
    let is_open = RwSignal::new(false);
    let pencil = NodeRef::<Button>::new();

    let on_end = Callback::new(move |(typed, is_by_key): (Option<String>, bool)| {
        is_open.set(false);
        if let Some(typed) = typed {
            let mut labels = labels();
            label_of(&mut labels, channel).name = typed.trim().into();
            toasts.spawn(client.set_labels(id, labels));
        }
        if is_by_key && let Some(pencil) = pencil.get_untracked() {
            request_animation_frame(move || {
                pencil.focus().ok();
            });
        }
    });
    view! {
        <div class="renamable" hidden=is_open>
            {children()}
            <IconButton
                node_ref=pencil
                icon=Icon::Pencil
                name=spoken.get_value()
                on_press=move || is_open.set(true)
            />
        </div>
        <Show when=move || is_open.get()>
            <NameField
                spoken=spoken.get_value()
                name=label_of(&mut labels(), channel).name.clone()
                on_end
            />
        </Show>
    }
}

#[component]
fn NameField(
    spoken: String,
    name: String,
    /// Is given the new name unless it was given up, and whether a key ended the editing.
    on_end: Callback<(Option<String>, bool)>,
) -> impl IntoView {
    let input = NodeRef::<Input>::new();
    Effect::new(move || {
        if let Some(input) = input.get() {
            input.focus().ok();
            input.select();
        }
    });
    // Taking the field away blurs it, which must not end the editing a second time.
    let has_ended = StoredValue::new(false);
    let end = move |typed: Option<String>, is_by_key: bool| {
        if has_ended.try_update_value(|has_ended| std::mem::replace(has_ended, true)) == Some(false)
        {
            on_end.try_run((typed, is_by_key));
        }
    };
    let on_key = move |event: KeyboardEvent| match event.key().as_str() {
        "Enter" => end(Some(event_target_value(&event)), true),
        "Escape" => end(None, true),
        _ => {}
    };
    view! {
        <input
            node_ref=input
            class="new-name"
            type="text"
            autocomplete="off"
            aria-label=spoken
            maxlength=LONGEST_LABEL
            value=name
            on:keydown=on_key
            on:blur=move |event| end(Some(event_target_value(&event)), false)
        />
    }
}
