use crate::page::shared::names::name_of;
use crate::page::state::{
    Descriptions, Session, Tone, tr, use_catalog, use_client, use_session, use_toasts, use_words,
};
use crate::page::widgets::{Badge, Banner, Button};
use busbench_master::{ModuleId, ModuleView};
use busbench_text::text;
use leptos::prelude::*;

/// Whether any listed module has a motor.
pub fn any_motor(session: Session, catalog: Descriptions) -> bool {
    let has_motor = |module: &ModuleView| {
        catalog
            .of_module(module)
            .is_some_and(|description| description.family().has_motor())
    };
    session.modules.read().iter().any(has_motor)
}

/// Never disabled and never busy: a second press sends a second stop.
#[component]
pub fn MotorStop() -> impl IntoView {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let toasts = use_toasts();
    let stop = move || async move {
        client.stop_motors().await?;
        toasts.show(Tone::Good, text!("motor.at-rest"));
        Ok(())
    };
    view! {
        <Show when=move || any_motor(session, catalog)>
            <Button class="danger" on_press=move || toasts.spawn(stop())>
                {tr!(words, "motor.stop-now")}
            </Button>
        </Show>
    }
}

/// Above everything else, for as long as a stop has not been confirmed.
#[component]
pub fn StopAlarm() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let running = session.part(|state| state.unconfirmed_stops.clone());
    let alarm = move |id: ModuleId| {
        let name = untrack(|| session.module(id)).map(|module| name_of(words, &module));
        view! {
            <Banner
                tone=Tone::Bad
                text=tr!(words, "motor.alarm", module = name.unwrap_or_default())
            >
                <MotorStop />
            </Banner>
        }
    };
    view! {
        <div class="alarm" role="alert">
            <For each=move || running.get() key=|id| *id children=alarm />
        </div>
    }
}

/// A dialog covers both the button and the alarm.
#[component]
pub fn StopInDialog() -> impl IntoView {
    let words = use_words();
    let is_alarming = use_session().part(|state| !state.unconfirmed_stops.is_empty());
    view! {
        <Show when=move || is_alarming.get()>
            <Badge tone=Tone::Bad text=tr!(words, "motor.alarm-short") />
        </Show>
        <MotorStop />
    }
}
