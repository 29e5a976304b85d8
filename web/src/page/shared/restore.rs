//! Restoring a module's settings, with a preview.

use super::confirm_unit::use_unit_confirmer;
use super::names::name_of;
use super::site_file::labels_of;
use super::unlisted::CloseWhenUnlisted;
use crate::page::state::{
    Descriptions, Dialogs, Session, Toasts, Tone, Words, Work, tr, use_catalog, use_client,
    use_dialogs, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Banner, Banners, CancelButton, Hint, Row, Table, TaskButton};
use busbench_devices::{Role, advice};
use busbench_master::{Code, Difference, ModuleId, Result, SiteModule};
use busbench_text::{Text, text};
use leptos::either::EitherOf3;
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct Restorer {
    words: Words,
    session: Session,
    dialogs: Dialogs,
    toasts: Toasts,
}

pub fn use_restorer() -> Restorer {
    Restorer {
        words: use_words(),
        session: use_session(),
        dialogs: use_dialogs(),
        toasts: use_toasts(),
    }
}

impl Restorer {
    /// Opens the dialog. `then` runs once everything has been restored.
    pub fn offer(self, id: ModuleId, saved: SiteModule, then: impl Fn() + 'static) {
        let Self {
            words,
            session,
            dialogs,
            toasts,
        } = self;
        let on_restored = Work::from(async move || {
            dialogs.close();
            toasts.show(Tone::Good, text!("sites.restored"));
            then();
            Ok(())
        });
        let name = session
            .module(id)
            .map(|module| name_of(words, &module))
            .unwrap_or_default();
        dialogs.open(
            tr!(words, "sites.restore-title", module = name),
            move || {
                view! {
                    <CloseWhenUnlisted id />
                    <RestorePreview
                        id
                        saved=saved.clone()
                        action=tr!(words, "sites.restore-now")
                        on_restored=on_restored.clone()
                    />
                }
            },
        );
    }
}

/// What would be written, and the button that writes it.
#[component]
pub fn RestorePreview(
    id: ModuleId,
    saved: SiteModule,
    /// The words on the button.
    action: String,
    /// Runs if nothing failed.
    #[prop(into)]
    on_restored: Work,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let catalog = use_catalog();
    let toasts = use_toasts();
    let not_covered = catalog.of_saved(&saved).and_then(|description| {
        let keys = saved.not_covered(&description);
        (!keys.is_empty()).then(|| {
            text!(
                "sites.not-covered",
                settings = labels_of(&description, &keys)
            )
        })
    });
    let saved = StoredValue::new(saved);
    let preview = RwSignal::new(None::<Result<Vec<Difference>>>);
    let failures = RwSignal::new(Vec::<Text>::new());
    // Once the user has been told that no snapshot can be kept, a second press goes on without one.
    let storage_failure = RwSignal::new(None::<Text>);
    let look = move |saved: SiteModule| async move {
        preview.try_set(Some(client.preview(id, saved).await));
        Ok(())
    };
    toasts.spawn(look(saved.get_value()));
    let restore = async move || {
        let saved = saved.get_value();
        let with_snapshot = storage_failure.get().is_none();
        confirmer.ask_before_writing(id).await?;
        let write = || client.restore(id, saved.clone(), with_snapshot);
        let restored = match confirmer.write(id, write).await {
            Err(error) if error.code == Code::Storage && !storage_failure.is_disposed() => {
                storage_failure.set(Some(error.text));
                return Ok(());
            }
            result => result?,
        };
        if restored.failures.is_empty() {
            if let Some(notice) = skipped_notice(catalog, &saved, restored.skipped) {
                toasts.show(Tone::Warning, notice);
            }
            return on_restored.start().await;
        }
        // The dialog may have been closed, and a failure must still be seen.
        if failures.is_disposed() {
            return Err(text!("sites.not-saved").into());
        }
        let causes = restored.failures.into_iter().map(|error| error.text);
        failures.set(causes.chain([text!("sites.not-saved")]).collect());
        look(saved).await
    };
    let storage_notice = move || {
        let cause = words.say(&storage_failure.get()?);
        let text = format!("{cause} {}", tr!(words, "sites.no-snapshot-again"));
        Some(view! { <Banner tone=Tone::Bad text /> })
    };
    view! {
        {move || view! { <Findings id saved=saved.get_value() preview=preview.get() /> }}
        <Banners tone=Tone::Warning texts=not_covered />
        <Hint text=tr!(words, "sites.restore-help") />
        {move || view! { <Banners tone=Tone::Bad texts=failures.get() /> }}
        {storage_notice}
        <div class="row actions">
            <CancelButton />
            <TaskButton
                class="primary"
                needs_control=true
                disabled=move || !matches!(*preview.read(), Some(Ok(_)))
                work=restore
            >
                {action}
            </TaskButton>
        </div>
    }
}

