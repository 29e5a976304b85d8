//! Giving up control, after saying what the outputs will then do.

use super::names::name_of;
use crate::page::state::{
    Dialogs, Session, Toasts, Tone, Words, Work, tr, use_catalog, use_dialogs, use_session,
    use_toasts, use_words,
};
use crate::page::widgets::{Banner, Row, Table};
use busbench_devices::advice;
use busbench_master::ModuleView;
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct Control {
    words: Words,
    session: Session,
    dialogs: Dialogs,
    toasts: Toasts,
}

pub fn use_control() -> Control {
    Control {
        words: use_words(),
        session: use_session(),
        dialogs: use_dialogs(),
        toasts: use_toasts(),
    }
}

impl Control {
    /// Does `work`, which ends control. While in control it asks first, with `action` on the button.
    pub fn let_go(self, action: String, work: impl Into<Work>) {
        let work = work.into();
        self.toasts.spawn(async move {
            let title = tr!(self.words, "control.what-next");
            if self.session.in_control.get_untracked()
                && !self.dialogs.confirm(title, action, Handover).await
            {
                return Ok(());
            }
            work.start().await
        });
    }
}

/// What each module's outputs will do once control has ended.
#[component]
pub fn Handover() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let fate_of = move |module: &ModuleView| {
        let description = catalog.of_module(module)?;
        let mut fate = words.say(&advice::handover(
            &description,
            &session.values_of(module.id),
        )?);
        if !module.unsaved.is_empty() {
            fate = format!("{fate} {}", tr!(words, "control.unsaved"));
        }
        Some([name_of(words, module), fate])
    };
    let fates = Memo::new(move |_| {
        session
            .modules
            .read()
            .iter()
            .filter_map(fate_of)
            .collect::<Vec<_>>()
    });
    let rows = move || {
        fates
            .get()
            .into_iter()
            .map(|cells| view! { <Row cells /> })
            .collect_view()
    };
    let is_busy = session.part(|state| !state.patterns.is_empty() || state.guide.is_some());
    view! {
        <Show when=move || is_busy.get()>
            <Banner tone=Tone::Warning text=tr!(words, "control.ends-work") />
        </Show>
        <Show
            when=move || !fates.read().is_empty()
            fallback=move || view! { <p>{tr!(words, "control.no-outputs")}</p> }
        >
            <Table headings=[tr!(words, "column.module"), tr!(words, "control.fate")]>{rows}</Table>
        </Show>
    }
}
