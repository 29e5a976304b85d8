use super::motor_stop::any_motor;
use crate::page::shared::control::Handover;
use crate::page::state::{
    Tone, tr, use_catalog, use_client, use_dialogs, use_pending_edits, use_session, use_toasts,
    use_words, use_workshop,
};
use busbench_text::text;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;

/// Makes Escape stop every motor, and has the browser ask before a page that is needed is closed.
pub fn guard_the_window() {
    let words = use_words();
    let client = use_client();
    let session = use_session();
    let catalog = use_catalog();
    let dialogs = use_dialogs();
    let toasts = use_toasts();
    let pending = use_pending_edits();
    let workshop = use_workshop();
    let is_recording = session.part(|state| !state.recorded.is_empty());
    window_event_listener(leptos::ev::keydown, move |event| {
        if event.key() == "Escape" && !event.repeat() && any_motor(session, catalog) {
            toasts.spawn(async move {
                client.stop_motors().await?;
                toasts.show(Tone::Good, text!("motor.stopped-by-escape"));
                Ok(())
            });
        }
    });
    // A browser shows only its own words here, so ours are put on the page behind them.
    let on_leave = Closure::<dyn Fn(web_sys::Event)>::new(move |event: web_sys::Event| {
        if session.in_control.get_untracked() {
            event.prevent_default();
            dialogs.open(tr!(words, "control.if-closed"), Handover);
        } else if untrack(|| pending.count() > 0 || is_recording.get() || workshop.is_in_use()) {
            event.prevent_default();
        }
    });
    window().set_onbeforeunload(Some(on_leave.into_js_value().unchecked_ref()));
}
