//! Lists too long to draw at once.

use super::button::Button;
use crate::page::state::{repeat_while_shown, tr, use_words};
use leptos::html::Div;
use leptos::prelude::*;
use send_wrapper::SendWrapper;
use std::time::Duration;
use wasm_bindgen::prelude::*;
use web_sys::{IntersectionObserver, IntersectionObserverEntry, IntersectionObserverInit};

/// So many items are drawn in one go, which must stay a short task.
const BATCH: usize = 24;
const BETWEEN_BATCHES: Duration = Duration::from_millis(100);
const NEAR: &str = "200px";

/// Whether `element` is in view in what scrolls it, or nearly.
pub fn is_near_view(element: NodeRef<Div>) -> ReadSignal<bool> {
    let (is_near, set_near) = signal(false);
    Effect::new(move || {
        let Some(element) = element.get() else { return };
        let on_change = Closure::<dyn Fn(Vec<IntersectionObserverEntry>)>::new(
            move |entries: Vec<IntersectionObserverEntry>| {
                set_near.try_set(
                    entries
                        .last()
                        .is_some_and(IntersectionObserverEntry::is_intersecting),
                );
            },
        );
        let options = IntersectionObserverInit::new();
        options.set_root(
            element
                .closest(".scrolls, dialog, main")
                .ok()
                .flatten()
                .as_ref(),
        );
        options.set_root_margin(NEAR);
        if let Ok(observer) =
            IntersectionObserver::new_with_options(on_change.as_ref().unchecked_ref(), &options)
        {
            observer.observe(&element);
            let watch = SendWrapper::new((observer, on_change));
            on_cleanup(move || watch.0.disconnect());
        }
    });
    is_near
}

/// The first of some items. [`MoreItems`] adds to them.
pub struct Batches<T: Send + Sync + 'static> {
    items: Memo<Vec<T>>,
    count: RwSignal<usize>,
}

impl<T: Send + Sync> Clone for Batches<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Send + Sync> Copy for Batches<T> {}

impl<T: Clone + Send + Sync> Batches<T> {
    pub fn new(items: Memo<Vec<T>>) -> Self {
        Self {
            items,
            count: RwSignal::new(BATCH),
        }
    }

    pub fn drawn(self) -> Vec<T> {
        self.items
            .read()
            .iter()
            .take(self.count.get())
            .cloned()
            .collect()
    }

    fn left(self) -> usize {
        self.items.read().len().saturating_sub(self.count.get())
    }
}

/// Stands at the end of a list, and draws more of it when it comes into view or is pressed.
#[component]
pub fn MoreItems<T: Clone + Send + Sync + 'static>(batches: Batches<T>) -> impl IntoView {
    view! {
        <Show when=move || batches.left() != 0>
            <End batches />
        </Show>
    }
}

#[component]
fn End<T: Clone + Send + Sync + 'static>(batches: Batches<T>) -> impl IntoView {
    let words = use_words();
    let element = NodeRef::new();
    let is_near = is_near_view(element);
    let draw_more = move || *batches.count.write() += BATCH;
    repeat_while_shown(BETWEEN_BATCHES, async move || {
        if is_near.get() {
            draw_more();
        }
        Ok(())
    });
    view! {
        <div class="more" node_ref=element>
            <Button class="quiet repeats" on_press=draw_more>
                {move || tr!(words, "page.more", count = batches.left())}
            </Button>
        </div>
    }
}

#[component]
pub fn SearchField(label: String, text: RwSignal<String>) -> impl IntoView {
    view! {
        <input
            type="search"
            autocomplete="off"
            aria-label=label.clone()
            placeholder=label
            bind:value=text
        />
    }
}

/// Whether `text` has every word of `search`, in any letter case.
pub fn matches_search(text: &str, search: &str) -> bool {
    let text = text.to_lowercase();
    search
        .to_lowercase()
        .split_whitespace()
        .all(|word| text.contains(word))
}
