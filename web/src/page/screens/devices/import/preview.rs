//! The list as a table, with each column's role and what becomes of each row.

use crate::page::state::{Tone, Words, tr, use_words};
use crate::page::widgets::{
    Badge, Batches, Button, Chooser, DraftInput, Hint, Icon, IconButton, MoreItems, Toggle,
    labelled,
};
use busbench_devices::table_name;
use busbench_lists::{Entry, Import, Outcome, Role};
use busbench_text::number;
use leptos::either::{Either, EitherOf4};
use leptos::prelude::*;

/// Such as `holding 10 · u16 × 0.1 V`.
pub fn entry_summary(words: Words, entry: &Entry) -> String {
    let mut summary = format!(
        "{} {} · {}",
        table_name(entry.table),
        entry.register,
        entry.shape.name()
    );
    if entry.scale != 1.0 {
        summary += &format!(" × {}", number::shortest(entry.scale));
    }
    summary = format!("{summary} {}", entry.unit).trim_end().into();
    if entry.is_writable {
        summary += &format!(" · {}", tr!(words, "importer.writable"));
        if entry.min.or(entry.max).is_some() {
            let [min, max] =
                [entry.min, entry.max].map(|limit| limit.map(number::shortest).unwrap_or_default());
            summary += &format!(" {min}..{max}");
        }
    }
    summary
}

#[component]
pub fn Preview(import: RwSignal<Import>, outcomes: Memo<Vec<Outcome>>) -> impl IntoView {
    let words = use_words();
    let width = import.read_untracked().roles().len();
    let is_filtered = RwSignal::new(false);
    let mending = RwSignal::new(None::<usize>);
    let batches = Batches::new(Memo::new(move |_| {
        let outcomes = outcomes.read();
        let is_shown = |&row: &usize| {
            !is_filtered.get()
                || matches!(outcomes[row], Outcome::Skipped(_))
                || mending.get() == Some(row)
        };
        (0..outcomes.len()).filter(is_shown).collect()
    }));
    let heading = move |column: usize| {
        let roles = labelled([None].into_iter().chain(Role::ALL.map(Some)), |&role| {
            role_label(words, role)
        });
        view! {
            <th scope="col">
                <Chooser
                    options=roles
                    value=Signal::derive(move || {
                        import.read().roles().get(column).copied().flatten()
                    })
                    on_choose=move |role| import.write().set_role(column, role)
                    spoken=Some(tr!(words, "importer.column", number = column + 1))
                />
            </th>
        }
    };
    view! {
        <div class="card stack">
            <div class="row">
                <h3>{tr!(words, "importer.rows")}</h3>
                <div class="push">
                    <Toggle label=tr!(words, "importer.only-skipped") value=is_filtered />
                </div>
            </div>
            <Hint text=tr!(words, "importer.rows-help") />
            <div class="scroller dense listed" tabindex="0">
                <table>
                    <thead>
                        <tr>
                            <th scope="col">{tr!(words, "importer.line")}</th>
                            <th scope="col">{tr!(words, "importer.outcome")}</th>
                            {(0..width).map(heading).collect_view()}
                        </tr>
                    </thead>
                    <tbody>
                        <For each=move || batches.drawn() key=|row| *row let:row>
                            <ListRow import outcomes row width mending />
                        </For>
                    </tbody>
                </table>
            </div>
            <MoreItems batches />
        </div>
    }
}

#[component]
fn ListRow(
    import: RwSignal<Import>,
    outcomes: Memo<Vec<Outcome>>,
    row: usize,
    width: usize,
    /// The row whose cells can be typed in.
    mending: RwSignal<Option<usize>>,
) -> impl IntoView {
    let words = use_words();
    let line = import.read_untracked().rows()[row].line;
    let outcome = Memo::new(move |_| outcomes.read().get(row).cloned().unwrap_or(Outcome::Title));
    let is_mending = Memo::new(move |_| mending.get() == Some(row));
    let is_left_out = move || import.read().is_left_out(row);
    let cell = move |column: usize| {
        let value = Memo::new(move |_| {
            import
                .read()
                .rows()
                .get(row)
                .and_then(|row| row.cells.get(column).cloned())
                .unwrap_or_default()
        });
        let content = move || match is_mending.get() {
            true => Either::Left(view! {
                <DraftInput
                    value
                    on_commit=move |typed: String| import.write().mend(row, column, &typed)
                    spoken=Some(tr!(words, "importer.cell", line = line, number = column + 1))
                />
            }),
            false => Either::Right(view! { <div title=value>{value}</div> }),
        };
        view! { <td>{content}</td> }
    };
    let verdict = move || match outcome.get() {
        Outcome::Title => EitherOf4::A(()),
        Outcome::Taken(entry) => {
            EitherOf4::B(view! { <Badge tone=Tone::Good text=entry_summary(words, &entry) /> })
        }
        Outcome::Skipped(cause) => {
            EitherOf4::C(view! { <Badge tone=Tone::Warning text=words.say(&cause) /> })
        }
        Outcome::Waiting(_) => {
            EitherOf4::D(view! { <span class="hint">{tr!(words, "importer.waiting")}</span> })
        }
    };
    let toggle = move || {
        let was_left_out = is_left_out();
        import.write().leave_out(row, !was_left_out);
    };
    view! {
        <tr class:title=move || *outcome.read() == Outcome::Title>
            <th scope="row">
                <div class="renamable">
                    {line}
                    <IconButton
                        icon=Icon::Pencil
                        name=tr!(words, "importer.mend", line = line)
                        pressed=is_mending
                        on_press=move || mending.set((!is_mending.get()).then_some(row))
                    />
                </div>
            </th>
            <td class="outcome">
                {verdict} <Show when=move || is_mending.get()>
                    <Button class="small" on_press=toggle>
                        {move || {
                            if is_left_out() {
                                tr!(words, "importer.take")
                            } else {
                                tr!(words, "importer.leave-out")
                            }
                        }}
                    </Button>
                </Show>
            </td>
            {(0..width).map(cell).collect_view()}
        </tr>
    }
}

fn role_label(words: Words, role: Option<Role>) -> String {
    let Some(role) = role else {
        return tr!(words, "importer.unused");
    };
    match role {
        Role::Name => tr!(words, "record.name"),
        Role::Address => tr!(words, "label.line.address"),
        Role::Type => tr!(words, "devices.type"),
        Role::Scale => tr!(words, "devices.scale"),
        Role::Unit => tr!(words, "registers.unit"),
        Role::Access => tr!(words, "devices.access"),
        Role::Table => tr!(words, "registers.table"),
        Role::Min => tr!(words, "devices.min"),
        Role::Max => tr!(words, "devices.max"),
        Role::Range => tr!(words, "importer.range"),
        Role::Length => tr!(words, "devices.length"),
        Role::Bit => tr!(words, "importer.bit"),
        Role::Order => tr!(words, "devices.order"),
        Role::Offset => tr!(words, "devices.offset"),
        Role::Group => tr!(words, "devices.group"),
        Role::Help => tr!(words, "devices.remark"),
        Role::NotAvailable => tr!(words, "devices.not-available"),
        Role::Identity => tr!(words, "devices.identity"),
    }
}
