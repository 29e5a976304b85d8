use crate::page::browser::clock;
use crate::page::shared::confirm_unit::{holds_all_writes, use_unit_confirmer};
use crate::page::shared::open_module::use_open_module;
use crate::page::state::{Problem, use_client, use_session, use_toasts};
use crate::page::widgets::{ProblemNote, number_in};
use busbench_master::Motion;
use gloo_timers::future::sleep;
use leptos::prelude::*;
use std::time::Duration;

/// Well within the time after which the engine takes a jog for abandoned.
const RENEW_EVERY: Duration = Duration::from_millis(100);
const MAIN_BUTTON: i16 = 0;

/// Runs the motor for as long as it is held, by mouse, finger or key. If the release is never seen,
/// because the page froze, the engine stops it.
#[component]
pub fn JogButton(hz: RwSignal<String>, rightwards: bool, children: Children) -> impl IntoView {
    let client = use_client();
    let confirmer = use_unit_confirmer();
    let session = use_session();
    let toasts = use_toasts();
    let open = use_open_module();
    let problem = Problem::new();
    // When the present hold began, which tells it from the next one.
    let hold = StoredValue::new(None::<u64>);
    let jog = move |began: u64| async move {
        while hold.try_get_value() == Some(Some(began)) {
            let hz = untrack(|| number_in(hz))?;
            match client
                .move_motor(open.id, Motion::Jog { rightwards }, hz)
                .await
            {
                // A stop ends the jog, even though the button is still down.
                Err(error) if error.is_cancelled() => break,
                Ok(()) => sleep(RENEW_EVERY).await,
                failed => return confirmer.ask_if_held_back(open.id, failed).await,
            }
        }
        Ok(())
    };
    let press = move || {
        if holds_all_writes(confirmer.question_of(open.id)) {
            problem.spawn(confirmer.ask_only(open.id));
        } else if hold.get_value().is_none() {
            let now = clock::unix_ms();
            hold.set_value(Some(now));
            problem.spawn(jog(now));
        }
    };
    let release = move || {
        if hold.try_update_value(Option::take).flatten().is_some() {
            toasts.spawn(client.stop_motor(open.id, false));
        }
    };
    let on_escape = window_event_listener(leptos::ev::keydown, move |event| {
        if event.key() == "Escape" {
            hold.try_set_value(None);
        }
    });
    on_cleanup(move || {
        on_escape.remove();
        release();
    });
    let on_pointer = move |event: leptos::ev::PointerEvent| {
        if event.button() == MAIN_BUTTON {
            press();
        }
    };
    let on_key = move |event: leptos::ev::KeyboardEvent| {
        if matches!(event.key().as_str(), " " | "Enter") && !event.repeat() {
            press();
        }
    };
    view! {
        <button
            type="button"
            class="jog"
            disabled=move || !session.in_control.get()
            on:pointerdown=on_pointer
            on:keydown=on_key
            on:pointerup=move |_| release()
            on:pointerleave=move |_| release()
            on:pointercancel=move |_| release()
            on:keyup=move |_| release()
            on:blur=move |_| release()
        >
            {children()}
        </button>
        <ProblemNote problem />
    }
}
