//! The few pieces that every screen is made of. They take and give erased views, which keeps the
//! download small.

mod button;
mod chart;
mod field;
mod overlay;
mod reactive;
mod station;

pub use button::{Button, file_button};
pub use chart::{Chart, Trace};
pub use field::{checkbox, chooser, field, form, labelled_input, number_in, select, whole_in};
pub use overlay::{Dialog, Toast, close_dialog, confirm, dialog_host, open_dialog};
pub use reactive::{derived, keyed, live, live_text, memo, when};
pub use station::{StationForm, parity_name, place_name};

use super::state::{app, say};
use busbench_link::Task;
use busbench_master::Result;
use leptos::prelude::*;
use std::sync::Arc;
use std::time::Duration;

/// Something to draw later, perhaps more than once.
pub type View = Arc<dyn Fn() -> AnyView + Send + Sync>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Info,
    Good,
    Warning,
    Bad,
}

impl Tone {
    /// A class for its colour, and a sign so that colour is not all.
    fn look(self) -> (&'static str, &'static str) {
        [("info", "i"), ("good", "✓"), ("warning", "!"), ("bad", "✕")][self as usize]
    }
}

/// Runs `work`, and shows its error.
pub fn spawn(work: impl Future<Output = Result<()>> + 'static) {
    fn spawn_task(work: Task<'static, Result<()>>) {
        wasm_bindgen_futures::spawn_local(async {
            if let Err(error) = work.await {
                app().toast(
                    if error.code == busbench_master::Code::Cancelled {
                        Tone::Info
                    } else {
                        Tone::Bad
                    },
                    error.text,
                );
            }
        });
    }
    spawn_task(Box::pin(work));
}

/// Runs `work` now and then every `millis`, for as long as the calling view lives. Errors are the
/// session's, and show there.
pub fn every(millis: u32, work: impl AsyncFn() -> Result<()> + 'static) {
    let is_alive = RwSignal::new(());
    spawn(async move {
        while is_alive.try_get_untracked().is_some() {
            work().await.ok();
            gloo_timers::future::sleep(Duration::from_millis(millis.into())).await;
        }
        Ok(())
    });
}

pub fn nothing() -> AnyView {
    ().into_any()
}

pub fn all(children: Vec<AnyView>) -> AnyView {
    children.into_any()
}

pub fn plain(text: impl Into<String>) -> AnyView {
    text.into().into_any()
}

pub fn block(class: &'static str, children: Vec<AnyView>) -> AnyView {
    view! { <div class=class>{children}</div> }.into_any()
}

pub fn row(children: Vec<AnyView>) -> AnyView {
    block("row", children)
}

pub fn stack(children: Vec<AnyView>) -> AnyView {
    block("stack", children)
}

pub fn span(class: &'static str, content: AnyView) -> AnyView {
    view! { <span class=class>{content}</span> }.into_any()
}

pub fn paragraph(text: String) -> AnyView {
    view! { <p>{text}</p> }.into_any()
}

pub fn hint(text: String) -> AnyView {
    view! { <p class="hint">{text}</p> }.into_any()
}

pub fn title(content: AnyView) -> AnyView {
    view! { <h2>{content}</h2> }.into_any()
}

pub fn heading(text: String) -> AnyView {
    view! { <h3>{text}</h3> }.into_any()
}

pub fn card(name: String, mut children: Vec<AnyView>) -> AnyView {
    children.insert(0, heading(name));
    block("card stack", children)
}

pub fn bullets(items: Vec<String>) -> AnyView {
    view! { <ul>{items.into_iter().map(|item| view! { <li>{item}</li> }).collect_view()}</ul> }
        .into_any()
}

pub fn steps(items: Vec<String>) -> AnyView {
    view! { <ol>{items.into_iter().map(|item| view! { <li>{item}</li> }).collect_view()}</ol> }
        .into_any()
}

pub fn folded(summary: String, content: AnyView) -> AnyView {
    view! { <details><summary>{summary}</summary>{content}</details> }.into_any()
}

pub fn badge(tone: Tone, text: String) -> AnyView {
    let (class, sign) = tone.look();
    view! { <span class=format!("badge {class}")><span class="sign" aria-hidden="true">{sign}</span>{text}</span> }.into_any()
}

pub fn banner(tone: Tone, text: String, actions: Vec<AnyView>) -> AnyView {
    let (class, sign) = tone.look();
    view! { <div class=format!("banner {class}")><span class="sign" aria-hidden="true">{sign}</span><p>{text}</p>{actions}</div> }.into_any()
}

pub fn note(tone: Tone, text: String) -> AnyView {
    banner(tone, text, Vec::new())
}

pub fn table(headings: Vec<String>, rows: Vec<Vec<AnyView>>) -> AnyView {
    table_of(
        headings,
        all(rows.into_iter().map(|cells| table_row("", cells)).collect()),
    )
}

/// A wide table scrolls, so it can take the focus.
pub fn table_of(headings: Vec<String>, rows: AnyView) -> AnyView {
    let heading = |text: String| {
        if text.is_empty() {
            view! { <td></td> }.into_any()
        } else {
            view! { <th scope="col">{text}</th> }.into_any()
        }
    };
    let headings: Vec<AnyView> = headings.into_iter().map(heading).collect();
    view! { <div class="scroller" tabindex="0"><table><thead><tr>{headings}</tr></thead><tbody>{rows}</tbody></table></div> }.into_any()
}

pub fn table_row(class: &'static str, cells: Vec<AnyView>) -> AnyView {
    view! { <tr class=class>{cells.into_iter().map(|cell| view! { <td>{cell}</td> }).collect_view()}</tr> }.into_any()
}

/// Names, each with its value.
pub fn facts(pairs: Vec<(String, AnyView)>) -> AnyView {
    let pairs = pairs
        .into_iter()
        .map(|(name, value)| view! { <div><dt>{name}</dt><dd>{value}</dd></div> });
    view! { <dl class="facts">{pairs.collect_view()}</dl> }.into_any()
}

pub fn said(text: &busbench_text::Text) -> AnyView {
    plain(say(text))
}

/// A row of buttons, of which at most one is pressed.
pub fn tabs<T: Copy + PartialEq + Send + Sync + 'static>(
    class: &'static str,
    options: Vec<(T, String)>,
    current: impl Fn() -> Option<T> + Copy + Send + Sync + 'static,
    choose: impl Fn(T) + Copy + 'static,
) -> AnyView {
    let tab = |(value, label)| {
        Button::new(label)
            .pressed(move || current() == Some(value))
            .on(move || choose(value))
    };
    block(class, options.into_iter().map(tab).collect())
}
