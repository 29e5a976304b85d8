use super::notice::Banner;
use crate::page::state::{Tone, use_words};
use busbench_master::Result;
use leptos::either::Either;
use leptos::prelude::*;

/// Shows a view once the part of the program that has it is loaded.
#[component]
pub fn Later(view: impl Future<Output = Result<ViewFn>> + 'static) -> impl IntoView {
    let words = use_words();
    let loaded = RwSignal::new(None);
    wasm_bindgen_futures::spawn_local(async move {
        loaded.try_set(Some(view.await));
    });
    move || {
        loaded.get().map(|loaded| match loaded {
            Ok(view) => Either::Left(view.run()),
            Err(error) => {
                Either::Right(view! { <Banner tone=Tone::Bad text=words.say(&error.text) /> })
            }
        })
    }
}
