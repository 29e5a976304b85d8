//! The one dialog, and the toasts, which never cover anything.

use super::button::Button;
use super::notice::Banner;
use crate::page::state::{Dialog, Toast, tr, use_dialogs, use_toasts, use_words};
use leptos::prelude::*;

#[component]
pub fn Overlay(
    /// What must stay in reach while the page is not, such as a stop button. It heads every dialog.
    #[prop(optional, into)]
    always_in_reach: ViewFn,
) -> impl IntoView {
    let dialogs = use_dialogs();
    let element = NodeRef::<leptos::html::Dialog>::new();
    Effect::new(move || {
        let Some(element) = element.get() else { return };
        if !dialogs.is_open() {
            element.close();
        } else if !element.open() {
            element.show_modal().ok();
        }
    });
    // The event comes late, by when another dialog may have been opened.
    let on_close = move |_| {
        if element
            .try_get_untracked()
            .flatten()
            .is_some_and(|element| !element.open())
        {
            dialogs.close();
        }
    };
    let title = move || dialogs.current().map(|dialog| dialog.title);
    let content = move |dialog: Dialog| {
        view! { <DialogContent dialog always_in_reach=always_in_reach.clone() /> }
    };
    view! {
        <dialog node_ref=element aria-label=title on:close=on_close>
            <For each=move || dialogs.current() key=|dialog| dialog.id children=content />
        </dialog>
    }
}

#[component]
fn DialogContent(dialog: Dialog, always_in_reach: ViewFn) -> impl IntoView {
    let dialogs = use_dialogs();
    let usual = dialog.actions.len().checked_sub(1);
    let action = |(index, label): (usize, String)| {
        let class = if Some(index) == usual { "primary" } else { "" };
        view! {
            <Button class on_press=move || dialogs.answer(index)>
                {label}
            </Button>
        }
    };
    let actions = dialog
        .actions
        .into_iter()
        .enumerate()
        .map(action)
        .collect_view();
    let confirmation = usual.map(|_| {
        view! {
            <div class="row actions">
                <CancelButton />
                {actions}
            </div>
        }
    });
    view! {
        <DialogHead title=dialog.title on_close=move || dialogs.close() always_in_reach />
        <div class="stack">{dialog.body.run()}{confirmation}</div>
        <ToastList />
    }
}

#[component]
pub fn DialogHead(
    title: String,
    #[prop(into)] on_close: Callback<()>,
    #[prop(into)] always_in_reach: ViewFn,
) -> impl IntoView {
    let words = use_words();
    view! {
        <div class="dialog-head">
            <h2>{title}</h2>
            <div class="row">
                <Button class="quiet" spoken=tr!(words, "page.close") on_press=on_close>
                    "✕"
                </Button>
                {always_in_reach.run()}
            </div>
        </div>
    }
}

/// Closes the dialog.
#[component]
pub fn CancelButton() -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    view! { <Button on_press=move || dialogs.close()>{tr!(words, "page.cancel")}</Button> }
}

#[component]
pub fn ToastList() -> impl IntoView {
    let words = use_words();
    let toasts = use_toasts();
    let toast = move |Toast { id, tone, text, .. }| {
        view! {
            <Banner tone text=words.say(&text)>
                <Button
                    class="quiet"
                    spoken=tr!(words, "page.dismiss")
                    on_press=move || toasts.dismiss(id)
                >
                    "✕"
                </Button>
            </Banner>
        }
    };
    view! {
        <div class="toasts" role="alert">
            <For each=move || toasts.shown() key=|toast| toast.id children=toast />
        </div>
    }
}