/// Names the settings among `skipped`. That calibration stays as it is has been said beforehand.
fn skipped_notice(
    catalog: Descriptions,
    saved: &SiteModule,
    mut skipped: Vec<String>,
) -> Option<Text> {
    let description = catalog.of_saved(saved)?;
    skipped.retain(|key| {
        saved.settings.contains(key)
            || description
                .param(key)
                .is_none_or(|param| param.role != Role::Calibration)
    });
    (!skipped.is_empty()).then(|| {
        text!(
            "sites.skipped",
            settings = labels_of(&description, &skipped)
        )
    })
}

#[component]
fn Findings(
    id: ModuleId,
    saved: SiteModule,
    preview: Option<Result<Vec<Difference>>>,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let banner = |tone: Tone, text: String| EitherOf3::B(view! { <Banner tone text /> });
    match preview {
        None => EitherOf3::A(view! { <Hint text=tr!(words, "page.reading") /> }),
        Some(Err(error)) => banner(Tone::Bad, words.say(&error.text)),
        Some(Ok(differences)) if differences.is_empty() => {
            banner(Tone::Good, tr!(words, "sites.nothing-differs"))
        }
        Some(Ok(differences)) => {
            let texts = untrack(|| cautions(session, catalog, id, &saved, &differences));
            EitherOf3::C(view! {
                <div class="tall">
                    <DifferenceTable differences />
                </div>
                <div class="stack tall">
                    <Banners tone=Tone::Warning texts />
                </div>
            })
        }
    }
}

fn cautions(
    session: Session,
    catalog: Descriptions,
    id: ModuleId,
    saved: &SiteModule,
    differences: &[Difference],
) -> Vec<Text> {
    let Some(description) = catalog.of_saved(saved) else {
        return Vec::new();
    };
    let changes = differences
        .iter()
        .filter(|difference| !difference.is_unread)
        .map(|difference| (&difference.key, saved.settings.get(&difference.key).clone()))
        .collect();
    let is_other_unit = session.module(id).and_then(|module| module.serial) != saved.serial;
    let mut cautions = advice::consequences(&description, &changes, &session.values_of(id));
    if differences.iter().any(|difference| difference.is_unread) {
        cautions.push(text!("sites.unread-stay"));
    }
    let guidance = description.family().guidance();
    cautions.extend(guidance.before_saving);
    if is_other_unit {
        cautions.extend(guidance.range_statement.map(|ranges| ranges.other_unit));
    }
    cautions
}

#[component]
pub fn DifferenceTable(differences: Vec<Difference>) -> impl IntoView {
    let words = use_words();
    let headings = [
        tr!(words, "sites.setting"),
        tr!(words, "sites.in-module"),
        tr!(words, "sites.in-file"),
    ];
    let row = move |Difference {
                        label, live, file, ..
                    }| view! { <Row cells=words.say_all([&label, &live, &file]) /> };
    view! { <Table headings>{differences.into_iter().map(row).collect_view()}</Table> }
}
