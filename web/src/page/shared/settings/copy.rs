//! Copying one channel's settings to others, as edits.

use super::form::SettingsForm;
use crate::page::state::{ParamRef, tr, use_words};
use crate::page::widgets::{Button, Hint, Ticks, labelled};
use busbench_devices::{Value, Values, channel_key};
use leptos::prelude::*;

#[derive(Clone)]
pub struct ChannelCopy {
    /// By parameter name, without a channel.
    settings: Vec<(String, Value)>,
    targets: Vec<u8>,
}

impl ChannelCopy {
    pub fn new(source: u8, params: &[ParamRef], values: &Values, mut channels: Vec<u8>) -> Self {
        let mut settings = Vec::new();
        for param in params {
            let value = values.get(&param.key);
            // A level goes along only where it is one that could be written.
            if *value != Value::None && param.check(value, values).is_ok() {
                settings.push((param.name.clone(), value.clone()));
            }
        }
        channels.retain(|&channel| channel != source);
        Self {
            settings,
            targets: channels,
        }
    }
}

#[component]
pub fn CopyForm(
    form: SettingsForm,
    copy: ChannelCopy,
    #[prop(into)] on_done: Callback<()>,
) -> impl IntoView {
    let words = use_words();
    let ChannelCopy { settings, targets } = copy;
    let chosen = RwSignal::new(targets.clone());
    let copy = move || {
        let mut changes = Vec::new();
        for channel in chosen.get() {
            for (name, value) in &settings {
                changes.push((channel_key(channel, name), value.clone()));
            }
        }
        form.edit(changes);
        on_done.run(());
    };
    view! {
        <Hint text=tr!(words, "settings.copy-help") />
        <div class="row">
            <Ticks options=labelled(targets, u8::to_string) chosen />
        </div>
        <div class="row">
            <Button on_press=on_done>{tr!(words, "page.cancel")}</Button>
            <Button class="primary" on_press=copy>
                {tr!(words, "settings.copy-now")}
            </Button>
        </div>
    }
}
