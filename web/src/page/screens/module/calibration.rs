//! Setting up a calibration or a loop check.

use super::guide::GuidePanel;
use super::loop_check::LoopCheckCard;
use super::open::use_open_module;
use super::settings::SettingsEditor;
use crate::page::browser::preferences;
use crate::page::state::{
    ParamRef, Tone, tr, use_client, use_navigation, use_session, use_toasts, use_words,
};
use crate::page::widgets::{
    Banner, Button, Card, Folded, Hint, Items, Select, TextField, field_text,
};
use busbench_devices::{Role, Topic};
use busbench_master::Operator;
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn CalibrationTab() -> impl IntoView {
    let session = use_session();
    let open = use_open_module();
    view! {
        <Show when=move || session.guided.get() == Some(open.id) fallback=Setup>
            <GuidePanel />
        </Show>
    }
}

#[component]
fn Setup() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let technician = field_text(preferences::get("technician").unwrap_or_default());
    let meter = field_text(preferences::get("meter").unwrap_or_default());
    let sign = Callback::new(move |()| {
        let operator = Operator {
            technician: technician.get_untracked(),
            meter: meter.get_untracked(),
            may_retry: true,
        };
        preferences::set("technician", &operator.technician);
        preferences::set("meter", &operator.meter);
        operator
    });
    let description = open.description();
    let can_calibrate = !description.family().guidance().calibration.is_empty();
    let has_values = description
        .with_role(Role::Calibration)
        .any(|param| param.exists_on(open.protocol));
    view! {
        <div class="fields">
            <TextField label=tr!(words, "record.technician") text=technician />
            <TextField label=tr!(words, "record.meter") text=meter />
        </div>
        <div class="columns">
            <Show when=move || can_calibrate>
                <CalibrationCard sign />
            </Show>
            <LoopCheckCard sign />
        </div>
        <Show when=move || has_values>
            <CalibrationValues />
        </Show>
    }
}

#[component]
fn CalibrationCard(
    /// Says who is doing the work.
    sign: Callback<(), Operator>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let open = use_open_module();
    let description = open.description();
    let texts = words.say_all(&description.family().guidance().calibration);
    let channel = RwSignal::new(description.channels.numbers.start);
    let channels = Memo::new(move |_| {
        let option = |param: &ParamRef| Some((param.channel?, open.value_name(param)));
        open.offered(&[Role::Output])
            .iter()
            .filter_map(option)
            .collect::<Vec<_>>()
    });
    let start = move || {
        let calibration = client.calibrate(open.id, channel.get(), sign.run(()));
        toasts.spawn(async move {
            navigation.show_certificate(calibration.await?);
            Ok(())
        });
    };
    view! {
        <Card title=tr!(words, "record.calibration")>
            <ol>
                <Items texts />
            </ol>
            <Banner tone=Tone::Warning text=tr!(words, "calibrate.will-move") />
            <div class="row bottom">
                {move || {
                    view! {
                        <Select
                            label=tr!(words, "calibrate.channel")
                            options=channels.get()
                            value=channel
                        />
                    }
                }} <Button class="primary" needs_control=true on_press=start>
                    {tr!(words, "calibrate.start")}
                </Button>
            </div>
        </Card>
    }
}

#[component]
fn CalibrationValues() -> impl IntoView {
    let words = use_words();
    let open = use_open_module();
    let topic = open.description().family().guidance().calibration_values;
    let Topic { title, body } = topic.unwrap_or(Topic {
        title: text!("record.calibration"),
        body: None,
    });
    let help = body.map(|help| view! { <Hint text=words.say(&help) /> });
    view! {
        <Folded summary=words.say(&title)>
            <div class="stack">
                {help}<SettingsEditor is_wanted=|param| param.role == Role::Calibration />
            </div>
        </Folded>
    }
}
