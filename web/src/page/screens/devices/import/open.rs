//! Where a list comes from: a file, or the clipboard.

use crate::page::state::{loaded_later, tr, use_dialogs, use_words, use_workshop};
use crate::page::widgets::{Button, CancelButton, Field, FileButton, TaskButton, field_text};
use busbench_lists::{Book, is_workbook};
use busbench_text::Text;
use leptos::prelude::*;

loaded_later! {
    part = workbook;
    fn read_workbook(bytes: Vec<u8>) -> std::result::Result<Book, Text> {
        Book::of_workbook(&bytes)
    }
}

#[component]
pub fn ImportButtons() -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    let list = use_workshop().list;
    let open = async move |name: String, bytes: Vec<u8>| {
        let book = if is_workbook(&bytes) {
            read_workbook(bytes).await??
        } else {
            Book::of_text(&bytes)?
        };
        let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
        list.open(stem.into(), book);
        Ok(())
    };
    view! {
        <FileButton accept=".xlsx,.xlsm,.csv,.tsv,.txt" on_file=open>
            {tr!(words, "devices.import")}
        </FileButton>
        <Button on_press=move || {
            dialogs.open(tr!(words, "importer.paste-title"), PasteForm)
        }>{tr!(words, "importer.paste")}</Button>
    }
}

#[component]
fn PasteForm() -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    let list = use_workshop().list;
    let text = field_text("");
    let open = async move || {
        list.open(
            tr!(words, "importer.pasted"),
            Book::of_text(text.read().as_bytes())?,
        );
        dialogs.close();
        Ok(())
    };
    view! {
        <Field label=tr!(words, "importer.paste-help")>
            <textarea rows="12" wrap="off" autofocus bind:value=text></textarea>
        </Field>
        <div class="row actions">
            <CancelButton />
            <TaskButton class="primary" work=open>
                {tr!(words, "page.show")}
            </TaskButton>
        </div>
    }
}
