//! The user's preferences, in `localStorage`.

use busbench_text::Language;
use busbench_text::csv::Dialect;
use leptos::prelude::*;

/// The `1` is the version of what is kept under these keys.
const PREFIX: &str = "busbench.1.";

pub fn get(name: &str) -> Option<String> {
    let storage = window().local_storage().ok()??;
    storage.get_item(&format!("{PREFIX}{name}")).ok()?
}

/// A preference that cannot be stored is simply asked for again.
pub fn set(name: &str, value: &str) {
    if let Ok(Some(storage)) = window().local_storage() {
        storage.set_item(&format!("{PREFIX}{name}"), value).ok();
    }
}

/// The one chosen here, or else the first of the browser's that the page has.
pub fn language() -> Language {
    let of_browser = window().navigator().languages().to_vec();
    get("language")
        .into_iter()
        .chain(of_browser.iter().filter_map(|tag| tag.as_string()))
        .find_map(|tag| Language::from_tag(&tag))
        .unwrap_or(Language::English)
}

pub fn set_language(language: Language) {
    set("language", language.tag());
}

/// Where the decimal mark is a comma, Excel expects semicolons.
pub fn dialect() -> Dialect {
    let wants_semicolons = match get("csv") {
        Some(separator) => separator == ";",
        None => has_decimal_comma(),
    };
    if wants_semicolons {
        Dialect::Semicolon
    } else {
        Dialect::Comma
    }
}

pub fn set_dialect(dialect: Dialect) {
    let separator = match dialect {
        Dialect::Comma => ",",
        Dialect::Semicolon => ";",
    };
    set("csv", separator);
}

fn has_decimal_comma() -> bool {
    let locale = window()
        .navigator()
        .language()
        .unwrap_or_else(|| "en".into());
    String::from(js_sys::Number::from(0.5).to_locale_string(&locale)).contains(',')
}
