//! What is left after a panic, here or in the worker. Leptos may be what broke, so this draws
//! without it.

use crate::client::Client;
use crate::page::state::{Words, tr};
use leptos::prelude::*;
use send_wrapper::SendWrapper;
use wasm_bindgen::{JsCast, JsValue};

const PANEL_ID: &str = "crash";

#[derive(Clone)]
pub struct CrashScreen {
    worker: SendWrapper<web_sys::Worker>,
    client: Client,
    words: Words,
}

impl CrashScreen {
    pub fn new(worker: web_sys::Worker, client: Client, words: Words) -> Self {
        Self {
            worker: SendWrapper::new(worker),
            client,
            words,
        }
    }

    /// Ends the worker, which frees the port and stops all writing, and takes the page over.
    pub fn show(&self, detail: &str) {
        // First, and through a handle of its own, because any later step may fail too.
        self.worker.terminate();
        window().set_onbeforeunload(None);
        self.client.close();
        if document().get_element_by_id(PANEL_ID).is_none() {
            self.draw(detail).ok();
        }
    }

    fn draw(&self, detail: &str) -> std::result::Result<(), JsValue> {
        let body = document().body().ok_or(JsValue::NULL)?;
        body.set_text_content(None);
        let panel = append(&body, "main", "")?;
        panel.set_id(PANEL_ID);
        panel.set_class_name("card stack");
        append(&panel, "h1", &tr!(self.words, "crash.title"))?;
        append(&panel, "p", &tr!(self.words, "crash.meaning"))?;
        append(&panel, "pre", detail)?;
        let button = append(&panel, "button", &tr!(self.words, "crash.restart"))?;
        button.set_class_name("primary");
        // The browser's own function, since no more of this module may be able to run.
        let location = window().location();
        let reload: js_sys::Function =
            js_sys::Reflect::get(&location, &"reload".into())?.unchecked_into();
        button.add_event_listener_with_callback("click", reload.bind0(&location).unchecked_ref())
    }
}

fn append(
    parent: &web_sys::Element,
    tag: &str,
    text: &str,
) -> std::result::Result<web_sys::Element, JsValue> {
    let element = document().create_element(tag)?;
    element.set_text_content(Some(text));
    parent.append_child(&element)?;
    Ok(element)
}
