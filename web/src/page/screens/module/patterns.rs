//! Ramps, steps and waves on a module's outputs.

use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::names::wave_name;
use crate::page::shared::open_module::{OpenModule, use_open_module};
use crate::page::state::{ParamRef, Tone, Words, tr, use_client, use_session, use_words};
use crate::page::widgets::{
    Banners, Card, Form, Hint, Row, Select, Table, TaskButton, TextField, Ticks, field_text,
    labelled, number_in,
};
use busbench_devices::{Param, Role, Value, Wave};
use busbench_master::{Pattern, Result, Shape, Target};
use busbench_text::{Text, number, text};
use leptos::prelude::*;

const SHAPES: [Shape; 4] = [
    Shape::Ramp,
    Shape::Steps,
    Shape::Wave(Wave::Sine),
    Shape::Wave(Wave::Triangle),
];

fn shape_name(words: Words, shape: Shape) -> String {
    match shape {
        Shape::Ramp => tr!(words, "patterns.ramp"),
        Shape::Steps => tr!(words, "patterns.steps"),
        Shape::Wave(wave) => wave_name(words, wave),
    }
}

#[derive(Clone, Copy)]
struct PatternDraft {
    shape: RwSignal<Shape>,
    from: RwSignal<String>,
    to: RwSignal<String>,
    steps: RwSignal<String>,
    seconds: RwSignal<String>,
}

impl PatternDraft {
    fn new() -> Self {
        Self {
            shape: RwSignal::new(Shape::Ramp),
            from: field_text("0 %"),
            to: field_text("100 %"),
            steps: field_text("0 %; 50 %; 100 %"),
            seconds: field_text(10),
        }
    }

    fn pattern(self, open: OpenModule, output: &Param) -> Result<Pattern> {
        let shape = self.shape.get();
        let typed = match shape {
            Shape::Steps => self.steps.get().split(';').map(String::from).collect(),
            _ => vec![self.from.get(), self.to.get()],
        };
        let mut levels = Vec::new();
        for typed in typed {
            let level = output
                .check(&Value::Text(typed), &open.values.read())
                .map_err(|cause| output.blame(cause))?;
            levels.push(
                level
                    .number()
                    .ok_or_else(|| output.blame(text!("value.missing")))?,
            );
        }
        Ok(Pattern {
            output: open.target(output),
            shape,
            levels,
            seconds: number_in(self.seconds)?,
        })
    }
}

#[component]
pub fn PatternsTab() -> impl IntoView {
    let words = use_words();
    view! {
        <div class="columns">
            <Card title=tr!(words, "patterns.new")>
                <PatternForm />
            </Card>
            <Card title=tr!(words, "patterns.running")>
                <RunningPatterns />
            </Card>
        </div>
    }
}

#[component]
fn PatternForm() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let open = use_open_module();
    let draft = PatternDraft::new();
    let outputs = Memo::new(move |_| open.ranged(&[Role::Output]));
    let chosen = RwSignal::new(Vec::<ParamRef>::new());
    let start = async move || {
        // Every output's levels are checked before any of them moves.
        let patterns: Result<Vec<Pattern>> = chosen
            .get()
            .iter()
            .map(|output| draft.pattern(open, output))
            .collect();
        for pattern in patterns? {
            let start = || client.start_pattern(pattern.clone());
            confirmer.write(open.id, start).await?;
        }
        Ok(())
    };
    view! {
        <Form class="stack">
            <Show
                when=move || !outputs.read().is_empty()
                fallback=move || view! { <Hint text=tr!(words, "patterns.no-outputs") /> }
            >
                <div class="row">{move || view! { <Ticks options=outputs.get() chosen /> }}</div>
            </Show>
            <PatternFields draft />
            <Hint text=tr!(words, "patterns.help") />
            <Banners
                tone=Tone::Warning
                texts=open.description().family().guidance().before_pattern
            />
            <div class="row">
                <TaskButton
                    submit=true
                    needs_control=true
                    disabled=move || chosen.read().is_empty()
                    work=start
                >
                    {tr!(words, "patterns.start")}
                </TaskButton>
            </div>
        </Form>
    }
}

#[component]
fn PatternFields(draft: PatternDraft) -> impl IntoView {
    let words = use_words();
    let PatternDraft {
        shape,
        from,
        to,
        steps,
        seconds,
    } = draft;
    let time_label = move || match shape.get() {
        Shape::Ramp => tr!(words, "patterns.duration"),
        Shape::Steps => tr!(words, "patterns.dwell"),
        Shape::Wave(_) => tr!(words, "patterns.period"),
    };
    view! {
        <div class="fields">
            <Select
                label=tr!(words, "patterns.shape")
                options=labelled(SHAPES, |&shape| shape_name(words, shape))
                value=shape
            />
            <Show
                when=move || shape.get() != Shape::Steps
                fallback=move || {
                    view! { <TextField label=tr!(words, "patterns.levels") text=steps /> }
                }
            >
                <TextField label=tr!(words, "patterns.from") text=from />
                <TextField label=tr!(words, "patterns.to") text=to />
            </Show>
            {move || view! { <TextField label=time_label() text=seconds /> }}
        </div>
    }
}

#[component]
fn RunningPatterns() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let open = use_open_module();
    let patterns = session.part(|state| state.patterns.clone());
    let line = move |pattern: &Pattern| {
        let description = open.description();
        let param = description.param(&pattern.output.key)?;
        let levels: Text = pattern
            .levels
            .iter()
            .map(|&level| param.show(&level.into(), &open.values.read()))
            .collect();
        let what = format!(
            "{}: {} · {} s",
            shape_name(words, pattern.shape),
            words.say(&levels),
            number::shortest(pattern.seconds)
        );
        Some((param.key.clone(), [open.value_name(param), what]))
    };
    let lines = Memo::new(move |_| {
        patterns
            .read()
            .iter()
            .filter(|pattern| pattern.output.module == open.id)
            .filter_map(line)
            .collect::<Vec<_>>()
    });
    let row = move |(key, cells): (String, [String; 2])| {
        let stop = move || {
            client.stop_pattern(Target {
                module: open.id,
                key: key.clone(),
            })
        };
        view! {
            <Row cells>
                <td>
                    <TaskButton work=stop>{tr!(words, "scan.stop")}</TaskButton>
                </td>
            </Row>
        }
    };
    view! {
        <Show
            when=move || !lines.read().is_empty()
            fallback=move || view! { <Hint text=tr!(words, "patterns.none") /> }
        >
            <Table headings=[
                tr!(words, "label.output"),
                tr!(words, "patterns.shape"),
                String::new(),
            ]>
                <For each=move || lines.get() key=Clone::clone children=row />
            </Table>
        </Show>
    }
}
