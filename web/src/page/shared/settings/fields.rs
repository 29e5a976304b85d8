use super::copy::{ChannelCopy, CopyForm};
use super::form::SettingsForm;
use super::setting::Setting;
use crate::page::shared::names::channel_name;
use crate::page::state::{ParamRef, tr, use_dialogs, use_words};
use crate::page::widgets::{Button, Card};
use busbench_devices::{Param, Role, channel_key};
use busbench_master::ModuleView;
use leptos::prelude::*;

/// The fields of one channel, and beside them the module's own.
#[component]
pub fn SettingsFields(
    form: SettingsForm,
    /// Picks among the editable parameters.
    is_wanted: fn(&Param) -> bool,
    /// The live module, for the names of its channels.
    #[prop(optional, into)]
    module: Signal<Option<ModuleView>>,
) -> impl IntoView {
    let words = use_words();
    let channels = Memo::new(move |_| {
        let numbers = form.description().channels.numbers.clone();
        numbers
            .filter(|&channel| !form.params(Some(channel), is_wanted).is_empty())
            .collect::<Vec<u8>>()
    });
    let whole_module = Memo::new(move |_| form.params(None, is_wanted));
    view! {
        <div class="columns">
            <Show when=move || !channels.read().is_empty()>
                <ChannelSettings form is_wanted module channels />
            </Show>
            <Show when=move || !whole_module.read().is_empty()>
                <Card title=tr!(words, "settings.whole-module")>
                    <SettingList form params=whole_module />
                </Card>
            </Show>
        </div>
    }
}

/// Keyed by parameter, so that a field stays as it is while others come and go.
#[component]
fn SettingList(form: SettingsForm, params: Memo<Vec<ParamRef>>) -> impl IntoView {
    view! {
        <div class="settings">
            <For each=move || params.get() key=Clone::clone let:param>
                <Setting form param />
            </For>
        </div>
    }
}

#[component]
fn ChannelSettings(
    form: SettingsForm,
    is_wanted: fn(&Param) -> bool,
    module: Signal<Option<ModuleView>>,
    channels: Memo<Vec<u8>>,
) -> impl IntoView {
    let words = use_words();
    let dialogs = use_dialogs();
    let picked = RwSignal::new(None::<u8>);
    let shown = Memo::new(move |_| {
        let channels = channels.read();
        let picked = picked.get().filter(|picked| channels.contains(picked));
        picked.or(channels.first().copied()).unwrap_or_default()
    });
    let params = Memo::new(move |_| form.params(Some(shown.get()), is_wanted));
    let is_copyable = move || {
        params
            .read()
            .iter()
            .all(|param| param.role != Role::Calibration)
    };
    // A second dialog would replace the one that holds this form, and its edits with it.
    let inline_copy = RwSignal::new(None::<ChannelCopy>);
    let offer_copy = move || {
        let copy = ChannelCopy::new(
            shown.get(),
            &params.get(),
            &form.checked.get().after,
            channels.get(),
        );
        if dialogs.is_open() {
            inline_copy.set(Some(copy));
        } else {
            let title = tr!(words, "settings.copy-title", channel = shown.get());
            let on_done = move || dialogs.close();
            dialogs.open(
                title,
                move || view! { <CopyForm form copy=copy.clone() on_done /> },
            );
        }
    };
    let pick = Callback::new(move |channel| {
        inline_copy.set(None);
        picked.set(Some(channel));
    });
    view! {
        <div class="card stack">
            <div class="row">
                <h3>{move || channel_name(words, module.read().as_ref(), shown.get())}</h3>
                <Show when=is_copyable>
                    <Button class="quiet push" on_press=offer_copy>
                        {tr!(words, "settings.copy")}
                    </Button>
                </Show>
            </div>
            {move || {
                inline_copy
                    .get()
                    .map(|copy| {
                        view! { <CopyForm form copy on_done=move || inline_copy.set(None) /> }
                    })
            }}
            <div class="chips">
                <For each=move || channels.get() key=|channel| *channel let:channel>
                    <ChannelChip form channel shown pick />
                </For>
            </div>
            <SettingList form params />
        </div>
    }
}

#[component]
fn ChannelChip(
    form: SettingsForm,
    channel: u8,
    shown: Memo<u8>,
    pick: Callback<u8>,
) -> impl IntoView {
    let words = use_words();
    let label = move || {
        let prefix = channel_key(channel, "");
        let is_edited = form
            .edits
            .read()
            .iter()
            .any(|(key, _)| key.starts_with(&prefix));
        if is_edited {
            format!("{channel} •")
        } else {
            channel.to_string()
        }
    };
    view! {
        <Button
            spoken=channel_name(words, None, channel)
            pressed=move || shown.get() == channel
            on_press=move || pick.run(channel)
        >
            {label}
        </Button>
    }
}
