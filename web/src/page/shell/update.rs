//! The service worker, and the new version that waits until the user asks for it.

use crate::page::state::{Tone, tr, use_session, use_words};
use crate::page::widgets::{Banner, TaskButton};
use gloo_timers::future::sleep;
use leptos::prelude::*;
use std::time::Duration;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// The host is asked for a new version once in this many looks.
const LOOKS_PER_REQUEST: u64 = 3600;
const ACTIVATION_POLL: Duration = Duration::from_millis(50);

/// Holds the service worker's registration, once that has a new version.
#[derive(Clone, Copy)]
struct ReadyUpdate(RwSignal<Option<web_sys::ServiceWorkerRegistration>, LocalStorage>);

/// A debug build registers no service worker, which would hide each rebuild.
pub fn provide_update() {
    let update = ReadyUpdate(RwSignal::new_local(None));
    provide_context(update);
    if !cfg!(debug_assertions) {
        wasm_bindgen_futures::spawn_local(async move { update.0.set(next_version().await) });
    }
}

/// `None` where there can be no service worker. The page then works for as long as it is online.
async fn next_version() -> Option<web_sys::ServiceWorkerRegistration> {
    let container = window().navigator().service_worker();
    if container.is_undefined() {
        return None;
    }
    let registration = JsFuture::from(container.register("service-worker.js"))
        .await
        .ok()?;
    let registration: web_sys::ServiceWorkerRegistration = registration.unchecked_into();
    let first_active = registration.active();
    for look in 1.. {
        let is_waiting = registration.waiting().is_some() && registration.active().is_some();
        // Another tab may have let the new version in already.
        let has_moved_on = first_active.is_some() && registration.active() != first_active;
        if is_waiting || has_moved_on {
            break;
        }
        if look % LOOKS_PER_REQUEST == 0
            && let Ok(request) = registration.update()
        {
            JsFuture::from(request).await.ok();
        }
        sleep(LOOK_EVERY).await;
    }
    Some(registration)
}

#[component]
pub fn UpdateBanner() -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let ReadyUpdate(registration) = expect_context();
    let restart = async move || {
        if let Some(waiting) = registration
            .get()
            .and_then(|registration| registration.waiting())
        {
            waiting.post_message(&"activate".into()).ok();
            while waiting.state() == web_sys::ServiceWorkerState::Installed {
                sleep(ACTIVATION_POLL).await;
            }
        }
        // Control may have been taken in the meantime.
        if !session.in_control.get() {
            window().location().reload().ok();
        }
        Ok(())
    };
    view! {
        <Show when=move || registration.read().is_some()>
            <Banner tone=Tone::Info text=tr!(words, "update.ready")>
                <TaskButton disabled=session.in_control work=restart>
                    {tr!(words, "update.now")}
                </TaskButton>
            </Banner>
        </Show>
    }
}
