//! Closing a dialog whose module has left the list.

use crate::page::state::{use_dialogs, use_session};
use busbench_master::ModuleId;
use leptos::prelude::*;

/// Stands in a dialog that is about the module `id` alone.
#[component]
pub fn CloseWhenUnlisted(id: ModuleId) -> impl IntoView {
    let session = use_session();
    let dialogs = use_dialogs();
    Effect::new(move || {
        if session.module(id).is_none() {
            dialogs.close();
        }
    });
}
