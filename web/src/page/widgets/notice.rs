//! Words with a tone. Each has a sign too, so that colour never carries the meaning alone.

use crate::page::state::{Tone, use_words};
use busbench_text::Text;
use leptos::prelude::*;

fn class_of(tone: Tone) -> &'static str {
    match tone {
        Tone::Info => "info",
        Tone::Good => "good",
        Tone::Warning => "warning",
        Tone::Bad => "bad",
    }
}

#[component]
fn Sign(tone: Tone) -> impl IntoView {
    let sign = match tone {
        Tone::Info => "i",
        Tone::Good => "✓",
        Tone::Warning => "!",
        Tone::Bad => "✕",
    };
    view! {
        <span class="sign" aria-hidden="true">
            {sign}
        </span>
    }
}

#[component]
pub fn Badge(tone: Tone, text: String) -> impl IntoView {
    view! {
        <span class=format!("badge {}", class_of(tone)) title=text.clone()>
            <Sign tone />
            <span>{text.clone()}</span>
        </span>
    }
}

#[component]
pub fn Banner(
    tone: Tone,
    text: String,
    /// What can be done about it.
    #[prop(optional)]
    children: Option<Children>,
) -> impl IntoView {
    view! {
        <div class=format!("banner {}", class_of(tone))>
            <Sign tone />
            <p>{text}</p>
            {children.map(|children| children())}
        </div>
    }
}

/// A [`Banner`] for each of `texts`, which may be an `Option`.
#[component]
pub fn Banners<I: IntoIterator<Item = Text> + 'static>(tone: Tone, texts: I) -> impl IntoView {
    let words = use_words();
    let texts: Vec<String> = texts.into_iter().map(|text| words.say(&text)).collect();
    texts
        .into_iter()
        .map(|text| view! { <Banner tone text /> })
        .collect_view()
}
