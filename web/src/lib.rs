//! The page and its worker. Both run this one module, so they cannot be of different versions.

#![cfg(target_arch = "wasm32")]

mod calls;
mod client;
mod messages;
mod page;
mod worker;

use wasm_bindgen::JsValue;

/// The browser's own words for an exception.
fn describe_exception(error: &JsValue) -> String {
    let field = |name: &str| js_sys::Reflect::get(error, &name.into()).ok()?.as_string();
    field("message")
        .or_else(|| error.as_string())
        .unwrap_or_default()
        .trim_end_matches('.')
        .into()
}
