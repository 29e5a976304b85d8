//! Keeping the tab running while it is at work, and its storage once that holds something.

use crate::page::browser::lifecycle::{WakeLock, WebLock, ask_to_keep_storage};
use crate::page::state::{use_library, use_session};
use busbench_master::{Grounds, Labels, ModuleView};
use leptos::prelude::*;
use wasm_bindgen_futures::spawn_local;

pub fn keep_the_tab_alive() {
    let is_at_work = use_session().part(|state| state.in_control || !state.recorded.is_empty());
    let web_lock = StoredValue::new_local(None);
    let wake_lock = StoredValue::new_local(None);
    let renew_wake_lock = move || {
        wake_lock.set_value(None);
        if is_at_work.get_untracked() {
            spawn_local(async move {
                let taken = WakeLock::take().await;
                wake_lock.set_value(taken.filter(|_| is_at_work.get_untracked()));
            });
        }
    };
    Effect::new(move || {
        web_lock.set_value(is_at_work.get().then(WebLock::take));
        renew_wake_lock();
    });
    // The browser takes a wake lock away from a tab that is hidden.
    window_event_listener(leptos::ev::visibilitychange, move |_| renew_wake_lock());
}

pub fn keep_the_storage() {
    let library = use_library();
    let session = use_session();
    let is_recording = session.part(|state| !state.recorded.is_empty());
    let has_memo = |module: &ModuleView| {
        module.labels != Labels::default()
            || module
                .readings
                .iter()
                .any(|(_, grounds)| *grounds == Grounds::Remembered)
    };
    let is_worth_keeping = Memo::new(move |_| {
        let library = library.read();
        is_recording.get()
            || !library.descriptions.is_empty()
            || !library.certificates.is_empty()
            || !library.snapshots.is_empty()
            || session.modules.read().iter().any(has_memo)
    });
    Effect::new(move || {
        if is_worth_keeping.get() {
            spawn_local(ask_to_keep_storage());
        }
    });
}
