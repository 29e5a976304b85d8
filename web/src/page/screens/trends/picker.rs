//! Choosing what to record.

use crate::page::shared::names::{name_of, value_name};
use crate::page::shared::readings::is_switched_off;
use crate::page::state::{
    Tone, Words, tr, use_catalog, use_client, use_dialogs, use_session, use_words,
};
use crate::page::widgets::{Banner, Select, TaskButton, Ticks, labelled};
use busbench_devices::{Description, Role, Values};
use busbench_master::{ModuleView, Target};
use busbench_text::number;
use leptos::prelude::*;

const INTERVALS_MS: [u32; 6] = [100, 200, 500, 1000, 5000, 60_000];

#[component]
pub fn TrendPicker(#[prop(into)] on_started: Callback<()>) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let is_recording = session.part(|state| !state.recorded.is_empty());
    let chosen = RwSignal::new(Vec::<Target>::new());
    let interval = RwSignal::new(INTERVALS_MS[0]);
    let group = |module: ModuleView| {
        let options = plottable(
            words,
            &*catalog.of_module(&module)?,
            &module,
            &untrack(|| session.values_of(module.id)),
        );
        (!options.is_empty()).then(|| {
            view! {
                <fieldset>
                    <legend>{name_of(words, &module)}</legend>
                    <Ticks options chosen />
                </fieldset>
            }
        })
    };
    let groups = session
        .modules
        .get_untracked()
        .into_iter()
        .filter_map(group)
        .collect_view();
    let start = async move || {
        client.start_trend(chosen.get(), interval.get()).await?;

        on_started.try_run(());
        dialogs.close();
        Ok(())
    };
    let intervals = labelled(INTERVALS_MS, |&ms| {
        format!("{} s", number::shortest(f64::from(ms) / 1000.0))
    });
    view! {
        <Show when=move || is_recording.get()>
            <Banner tone=Tone::Info text=tr!(words, "trends.replaces") />
        </Show>
        <div class="stack tall">{groups}</div>
        <div class="row bottom">
            <Select label=tr!(words, "trends.interval") options=intervals value=interval />
            <TaskButton class="primary push" disabled=move || chosen.read().is_empty() work=start>
                {tr!(words, "trends.start")}
            </TaskButton>
        </div>
    }
}

fn plottable(
    words: Words,
    description: &Description,
    module: &ModuleView,
    values: &Values,
) -> Vec<(Target, String)> {
    description
        .params()
        .iter()
        .filter(|param| {
            param.role.is_live() && param.role != Role::Fault && param.choices().is_empty()
        })
        .filter(|param| {
            !is_switched_off(param, values)
                && description.offers(param, module.station.protocol, values)
        })
        .map(|param| {
            (
                Target {
                    module: module.id,
                    key: param.key.clone(),
                },
                value_name(words, Some(module), param),
            )
        })
        .collect()
}
