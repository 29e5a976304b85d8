//! Restoring with a preview, and making a spare into the module that it replaces.

use super::{differences, saved_name};
use crate::page::module::{name_of, relocate_to};
use crate::page::prelude::*;
use busbench_devices::{Family, advice};
use busbench_master::{Code, Difference, Relocation, Restored, ScanOptions, SiteModule};
use busbench_protocol::Protocol;

/// Says that no snapshot could be kept, before anything is written.
pub fn go_on_without_snapshot(
    cause: Text,
    work: impl AsyncFn() -> Result<()> + Clone + Send + Sync + 'static,
) {
    let body = move || {
        all(vec![
            note(Tone::Warning, say(&cause)),
            paragraph(tr!("sites.no-snapshot-help")),
        ])
    };
    confirm(
        tr!("sites.no-snapshot"),
        tr!("sites.write-anyway"),
        body,
        work,
    );
}

pub(super) fn offer(
    id: ModuleId,
    saved: SiteModule,
    then: impl Fn() + Copy + Send + Sync + 'static,
) {
    let name = app()
        .module(id)
        .map(|module| name_of(&module))
        .unwrap_or_default();
    open_dialog(tr!("sites.restore-title", module = name), move || {
        preview(
            id,
            saved.clone(),
            tr!("sites.restore-now"),
            async move || {
                close_dialog();
                app().toast(Tone::Good, text!("sites.restored"));
                then();
                Ok(())
            },
        )
    });
}

/// What would be written, and the button that writes it. `then` runs if nothing failed.
fn preview(
    id: ModuleId,
    saved: SiteModule,
    action: String,
    then: impl AsyncFn() -> Result<()> + Copy + Send + Sync + 'static,
) -> AnyView {
    let (found, report) = (
        RwSignal::new(None::<Result<Vec<Difference>>>),
        RwSignal::new(Restored::default()),
    );
    let (saved, storage_failure) = (RwSignal::new(saved), RwSignal::new(None::<Text>));
    let look = move || async move {
        found.try_set(Some(calls::preview(id, saved.get_untracked()).await));
        Ok(())
    };
    spawn(look());
    let listing = live(move || match found.get() {
        None => hint(tr!("page.reading")),
        Some(Err(error)) => note(Tone::Bad, say(&error.text)),
        Some(Ok(found)) if found.is_empty() => note(Tone::Good, tr!("sites.nothing-differs")),
        Some(Ok(found)) => untrack(|| {
            all(vec![
                block("tall", vec![differences(&found)]),
                cautions(id, &saved.get(), &found),
            ])
        }),
    });
    let failures = live(move || {
        let Restored { failures, .. } = report.get();
        let refusal = storage_failure
            .get()
            .map(|cause| format!("{} {}", say(&cause), tr!("sites.no-snapshot-again")));
        let lines = failures
            .iter()
            .map(|error| say(&error.text))
            .chain((!failures.is_empty()).then(|| tr!("sites.not-saved")))
            .chain(refusal);
        all(lines.map(|line| note(Tone::Bad, line)).collect())
    });
    let restore = Button::new(action)
        .primary()
        .writes()
        .disabled(move || !matches!(*found.read(), Some(Ok(_))))
        .run(async move || {
            match calls::restore(id, saved.get(), storage_failure.get().is_none()).await {
                Err(error) if error.code == Code::Storage => {
                    storage_failure.try_set(Some(error.text));
                    Ok(())
                }
                Err(error) => Err(error),
                Ok(done) if done.failures.is_empty() => {
                    then().await?;
                    if !done.skipped.is_empty() {
                        app().toast(
                            Tone::Warning,
                            text!("sites.skipped", keys = done.skipped.join(", ")),
                        );
                    }
                    Ok(())
                }
                // The dialog may have been closed, and a failure must still be seen.
                Ok(done) => match report.try_set(done) {
                    None => look().await,
                    Some(_) => Err(text!("sites.not-saved").into()),
                },
            }
        });
    all(vec![
        listing,
        hint(tr!("sites.restore-help")),
        failures,
        block(
            "row actions",
            vec![Button::new(tr!("page.cancel")).on(close_dialog), restore],
        ),
    ])
}

