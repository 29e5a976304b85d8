//! The user's own descriptions, made from a register list or in a table, and the library's.

mod editor;
mod import;
mod saver;
mod shelf;

use crate::page::browser::files;
use crate::page::shared::site_file::TOML_FILES;
use crate::page::state::{Tone, tr, use_client, use_toasts, use_words, use_workshop};
use crate::page::widgets::{Button, FileButton};
use busbench_lists::Draft;
use busbench_text::text;
use editor::Editor;
use import::{ImportButtons, ImportScreen};
use leptos::either::EitherOf3;
use leptos::prelude::*;
use shelf::{LibraryTable, OwnDescriptions};

const EXAMPLE: &str = include_str!("../../../../../samples/description-v1.toml");

#[component]
pub fn DevicesScreen() -> impl IntoView {
    let workshop = use_workshop();
    let stage = Memo::new(move |_| {
        (
            workshop.draft.read().is_some(),
            workshop.list.book.read().is_some(),
        )
    });
    move || match stage.get() {
        (true, _) => EitherOf3::A(view! { <Editor /> }),
        (false, true) => EitherOf3::B(view! { <ImportScreen /> }),
        (false, false) => EitherOf3::C(view! { <Descriptions /> }),
    }
}

#[component]
fn Descriptions() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let workshop = use_workshop();
    let load = async move |_: String, bytes: Vec<u8>| {
        let model = client.add_description(bytes).await?;
        toasts.show(Tone::Good, text!("devices.added", model = model));
        Ok(())
    };
    let start = move || {
        let mut draft = Draft::new("");
        draft.add_row();
        workshop.edit(draft, None);
    };
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.devices")}</h2>
            <p>{tr!(words, "devices.help")}</p>
            <div class="row">
                <ImportButtons />
                <Button on_press=start>{tr!(words, "devices.new")}</Button>
                <FileButton accept=TOML_FILES on_file=load>
                    {tr!(words, "devices.load")}
                </FileButton>
                <Button
                    class="quiet"
                    on_press=|| files::download("example-description", "toml", EXAMPLE)
                >
                    {tr!(words, "devices.example")}
                </Button>
            </div>
            <OwnDescriptions />
            <LibraryTable />
        </div>
    }
}
