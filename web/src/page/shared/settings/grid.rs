//! The channels' settings, as a grid of channels by settings.

use super::copy::{ChannelCopy, CopyForm};
use super::form::SettingsForm;
use super::grid_keys::{follow_key, show_edits_in_focused_field};
use super::paste::{filled, pasted};
use super::setting::{SettingControl, SettingNotes, without_effect};
use crate::page::shared::names::channel_name;
use crate::page::shared::rename::Renamable;
use crate::page::state::{ParamRef, Problem, tr, use_words};
use crate::page::widgets::{Button, Hint, Icon, IconButton, ProblemNote};
use busbench_devices::{Role, advice};
use busbench_master::ModuleView;
use leptos::either::Either;
use leptos::ev::KeyboardEvent;
use leptos::prelude::*;

/// Which parameter stands where. A channel may lack one that others have.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Layout {
    pub channels: Vec<u8>,
    /// The first parameter of each name.
    pub columns: Vec<ParamRef>,
    params: Vec<ParamRef>,
}

impl Layout {
    pub fn new(params: Vec<ParamRef>) -> Self {
        let mut layout = Self::default();
        for param in &params {
            layout.channels.extend(param.channel);
            if !layout
                .columns
                .iter()
                .any(|column| column.name == param.name)
            {
                layout.columns.push(param.clone());
            }
        }
        layout.channels.sort_unstable();
        layout.channels.dedup();
        Self { params, ..layout }
    }

    pub fn at(&self, channel: u8, name: &str) -> Option<&ParamRef> {
        self.params
            .iter()
            .find(|param| param.channel == Some(channel) && param.name == name)
    }
}

#[derive(Clone, Copy)]
struct Grid {
    form: SettingsForm,
    layout: Memo<Layout>,
    /// The cell that had the focus last.
    current: RwSignal<Option<ParamRef>>,
}

impl Grid {
    /// Gives a whole column the value of its current cell, or else of its first.
    fn fill(self, column: &ParamRef) {
        let source = self
            .current
            .get_untracked()
            .filter(|current| current.name == column.name);
        self.form.edit(untrack(|| {
            filled(
                self.form,
                &self.layout.read(),
                source.as_ref().unwrap_or(column),
            )
        }));
    }
}

#[component]
pub fn SettingsGrid(
    form: SettingsForm,
    params: Memo<Vec<ParamRef>>,
    module: Signal<Option<ModuleView>>,
) -> impl IntoView {
    let words = use_words();
    let grid = Grid {
        form,
        layout: Memo::new(move |_| Layout::new(params.get())),
        current: RwSignal::new(None),
    };
    let Grid {
        layout, current, ..
    } = grid;
    let body = NodeRef::<leptos::html::Tbody>::new();
    let problem = Problem::new();

    // A list or a checkbox is not sure to be the target of a paste, even while it has the focus.
    let on_paste = window_event_listener(leptos::ev::paste, move |event| {
        let has_focus = body
            .get_untracked()
            .is_some_and(|body| body.contains(document().active_element().as_deref()));
        let text = event
            .clipboard_data()
            .and_then(|data| data.get_data("text/plain").ok());
        let (true, Some(text), Some(corner)) = (has_focus, text, current.get_untracked()) else {
            return;
        };
        if let Some(changes) = untrack(|| pasted(words, &layout.read(), &corner, &text)).transpose()
        {
            event.prevent_default();
            problem.error.set(changes.clone().err());
            form.edit(changes.unwrap_or_default());
            show_edits_in_focused_field();
        }
    });
    on_cleanup(move || on_paste.remove());
    let on_key = move |event: KeyboardEvent| match current.get_untracked() {
        // By its place on the keyboard, which a Cyrillic layout does not change.
        Some(column) if (event.ctrl_key() || event.meta_key()) && event.code() == "KeyD" => {
            event.prevent_default();
            grid.fill(&column);
        }
        _ => follow_key(&event),
    };

    let heading = move |column: ParamRef| {
        let label = words.say(&column.label);
        let name = tr!(words, "settings.fill", setting = &label);
        let is_fillable = column.role != Role::Calibration;
        let fill = is_fillable.then(|| {
            view! { <IconButton icon=Icon::FillDown name on_press=move || grid.fill(&column) /> }
        });
        view! {
            <th scope="col">
                <div>{label}{fill}</div>
            </th>
        }
    };
    view! {
        <div class="card stack settings-grid">
            <div class="scroller">
                <table>
                    <thead>
                        <tr>
                            <td></td>
                            <For
                                each=move || layout.read().columns.clone()
                                key=Clone::clone
                                children=heading
                            />
                        </tr>
                    </thead>
                    <tbody node_ref=body on:keydown=on_key>
                        <For
                            each=move || layout.read().channels.clone()
                            key=|channel| *channel
                            let:channel
                        >
                            <GridRow grid channel module />
                        </For>
                    </tbody>
                </table>
            </div>
            <ProblemNote problem />
            <CurrentCell grid />
        </div>
    }
}

