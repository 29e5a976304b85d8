use leptos::prelude::*;

#[derive(Clone, Copy)]
pub enum Icon {
    Pencil,
    Trend,
    Sliders,
    FillDown,
    Menu,
}

impl Icon {
    /// In a square of 16.
    fn path(self) -> &'static str {
        match self {
            Self::Pencil => "M3 13l.7-3L11 2.7 13.3 5 6 12.3zM9.5 4.2l2.3 2.3",
            Self::Trend => "M2 2v12h12M4.5 10.5l3-4 2.5 2.5L14 4",
            Self::Sliders => "M2 5h12M2 11h12M10.5 3v4M5.5 9v4",
            Self::FillDown => "M3 2.5h10M8 5v8.5M4.5 10L8 13.5l3.5-3.5",
            Self::Menu => "M2 4h12M2 8h12M2 12h12",
        }
    }
}

/// A small button with a picture. Its `name` shows as a tip.
#[component]
pub fn IconButton(
    icon: Icon,
    #[prop(into)] name: Signal<String>,
    #[prop(into)] on_press: Callback<()>,
    /// Makes it a toggle.
    #[prop(optional, into)]
    pressed: Option<Signal<bool>>,
    #[prop(optional)] node_ref: NodeRef<leptos::html::Button>,
) -> impl IntoView {
    view! {
        <button
            node_ref=node_ref
            type="button"
            class="icon"
            aria-label=name
            title=name
            aria-pressed=move || pressed.map(|pressed| pressed.get().to_string())
            on:click=move |_| on_press.run(())
        >
            <svg viewBox="0 0 16 16" aria-hidden="true">
                <path d=icon.path() />
            </svg>
        </button>
    }
}
