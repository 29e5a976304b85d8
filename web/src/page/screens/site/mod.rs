//! Site files: saving the bus, and working with an open file.

mod cabinet;
mod editor;
mod file;
mod replace;

use crate::page::shared::history::History;
use crate::page::shared::site_file::{TOML_FILES, download_site, warn_of_pending};
use crate::page::state::{
    Paper, ReportSource, tr, use_catalog, use_client, use_navigation, use_open_site,
    use_pending_edits, use_session, use_toasts, use_words,
};
use crate::page::widgets::{FileButton, Hint, TaskButton};
use busbench_master::{Result, Site, SiteModule};
use file::SiteFileCard;
use leptos::prelude::*;

#[component]
pub fn SiteScreen() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let pending = use_pending_edits();
    let site = use_open_site();
    let read_bus = move || async move {
        let read = client.backup(session.module_ids()).await?;
        warn_of_pending(toasts, pending, &session.module_ids());
        let file = site.current();
        let unplugged = site
            .unplugged
            .get_untracked()
            .into_iter()
            .map(|own| own.module);
        let expected = unplugged.chain(file.modules).chain(file.absent);
        Result::Ok(Site {
            name: file.name,
            absent: absent_from(&read, expected),
            ..read
        })
    };
    let save_bus = async move || {
        let read = read_bus().await?;
        download_site(words, catalog, &read);
        site.file.set(Some(read));
        Ok(())
    };
    let open_file = async move |_: String, bytes: Vec<u8>| {
        site.file.set(Some(catalog.parse_site(&bytes)?));
        Ok(())
    };
    let report = async move || {
        let source = if session.is_simulated() {
            ReportSource::Simulator
        } else {
            ReportSource::Bus
        };
        navigation.show_paper(Some(Paper::Report(read_bus().await?, source)));
        Ok(())
    };
    let is_bus_empty = move || !session.has_modules();
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.site")}</h2>
            <p>{tr!(words, "sites.help")}</p>
            <div class="row">
                <TaskButton class="primary" disabled=is_bus_empty work=save_bus>
                    {tr!(words, "sites.save-bus")}
                </TaskButton>
                <FileButton accept=TOML_FILES on_file=open_file>
                    {tr!(words, "sites.open")}
                </FileButton>
                <TaskButton disabled=is_bus_empty work=report>
                    {tr!(words, "sites.report")}
                </TaskButton>
            </div>
            <Show
                when=move || site.file.read().is_some()
                fallback=move || view! { <Hint text=tr!(words, "sites.none") /> }
            >
                <SiteFileCard />
            </Show>
            <History />
        </div>
    }
}

/// Those of the `expected` modules that `read` has neither at their place nor at another.
fn absent_from(read: &Site, expected: impl Iterator<Item = SiteModule>) -> Vec<SiteModule> {
    let mut absent = Vec::new();
    for module in expected {
        let name = &module.labels.module.name;
        let is_it = |other: &SiteModule| {
            let is_same_unit = module.serial.is_some() && other.serial == module.serial
                || !name.is_empty() && other.labels.module.name == *name;
            (module.model.is_none() || other.model == module.model)
                && (other.station.is_like(module.station) || is_same_unit)
        };
        if !read.modules.iter().chain(&absent).any(is_it) {
            absent.push(module.head());
        }
    }
    absent
}