fn cautions(id: ModuleId, saved: &SiteModule, found: &[Difference]) -> AnyView {
    let Some(description) = saved.model.as_deref().and_then(describe) else {
        return nothing();
    };
    let changes = found
        .iter()
        .map(|own| (&own.key, saved.settings.get(&own.key).clone()))
        .collect();
    let mut cautions: Vec<String> =
        advice::consequences(description, &changes, &app().values_of(id))
            .iter()
            .map(say)
            .collect();
    if description.family == Some(Family::WadEco) {
        cautions.push(tr!("module.eco-save"));
        cautions.extend(
            (app().module(id).and_then(|module| module.serial) != saved.serial)
                .then(|| tr!("sites.eco-ranges")),
        );
    }
    block(
        "stack tall",
        cautions
            .into_iter()
            .map(|caution| note(Tone::Warning, caution))
            .collect(),
    )
}

/// Finds a spare, gives it the missing module's settings, and then its address.
pub(super) fn replace(missing: SiteModule) {
    open_dialog(
        tr!("sites.replace-title", module = saved_name(&missing)),
        move || {
            let (missing, spare) = (
                RwSignal::new(missing.clone()),
                RwSignal::new(None::<ModuleId>),
            );
            let spares = memo(move || {
                let is_in_file = |module: &ModuleView| {
                    app()
                        .site
                        .read()
                        .iter()
                        .flat_map(|site| &site.modules)
                        .any(|saved| {
                            saved.station.is_like(module.station) && saved.model == module.model
                        })
                };
                let is_spare = |module: &&ModuleView| {
                    module.model == missing.read().model && !module.is_stale && !is_in_file(module)
                };
                app()
                    .modules
                    .read()
                    .iter()
                    .filter(is_spare)
                    .map(|module| {
                        (
                            Some(module.id),
                            format!("{} · {}", say(&module.title), place_name(module.station)),
                        )
                    })
                    .collect::<Vec<_>>()
            });
            // A new PRE or RIO is at address 1. AKON's manuals name no factory setting.
            let is_akon = missing
                .get()
                .model
                .as_deref()
                .and_then(describe)
                .and_then(|own| own.family)
                .is_some_and(Family::is_akon);
            let factory = ScanOptions {
                protocols: vec![Protocol::Modbus],
                bauds: vec![115_200],
                parities: vec![Default::default()],
                addresses: Some((1, 1)),
                patient: true,
            };
            let options = if is_akon {
                ScanOptions::default()
            } else {
                factory
            };
            let search = async move || {
                calls::stop_scan().await?;
                calls::scan(options.clone()).await.map(drop)
            };
            spawn({
                let search = search.clone();
                async move {
                    if spares.get_untracked().is_empty() {
                        search().await
                    } else {
                        Ok(())
                    }
                }
            });
            let is_scanning =
                app().part(|session| session.scan.as_ref().is_some_and(|scan| scan.is_running));
            let choice = keyed(
                move || (spares.get(), spares.read().is_empty() && is_scanning.get()),
                move |(spares, is_looking)| match spares.first() {
                    None if is_looking => hint(tr!("sites.looking")),
                    None => banner(
                        Tone::Warning,
                        tr!("sites.no-spare"),
                        vec![Button::new(tr!("unfinished.look")).run(search.clone())],
                    ),
                    Some((first, _)) => {
                        spawn(calls::stop_scan());
                        if !spares.iter().any(|(id, _)| *id == spare.get_untracked()) {
                            spare.set(*first);
                        }
                        select(tr!("sites.spare"), spares, spare)
                    }
                },
            );
            let target = missing.get().station;
            let plan = keyed(
                move || spare.get(),
                move |spare| {
                    spare.map_or_else(nothing, |id| {
                        preview(
                            id,
                            missing.get(),
                            tr!("sites.replace-now"),
                            async move || take_place(id, target).await,
                        )
                    })
                },
            );
            all(vec![
                paragraph(tr!("sites.replace-help", station = place_name(target))),
                choice,
                plan,
            ])
        },
    );
}

async fn take_place(id: ModuleId, target: busbench_protocol::Station) -> Result<()> {
    match calls::relocate(id, target).await? {
        Relocation::Done => {
            close_dialog();
            app().open_module(id);
            app().toast(
                Tone::Good,
                text!("sites.replaced", station = place_name(target)),
            );
        }
        outcome => relocate_to(id, Some((target, outcome))),
    }
    Ok(())
}
