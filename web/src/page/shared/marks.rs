//! What is to be known of a module at a glance.

use crate::page::state::{Tone, use_words};
use crate::page::widgets::Badge;
use busbench_master::ModuleView;
use busbench_text::{Text, text};
use leptos::prelude::*;

/// The most pressing first. `pending` is the number of its edits that have not been applied.
pub fn module_marks(module: &ModuleView, pending: usize) -> Vec<(Tone, Text)> {
    let marks = [
        (module.is_stale, Tone::Warning, text!("module.stale")),
        (module.has_fault, Tone::Bad, text!("module.fault")),
        (!module.lost.is_empty(), Tone::Bad, text!("module.lost")),
        (pending > 0, Tone::Warning, text!("module.pending")),
        (
            !module.unsaved.is_empty(),
            Tone::Warning,
            text!("module.unsaved"),
        ),
        (
            module.naming.is_by_hand(),
            Tone::Info,
            text!("by-choice.mark"),
        ),
    ];
    marks
        .into_iter()
        .filter(|(holds, ..)| *holds)
        .map(|(_, tone, text)| (tone, text))
        .collect()
}

#[component]
pub fn Marks(marks: Memo<Vec<(Tone, Text)>>) -> impl IntoView {
    let words = use_words();
    move || {
        marks
            .get()
            .into_iter()
            .map(|(tone, text)| view! { <Badge tone text=words.say(&text) /> })
            .collect_view()
    }
}
