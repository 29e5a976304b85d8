//! Typing text.

use busbench_master::Result;
use busbench_text::{number, text};
use leptos::prelude::*;

/// A control with its label above it.
#[component]
pub fn Field(label: String, children: Children) -> impl IntoView {
    view! {
        <label class="field">
            <span>{label}</span>
            {children()}
        </label>
    }
}

/// A field for text that only the user changes. See [`DraftInput`] for any other.
#[component]
pub fn TextField(
    label: String,
    text: RwSignal<String>,
    /// Shown while it is empty.
    #[prop(optional)]
    example: Option<String>,
) -> impl IntoView {
    view! {
        <Field label>
            <input type="text" autocomplete="off" placeholder=example bind:value=text />
        </Field>
    }
}

/// `date` is `2026-12-20`, or empty.
#[component]
pub fn DateField(label: String, date: RwSignal<String>) -> impl IntoView {
    view! {
        <Field label>
            <input type="date" bind:value=date />
        </Field>
    }
}

/// An input that follows `value`, except while the user is typing: from the first keystroke until
/// the focus leaves it shows what was typed, whatever arrives from the bus.
#[component]
pub fn DraftInput(
    #[prop(into)] value: Signal<String>,
    /// Is given the text after each keystroke.
    #[prop(optional, into)]
    on_input: Option<Callback<String>>,
    /// Is given the text when the user presses Enter or leaves.
    #[prop(optional, into)]
    on_commit: Option<Callback<String>>,
    #[prop(optional, into)] disabled: Signal<bool>,
    /// Its name for a screen reader, where no label surrounds it.
    #[prop(optional_no_strip)]
    spoken: Option<String>,
    #[prop(optional)] max_length: Option<u32>,
) -> impl IntoView {
    let draft = RwSignal::new(None::<String>);
    let typed = move |event| {
        let text = event_target_value(&event);
        draft.set(Some(text.clone()));
        if let Some(on_input) = on_input {
            on_input.run(text);
        }
    };
    // Removing a focused input commits and blurs it, by when its component may be gone.
    let committed = move |event| {
        if let Some(on_commit) = on_commit {
            on_commit.try_run(event_target_value(&event));
        }
    };
    let left = move |_| {
        draft.try_set(None);
    };
    // A value that arrives just before the first keystroke must be typed over, not added to.
    let element = NodeRef::<leptos::html::Input>::new();
    Effect::new(move || {
        let arrived = value.get();
        if let Some(input) = element.get_untracked()
            && draft.read_untracked().is_none()
            && document().active_element().as_ref() == Some(input.as_ref())
        {
            input.set_value(&arrived);
            input.select();
        }
    });
    view! {
        <input
            node_ref=element
            type="text"
            autocomplete="off"
            aria-label=spoken
            maxlength=max_length
            disabled=move || disabled.get()
            prop:value=move || draft.get().unwrap_or_else(|| value.get())
            on:input=typed
            on:change=committed
            on:blur=left
        />
    }
}

/// Enter in any of its fields presses its `submit` button.
#[component]
pub fn Form(class: &'static str, children: Children) -> impl IntoView {
    view! {
        <form class=class on:submit=|event| event.prevent_default()>
            {children()}
        </form>
    }
}

/// The text of a field, as it starts.
pub fn field_text(initial: impl ToString) -> RwSignal<String> {
    RwSignal::new(initial.to_string())
}

pub fn number_in(text: RwSignal<String>) -> Result<f64> {
    let typed = text.get();
    Ok(number::parse(&typed).ok_or_else(|| text!("value.not-number", value = typed))?)
}

pub fn whole_in<T: TryFrom<i64>>(text: RwSignal<String>) -> Result<T> {
    let typed = text.get();
    let whole = number::parse_whole(&typed).and_then(|whole| whole.try_into().ok());
    Ok(whole.ok_or_else(|| text!("page.not-whole", value = typed))?)
}
