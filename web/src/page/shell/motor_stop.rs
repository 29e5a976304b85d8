use crate::page::state::{
    Descriptions, Session, tr, use_catalog, use_client, use_session, use_toasts, use_words,
};
use crate::page::widgets::Button;
use busbench_master::ModuleView;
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
    view! {
        <Show when=move || any_motor(session, catalog)>
            <Button class="danger" on_press=move || toasts.spawn(client.stop_motors())>
                {tr!(words, "motor.stop-now")}
            </Button>
        </Show>
    }
}
