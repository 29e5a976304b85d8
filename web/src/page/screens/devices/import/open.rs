//! Where a list comes from: a file, or the clipboard.

use crate::page::state::{loaded_later, tr, use_dialogs, use_words, use_workshop};
use crate::page::widgets::{Button, FileButton, PasteForm};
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
    let on_text = async move |text: String| {
        list.open(
            tr!(words, "importer.pasted"),
            Book::of_text(text.as_bytes())?,
        );
        Ok(())
    };
    let form = move || view! { <PasteForm label=tr!(words, "importer.paste-help") on_text /> };
    view! {
        <FileButton accept=".xlsx,.xlsm,.csv,.tsv,.txt" on_file=open>
            {tr!(words, "devices.import")}
        </FileButton>
        <Button on_press=move || {
            dialogs.open(tr!(words, "importer.paste-title"), form)
        }>{tr!(words, "importer.paste")}</Button>
    }
}
