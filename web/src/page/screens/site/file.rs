//! The open file, and how the bus differs from it.

use super::editor::SavedModuleEditor;
use super::replace::Replacement;
use crate::page::shared::control::use_control;
use crate::page::shared::names::{name_of, saved_name};
use crate::page::shared::restore::{DifferenceTable, use_restorer};
use crate::page::shared::simulate::use_simulation;
use crate::page::shared::site_file::{download_site, gaps_of};
use crate::page::state::{
    Paper, ReportSource, Tone, Work, tr, use_catalog, use_client, use_dialogs, use_navigation,
    use_open_site, use_session, use_toasts, use_words,
};
use crate::page::widgets::{
    Badge, Banner, Banners, Button, Card, DraftInput, Field, Folded, Row, Table, TaskButton,
};
use busbench_master::{Comparison, Finding, ModuleView, SiteModule};
use busbench_protocol::Station;
use leptos::either::EitherOf3;
use leptos::prelude::*;

#[component]
pub fn SiteFileCard() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let site = use_open_site();
    let modules = Memo::new(move |_| {
        site.file
            .read()
            .as_ref()
            .map(|site| site.modules.clone())
            .unwrap_or_default()
    });
    // Each with the modules that were compared, since it says nothing of any others.
    let compared = RwSignal::new(None::<(Vec<SiteModule>, Comparison)>);
    let compare = Work::from(async move || {
        let file = site.current();
        let comparison = client.compare(file.clone()).await?;
        compared.try_set(Some((file.modules, comparison)));
        Ok(())
    });
    let recheck = compare.clone();
    let rows = move || {
        let modules = modules.get();
        let comparison = match compared.get() {
            Some((then, comparison)) if then == modules => comparison,
            _ => Comparison::default(),
        };
        let row = |(index, saved): (usize, SiteModule)| {
            view! {
                <SavedRow
                    index
                    saved
                    finding=comparison.findings.get(index).cloned()
                    known_places=comparison.known_places.clone()
                    recheck=recheck.clone()
                />
            }
        };
        let saved_rows = modules.into_iter().enumerate().map(row).collect_view();
        let extra = comparison
            .extra
            .iter()
            .filter_map(|&id| untrack(|| session.module(id)));
        (
            saved_rows,
            extra
                .map(|module| view! { <ExtraRow module /> })
                .collect_view(),
        )
    };
    let gaps = move || {
        let file = site.file.read();
        let gaps = file
            .as_ref()
            .map(|file| gaps_of(words, session, catalog, file));
        gaps.unwrap_or_default()
    };
    view! {
        <Card title=tr!(words, "sites.file")>
            <FileActions compare />
            <Table headings=[
                tr!(words, "column.module"),
                tr!(words, "label.line.address"),
                tr!(words, "sites.on-bus"),
                String::new(),
            ]>{rows}</Table>
            {move || view! { <Banners tone=Tone::Warning texts=gaps() /> }}
        </Card>
    }
}

#[component]
fn FileActions(compare: Work) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let site = use_open_site();
    let control = use_control();
    let simulation = use_simulation();
    let name = move || {
        site.file
            .read()
            .as_ref()
            .map(|site| site.name.clone())
            .unwrap_or_default()
    };
    let rename = move |name: String| {
        if let Some(site) = site.file.write().as_mut() {
            site.name = name;
        }
    };
    let simulate = move || {
        control.let_go(tr!(words, "sites.simulate"), move || {
            simulation.start_site(site.current())
        })
    };
    let print =
        move || navigation.show_paper(Some(Paper::Report(site.current(), ReportSource::File)));
    view! {
        <div class="row bottom">
            <Field label=tr!(words, "sites.name")>
                <DraftInput value=name on_input=rename />
            </Field>
            <TaskButton class="primary" disabled=move || !session.is_connected() work=compare>
                {tr!(words, "sites.compare")}
            </TaskButton>
            <Button on_press=move || download_site(
                words,
                catalog,
                &site.current(),
            )>{tr!(words, "sites.save-file")}</Button>
            <Button on_press=simulate>{tr!(words, "sites.simulate")}</Button>
            <Button on_press=print>{tr!(words, "page.print")}</Button>
            <Button class="quiet" on_press=move || site.file.set(None)>
                {tr!(words, "page.close")}
            </Button>
        </div>
    }
}

