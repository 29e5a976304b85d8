//! What the list leaves open, with what each answer would show.

use super::live::LiveValues;
use super::preview::entry_summary;
use crate::page::shared::registers::{order_label, table_label};
use crate::page::state::{Tone, Words, tr, use_words, use_workshop};
use crate::page::widgets::{Badge, Chooser, DraftInput, Field, Hint, Radio};
use busbench_devices::Type;
use busbench_lists::{
    Answers, Direction, Entry, Limits, Listing, Meaning, Numbering, Question, Shape,
};
use busbench_protocol::ByteOrder;
use busbench_protocol::modbus::Table;
use busbench_text::number;
use leptos::either::Either;
use leptos::prelude::*;

const SAMPLES: usize = 3;
/// More codes than this are a column that holds something else.
const MOST_ASKED: usize = 40;

#[derive(Clone, Copy)]
struct Asking {
    listing: Memo<Listing>,
    answers: RwSignal<Answers>,
    live: LiveValues,
}

/// One answer to one question.
#[derive(Clone, Copy)]
enum Choice {
    Numbering(Numbering),
    Table(Table),
    Order(ByteOrder),
    Scale(Direction),
    Limits(Limits),
}

impl Choice {
    fn given_in(self, mut answers: Answers) -> Answers {
        match self {
            Self::Numbering(numbering) => answers.numbering = Some(numbering),
            Self::Table(table) => answers.table = Some(table),
            Self::Order(order) => answers.order = Some(order),
            Self::Scale(direction) => answers.scale = Some(direction),
            Self::Limits(limits) => answers.limits = Some(limits),
        }
        answers
    }

    fn label(self, words: Words) -> String {
        match self {
            Self::Numbering(Numbering::FromZero) => tr!(words, "devices.from-zero"),
            Self::Numbering(Numbering::FromOne) => tr!(words, "devices.from-one"),
            Self::Numbering(Numbering::Modicon) => tr!(words, "devices.modicon"),
            Self::Table(table) => table_label(words, table),
            Self::Order(order) => order_label(words, order),
            Self::Scale(Direction::Multiplies) => tr!(words, "importer.multiplies"),
            Self::Scale(Direction::Divides) => tr!(words, "importer.divides"),
            Self::Limits(Limits::InTheUnit) => tr!(words, "importer.in-the-unit"),
            Self::Limits(Limits::Raw) => tr!(words, "importer.raw"),
        }
    }
}

fn wording(words: Words, question: &Question) -> (String, Vec<Choice>) {
    match question {
        Question::Numbering => (
            tr!(words, "importer.numbering"),
            Numbering::ALL.map(Choice::Numbering).into(),
        ),
        Question::Table => (
            tr!(words, "importer.table"),
            [Table::Holding, Table::Input, Table::Coil, Table::Discrete]
                .map(Choice::Table)
                .into(),
        ),
        Question::Order => (
            tr!(words, "importer.order"),
            ByteOrder::ALL.map(Choice::Order).into(),
        ),
        Question::Scale => (
            tr!(words, "importer.scale"),
            [Direction::Multiplies, Direction::Divides]
                .map(Choice::Scale)
                .into(),
        ),
        Question::Limits => (
            tr!(words, "importer.limits"),
            [Limits::InTheUnit, Limits::Raw].map(Choice::Limits).into(),
        ),
        Question::Code(code) => (tr!(words, "importer.code", code = code), Vec::new()),
    }
}

#[component]
pub fn Questions(listing: Memo<Listing>, answers: RwSignal<Answers>) -> impl IntoView {
    let words = use_words();
    let device = use_workshop().device;
    let asking = Asking {
        listing,
        answers,
        live: LiveValues::new(),
    };
    let questions = Memo::new(move |_| {
        let questions = listing.read().questions(&answers.read());
        questions
            .into_iter()
            .map(|(question, _)| question)
            .take(MOST_ASKED)
            .collect::<Vec<_>>()
    });
    view! {
        <Show when=move || !questions.read().is_empty()>
            <div class="card stack">
                <h3>{tr!(words, "importer.questions")}</h3>
                <Show
                    when=move || device.get().is_none()
                    fallback=move || view! { <Hint text=tr!(words, "importer.live-help") /> }
                >
                    <Hint text=tr!(words, "importer.no-device") />
                </Show>
                <For each=move || questions.get() key=Clone::clone let:question>
                    <QuestionField asking question />
                </For>
            </div>
        </Show>
    }
}

