//! Site files: saving the bus, and working with an open file.

mod editor;
mod history;
mod report;
mod restore;

pub use history::module_card;
pub use restore::go_on_without_snapshot;

use super::control::let_go;
use super::module::name_of;
use super::prelude::*;
use super::state::with_catalog;
use busbench_master::{Comparison, Difference, Finding, Site, SiteModule};

pub fn screen() -> AnyView {
    let app = app();
    let is_empty = move || app.modules.read().is_empty();
    let actions = row(vec![
        Button::new(tr!("sites.save-bus"))
            .primary()
            .disabled(is_empty)
            .run(async move || {
                let site = read_bus().await?;
                save(&site);
                app.site.set(Some(site));
                Ok(())
            }),
        file_button(tr!("sites.open"), ".toml,.txt", async move |_, bytes| {
            app.site.set(Some(parse(&bytes)?));
            Ok(())
        }),
        Button::new(tr!("sites.report"))
            .disabled(is_empty)
            .run(async || read_bus().await.map(|site| report::show(site, true))),
    ]);
    let places = move || app.site.read().as_ref().map(|site| site.modules.clone());
    let file = keyed(places, |modules| {
        modules.map_or_else(|| hint(tr!("sites.none")), open_file)
    });
    stack(vec![
        title(plain(tr!("nav.site"))),
        paragraph(tr!("sites.help")),
        actions,
        file,
        history::history(None),
    ])
}

fn parse(bytes: &[u8]) -> Result<Site> {
    Ok(with_catalog(|catalog| Site::from_file(bytes, catalog))?)
}

async fn read_bus() -> Result<Site> {
    let site = calls::backup(
        app()
            .modules
            .get_untracked()
            .iter()
            .map(|module| module.id)
            .collect(),
    )
    .await?;
    Ok(Site {
        name: app()
            .site
            .read_untracked()
            .as_ref()
            .map(|site| site.name.clone())
            .unwrap_or_default(),
        ..site
    })
}

fn save(site: &Site) {
    let stem = match &site.modules[..] {
        _ if !site.name.is_empty() => site.name.clone(),
        [only] => saved_name(only),
        _ => "site".into(),
    };
    browser::download(
        &stem,
        "toml",
        &with_catalog(|catalog| site.to_text(catalog)),
    );
}

fn saved_name(saved: &SiteModule) -> String {
    let model = saved.model.clone().unwrap_or_else(|| tr!("module.unknown"));
    if saved.labels.module.name.is_empty() {
        model
    } else {
        format!("{} ({model})", saved.labels.module.name)
    }
}

fn open_file(modules: Vec<SiteModule>) -> AnyView {
    let app = app();
    let site = move || app.site.get_untracked().unwrap_or_default();
    let (name, comparison) = (
        RwSignal::new(site().name),
        RwSignal::new(None::<Comparison>),
    );
    Effect::watch(
        move || name.get(),
        move |name, _, _| {
            app.site
                .update(|site| site.iter_mut().for_each(|site| site.name = name.clone()))
        },
        false,
    );
    let compare = move || async move {
        comparison.try_set(Some(calls::compare(site()).await?));
        Ok(())
    };
    let actions = block(
        "row bottom",
        vec![
            labelled_input(tr!("sites.name"), name),
            Button::new(tr!("sites.compare"))
                .primary()
                .disabled(move || app.medium.get().is_none())
                .run(compare),
            Button::new(tr!("sites.save-file")).on(move || save(&site())),
            Button::new(tr!("sites.simulate")).on(move || {
                let_go(tr!("sites.simulate"), async move || {
                    super::welcome::simulate(Some(site())).await
                })
            }),
            Button::new(tr!("page.print")).on(move || report::show(site(), false)),
            Button::new(tr!("page.close"))
                .class("quiet")
                .on(move || app.site.set(None)),
        ],
    );
    let listing = keyed(
        move || comparison.get(),
        move |found| {
            let line = |(index, saved): (usize, &SiteModule)| {
                let finding = found.as_ref().and_then(|found| found.findings.get(index));
                let (own, recheck) = (saved.clone(), move || spawn(compare()));
                let remedy = match finding {
                    Some(Finding::Present(id, differences)) if !differences.is_empty() => {
                        let id = *id;
                        Button::new(tr!("sites.restore"))
                            .writes()
                            .on(move || restore::offer(id, own.clone(), recheck))
                    }
                    Some(Finding::Missing) if saved.model.is_some() => {
                        Button::new(tr!("sites.replace"))
                            .writes()
                            .on(move || restore::replace(own.clone()))
                    }
                    _ => nothing(),
                };
                let edit = saved.model.as_ref().map_or_else(nothing, |_| {
                    Button::new(tr!("sites.edit")).on(move || editor::open(index))
                });
                vec![
                    plain(saved_name(saved)),
                    plain(place_name(saved.station)),
                    finding.map_or_else(nothing, verdict),
                    row(vec![edit, remedy]),
                ]
            };
            let extra = found
                .iter()
                .flat_map(|found| &found.extra)
                .filter_map(|&id| app.module(id));
            let extra = extra.map(|module| {
                vec![
                    plain(name_of(&module)),
                    plain(place_name(module.station)),
                    badge(Tone::Info, tr!("sites.extra")),
                    nothing(),
                ]
            });
            table(
                vec![
                    tr!("column.module"),
                    tr!("label.line.address"),
                    tr!("sites.on-bus"),
                    String::new(),
                ],
                modules.iter().enumerate().map(line).chain(extra).collect(),
            )
        },
    );
    card(tr!("sites.file"), vec![actions, listing])
}

fn verdict(finding: &Finding) -> AnyView {
    match finding {
        Finding::Missing => badge(Tone::Bad, tr!("sites.missing")),
        Finding::OtherModel(id) => badge(
            Tone::Bad,
            tr!(
                "sites.other-model",
                model = app()
                    .module(*id)
                    .map(|module| module.title)
                    .unwrap_or_default()
            ),
        ),
        Finding::Unreadable(cause) => note(Tone::Warning, say(cause)),
        Finding::Present(_, found) if found.is_empty() => badge(Tone::Good, tr!("sites.same")),
        Finding::Present(_, found) => folded(
            tr!("sites.differs", count = found.len()),
            differences(found),
        ),
    }
}

fn differences(found: &[Difference]) -> AnyView {
    let lines = found
        .iter()
        .map(|own| vec![said(&own.label), said(&own.live), said(&own.file)]);
    table(
        vec![
            tr!("sites.setting"),
            tr!("sites.in-module"),
            tr!("sites.in-file"),
        ],
        lines.collect(),
    )
}
