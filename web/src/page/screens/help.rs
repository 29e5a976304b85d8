//! What a technician needs to know on site, with no network.

use crate::page::state::{Tone, tr, use_words};
use crate::page::widgets::{Banner, Card, Hint};
use leptos::prelude::*;

#[component]
pub fn HelpScreen() -> impl IntoView {
    let words = use_words();
    view! {
        <div class="stack">
            <h2>{tr!(words, "nav.help")}</h2>
            <Banner tone=Tone::Info text=tr!(words, "welcome.untested") />
            <div class="columns">
                <Topic
                    title=tr!(words, "guidebook.start")
                    text=tr!(words, "guidebook.start-text")
                />
                <Topic title=tr!(words, "guidebook.scan") text=tr!(words, "guidebook.scan-text") />
                <Topic
                    title=tr!(words, "guidebook.control")
                    text=tr!(words, "guidebook.control-text")
                />
                <Topic
                    title=tr!(words, "guidebook.calibration")
                    text=tr!(words, "guidebook.calibration-text")
                />
                <Topic title=tr!(words, "guidebook.site") text=tr!(words, "guidebook.site-text") />
                <Topic title=tr!(words, "guidebook.keys") text=tr!(words, "guidebook.keys-text") />
            </div>
            <Hint text=tr!(words, "guidebook.about", version = env!("CARGO_PKG_VERSION")) />
        </div>
    }
}

#[component]
fn Topic(title: String, text: String) -> impl IntoView {
    let paragraphs = text
        .lines()
        .map(|line| view! { <p>{line.to_string()}</p> })
        .collect_view();
    view! { <Card title>{paragraphs}</Card> }
}
