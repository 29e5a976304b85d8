use super::button::Button;
use crate::page::state::{tr, use_navigation, use_words};
use leptos::prelude::*;

/// A page to print, under its buttons.
#[component]
pub fn Paper(
    /// More buttons.
    #[prop(optional, into)]
    tools: ViewFn,
    children: Children,
) -> impl IntoView {
    let words = use_words();
    let navigation = use_navigation();
    let print = || {
        window().print().ok();
    };
    view! {
        <div class="stack">
            <div class="row unprinted">
                <Button on_press=move || {
                    navigation.show_paper(None)
                }>{tr!(words, "page.back")}</Button>
                <Button class="primary" on_press=print>
                    {tr!(words, "page.print")}
                </Button>
                {tools.run()}
            </div>
            <div class="paper stack">{children()}</div>
        </div>
    }
}
