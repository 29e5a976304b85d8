use crate::page::state::{tr, use_client, use_dialogs, use_words};
use crate::page::widgets::Button;
use leptos::prelude::*;

/// Asks `question`, and then removes an item from the library.
#[component]
pub fn DeleteButton(key: String, title: String, question: String) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let dialogs = use_dialogs();
    let on_press = move || {
        let key = key.clone();
        dialogs.ask(
            title.clone(),
            tr!(words, "page.delete"),
            question.clone(),
            move || client.discard(key.clone()),
        );
    };
    view! {
        <Button class="quiet" on_press>
            {tr!(words, "page.delete")}
        </Button>
    }
}
