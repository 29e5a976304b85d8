//! Saving and opening the user's files.

use crate::page::browser::clock;
use busbench_master::Result;
use busbench_text::text;
use leptos::prelude::*;
use std::time::Duration;
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;

/// The browser does not say when it has finished with a download's address.
const DOWNLOAD_LIFETIME: Duration = Duration::from_secs(60);

/// Saves `text` as `<stem>-<date>.<extension>`.
pub fn download(stem: &str, extension: &str, text: &str) {
    download_parts(stem, extension, &js_sys::Array::of1(&text.into()));
}

/// `parts` holds strings or blobs.
pub fn download_parts(stem: &str, extension: &str, parts: &js_sys::Array) {
    let blob = web_sys::Blob::new_with_str_sequence(parts);
    let Ok(url) = blob.and_then(|blob| web_sys::Url::create_object_url_with_blob(&blob)) else {
        return;
    };
    if let Ok(link) = document().create_element("a") {
        let link: web_sys::HtmlAnchorElement = link.unchecked_into();
        let stem = stem.replace(|letter: char| !letter.is_alphanumeric(), "-");
        let date = clock::local(clock::unix_ms(), clock::Format::Date);
        link.set_download(&format!("{stem}-{date}.{extension}"));
        link.set_href(&url);
        link.click();
    }
    let forget = move || {
        web_sys::Url::revoke_object_url(&url).ok();
    };
    set_timeout(forget, DOWNLOAD_LIFETIME);
}

/// A file past the size limit is refused without being read.
pub async fn read(file: &web_sys::File) -> Result<Vec<u8>> {
    busbench_text::file::check_size(file.size() as usize)?;
    let buffer = JsFuture::from(file.array_buffer()).await.map_err(|error| {
        text!(
            "page.file-unreadable",
            detail = crate::describe_exception(&error)
        )
    })?;
    Ok(js_sys::Uint8Array::new(&buffer).to_vec())
}
