use crate::page::shared::open_module::use_open_module;
use crate::page::state::{Tone, tr, use_words};
use crate::page::widgets::Banner;
use busbench_devices::Role;
use busbench_text::Text;
use leptos::prelude::*;

/// Names what the unit does not give, whose empty fields would otherwise seem to be loading.
#[component]
pub fn MissingValues() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let labels = Memo::new(move |_| {
        open.offered(&[
            Role::Setting,
            Role::Input,
            Role::Output,
            Role::Fault,
            Role::Info,
        ])
        .iter()
        .filter(|param| open.is(|module| module.missing_keys.contains(&param.key)))
        .map(|param| param.full_label())
        .collect::<Vec<Text>>()
    });
    move || {
        let labels = Some(labels.get()).filter(|labels| !labels.is_empty())?;
        let text = tr!(words, "module.missing-help", values = Text::List(labels));
        Some(view! { <Banner tone=Tone::Info text /> })
    }
}
