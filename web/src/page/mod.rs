//! The page: it sends calls to the worker, and draws what the worker tells it.

/// `tr!("area.key", name = value, …)` is that message in the user's language.
macro_rules! tr {
    ($($message:tt)*) => {
        $crate::page::state::say(&busbench_text::text!($($message)*))
    };
}

mod browser;
mod client;
mod console;
mod control;
mod devices;
mod drawer;
mod help;
mod module;
mod offline;
mod records;
mod script;
mod shell;
mod sidebar;
mod site;
mod state;
mod trends;
mod ui;
mod welcome;

pub use client::call;

use leptos::prelude::*;
use wasm_bindgen::prelude::*;

/// What nearly every screen uses.
mod prelude {
    pub(super) use super::browser;
    pub(super) use super::state::{Screen, app, describe, say};
    pub(super) use super::ui::*;
    pub(super) use crate::calls;
    pub(super) use busbench_master::{ModuleId, ModuleView, Result};
    pub(super) use busbench_text::{Text, number, text};
    pub(super) use leptos::prelude::{
        AnyView, AriaAttributes, ClassAttribute, Effect, ElementChild, For, Get, GetUntracked,
        GlobalAttributes, IntoAny, Memo, NodeRef, NodeRefAttribute, OnAttribute, PropAttribute,
        Read, ReadUntracked, RwSignal, Set, Signal, StyleAttribute, Track, Update, With,
        event_target_checked, event_target_value, on_cleanup, untrack, view,
    };
}

/// `worker` has been given this module, and is starting it.
#[wasm_bindgen(js_name = startPage)]
pub fn start_page(worker: web_sys::Worker) {
    std::panic::set_hook(Box::new(|panic| shell::show_crash(&panic.to_string())));
    leptos::mount::mount_to_body(move || {
        state::App::install();
        client::attach(worker);
        script::install();
        offline::register();
        control::guard_the_window();
        // Words are looked up once, as a screen is built, so a new language builds them all again.
        move || {
            state::app().language.track();
            untrack(shell::shell)
        }
    });
}
