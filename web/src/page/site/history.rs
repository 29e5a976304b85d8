//! One module's backups, and the snapshots that were taken before each change.

use super::{parse, restore, save};
use crate::page::module::name_of;
use crate::page::prelude::*;
use busbench_link::Medium;
use busbench_master::{Labels, Site, SiteModule, Snapshot};

const SNAPSHOTS_LISTED: usize = 200;

pub fn module_card(id: ModuleId) -> AnyView {
    let actions = row(vec![
        Button::new(tr!("sites.save-module"))
            .run(async move || calls::backup(vec![id]).await.map(|site| save(&site))),
        file_button(
            tr!("sites.restore-file"),
            ".toml,.txt",
            async move |_, bytes| {
                restore::offer(id, fitting(parse(&bytes)?, id)?, || {});
                Ok(())
            },
        ),
        Button::new(tr!("sites.copy"))
            .writes()
            .on(move || open_dialog(tr!("sites.copy"), move || copy_to_others(id))),
    ]);
    block(
        "stack",
        vec![card(tr!("sites.backup"), vec![actions]), history(Some(id))],
    )
}

/// The file's one module, or the one at this module's place.
fn fitting(site: Site, id: ModuleId) -> Result<SiteModule> {
    let (count, station) = (
        site.modules.len(),
        untrack(|| app().module(id)).map(|module| module.station),
    );
    let fitting = site
        .modules
        .into_iter()
        .find(|saved| count == 1 || station.is_some_and(|station| station.is_like(saved.station)));
    Ok(fitting.ok_or_else(|| text!("site.not-one-module", count = count))?)
}

fn copy_to_others(id: ModuleId) -> AnyView {
    let model = app().module(id).and_then(|module| module.description);
    let others = app()
        .modules
        .get()
        .into_iter()
        .filter(|other| other.id != id && other.description == model);
    let button = |other: ModuleView| {
        Button::new(name_of(&other)).run(async move || {
            let saved = fitting(calls::backup(vec![id]).await?, id)?;
            // Back to this list afterwards, for the next one.
            restore::offer(
                other.id,
                SiteModule {
                    labels: Labels::default(),
                    ..saved
                },
                move || open_dialog(tr!("sites.copy"), move || copy_to_others(id)),
            );
            Ok(())
        })
    };
    match others.map(button).collect::<Vec<_>>() {
        buttons if buttons.is_empty() => paragraph(tr!("sites.no-twins")),
        buttons => all(vec![paragraph(tr!("sites.copy-help")), row(buttons)]),
    }
}

/// The listed module that a snapshot was taken of.
fn owner(snapshot: &Snapshot) -> Option<ModuleId> {
    let is_it = |module: &&ModuleView| {
        module.description.as_ref() == Some(&snapshot.model)
            && if snapshot.serial.is_some() {
                module.serial == snapshot.serial
            } else {
                module.station.is_like(snapshot.station)
            }
    };
    let is_here = snapshot.simulated == (app().medium.get() == Some(Medium::Simulator));
    app()
        .modules
        .read()
        .iter()
        .find(is_it)
        .filter(|_| is_here)
        .map(|module| module.id)
}

/// The snapshots of one module, or of all.
pub(super) fn history(of: Option<ModuleId>) -> AnyView {
    let entries = move || {
        let library = app().library.read();
        let owned = library
            .snapshots
            .iter()
            .map(|(key, snapshot)| (key.clone(), snapshot.clone(), owner(snapshot)));
        owned
            .filter(|(.., owner)| of.is_none() || *owner == of)
            .take(SNAPSHOTS_LISTED)
            .collect::<Vec<_>>()
    };
    let listing = keyed(entries, |entries| {
        let line = |(key, snapshot, owner): (String, Snapshot, Option<ModuleId>)| {
            let load = async move || {
                parse(
                    calls::snapshot(key.clone())
                        .await?
                        .map(|snapshot| snapshot.text)
                        .unwrap_or_default()
                        .as_bytes(),
                )
            };
            let own = load.clone();
            let go_back = owner.map_or_else(nothing, |id| {
                Button::new(tr!("sites.go-back")).run(async move || {
                    restore::offer(id, fitting(own().await?, id)?, || {});
                    Ok(())
                })
            });
            let open =
                Button::new(tr!("sites.open-snapshot"))
                    .class("quiet")
                    .run(async move || {
                        app().site.set(Some(load().await?));
                        app().go_to(Screen::Site);
                        Ok(())
                    });
            let module = all(vec![
                plain(format!("{} #{} ", snapshot.model, snapshot.station.address)),
                if snapshot.simulated {
                    badge(Tone::Info, tr!("top.simulator"))
                } else {
                    nothing()
                },
            ]);
            vec![
                plain(&browser::local_time(snapshot.unix_ms)[..19]),
                module,
                row(vec![go_back, open]),
            ]
        };
        if entries.is_empty() {
            hint(tr!("sites.no-history"))
        } else {
            block(
                "tall",
                vec![table(
                    vec![tr!("sites.taken"), tr!("column.module"), String::new()],
                    entries.into_iter().map(line).collect(),
                )],
            )
        }
    });
    card(tr!("sites.history"), vec![listing])
}
