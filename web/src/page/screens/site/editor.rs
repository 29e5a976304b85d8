//! Editing one module of the open file, with no bus attached.

use crate::page::shared::labels::LabelFields;
use crate::page::shared::settings::fields::SettingsFields;
use crate::page::shared::settings::form::{Checked, SettingsForm};
use crate::page::shared::settings::summary::EditSummary;
use crate::page::state::{tr, use_catalog, use_dialogs, use_open_site, use_words};
use crate::page::widgets::{CancelButton, Folded, StationDraft, StationFields, TaskButton};
use busbench_devices::{Description, Role, Value, Values};
use busbench_master::SiteModule;
use busbench_text::text;
use leptos::prelude::*;
use std::sync::Arc;

#[component]
pub fn SavedModuleEditor(
    /// Its place in the file.
    index: usize,
    saved: SiteModule,
    description: Arc<Description>,
) -> impl IntoView {
    let words = use_words();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let site = use_open_site();
    let edits = RwSignal::new(Values::default());
    let labels = RwSignal::new(saved.labels.clone());
    let draft = StationDraft::new(saved.station);
    let values = saved.known(&description).into();
    let set_edits = Callback::new(move |changed| edits.set(changed));
    let form = SettingsForm::new(
        description.clone(),
        saved.station.protocol,
        values,
        edits.into(),
        set_edits,
    );
    let keep = async move || {
        let description = form.description();
        let station = draft.station()?;
        description.check_station(station)?;
        let edited = with_edits(&saved, &description, &form.checked.get());
        let mut file = site.current();
        let module = file
            .modules
            .get_mut(index)
            .ok_or_else(|| text!("module.no-such"))?;
        *module = SiteModule {
            station,
            labels: labels.get(),
            ..edited
        };
        // A new range may not suit a level that was not touched, and the file must still open.
        site.file.set(Some(
            catalog.parse_site(catalog.site_text(&file).as_bytes())?,
        ));
        dialogs.close();
        Ok(())
    };
    let channels = description.channels.numbers.clone();
    view! {
        <div class="stack wide">
            <StationFields draft model=description with_framing=true />
            <SettingsFields form is_wanted=|param| param.role == Role::Setting />
            <Folded summary=tr!(words, "details.names")>
                <LabelFields channels labels />
            </Folded>
            <Show when=move || form.has_edits()>
                <EditSummary form />
            </Show>
            <div class="row actions">
                <CancelButton />
                <TaskButton class="primary" disabled=move || form.has_problems() work=keep>
                    {tr!(words, "sites.keep")}
                </TaskButton>
            </div>
        </div>
    }
}

/// `saved` with the form's values. One that the form could not show, because the description has
/// changed since, stays as it is until it is entered again.
fn with_edits(saved: &SiteModule, description: &Description, form: &Checked) -> SiteModule {
    let mut edited = saved.clone();
    for param in description
        .settings()
        .filter(|param| form.after.contains(&param.key))
    {
        let (key, value) = (&param.key, form.after.get(&param.key));
        if *value == Value::None {
            edited.settings.remove(key);
            edited.fingerprints.remove(key);
            continue;
        }
        edited.settings.set(key, value.clone());
        edited.reference.remove(key);
        edited.unread.retain(|unread| unread != key);
        if !saved.fingerprints.is_empty() {
            let fingerprint = description.fingerprint(param, value);
            edited.fingerprints.insert(key.clone(), fingerprint);
        }
    }
    edited
}
