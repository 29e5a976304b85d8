use super::form::SettingsForm;
use super::grid::SettingsGrid;
use super::setting::Setting;
use crate::page::shared::groups::{GroupHeading, with_group_starts};
use crate::page::state::{ParamRef, tr, use_words};
use crate::page::widgets::{Batches, MoreItems, SearchField, field_text, matches_search};
use busbench_devices::Param;
use busbench_master::ModuleView;
use leptos::prelude::*;

/// A longer list is compact, and has a search.
const MOST_IN_FULL: usize = 12;

/// A grid of the channels' fields, and then the module's own.
#[component]
pub fn SettingsFields(
    form: SettingsForm,
    /// Picks among the editable parameters.
    is_wanted: fn(&Param) -> bool,
    /// The live module, for the names of its channels.
    #[prop(optional, into)]
    module: Signal<Option<ModuleView>>,
) -> impl IntoView {
    let params = Memo::new(move |_| form.params(is_wanted));
    let part = move |has_channel: bool| {
        Memo::new(move |_| {
            let mut params = params.get();
            params.retain(|param| param.channel.is_some() == has_channel);
            params
        })
    };
    let (of_channels, of_module) = (part(true), part(false));
    view! {
        <div class="settings-parts">
            <Show when=move || !of_channels.read().is_empty()>
                <SettingsGrid form params=of_channels module />
            </Show>
            <Show when=move || !of_module.read().is_empty()>
                <SettingList form params=of_module />
            </Show>
        </div>
    }
}

/// Keyed by parameter, so that a field stays as it is while others come and go.
#[component]
fn SettingList(form: SettingsForm, params: Memo<Vec<ParamRef>>) -> impl IntoView {
    let words = use_words();
    let search = field_text("");
    let is_long = move || params.read().len() > MOST_IN_FULL;
    let batches = Batches::new(Memo::new(move |_| {
        let mut found = params.get();
        found.retain(|param| {
            matches_search(
                &format!("{} {}", param.group, words.say(&param.label)),
                &search.read(),
            )
        });
        with_group_starts(found)
    }));
    view! {
        <div class="card stack whole-module">
            <div class="row">
                <h3>{tr!(words, "settings.whole-module")}</h3>
                <Show when=is_long>
                    <div class="push">
                        <SearchField label=tr!(words, "settings.search") text=search />
                    </div>
                </Show>
            </div>
            <div class="settings" class:compact=is_long>
                <For each=move || batches.drawn() key=Clone::clone let((param, is_first))>
                    <GroupHeading param=param.clone() is_first />
                    <Setting form param />
                </For>
                <MoreItems batches />
            </div>
        </div>
    }
}
