//! What is shown above the page: one dialog, and toasts.

use super::{Button, Tone, View, all, banner, block, live, nothing, row, title, when};
use crate::page::control::motor_stop;
use crate::page::state::{App, app, say};
use busbench_master::Result;
use busbench_text::Text;
use leptos::prelude::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

const TOASTS_SHOWN: usize = 3;

#[derive(Clone)]
pub struct Dialog {
    id: u32,
    name: String,
    body: View,
}

#[derive(Clone, PartialEq)]
pub struct Toast {
    id: u32,
    tone: Tone,
    text: Text,
}

fn next_id() -> u32 {
    static LAST: AtomicU32 = AtomicU32::new(0);
    LAST.fetch_add(1, Ordering::Relaxed)
}

impl App {
    /// Good news goes away by itself. Anything else stays until it is dismissed.
    pub fn toast(self, tone: Tone, text: Text) {
        let id = next_id();
        self.toasts.update(|toasts| {
            toasts.retain(|toast| toast.text != text);
            toasts.push(Toast { id, tone, text });
            toasts.drain(..toasts.len().saturating_sub(TOASTS_SHOWN));
        });
        if matches!(tone, Tone::Good | Tone::Info) {
            set_timeout(move || dismiss(id), Duration::from_secs(4));
        }
    }
}

fn dismiss(id: u32) {
    app()
        .toasts
        .update(|toasts| toasts.retain(|toast| toast.id != id));
}

pub fn toasts() -> AnyView {
    let toast = |Toast { id, tone, text }| {
        banner(
            tone,
            say(&text),
            vec![
                Button::new("✕")
                    .class("quiet")
                    .spoken(tr!("page.dismiss"))
                    .on(move || dismiss(id)),
            ],
        )
    };
    view! { <div class="toasts" role="alert"><For each=|| app().toasts.get() key=|toast| toast.id children=toast /></div> }.into_any()
}

pub fn open_dialog(name: String, body: impl Fn() -> AnyView + Send + Sync + 'static) {
    app().toasts.update(Vec::clear);
    app().dialog.set(Some(Dialog {
        id: next_id(),
        name,
        body: Arc::new(body),
    }));
}

pub fn close_dialog() {
    app().dialog.set(None);
}

/// Asks before doing `work`.
pub fn confirm(
    name: String,
    action: String,
    body: impl Fn() -> AnyView + Send + Sync + 'static,
    work: impl AsyncFn() -> Result<()> + Clone + Send + Sync + 'static,
) {
    open_dialog(name, move || {
        let work = work.clone();
        let go = Button::new(action.clone()).primary().on(move || {
            let work = work.clone();
            close_dialog();
            super::spawn(async move { work().await });
        });
        all(vec![
            body(),
            block(
                "row actions",
                vec![Button::new(tr!("page.cancel")).on(close_dialog), go],
            ),
        ])
    });
}

pub fn dialog_host() -> AnyView {
    let element = NodeRef::<leptos::html::Dialog>::new();
    Effect::new(
        move || match (element.get(), app().dialog.read().is_some()) {
            (Some(element), true) if !element.open() => drop(element.show_modal()),
            (Some(element), false) => element.close(),
            _ => {}
        },
    );
    let content = super::keyed(
        || app().dialog.read().as_ref().map(|dialog| dialog.id),
        |_| {
            let Some(Dialog { name, body, .. }) = app().dialog.get() else {
                return nothing();
            };
            // The page behind is out of reach, so the motor's stop and any error show here as well.
            let close = Button::new("✕")
                .class("quiet")
                .spoken(tr!("page.close"))
                .on(close_dialog);
            all(vec![
                block(
                    "dialog-head",
                    vec![title(super::plain(name)), row(vec![close, motor_stop()])],
                ),
                block("stack", vec![body()]),
                toasts(),
            ])
        },
    );
    let name = || {
        app()
            .dialog
            .read()
            .as_ref()
            .map(|dialog| dialog.name.clone())
    };
    let on_close = move |_| {
        if element
            .get_untracked()
            .is_some_and(|element| !element.open())
        {
            close_dialog();
        }
    };
    all(vec![
        view! { <dialog node_ref=element aria-label=name on:close=on_close>{content}</dialog> }
            .into_any(),
        when(|| app().dialog.read().is_none(), || live(toasts)),
    ])
}