#[component]
fn SavedRow(
    /// Its place in the file.
    index: usize,
    saved: SiteModule,
    finding: Option<Finding>,
    /// Where modules had answered before the bus was compared.
    known_places: Vec<Station>,
    /// Compares again, after a restore.
    recheck: Work,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let restorer = use_restorer();
    let cells = [saved_name(words, &saved), session.place_name(saved.station)];
    let is_missing = finding == Some(Finding::Missing) && saved.model.is_some();
    let description = catalog.of_saved(&saved);
    let saved = StoredValue::new(saved);
    let known_places = StoredValue::new(known_places);
    let edit = description.map(|description| {
        let on_press = move || {
            let (saved, description) = (saved.get_value(), description.clone());
            dialogs.open(saved_name(words, &saved), move || {
                let description = description.clone();
                view! { <SavedModuleEditor index saved=saved.clone() description /> }
            });
        };
        view! { <Button on_press>{tr!(words, "sites.edit")}</Button> }
    });
    let restore = match finding {
        Some(Finding::Present(id, ref differences))
            if differences.iter().any(|own| !own.is_unread) =>
        {
            let on_press = move || {
                let recheck = recheck.clone();
                restorer.offer(id, saved.get_value(), move || toasts.spawn(recheck.start()));
            };
            Some(view! {
                <Button needs_control=true on_press>
                    {tr!(words, "sites.restore")}
                </Button>
            })
        }
        _ => None,
    };
    let replace = move || {
        let missing = saved.get_value();
        let known_places = known_places.get_value();
        let title = tr!(
            words,
            "sites.replace-title",
            module = saved_name(words, &missing)
        );
        dialogs.open(
            title,
            move || view! { <Replacement missing=missing.clone() known_places=known_places.clone() /> },
        );
    };
    view! {
        <Row cells>
            <td>{finding.map(|finding| view! { <FindingView finding /> })}</td>
            <td>
                <div class="row">
                    {edit}{restore} <Show when=move || is_missing>
                        <Button needs_control=true on_press=replace>
                            {tr!(words, "sites.replace")}
                        </Button>
                    </Show>
                </div>
            </td>
        </Row>
    }
}

#[component]
fn ExtraRow(module: ModuleView) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    view! {
        <Row cells=[name_of(words, &module), session.place_name(module.station)]>
            <td>
                <Badge tone=Tone::Info text=tr!(words, "sites.extra") />
            </td>
            <td></td>
        </Row>
    }
}

#[component]
fn FindingView(finding: Finding) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let badge = |tone: Tone, text: String| EitherOf3::A(view! { <Badge tone text /> });
    match finding {
        Finding::Missing => badge(Tone::Bad, tr!(words, "sites.missing")),
        Finding::OtherModel(id) => {
            let model = untrack(|| session.module(id))
                .map(|module| module.title)
                .unwrap_or_default();
            badge(Tone::Bad, tr!(words, "sites.other-model", model = model))
        }
        Finding::Unreadable(cause) => {
            EitherOf3::B(view! { <Banner tone=Tone::Warning text=words.say(&cause) /> })
        }
        Finding::Present(_, differences) if differences.is_empty() => {
            badge(Tone::Good, tr!(words, "sites.same"))
        }
        Finding::Present(_, differences) => {
            let unread = differences.iter().filter(|own| own.is_unread).count();
            let differing = differences.len() - unread;
            let parts = [
                (differing > 0).then(|| tr!(words, "sites.differs", count = differing)),
                (unread > 0).then(|| tr!(words, "sites.not-compared", count = unread)),
            ];
            let summary = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
            EitherOf3::C(view! {
                <Folded summary>
                    <DifferenceTable differences />
                </Folded>
            })
        }
    }
}
