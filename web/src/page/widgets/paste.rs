use super::button::TaskButton;
use super::field::{Field, field_text};
use super::overlay::CancelButton;
use crate::page::state::{tr, use_dialogs, use_words};
use busbench_master::Result;
use leptos::prelude::*;

/// The body of a dialog that takes many lines of text. It closes once `on_text` has taken them.
#[component]
pub fn PasteForm<F>(label: String, on_text: F) -> impl IntoView
where
    F: AsyncFn(String) -> Result<()> + Copy + Send + 'static,
{
    let words = use_words();
    let dialogs = use_dialogs();
    let text = field_text("");
    let take = async move || {
        on_text(text.get()).await?;
        dialogs.close();
        Ok(())
    };
    view! {
        <Field label>
            <textarea rows="12" wrap="off" autofocus bind:value=text></textarea>
        </Field>
        <div class="row actions">
            <CancelButton />
            <TaskButton class="primary" work=take>
                {tr!(words, "page.show")}
            </TaskButton>
        </div>
    }
}
