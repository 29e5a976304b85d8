//! "All outputs safe".

use crate::page::shared::names::name_of;
use crate::page::state::{
    Tone, tr, use_catalog, use_client, use_dialogs, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Banners, Button, Hint, Row, Table};
use busbench_devices::{Param, Values};
use busbench_master::{ModuleId, SafeLevels};
use busbench_text::{Text, text};
use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn AllSafeButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let go_safe = move || async move {
        let title = tr!(words, "control.all-safe");
        if !dialogs
            .confirm(title, tr!(words, "control.go-safe"), SafeLevelsPreview)
            .await
        {
            return Ok(());
        }
        let problems = client.go_safe().await?;
        if problems.is_empty() {
            toasts.show(Tone::Good, text!("control.is-safe"));
        } else {
            // This must be read, so it does not go away by itself.
            dialogs.open(
                tr!(words, "control.partly-safe"),
                move || view! { <Banners tone=Tone::Warning texts=problems.clone() /> },
            );
        }
        Ok(())
    };
    let on_press = move || toasts.spawn(go_safe());
    view! {
        <Button class="while-in-control" on_press>
            {tr!(words, "control.all-safe")}
        </Button>
    }
}

/// Shows what each output will get before anything is written: a safe value may never have been set.
#[component]
fn SafeLevelsPreview() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let toasts = use_toasts();
    let plan = RwSignal::new(None::<SafeLevels>);
    toasts.spawn(async move {
        plan.try_set(Some(client.safe_levels().await?));
        Ok(())
    });
    let listing = move || match plan.get() {
        None => Either::Left(view! { <Hint text=tr!(words, "page.reading") /> }),
        Some(plan) => Either::Right(view! { <SafeLevelTable plan /> }),
    };
    view! {
        <p>{tr!(words, "control.all-safe-help")}</p>
        {listing}
    }
}

#[component]
fn SafeLevelTable(plan: SafeLevels) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let row = |(id, levels): (ModuleId, Values)| {
        let module = session.module(id)?;
        let description = catalog.of_module(&module)?;
        let values = session.values_of(id);
        let level = |param: &Param| {
            text!(
                "handover.channel",
                channel = param.channel.unwrap_or(0),
                value = param.show(levels.get(&param.key), &values)
            )
        };
        let listed: Text = description
            .params()
            .iter()
            .filter(|param| levels.contains(&param.key))
            .map(level)
            .collect();
        Some(view! { <Row cells=[name_of(words, &module), words.say(&listed)] /> })
    };
    let SafeLevels { levels, problems } = plan;
    let rows = untrack(|| levels.into_iter().filter_map(row).collect_view());
    view! {
        <div class="stack">
            <Table headings=[
                tr!(words, "column.module"),
                tr!(words, "label.safe_value"),
            ]>{rows}</Table>
            <Banners tone=Tone::Warning texts=problems />
        </div>
    }
}
