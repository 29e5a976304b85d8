//! Mounting components in a real DOM, with no worker behind them.

use crate::client::Client;
use crate::page::state::{
    Dialogs, Session, Toasts, Words, provide_state, use_dialogs, use_session, use_toasts,
};
use busbench_link::Medium;
use busbench_master::{LinkState, SessionView};
use busbench_text::{Language, Phrasebook};
use gloo_timers::future::sleep;
use leptos::prelude::*;
use std::time::Duration;
use wasm_bindgen::JsCast;

/// Unmounts its view when it is dropped.
pub struct Mounted {
    root: web_sys::HtmlElement,
    handle: Option<Box<dyn std::any::Any>>,
    pub session: Session,
    pub dialogs: Dialogs,
    pub toasts: Toasts,
}

pub async fn mount<V: IntoView + 'static>(view: impl FnOnce() -> V + 'static) -> Mounted {
    let root: web_sys::HtmlElement = document().create_element("div").unwrap().unchecked_into();
    document().body().unwrap().append_child(&root).unwrap();
    let (sender, contexts) = std::sync::mpsc::channel();
    let handle = leptos::mount::mount_to(root.clone(), move || {
        let words = Words::new(String::new(), Phrasebook::new(Language::English));
        provide_state(Client::closed(), words);
        sender
            .send((use_session(), use_dialogs(), use_toasts()))
            .unwrap();
        view()
    });
    let (session, dialogs, toasts) = contexts.try_recv().unwrap();
    settle().await;
    Mounted {
        root,
        handle: Some(Box::new(handle)),
        session,
        dialogs,
        toasts,
    }
}

/// Lets effects and spawned work run. They are microtasks, so all come before a timer.
pub async fn settle() {
    sleep(Duration::ZERO).await;
}

impl Mounted {
    pub fn find<T: JsCast>(&self, selector: &str) -> T {
        let found = self.root.query_selector(selector).unwrap();
        found
            .unwrap_or_else(|| panic!("no {selector} in {}", self.root.inner_html()))
            .unchecked_into()
    }

    pub fn has(&self, selector: &str) -> bool {
        self.root.query_selector(selector).unwrap().is_some()
    }

    pub fn text(&self, selector: &str) -> String {
        self.find::<web_sys::Element>(selector)
            .text_content()
            .unwrap()
    }

    pub fn attribute(&self, selector: &str, name: &str) -> Option<String> {
        self.find::<web_sys::Element>(selector).get_attribute(name)
    }

    pub fn value(&self, selector: &str) -> String {
        self.find::<web_sys::HtmlInputElement>(selector).value()
    }

    pub async fn click(&self, selector: &str) {
        self.find::<web_sys::HtmlElement>(selector).click();
        settle().await;
    }

    pub async fn fire(&self, selector: &str, event: &str) {
        let event = web_sys::Event::new(event).unwrap();
        self.find::<web_sys::Element>(selector)
            .dispatch_event(&event)
            .unwrap();
        settle().await;
    }

    /// Types `text` in place of what the input holds, and stays in it.
    pub async fn type_in(&self, selector: &str, text: &str) {
        self.find::<web_sys::HtmlInputElement>(selector)
            .set_value(text);
        self.fire(selector, "input").await;
    }

    pub async fn connect(&self, medium: Medium, in_control: bool) {
        self.session.show(Some(SessionView {
            medium,
            in_control,
            link: LinkState::Open,
            line_search: None,
            modules: Vec::new(),
            scan: None,
            counters: Default::default(),
            latencies_ms: Default::default(),
            diagnoses: Vec::new(),
            polls_per_second: None,
            patterns: Vec::new(),
            recorded: Vec::new(),
            unconfirmed_stops: Vec::new(),
            guide: None,
            notices: Vec::new(),
        }));
        settle().await;
    }
}

impl Drop for Mounted {
    fn drop(&mut self) {
        self.handle.take();
        self.root.remove();
    }
}
