//! Making a description from a register list.

mod live;
mod open;
mod preview;
mod questions;

pub use open::ImportButtons;

use super::saver::use_saver;
use crate::page::shared::names::name_of;
use crate::page::state::{OpenList, Tone, Words, tr, use_session, use_words, use_workshop};
use crate::page::widgets::{
    Banner, Button, Chooser, Field, Radio, Select, TaskButton, TextField, labelled,
};
use busbench_lists::{Draft, Outcome, Question};
use busbench_master::Result;
use busbench_protocol::Protocol;
use busbench_text::text;
use leptos::either::Either;
use leptos::prelude::*;
use preview::Preview;
use questions::Questions;

/// How many rows have each outcome.
#[derive(Clone, Copy, Default, PartialEq)]
struct Tally {
    taken: usize,
    skipped: usize,
    waiting: usize,
}

#[component]
pub fn ImportScreen() -> impl IntoView {
    let words = use_words();
    let workshop = use_workshop();
    let saver = use_saver();
    let list = workshop.list;
    let listing = Memo::new(move |_| list.import.read().listing());
    let outcomes = Memo::new(move |_| {
        listing
            .read()
            .outcomes(&list.answers.read())
            .map(|(_, outcome)| outcome)
            .collect::<Vec<_>>()
    });
    let tally = Memo::new(move |_| Tally::of(&outcomes.read()));
    let draft = move || -> Result<Draft> {
        let answers = list.answers.read();
        let is_open = |(question, _): &(Question, usize)| {
            *question != Question::Order && !answers.settles(question)
        };
        if listing.read().questions(&answers).iter().any(is_open) {
            return Err(text!("importer.unanswered").into());
        }
        let entries = listing.read().entries(&answers);
        if entries.is_empty() {
            return Err(text!("import.no-rows").into());
        }
        Ok(Draft::of_entries(
            &list.model.read(),
            answers.order,
            &entries,
        ))
    };
    let edit = async move || {
        workshop.edit(draft()?, None);
        Ok(())
    };
    let import = async move || saver.save(&draft()?, None).await;
    view! {
        <div class="stack">
            <div class="row">
                <h2>{tr!(words, "devices.import-title")}</h2>
                <span class="hint" role="status">
                    {move || tally.get().summary(words)}
                </span>
                <div class="row push">
                    <Button on_press=move || workshop.close()>{tr!(words, "page.cancel")}</Button>
                    <TaskButton work=edit>{tr!(words, "importer.edit")}</TaskButton>
                    <TaskButton class="primary" work=import>
                        {tr!(words, "devices.import-now")}
                    </TaskButton>
                </div>
            </div>
            <div class="card stack">
                <div class="fields">
                    <TextField label=tr!(words, "record.model") text=list.model />
                    <DeviceChoice />
                    <SheetChoice list />
                </div>
            </div>
            <Show when=move || tally.get().taken + tally.get().waiting == 0>
                <Banner tone=Tone::Warning text=tr!(words, "import.no-rows") />
            </Show>
            <Questions listing answers=list.answers />
            <For each=move || [list.sheet.get()] key=|sheet| *sheet let(_)>
                <Preview import=list.import outcomes />
            </For>
        </div>
    }
}

impl Tally {
    fn of(outcomes: &[Outcome]) -> Self {
        let mut tally = Self::default();
        for outcome in outcomes {
            match outcome {
                Outcome::Title => {}
                Outcome::Taken(_) => tally.taken += 1,
                Outcome::Skipped(_) => tally.skipped += 1,
                Outcome::Waiting(_) => tally.waiting += 1,
            }
        }
        tally
    }

    fn summary(self, words: Words) -> String {
        tr!(
            words,
            "importer.tally",
            taken = self.taken,
            waiting = self.waiting,
            skipped = self.skipped
        )
    }
}

/// The device whose live values show under each answer.
#[component]
fn DeviceChoice() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let device = use_workshop().device;
    let options = Memo::new(move |_| {
        let mut options = vec![(None, tr!(words, "choice.none"))];
        let modules = session.modules.get();
        let on_modbus = modules
            .iter()
            .filter(|module| module.station.protocol == Protocol::Modbus);
        options.extend(on_modbus.map(|module| (Some(module.id), name_of(words, module))));
        options
    });
    view! {
        <Show when=move || {
            session.has_modules()
        }>
            {move || {
                view! {
                    <Select
                        label=tr!(words, "importer.device")
                        options=options.get()
                        value=device
                    />
                }
            }}
        </Show>
    }
}

#[component]
fn SheetChoice(list: OpenList) -> impl IntoView {
    let words = use_words();
    let book = list.book.read_untracked();
    let book = book.as_ref().filter(|book| book.sheets.len() > 1)?;
    let sheets = labelled(0..book.sheets.len(), |&index| {
        book.sheets[index].name.clone()
    });
    if !book.is_encoding_in_doubt {
        return Some(Either::Left(view! {
            <Field label=tr!(words, "importer.sheet")>
                <Chooser
                    options=sheets
                    value=list.sheet
                    on_choose=move |index| list.choose_sheet(index)
                />
            </Field>
        }));
    }
    let option = |(index, label): (usize, String)| {
        let sample = book.sample(index).to_string();
        view! {
            <Radio
                group="encoding".into()
                label
                checked=move || list.sheet.get() == index
                on_choose=move || list.choose_sheet(index)
            >
                <p>{sample}</p>
            </Radio>
        }
    };
    Some(Either::Right(view! {
        <fieldset class="options">
            <legend>{tr!(words, "importer.encoding")}</legend>
            {sheets.into_iter().map(option).collect_view()}
        </fieldset>
    }))
}
