//! Files, the clipboard, local time and the user's preferences.

use super::state::app;
use crate::calls::CsvStyle;
use busbench_master::Result;
use busbench_text::csv::Dialect;
use busbench_text::{Language, file, number, text};
use js_sys::{Array, Date, Uint8Array};
use leptos::prelude::*;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Blob, File, HtmlAnchorElement, Url};

/// The `1` is the version of what is kept under these keys.
const PREFERENCE_PREFIX: &str = "busbench.1.";

pub fn preference(name: &str) -> Option<String> {
    window()
        .local_storage()
        .ok()??
        .get_item(&format!("{PREFERENCE_PREFIX}{name}"))
        .ok()?
}

/// A preference that cannot be stored is simply asked for again.
pub fn prefer(name: &str, value: &str) {
    if let Ok(Some(storage)) = window().local_storage() {
        storage
            .set_item(&format!("{PREFERENCE_PREFIX}{name}"), value)
            .ok();
    }
}

pub fn preferred_language() -> Language {
    let tags = window()
        .navigator()
        .languages()
        .to_vec()
        .into_iter()
        .filter_map(|tag| tag.as_string());
    preference("language")
        .into_iter()
        .chain(tags)
        .find_map(|tag| Language::from_tag(&tag))
        .unwrap_or(Language::English)
}

/// Where the decimal mark is a comma, Excel expects semicolons.
pub fn preferred_dialect() -> Dialect {
    let locale = window()
        .navigator()
        .language()
        .unwrap_or_else(|| "en".into());
    let by_locale = String::from(js_sys::Number::from(0.5).to_locale_string(&locale)).contains(',');
    if preference("csv").map_or(by_locale, |mark| mark == ";") {
        Dialect::Semicolon
    } else {
        Dialect::Comma
    }
}

pub fn set_root_attribute(name: &str, value: &str) {
    document()
        .document_element()
        .map(|root| root.set_attribute(name, value));
}

/// What local time was ahead of UTC at that moment.
pub fn zone_at(unix_ms: u64) -> i64 {
    (-60_000.0 * Date::new(&(unix_ms as f64).into()).get_timezone_offset()) as i64
}

pub fn zone_ms() -> i64 {
    zone_at(unix_ms())
}

/// `2026-12-20 14:05:09.250`, in local time.
pub fn local_time(unix_ms: u64) -> String {
    number::date_time_ms(unix_ms as i64 + zone_at(unix_ms))
}

pub fn local_minute(unix_ms: u64) -> String {
    local_time(unix_ms)[..16].into()
}

pub fn unix_ms() -> u64 {
    Date::now() as u64
}

pub fn csv_style() -> CsvStyle {
    CsvStyle {
        language: app().language.get_untracked(),
        dialect: app().dialect.get_untracked(),
        zone_ms: zone_ms(),
    }
}

/// Saves `text` as `<stem>-<date>.<extension>`.
pub fn download(stem: &str, extension: &str, text: &str) {
    download_parts(stem, extension, &Array::of1(&text.into()));
}

/// `parts` holds strings or blobs.
pub fn download_parts(stem: &str, extension: &str, parts: &Array) {
    let Ok(url) =
        Blob::new_with_str_sequence(parts).and_then(|blob| Url::create_object_url_with_blob(&blob))
    else {
        return;
    };
    if let Ok(link) = document()
        .create_element("a")
        .map(JsCast::unchecked_into::<HtmlAnchorElement>)
    {
        let stem: String = stem
            .chars()
            .map(|letter| {
                if letter.is_alphanumeric() {
                    letter
                } else {
                    '-'
                }
            })
            .collect();
        link.set_download(&format!(
            "{stem}-{}.{extension}",
            &local_time(unix_ms())[..10]
        ));
        link.set_href(&url);
        link.click();
    }
    set_timeout(
        move || drop(Url::revoke_object_url(&url)),
        std::time::Duration::from_secs(60),
    );
}

/// A file past the size limit is refused without being read.
pub async fn read_file(file: &File) -> Result<Vec<u8>> {
    file::check_size(file.size() as usize)?;
    let buffer = JsFuture::from(file.array_buffer()).await.map_err(|error| {
        text!(
            "page.file-unreadable",
            detail = crate::describe_exception(&error)
        )
    })?;
    Ok(Uint8Array::new(&buffer).to_vec())
}

pub async fn copy(text: &str) -> Result<()> {
    let clipboard = window().navigator().clipboard();
    if clipboard.is_undefined() || JsFuture::from(clipboard.write_text(text)).await.is_err() {
        return Err(text!("page.no-clipboard").into());
    }
    Ok(())
}

/// Scrolls no more than it takes to show the element, once it has been drawn.
pub fn reveal(selector: &'static str) {
    leptos::prelude::request_animation_frame(move || {
        let options = web_sys::ScrollIntoViewOptions::new();
        options.set_block(web_sys::ScrollLogicalPosition::Nearest);
        if let Ok(Some(element)) = document().query_selector(selector) {
            element.scroll_into_view_with_scroll_into_view_options(&options);
        }
    });
}
