//! The last values of one device in a traffic file, in their own units.

use crate::page::state::{tr, use_catalog, use_client, use_toasts, use_words};
use crate::page::widgets::{Card, Fact, Hint, Select, labelled};
use busbench_devices::{Param, Role, Value, Values};
use busbench_protocol::Station;
use leptos::prelude::*;

#[component]
pub fn RecordedValues(station: Station) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let catalog = use_catalog();
    let toasts = use_toasts();
    let model = RwSignal::new(None::<String>);
    let decoded = RwSignal::new(None);
    toasts.spawn(async move {
        model.try_set(client.captured_model(station).await?);
        Ok(())
    });
    Effect::new(move |_| {
        decoded.set(None);
        if let Some(model) = model.get() {
            toasts.spawn(async move {
                let values = client.captured_values(station, model.clone()).await?;
                decoded.try_set(Some((model, values)));
                Ok(())
            });
        }
    });
    let facts = move || {
        let (model, values) = decoded.get()?;
        let description = catalog.describe(&model)?;
        let mut heard: Vec<&Param> = description
            .params()
            .iter()
            .filter(|param| is_shown(param, &values))
            .collect();
        heard.sort_by_key(|param| match param.role {
            Role::Output | Role::Input => 0,
            Role::Status | Role::Fault => 1,
            _ => 2,
        });
        let fact = |param: &Param| {
            let value = words.say(&param.show(values.get(&param.key), &values));
            view! { <Fact name=words.say(&param.full_label())>{value}</Fact> }
        };
        Some(view! { <dl class="facts recorded">{heard.into_iter().map(fact).collect_view()}</dl> })
    };
    let models = [None]
        .into_iter()
        .chain(catalog.mapped_models().into_iter().map(Some));
    let options = labelled(models, |model| {
        model.clone().unwrap_or_else(|| tr!(words, "choice.none"))
    });
    view! {
        <Card title=tr!(words, "listen.values", address = station.address)>
            <div class="row">
                <Select label=tr!(words, "record.model") options value=model />
            </div>
            {facts}
            <Hint text=tr!(words, "listen.values-help") />
        </Card>
    }
}

fn is_shown(param: &Param, values: &Values) -> bool {
    !matches!(param.role, Role::Internal | Role::Command) && *values.get(&param.key) != Value::None
}
