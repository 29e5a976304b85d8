//! Saving to flash, and the changes that did not get there.

use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::open_module::use_open_module;
use crate::page::shared::settings::apply::use_applier;
use crate::page::state::{
    Tone, tr, use_client, use_dialogs, use_pending_edits, use_toasts, use_words,
};
use crate::page::widgets::{Banner, Banners, TaskButton};
use busbench_devices::{Param, Values};
use busbench_text::{Text, text};
use leptos::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Saving {
    AsItIs,
    AfterApplying,
}

#[component]
pub fn SaveButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let pending = use_pending_edits();
    let applier = use_applier();
    let open = use_open_module();
    let warning = open.description().family().guidance().before_saving;

    let ask = async move |edits: usize| {
        let (title, warning) = (tr!(words, "label.save"), warning.clone());
        let choices = match (edits, &warning) {
            (0, None) => return Some(Saving::AsItIs),
            (0, Some(_)) => vec![(Saving::AsItIs, title.clone())],
            _ => vec![
                (Saving::AsItIs, tr!(words, "flash.save-without")),
                (Saving::AfterApplying, tr!(words, "flash.apply-and-save")),
            ],
        };
        let body = move || {
            view! {
                <Show when=move || edits != 0>
                    <p>{tr!(words, "flash.has-pending", count = edits)}</p>
                </Show>
                <Banners tone=Tone::Warning texts=warning.clone() />
            }
        };
        let (savings, actions): (Vec<Saving>, Vec<String>) = choices.into_iter().unzip();
        Some(savings[dialogs.choose(title, actions, body).await?])
    };
    let work = async move || {
        let Some(saving) = ask(pending.of(open.id).len()).await else {
            return Ok(());
        };
        if saving == Saving::AfterApplying && !applier.apply(open.id).await? {
            return Err(text!("flash.not-all-applied").into());
        }
        let save = || client.command(open.id, "save".into());
        confirmer.write(open.id, save).await?;
        match pending.of(open.id).len() {
            0 => toasts.show(Tone::Good, text!("module.saved")),
            count => toasts.show(Tone::Warning, text!("flash.saved-without", count = count)),
        }
        Ok(())
    };
    view! {
        <TaskButton needs_control=true work>
            {tr!(words, "label.save")}
        </TaskButton>
    }
}

#[component]
pub fn ReloadButton() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let dialogs = use_dialogs();
    let open = use_open_module();
    let work = async move || {
        let action = tr!(words, "label.reload");
        if dialogs
            .ask(action.clone(), action, tr!(words, "module.reload-help"))
            .await
        {
            let reload = || client.command(open.id, "reload".into());
            confirmer.write(open.id, reload).await?;
        }
        Ok(())
    };
    view! {
        <TaskButton needs_control=true work>
            {tr!(words, "label.reload")}
        </TaskButton>
    }
}

/// Lists the changes that a power failure took, and offers them again as pending ones.
#[component]
pub fn LostChanges() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let pending = use_pending_edits();
    let open = use_open_module();
    let lost = Memo::new(move |_| {
        open.module
            .get()
            .map(|module| module.lost)
            .unwrap_or_default()
    });
    let offer_again = async move || {
        let (description, lost) = (open.description(), lost.get());
        let editable = lost
            .iter()
            .filter(|(key, _)| description.param(key).is_some_and(Param::is_editable));
        let edits: Values = editable.map(|(key, value)| (key, value.clone())).collect();
        pending.set(open.id, edits.with(&pending.of(open.id)));
        client.dismiss_lost(open.id).await
    };
    move || {
        let lost = Some(lost.get()).filter(|lost| !lost.is_empty())?;
        let values = open.values.get_untracked().with(&lost);
        let change = |param: &Param| {
            text!(
                "flash.change",
                label = param.full_label(),
                value = param.show(lost.get(&param.key), &values)
            )
        };
        let changes: Text = open
            .description()
            .params()
            .iter()
            .filter(|param| lost.contains(&param.key))
            .map(change)
            .collect();
        Some(view! {
            <Banner
                tone=Tone::Bad
                text=tr!(words, "flash.lost", count = lost.len(), changes = changes)
            >
                <TaskButton class="primary" work=offer_again>
                    {tr!(words, "flash.offer-again")}
                </TaskButton>
                <TaskButton work=move || {
                    client.dismiss_lost(open.id)
                }>{tr!(words, "page.dismiss")}</TaskButton>
            </Banner>
        })
    }
}
