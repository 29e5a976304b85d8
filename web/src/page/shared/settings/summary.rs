use super::form::SettingsForm;
use crate::page::state::{Tone, use_words};
use crate::page::widgets::{Banners, Items};
use busbench_devices::{Param, advice};
use leptos::prelude::*;

/// Each edit as old → new, and what else it will bring about.
#[component]
pub fn EditSummary(form: SettingsForm) -> impl IntoView {
    let words = use_words();
    let line = move |param: &Param| {
        let checked = form.checked.read();
        let values = form.values.read();
        let old = words.say(&param.show(values.get(&param.key), &values));
        let new = match checked.bad.get(&param.key) {
            Some(cause) => format!("✕ {}", words.say(cause)),
            None => words.say(&param.show(checked.good.get(&param.key), &checked.after)),
        };
        format!("{}: {old} → {new}", words.say(&param.full_label()))
    };
    let lines = Memo::new(move |_| {
        let edits = form.edits.get();
        let description = form.description();
        description
            .params()
            .iter()
            .filter(|param| edits.contains(&param.key))
            .map(line)
            .collect::<Vec<_>>()
    });
    let consequences = Memo::new(move |_| {
        advice::consequences(
            &form.description(),
            &form.checked.read().good,
            &form.values.read(),
        )
    });
    view! {
        <div class="changes stack" tabindex="0">
            <ul>{move || view! { <Items texts=lines.get() /> }}</ul>
            {move || view! { <Banners tone=Tone::Warning texts=consequences.get() /> }}
        </div>
    }
}