#[component]
fn QuestionField(asking: Asking, question: Question) -> impl IntoView {
    let words = use_words();
    let answers = asking.answers;
    let (title, choices) = wording(words, &question);
    let question = StoredValue::new(question);
    let group = title.clone();
    let option = move |choice: Choice| {
        let given = Memo::new(move |_| choice.given_in(answers.get()));
        view! {
            <Radio
                group=group.clone()
                label=choice.label(words)
                checked=move || *given.read() == *answers.read()
                on_choose=move || answers.set(given.get())
            >
                <Samples asking question given />
            </Radio>
        }
    };
    let options = match question.get_value() {
        Question::Code(code) => Either::Left(view! { <CodeFields asking question code /> }),
        _ => Either::Right(choices.into_iter().map(option).collect_view()),
    };
    view! {
        <fieldset class="options">
            <legend>
                {title} <Show when=move || !answers.read().settles(&question.read_value())>
                    <Badge tone=Tone::Warning text=tr!(words, "importer.open") />
                </Show>
            </legend>
            {options}
        </fieldset>
    }
}

#[component]
fn CodeFields(asking: Asking, question: StoredValue<Question>, code: String) -> impl IntoView {
    let words = use_words();
    let answers = asking.answers;
    let code = StoredValue::new(code);
    let meaning = move || answers.read().codes.get(&*code.read_value()).copied();
    let set = move |meaning: Option<Meaning>| match meaning {
        Some(meaning) => answers.write().codes.insert(code.get_value(), meaning),
        None => answers.write().codes.remove(&*code.read_value()),
    };
    let shape_and_scale = move || match meaning() {
        Some(Meaning::Shape(shape, scale)) => Some((shape, scale)),
        _ => None,
    };
    let unscaled = Signal::derive(move || {
        shape_and_scale()
            .map(|(shape, _)| Meaning::Shape(shape, 1.0))
            .or(meaning())
    });
    let set_scale = move |typed: String| {
        if let Some(((shape, _), scale)) = shape_and_scale().zip(number::parse(&typed)) {
            set(Some(Meaning::Shape(shape, scale)));
        }
    };
    let mut options = vec![
        (None, tr!(words, "devices.choose")),
        (
            Some(Meaning::LeftOut),
            tr!(words, "importer.leave-these-out"),
        ),
        (Some(Meaning::Unsure), tr!(words, "importer.unsure")),
    ];
    let shapes = Type::ALL
        .map(Shape::Number)
        .into_iter()
        .chain([Shape::Flag]);
    options.extend(shapes.map(|shape| (Some(Meaning::Shape(shape, 1.0)), shape.name().into())));
    let given = Memo::new(move |_| answers.get());
    view! {
        <div class="row bottom short">
            <Field label=tr!(words, "devices.type")>
                <Chooser
                    options
                    value=unscaled
                    on_choose=move |chosen| {
                        set(chosen);
                    }
                />
            </Field>
            <Show when=move || shape_and_scale().is_some()>
                <Field label=tr!(words, "importer.times")>
                    <DraftInput
                        value=move || number::shortest(
                            shape_and_scale().map_or(1.0, |(_, scale)| scale),
                        )
                        on_input=set_scale
                    />
                </Field>
            </Show>
        </div>
        <Show when=move || meaning().is_some_and(|meaning| meaning != Meaning::LeftOut)>
            <div class="option">
                <Samples asking question given />
            </div>
        </Show>
    }
}

/// A few of the values that `question` concerns, as they are under the answers `given`.
#[component]
fn Samples(asking: Asking, question: StoredValue<Question>, given: Memo<Answers>) -> impl IntoView {
    let words = use_words();
    let device = use_workshop().device;
    let samples = Memo::new(move |_| {
        asking
            .listing
            .read()
            .samples(&question.read_value(), &given.read(), SAMPLES)
    });
    let shown = move |entry: &Entry| {
        if device.get().is_none() || *question.read_value() == Question::Limits {
            return entry_summary(words, entry);
        }
        match asking
            .live
            .of(entry, given.read().order.unwrap_or_default())
        {
            None => "…".into(),
            Some(None) => tr!(words, "importer.not-given"),
            Some(Some(value)) => value,
        }
    };
    let sample = move |entry: Entry| {
        let name = entry.name.clone();
        view! {
            <div class="sample">
                <span class="hint" title=name.clone()>
                    {name.clone()}
                </span>
                <span>{move || shown(&entry)}</span>
            </div>
        }
    };
    view! {
        {move || samples.get().into_iter().map(sample).collect_view()}
        <Show when=move || samples.read().is_empty()>
            <Hint text=tr!(words, "importer.no-fit") />
        </Show>
    }
}
