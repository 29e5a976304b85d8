//! What can be done with any listed device, even one with no description.

use crate::page::state::{
    Screen, tr, use_catalog, use_client, use_dialogs, use_navigation, use_session, use_words,
    use_workshop,
};
use crate::page::widgets::{Button, Card, Hint, Items, Select, TaskButton, keep_among, labelled};
use busbench_master::{ModuleId, ModuleView};
use leptos::prelude::*;

/// What has been learnt of its ways.
#[component]
pub fn Habits(module: Memo<Option<ModuleView>>) -> impl IntoView {
    let words = use_words();
    let habits = Memo::new(move |_| module.get().map(|module| module.habits).unwrap_or_default());
    view! {
        <Show when=move || !habits.read().is_empty()>
            <h3>{tr!(words, "details.habits")}</h3>
            <ul>{move || view! { <Items texts=words.say_all(habits.read().iter()) /> }}</ul>
        </Show>
    }
}

#[component]
pub fn ForgetButton(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let dialogs = use_dialogs();
    let work = async move || {
        let action = tr!(words, "details.forget");
        let warning = dialogs.ask(action.clone(), action, tr!(words, "details.forget-help"));
        if !session.in_control.get() || warning.await {
            client.forget(id).await?;
        }
        Ok(())
    };
    view! { <TaskButton work>{tr!(words, "details.forget")}</TaskButton> }
}

/// Gives the device a model by hand: one of the user's own, or a built-in one.
#[component]
pub fn AssignmentCard(id: ModuleId) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let navigation = use_navigation();
    let workshop = use_workshop();
    let protocol = untrack(|| session.module(id)).map(|module| module.station.protocol);
    let options = Memo::new(move |_| {
        let mut models: Vec<String> = catalog
            .added()
            .into_iter()
            .map(|added| added.description.model.clone())
            .collect();
        let built_in: Vec<String> = catalog
            .mapped_models()
            .into_iter()
            .filter(|model| !models.contains(model))
            .collect();
        models.extend(built_in);
        models.retain(|model| {
            catalog.describe(model).is_some_and(|own| {
                protocol.is_some_and(|protocol| own.protocols.contains(&protocol))
            })
        });
        labelled(models.into_iter().map(Some).chain([None]), |model| {
            model.clone().unwrap_or_else(|| tr!(words, "choice.none"))
        })
    });
    let present = untrack(|| session.module(id)).and_then(|module| module.model);
    let chosen = RwSignal::new(present.or_else(|| options.read_untracked()[0].0.clone()));
    keep_among(chosen, options);
    let assign = async move || {
        navigation.open_module(client.assign(id, chosen.get()).await?.id);
        Ok(())
    };

    view! {
        <Card title=tr!(words, "details.description")>

            <Hint text=tr!(words, "details.assign-help") />
            <div class="row bottom">
                {move || {
                    view! {
                        <Select
                            label=tr!(words, "record.model")
                            options=options.get()
                            value=chosen
                        />
                    }
                }} <TaskButton class="primary" work=assign>
                    {tr!(words, "details.assign")}
                </TaskButton>
            </div>
            <div class="row">
                <Hint text=tr!(words, "details.no-descriptions") />
                <Button on_press=move || {
                    workshop.device.set(Some(id));
                    navigation.go_to(Screen::Devices)
                }>{tr!(words, "nav.devices")}</Button>
            </div>
        </Card>
    }
}
