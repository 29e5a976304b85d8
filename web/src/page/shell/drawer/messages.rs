//! The warnings and errors that have passed through the status bar.

use crate::page::browser::clock;
use crate::page::state::{Toast, tr, use_toasts, use_words};
use crate::page::widgets::{Banner, Button};
use leptos::prelude::*;

#[component]
pub fn MessagesPanel() -> impl IntoView {
    let words = use_words();
    let toasts = use_toasts();
    let message = move |Toast {
                            unix_ms,
                            tone,
                            text,
                            ..
                        }| {
        let time = clock::local(unix_ms, clock::Format::TimeToSecond);
        view! { <Banner tone text=format!("{time} · {}", words.say(&text)) /> }
    };
    view! {
        <For each=move || toasts.kept() key=|toast| toast.id children=message />
        <div class="row">
            <Button on_press=move || toasts.forget_kept()>{tr!(words, "traffic.clear")}</Button>
        </div>
    }
}
