//! What the page needs of the browser, apart from drawing.

pub mod bridge;
pub mod clock;
pub mod files;
pub mod lifecycle;
pub mod preferences;

use busbench_master::Result;
use busbench_text::text;
use leptos::prelude::*;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;

/// The text at `url`, or `None` if it cannot be had.
pub async fn fetch_text(url: &str) -> Option<String> {
    let response = JsFuture::from(window().fetch_with_str(url)).await.ok()?;
    let response: web_sys::Response = response.unchecked_into();
    if !response.ok() {
        return None;
    }
    JsFuture::from(response.text().ok()?)
        .await
        .ok()?
        .as_string()
}

pub async fn copy_to_clipboard(text: &str) -> Result<()> {
    let clipboard = window().navigator().clipboard();
    if clipboard.is_undefined() || JsFuture::from(clipboard.write_text(text)).await.is_err() {
        return Err(text!("page.no-clipboard").into());
    }
    Ok(())
}

pub fn set_root_attribute(name: &str, value: &str) {
    if let Some(root) = document().document_element() {
        root.set_attribute(name, value).ok();
    }
}

/// Scrolls no more than it takes to show the element, once it has been drawn.
pub fn reveal(element: web_sys::Element) {
    request_animation_frame(move || {
        let options = web_sys::ScrollIntoViewOptions::new();
        options.set_block(web_sys::ScrollLogicalPosition::Nearest);
        element.scroll_into_view_with_scroll_into_view_options(&options);
    });
}
