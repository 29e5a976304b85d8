//! The service worker, and the new version that waits until the user asks for it.

use super::prelude::*;
use leptos::prelude::{ArcRwSignal, window};
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{ServiceWorkerContainer, ServiceWorkerRegistration};

thread_local! {
    static REGISTRATION: std::cell::RefCell<Option<ServiceWorkerRegistration>> = const { std::cell::RefCell::new(None) };
    static IS_UPDATE_READY: ArcRwSignal<bool> = ArcRwSignal::new(false);
}

fn container() -> Option<ServiceWorkerContainer> {
    Some(window().navigator().service_worker()).filter(|container| !container.is_undefined())
}

pub fn register() {
    let Some(container) = container() else { return };
    spawn(async move {
        // Without one, the page still works for as long as it is online.
        let Ok(registration) = JsFuture::from(container.register("service-worker.js")).await else {
            return Ok(());
        };
        let registration: ServiceWorkerRegistration = registration.unchecked_into();
        REGISTRATION.set(Some(registration.clone()));
        let first_active = registration.active();
        for second in 1u64.. {
            // Another tab may have let the new version in already.
            let has_moved_on = first_active.is_some() && registration.active() != first_active;
            if has_moved_on || registration.waiting().is_some() && registration.active().is_some() {
                IS_UPDATE_READY.with(|is_ready| is_ready.set(true));
                break;
            }
            if second % 3600 == 0
                && let Ok(check) = registration.update()
            {
                JsFuture::from(check).await.ok();
            }
            gloo_timers::future::TimeoutFuture::new(1000).await;
        }
        Ok(())
    });
}

pub fn update_banner() -> AnyView {
    let is_ready = IS_UPDATE_READY.with(Clone::clone);
    when(
        move || is_ready.get(),
        || {
            let update = Button::new(tr!("update.now"))
                .disabled(move || app().in_control.get())
                .run(async || {
                    if let Some(waiting) =
                        REGISTRATION.with_borrow(|registration| registration.as_ref()?.waiting())
                    {
                        waiting.post_message(&"activate".into()).ok();
                        while waiting.state() == web_sys::ServiceWorkerState::Installed {
                            gloo_timers::future::TimeoutFuture::new(50).await;
                        }
                    }
                    // Control may have been taken in the meantime.
                    if !app().in_control.get_untracked() {
                        window().location().reload().ok();
                    }
                    Ok(())
                });
            banner(Tone::Info, tr!("update.ready"), vec![update])
        },
    )
}
