//! Setting up a calibration or a loop check.

use super::guide::GuidePanel;
use super::loop_check::LoopCheckCard;
use super::settings::SettingsEditor;
use crate::page::shared::confirm_unit::use_unit_confirmer;
use crate::page::shared::open_module::use_open_module;
use crate::page::shared::particulars::{ParticularsDraft, ParticularsFields};
use crate::page::state::{
    ParamRef, Problem, Tone, tr, use_client, use_navigation, use_open_site, use_session, use_words,
};
use crate::page::widgets::{Banner, Button, Card, Folded, Hint, Items, ProblemNote, Ticks};
use busbench_devices::{Role, Topic};
use busbench_master::{Operator, Particulars};
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn CalibrationTab() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let open = use_open_module();
    let module = open.module.get_untracked();
    let draft = ParticularsDraft::as_last_time(Particulars {
        site: use_open_site().current().name,
        serial: module
            .and_then(|module| module.serial)
            .map(|serial| serial.to_string())
            .unwrap_or_default(),
        ..Particulars::default()
    });
    let sign = Callback::new(move |()| {
        draft.remember();
        draft.operator()
    });
    let description = open.description();
    let can_calibrate = !description.family().guidance().calibration.is_empty();
    let has_values = description
        .with_role(Role::Calibration)
        .any(|param| param.exists_on(open.protocol));
    let is_under_way = move || session.guided.get() == Some(open.id);
    // The forms are only hidden meanwhile, so that a run that fails leaves them as they were.
    view! {
        <Show when=is_under_way>
            <GuidePanel />
        </Show>
        <div class="stack" hidden=is_under_way>
            <div class="columns">
                <Show when=move || can_calibrate>
                    <CalibrationCard sign />
                </Show>
                <LoopCheckCard sign />
            </div>
            <Card title=tr!(words, "records.particulars")>
                <ParticularsFields draft />
                <Hint text=tr!(words, "records.particulars-help") />
            </Card>
            <Show when=move || has_values>
                <CalibrationValues />
            </Show>
        </div>
    }
}

#[component]
fn CalibrationCard(
    /// Says who is doing the work.
    sign: Callback<(), Operator>,
) -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let navigation = use_navigation();
    let open = use_open_module();
    let problem = Problem::new();
    let description = open.description();
    let texts = words.say_all(&description.family().guidance().calibration);
    let chosen = RwSignal::new(vec![description.channels.numbers.start]);
    let channels = Memo::new(move |_| {
        let option = |param: &ParamRef| Some((param.channel?, open.value_name(param)));
        open.offered(&[Role::Output])
            .iter()
            .filter_map(option)
            .collect::<Vec<_>>()
    });
    let start = move || {
        let mut channels = chosen.get();
        channels.sort_unstable();
        let operator = sign.run(());
        let calibrate = move || client.calibrate(open.id, channels.clone(), operator.clone());
        problem.spawn(async move {
            confirmer.ask_before_writing(open.id).await?;
            navigation.show_certificate(confirmer.write(open.id, calibrate).await?.id());
            Ok(())
        });
    };
    view! {
        <Card title=tr!(words, "record.calibration")>
            <ol>
                <Items texts />
            </ol>
            <fieldset>
                <legend>{tr!(words, "calibrate.channel")}</legend>
                {move || view! { <Ticks options=channels.get() chosen /> }}
            </fieldset>
            <Banner tone=Tone::Warning text=tr!(words, "calibrate.will-move") />
            <div class="row">
                <Button class="primary" needs_control=true on_press=start>
                    {tr!(words, "calibrate.start")}
                </Button>
                <ProblemNote problem />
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
