//! A double click, or a key that is held down, presses a button once.

use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen::closure::Closure;
use web_sys::{Element, Event, KeyboardEvent, UiEvent};

/// What a second click must not press. Stopping, and stepping through something, may be repeated.
const PRESSED_ONCE: &str = "button:not(.danger, .repeats, .repeats *)";

/// The first press may have put another button under the pointer, such as that of a question.
pub fn ignore_repeated_presses() {
    intercept("click", |event| {
        let is_second = event
            .dyn_ref::<UiEvent>()
            .is_some_and(|click| click.detail() > 1);
        let target = event
            .target()
            .and_then(|target| target.dyn_into::<Element>().ok());
        is_second
            && target.is_some_and(|target| matches!(target.closest(PRESSED_ONCE), Ok(Some(_))))
    });
    intercept("keydown", |event| {
        event
            .dyn_ref::<KeyboardEvent>()
            .is_some_and(|key| key.repeat() && key.key() == "Enter")
    });
}

/// Swallows the events that `is_stray` picks, before any element sees them.
fn intercept(name: &str, is_stray: fn(&Event) -> bool) {
    let listener = Closure::<dyn Fn(Event)>::new(move |event: Event| {
        if is_stray(&event) {
            event.prevent_default();
            event.stop_propagation();
        }
    });
    window()
        .add_event_listener_with_callback_and_bool(
            name,
            listener.into_js_value().unchecked_ref(),
            true,
        )
        .expect("the window takes listeners");
}
