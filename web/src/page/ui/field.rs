use super::derived;
use busbench_master::Result;
use busbench_text::{number, text};
use leptos::prelude::*;

/// A control with its label above it.
pub fn field(label: String, control: AnyView) -> AnyView {
    view! { <label class="field"><span>{label}</span>{control}</label> }.into_any()
}

pub fn text_input(text: RwSignal<String>) -> AnyView {
    view! { <input type="text" autocomplete="off" prop:value=move || text.get() on:input=move |event| text.set(event_target_value(&event)) /> }.into_any()
}

pub fn labelled_input(label: String, text: RwSignal<String>) -> AnyView {
    field(label, text_input(text))
}

pub fn checkbox(
    label: String,
    is_on: impl Fn() -> bool + Send + Sync + 'static,
    set: impl Fn(bool) + 'static,
) -> AnyView {
    fn erased(label: String, is_on: Signal<bool>, set: Box<dyn Fn(bool)>) -> AnyView {
        let on_change = move |event| untrack(|| set(event_target_checked(&event)));
        view! { <label class="check"><input type="checkbox" prop:checked=move || is_on.get() on:change=on_change /><span>{label}</span></label> }.into_any()
    }
    erased(label, derived(is_on), Box::new(set))
}

/// A list of `labels`, by position.
pub fn chooser(
    labels: Vec<String>,
    current: Signal<Option<usize>>,
    choose: Box<dyn Fn(usize)>,
) -> AnyView {
    let option = |(index, label): (usize, String)| view! { <option value=index.to_string() prop:selected=move || current.get() == Some(index)>{label}</option> };
    let on_change = move |event| {
        untrack(|| {
            event_target_value(&event)
                .parse()
                .into_iter()
                .for_each(&choose)
        })
    };
    view! { <select on:change=on_change>{labels.into_iter().enumerate().map(option).collect_view()}</select> }.into_any()
}

pub fn select<T: Clone + PartialEq + Send + Sync + 'static>(
    label: String,
    options: Vec<(T, String)>,
    value: RwSignal<T>,
) -> AnyView {
    let (values, labels): (Vec<T>, Vec<String>) = options.into_iter().unzip();
    let own = values.clone();
    let current = derived(move || own.iter().position(|option| *option == *value.read()));
    field(
        label,
        chooser(
            labels,
            current,
            Box::new(move |index| value.set(values[index].clone())),
        ),
    )
}

/// Enter in any of its fields presses its [`super::Button::submit`].
pub fn form(class: &'static str, children: Vec<AnyView>) -> AnyView {
    view! { <form class=class on:submit=|event| event.prevent_default()>{children}</form> }
        .into_any()
}

pub fn number_in(text: RwSignal<String>) -> Result<f64> {
    let typed = text.get();
    Ok(number::parse(&typed).ok_or_else(|| text!("value.not-number", value = typed))?)
}

pub fn whole_in<T: TryFrom<i64>>(text: RwSignal<String>) -> Result<T> {
    let typed = text.get();
    Ok(number::parse_whole(&typed)
        .and_then(|whole| whole.try_into().ok())
        .ok_or_else(|| text!("page.not-whole", value = typed))?)
}
