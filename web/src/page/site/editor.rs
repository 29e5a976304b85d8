//! Editing one module of the open file, with no bus attached.

use crate::page::module::{SettingsForm, label_fields, value_name};
use crate::page::prelude::*;
use crate::page::state::with_catalog;
use busbench_devices::{Role, Value, Values};
use busbench_master::SiteModule;
use leptos::prelude::Callback;

pub(super) fn open(index: usize) {
    let Some(saved) = app()
        .site
        .read()
        .as_ref()
        .and_then(|site| site.modules.get(index).cloned())
    else {
        return;
    };
    let Some(description) = saved.model.as_deref().and_then(describe) else {
        return;
    };
    open_dialog(super::saved_name(&saved), move || {
        let (edits, labels, station) = (
            RwSignal::new(Values::default()),
            RwSignal::new(saved.labels.clone()),
            StationForm::new(saved.station),
        );
        let set_edits = Callback::new(move |new| edits.set(new));
        let settings = SettingsForm {
            description,
            protocol: saved.station.protocol,
            values: saved.known(description).into(),
            edits: edits.into(),
            set_edits,
        };
        let (checked, saved) = (settings.checked(), saved.clone());
        let keep = Button::new(tr!("sites.keep"))
            .primary()
            .disabled(move || !checked.read().bad.is_empty())
            .run(async move || {
                let (after, station) = (checked.get().after, station.station()?);
                description.check_station(station)?;
                let settings = description
                    .settings()
                    .map(|param| (&param.key, after.get(&param.key).clone()))
                    .filter(|(_, value)| *value != Value::None);
                let mut site = app().site.get().unwrap_or_default();
                site.modules[index] = SiteModule {
                    station,
                    labels: labels.get(),
                    settings: settings.collect(),
                    ..saved.clone()
                };
                // A new range may not suit a level that was not touched, and the file must still open.
                app().site.set(Some(super::parse(
                    with_catalog(|catalog| site.to_text(catalog)).as_bytes(),
                )?));
                close_dialog();
                Ok(())
            });
        block(
            "stack wide",
            vec![
                station.view(Some(description), true),
                settings.view(
                    checked,
                    |param| param.role == Role::Setting,
                    Callback::new(|param| value_name(None, param)),
                ),
                folded(tr!("details.names"), label_fields(description, labels)),
                when(
                    move || !edits.read().is_empty(),
                    move || settings.summary(checked),
                ),
                block(
                    "row actions",
                    vec![Button::new(tr!("page.cancel")).on(close_dialog), keep],
                ),
            ],
        )
    });
}
