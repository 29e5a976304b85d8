//! Site files on the user's disk.

use super::names::saved_name;
use crate::page::browser::files;
use crate::page::state::{Descriptions, PendingEdits, Session, Toasts, Tone, Words};
use busbench_devices::{Description, Param};
use busbench_master::{ModuleId, Result, Site, SiteModule};
use busbench_text::{Text, text};
use leptos::prelude::*;

/// What a file chooser offers.
pub const TOML_FILES: &str = ".toml,.txt";

pub fn download_site(words: Words, catalog: Descriptions, site: &Site) {
    let stem = match &site.modules[..] {
        _ if !site.name.is_empty() => site.name.clone(),
        [only] => saved_name(words, only),
        _ => "site".into(),
    };
    files::download(&stem, "toml", &catalog.site_text(site));
}

/// The file's one module, or else the one at the place of the module `id`.
pub fn fitting_module(session: Session, site: Site, id: ModuleId) -> Result<SiteModule> {
    let count = site.modules.len();
    let station = untrack(|| session.module(id)).map(|module| module.station);
    let fits = |saved: &SiteModule| {
        count == 1 || station.is_some_and(|station| station.is_like(saved.station))
    };
    let fitting = site.modules.into_iter().find(fits);
    Ok(fitting.ok_or_else(|| text!("site.not-one-module", count = count))?)
}

/// The labels of `keys`. A setting of several channels is named once, with their numbers. A key
/// that `description` lacks stands for itself.
pub fn labels_of(description: &Description, keys: &[String]) -> Text {
    let mut groups: Vec<Vec<&Param>> = Vec::new();
    let params = description.params().iter();
    for param in params.filter(|param| keys.contains(&param.key)) {
        let is_its_group = |group: &&mut Vec<&Param>| {
            group[0].label == param.label && group[0].channel.is_some() && param.channel.is_some()
        };
        match groups.iter_mut().find(is_its_group) {
            Some(group) => group.push(param),
            None => groups.push(vec![param]),
        }
    }
    let label = |group: Vec<&Param>| match group[..] {
        [only] => only.full_label(),
        _ => {
            let channels: Text = group.iter().filter_map(|param| param.channel).collect();
            text!(
                "sites.of-channels",
                label = &group[0].label,
                channels = channels
            )
        }
    };
    let unknown = keys.iter().filter(|key| description.param(key).is_none());
    let labels = groups.into_iter().map(label);
    labels.chain(unknown.map(Text::from)).collect()
}

/// A sentence for each module that `site` names and does not cover, wholly or in part.
pub fn gaps_of(words: Words, session: Session, catalog: Descriptions, site: &Site) -> Vec<Text> {
    let who = |saved: &SiteModule| {
        format!(
            "{} · {}",
            saved_name(words, saved),
            session.place_name(saved.station)
        )
    };
    let gap = |saved: &SiteModule| {
        let Some(description) = catalog.of_saved(saved) else {
            return Some(text!("sites.gap-undescribed", module = who(saved)));
        };
        let keys = saved.not_covered(&description);
        (!keys.is_empty()).then(|| {
            text!(
                "sites.gap-settings",
                module = who(saved),
                settings = labels_of(&description, &keys)
            )
        })
    };
    let absent = site
        .absent
        .iter()
        .map(|saved| text!("sites.gap-absent", module = who(saved)));
    absent.chain(site.modules.iter().filter_map(gap)).collect()
}

/// A file or a report holds what the modules have, which a pending edit is not yet.
pub fn warn_of_pending(toasts: Toasts, pending: PendingEdits, ids: &[ModuleId]) {
    let count: usize = ids.iter().map(|&id| untrack(|| pending.of(id)).len()).sum();
    if count > 0 {
        toasts.show(Tone::Warning, text!("sites.without-pending", count = count));
    }
}
