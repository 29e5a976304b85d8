//! The dialog that asks whether a unit is the one that the user means.

use super::motor_stop::StopInDialog;
use crate::page::shared::names::name_without_address;
use crate::page::state::{Asked, Words, tr, use_session, use_unit_question, use_words};
use crate::page::widgets::{Button, DialogHead, Hint, ToastList};
use busbench_master::{ModuleView, Question};
use leptos::prelude::*;

/// It stands above any other dialog, which is kept as it is.
#[component]
pub fn UnitQuestionDialog() -> impl IntoView {
    let session = use_session();
    let question = use_unit_question();
    let shown = Memo::new(move |_| question.shown());
    // An answer must not count for another question than the one on show.
    Effect::new(move || {
        if let Some(asked) = shown.get()
            && !question.is_answered()
            && session.module(asked.module).and_then(|own| own.question) != Some(asked.question)
        {
            question.cancel();
        }
    });
    move || {
        let asked = shown.get()?;
        let module = untrack(|| session.module(asked.module))?;
        Some(view! { <OpenQuestion asked module /> })
    }
}

struct Wording {
    title: String,
    why: String,
    yes: String,
    no: String,
    /// What a no does.
    after_no: String,
}

impl Wording {
    fn new(words: Words, question: Question, module: &ModuleView) -> Self {
        let same_unit = |why: String| Self {
            title: tr!(words, "unit-question.same-title", model = &module.title),
            why,
            yes: tr!(words, "unit-question.same-unit"),
            no: tr!(words, "unit-question.other-unit"),
            after_no: tr!(words, "unit-question.no-forgets"),
        };
        match question {
            Question::ChosenModel => Self {
                title: tr!(words, "by-choice.title", model = &module.title),
                why: tr!(words, "by-choice.question"),
                yes: tr!(words, "by-choice.allow"),
                no: tr!(words, "by-choice.other-model"),
                after_no: tr!(words, "by-choice.no-forgets"),
            },
            Question::WasAway => same_unit(tr!(words, "unit-question.was-away")),
            Question::Remembered => same_unit(tr!(words, "unit-question.remembered")),
            Question::WasCalibrated => Self {
                after_no: tr!(words, "unit-question.no-keeps-calibration"),
                ..same_unit(tr!(words, "unit-question.was-calibrated"))
            },
        }
    }
}

#[component]
fn OpenQuestion(asked: Asked, module: ModuleView) -> impl IntoView {
    let words = use_words();
    let question = use_unit_question();
    let wording = Wording::new(words, asked.question, &module);
    let name = name_without_address(words, &module);
    let place = use_session().place_name(module.station);
    let after_yes = if asked.holds_write {
        tr!(words, "unit-question.yes-sends")
    } else {
        tr!(words, "unit-question.yes-allows")
    };
    let element = NodeRef::<leptos::html::Dialog>::new();
    Effect::new(move || {
        if let Some(element) = element.get() {
            element.show_modal().ok();
        }
    });
    // Closing it gives the focus back. Taking it out of the page would not.
    on_cleanup(move || {
        if let Some(element) = element.try_get_untracked().flatten() {
            element.close();
        }
    });
    // The event comes late, by when another question may be open.
    let on_close = move |_| {
        if !element.is_disposed() {
            question.cancel();
        }
    };
    let is_answered = move || question.is_answered();
    view! {
        <dialog
            node_ref=element
            aria-label=wording.title.clone()
            aria-describedby="unit-question"
            on:cancel=move |_: web_sys::Event| question.cancel()
            on:close=on_close
        >
            <DialogHead
                title=wording.title.clone()
                on_close=move || question.cancel()
                always_in_reach=StopInDialog
            />
            <div class="stack">
                <div class="stack" id="unit-question">
                    <p>
                        <strong>{name}</strong>
                        {format!(" · {place}")}
                    </p>
                    <p>{wording.why}</p>
                    <Hint text=format!("{after_yes} {}", wording.after_no) />
                </div>
                <div class="row actions">
                    <button type="button" autofocus on:click=move |_| question.cancel()>
                        {tr!(words, "page.cancel")}
                    </button>
                    <Button disabled=is_answered on_press=move || question.answer(false)>
                        {wording.no}
                    </Button>
                    <Button disabled=is_answered on_press=move || question.answer(true)>
                        {wording.yes}
                    </Button>
                </div>
            </div>
            <ToastList />
        </dialog>
    }
}
