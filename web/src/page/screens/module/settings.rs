//! A live module's settings, and applying the edits to them.

use crate::page::shared::open_module::use_open_module;
use crate::page::shared::settings::apply::use_applier;
use crate::page::shared::settings::fields::SettingsFields;
use crate::page::shared::settings::form::SettingsForm;
use crate::page::shared::settings::summary::EditSummary;
use crate::page::state::{Tone, tr, use_pending_edits, use_session, use_toasts, use_words};
use crate::page::widgets::{Button, Hint, TaskButton};
use busbench_devices::{Access, Param, Role, Values};

use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn SettingsTab() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    view! {
        <SettingsEditor is_wanted=|param| {
            param.role == Role::Setting || param.access == Access::Stated
        } />
        <Show when=move || {
            session.is_open() && open.is(|module| !module.is_loaded && !module.is_stale)
        }>
            <Hint text=tr!(words, "page.reading") />
        </Show>
    }
}

/// The fields that `is_wanted` picks, and the bar that applies all of the module's edits.
#[component]
pub fn SettingsEditor(is_wanted: fn(&Param) -> bool) -> impl IntoView {
    let open = use_open_module();
    let pending = use_pending_edits();
    let edits = Memo::new(move |_| pending.of(open.id));
    let set_edits = Callback::new(move |edits| pending.set(open.id, edits));
    let form = SettingsForm::new(
        open.description(),
        open.protocol,
        open.values.into(),
        edits.into(),
        set_edits,
    );
    view! {
        <SettingsFields form is_wanted module=open.module />
        <Show when=move || form.has_edits()>
            <PendingBar form />
        </Show>
    }
}

#[component]
fn PendingBar(form: SettingsForm) -> impl IntoView {
    let words = use_words();
    let applier = use_applier();
    let session = use_session();

    let toasts = use_toasts();
    let open = use_open_module();
    let pending = use_pending_edits();
    let lacks_control = move || {
        let description = open.description();
        let goes_to_module = |key: &str| {
            description
                .param(key)
                .is_some_and(|param| !param.is_local())
        };
        !session.in_control.get() && form.edits.read().iter().any(|(key, _)| goes_to_module(key))
    };
    let apply = async move || {
        if applier.apply(open.id).await? {
            toasts.show(Tone::Good, text!("settings.applied"));
        }
        Ok(())
    };
    view! {
        <section class="pending" aria-label=tr!(words, "settings.pending")>
            <div class="row">
                <h3>{tr!(words, "settings.pending")}</h3>
                <div class="row push">
                    <Show when=lacks_control>
                        <Hint text=tr!(words, "control.read-only") />
                    </Show>
                    <Button on_press=move || {
                        pending.set(open.id, Values::default())
                    }>{tr!(words, "settings.discard")}</Button>
                    <TaskButton
                        class="primary"
                        disabled=move || lacks_control() || form.has_problems()
                        work=apply
                    >
                        {tr!(words, "settings.apply")}
                    </TaskButton>
                </div>
            </div>
            <EditSummary form />
        </section>
    }
}