#[component]
fn GridRow(grid: Grid, channel: u8, module: Signal<Option<ModuleView>>) -> impl IntoView {
    let words = use_words();
    let name = view! { <span class="name">{move || channel_name(words, module.read().as_ref(), channel)}</span> };
    let heading = match module.read_untracked().as_ref().map(|module| module.id) {
        Some(id) => Either::Left(view! {
            <Renamable id channel>
                {name}
            </Renamable>
        }),
        None => Either::Right(name),
    };
    let cells = move || {
        let layout = grid.layout.read();
        let cell = |column: &ParamRef| {
            (
                column.name.clone(),
                layout.at(channel, &column.name).cloned(),
            )
        };
        layout.columns.iter().map(cell).collect::<Vec<_>>()
    };
    let cell = move |(_, param): (String, Option<ParamRef>)| match param {
        Some(param) => Either::Left(view! { <GridCell grid param /> }),
        None => Either::Right(view! { <td></td> }),
    };
    view! {
        <tr>
            <th scope="row">{heading}</th>
            <For each=cells key=Clone::clone children=cell />
        </tr>
    }
}

#[component]
fn GridCell(grid: Grid, param: ParamRef) -> impl IntoView {
    let Grid { form, current, .. } = grid;
    let spoken = use_words().say(&param.full_label());
    let is_typed = !param.is_flag() && param.choices().is_empty();
    let param = StoredValue::new(param);
    let inert = without_effect(form, param);
    let sign = Memo::new(move |_| {
        let (param, checked) = (param.read_value(), form.checked.read());
        if checked.bad.contains_key(&param.key) {
            Some(("bad", "✕"))
        } else if advice::doubt(&form.description(), &param, &checked.after).is_some() {
            Some(("warning", "!"))
        } else {
            form.edits
                .read()
                .contains(&param.key)
                .then_some(("info", "•"))
        }
    });
    let unit = move || is_typed.then(|| param.read_value().unit(&form.checked.read().after));
    view! {
        <td on:focusin=move |_| current.set(Some(param.get_value()))>
            <div class=move || format!("cell {}", sign.get().unwrap_or_default().0)>
                <div class="control" class:inert=move || inert.read().is_some()>
                    <SettingControl form param spoken />
                </div>
                <span class="hint">{unit}</span>
                <span class="cell-sign" aria-hidden="true">
                    {move || sign.get().unwrap_or_default().1}
                </span>
            </div>
        </td>
    }
}

/// The limits and remarks of the current cell, and copying its channel to others.
#[component]
fn CurrentCell(grid: Grid) -> impl IntoView {
    let words = use_words();
    let Grid {
        form,
        layout,
        current,
    } = grid;
    let notes = move |param: ParamRef| {
        let label = words.say(&param.full_label());
        view! {
            <span class="name">{label}</span>
            <SettingNotes form param=StoredValue::new(param) />
        }
    };
    let channel = Memo::new(move |_| {
        current
            .get()
            .and_then(|param| param.channel)
            .or(layout.read().channels.first().copied())
            .unwrap_or_default()
    });
    let copy = RwSignal::new(None::<ChannelCopy>);
    Effect::watch(move || channel.get(), move |_, _, _| copy.set(None), false);
    let offer_copy = move || {
        let layout = layout.get();
        let row: Vec<ParamRef> = layout
            .columns
            .iter()
            .filter_map(|column| layout.at(channel.get(), &column.name))
            .cloned()
            .collect();
        copy.set(Some(ChannelCopy::new(
            channel.get(),
            &row,
            &form.checked.get().after,
            layout.channels,
        )));
    };
    let is_copyable = move || {
        layout
            .read()
            .columns
            .iter()
            .all(|column| column.role != Role::Calibration)
    };
    view! {
        <div class="cell-notes" aria-live="polite">
            <For each=move || current.get() key=Clone::clone children=notes />
        </div>
        <div class="row">
            <Show when=is_copyable>
                <Button on_press=offer_copy>
                    {move || tr!(words, "settings.copy", channel = channel.get())}
                </Button>
            </Show>
            <Hint text=tr!(words, "settings.grid-keys") />
        </div>
        {move || {
            copy.get()
                .map(|chosen| {
                    view! { <CopyForm form copy=chosen on_done=move || copy.set(None) /> }
                })
        }}
    }
}
