//! The network targets of the companion that serves this page.

use super::fetch_text;
use crate::worker::Source;
use leptos::prelude::*;

/// Each as `tcp://host:port` or `rtu://host:port`. Empty if no companion serves the page.
pub async fn targets() -> Vec<String> {
    let list = fetch_text("bridge").await.unwrap_or_default();
    serde_json::from_str(&list).unwrap_or_default()
}

/// `index` is the position of `target` among them.
pub fn source(index: usize, target: &str) -> Source {
    let host = window().location().host().unwrap_or_default();
    Source::Network {
        url: format!("ws://{host}/bridge/{index}"),
        target: target.into(),
    }
}
