use crate::page::state::{Work, tr, use_dialogs, use_words};
use crate::page::widgets::TaskButton;
use leptos::prelude::*;

/// Asks `question`, and then does `work`.
#[component]
pub fn DeleteButton(title: String, question: String, #[prop(into)] work: Work) -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    let delete = async move || {
        if dialogs
            .ask(title.clone(), tr!(words, "page.delete"), question.clone())
            .await
        {
            work.start().await?;
        }
        Ok(())
    };
    view! {
        <TaskButton class="quiet" work=delete>
            {tr!(words, "page.delete")}
        </TaskButton>
    }
}
