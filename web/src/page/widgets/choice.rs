//! Ticking and choosing.

use super::field::Field;
use leptos::prelude::*;

#[component]
pub fn Checkbox(
    label: String,
    #[prop(into)] checked: Signal<bool>,
    #[prop(into)] on_change: Callback<bool>,
) -> impl IntoView {
    view! {
        <label class="check">
            <input
                type="checkbox"
                prop:checked=move || checked.get()
                on:change=move |event| on_change.run(event_target_checked(&event))
            />
            <span>{label}</span>
        </label>
    }
}

/// A checkbox that is one signal.
#[component]
pub fn Toggle(label: String, value: RwSignal<bool>) -> impl IntoView {
    view! { <Checkbox label checked=value on_change=move |is_on: bool| value.set(is_on) /> }
}

/// A checkbox for each option.
#[component]
pub fn Ticks<T>(
    options: Vec<(T, String)>,
    /// The ticked options, in the order in which they were ticked.
    chosen: RwSignal<Vec<T>>,
) -> impl IntoView
where
    T: Clone + PartialEq + Send + Sync + 'static,
{
    let tick = move |(option, label): (T, String)| {
        let option = StoredValue::new(option);
        let on_change =
            move |is_on: bool| set_membership(&mut chosen.write(), option.get_value(), is_on);
        let checked = move || chosen.read().contains(&option.read_value());
        view! { <Checkbox label checked on_change /> }
    };
    options.into_iter().map(tick).collect_view()
}

/// Puts `item` in `list` once, or takes it out.
pub fn set_membership<T: PartialEq>(list: &mut Vec<T>, item: T, is_member: bool) {
    list.retain(|other| *other != item);
    if is_member {
        list.push(item);
    }
}

/// A bare drop-down list, whose options are known by their positions.
#[component]
pub fn Dropdown(
    #[prop(into)] labels: Signal<Vec<String>>,
    chosen: Memo<Option<usize>>,
    #[prop(into)] on_choose: Callback<usize>,
    /// Its name for a screen reader, where no label surrounds it.
    #[prop(optional_no_strip)]
    spoken: Option<String>,
) -> impl IntoView {
    let on_change = move |event| {
        if let Ok(index) = event_target_value(&event).parse() {
            on_choose.run(index);
        }
    };
    let option = move |(index, label): (usize, String)| {
        view! {
            <option value=index.to_string() prop:selected=move || chosen.get() == Some(index)>
                {label}
            </option>
        }
    };
    view! {
        <select aria-label=spoken on:change=on_change>
            <For
                each=move || labels.get().into_iter().enumerate()
                key=Clone::clone
                children=option
            />
        </select>
    }
}

/// A labelled drop-down list of values.
#[component]
pub fn Select<T>(label: String, options: Vec<(T, String)>, value: RwSignal<T>) -> impl IntoView
where
    T: Clone + PartialEq + Send + Sync + 'static,
{
    view! {
        <Field label>
            <Chooser options value on_choose=move |chosen| value.set(chosen) />
        </Field>
    }
}

/// Each value with its label, as [`Select`] and [`Ticks`] take them.
pub fn labelled<T>(
    values: impl IntoIterator<Item = T>,
    label: impl Fn(&T) -> String,
) -> Vec<(T, String)> {
    let with_label = |value| {
        let label = label(&value);
        (value, label)
    };
    values.into_iter().map(with_label).collect()
}

/// Sets `value` to the first option whenever it is none of them, as a [`Select`] shows it.
pub fn keep_among<T>(value: RwSignal<T>, options: Memo<Vec<(T, String)>>)
where
    T: Clone + PartialEq + Send + Sync + 'static,
{
    Effect::new(move || {
        let options = options.get();
        let present = value.get_untracked();
        if !options.iter().any(|(option, _)| *option == present)
            && let Some((first, _)) = options.first()
        {
            value.set(first.clone());
        }
    });
}

/// One of the radio buttons that share a `group`. Its children say more about it.
#[component]
pub fn Radio(
    group: String,
    label: String,
    #[prop(into)] checked: Signal<bool>,
    #[prop(into)] on_choose: Callback<()>,
    children: Children,
) -> impl IntoView {
    view! {
        <div class="option" class:chosen=checked>
            <label class="check">
                <input
                    type="radio"
                    name=group
                    prop:checked=move || checked.get()
                    on:change=move |_| on_choose.run(())
                />
                <span>{label}</span>
            </label>
            {children()}
        </div>
    }
}

/// A [`Dropdown`] of values that are kept elsewhere.
#[component]
pub fn Chooser<T>(
    options: Vec<(T, String)>,
    #[prop(into)] value: Signal<T>,
    on_choose: impl Fn(T) + Send + Sync + 'static,
    #[prop(optional_no_strip)] spoken: Option<String>,
) -> impl IntoView
where
    T: Clone + PartialEq + Send + Sync + 'static,
{
    let (values, labels): (Vec<T>, Vec<String>) = options.into_iter().unzip();
    let values = StoredValue::new(values);
    let chosen = Memo::new(move |_| {
        values
            .read_value()
            .iter()
            .position(|option| *option == *value.read())
    });
    let on_choose = move |index: usize| on_choose(values.read_value()[index].clone());
    view! { <Dropdown labels chosen on_choose spoken /> }
}
