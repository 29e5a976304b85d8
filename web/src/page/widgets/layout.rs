//! Cards, tables and lists.

use leptos::either::Either;
use leptos::prelude::*;

#[component]
pub fn Card(title: String, children: Children) -> impl IntoView {
    view! {
        <div class="card stack">
            <h3>{title}</h3>
            {children()}
        </div>
    }
}

#[component]
pub fn Hint(text: String) -> impl IntoView {
    view! { <p class="hint">{text}</p> }
}

/// Hidden until its summary is pressed.
#[component]
pub fn Folded(summary: String, children: Children) -> impl IntoView {
    view! {
        <details>
            <summary>{summary}</summary>
            {children()}
        </details>
    }
}

/// A wide table scrolls, so it can take the focus.
#[component]
pub fn Table(
    /// An empty one stands over a column of buttons or row names.
    #[prop(into)]
    headings: Vec<String>,
    /// Its rows.
    children: Children,
) -> impl IntoView {
    let heading = |text: String| {
        if text.is_empty() {
            Either::Left(view! { <td></td> })
        } else {
            Either::Right(view! { <th scope="col">{text}</th> })
        }
    };
    view! {
        <div class="scroller" tabindex="0">
            <table>
                <thead>
                    <tr>{headings.into_iter().map(heading).collect_view()}</tr>
                </thead>
                <tbody>{children()}</tbody>
            </table>
        </div>
    }
}

/// A row of a [`Table`]: cells of text, and then any others.
#[component]
pub fn Row(
    #[prop(into)] cells: Vec<String>,
    #[prop(optional)] class: &'static str,
    #[prop(optional)] children: Option<Children>,
) -> impl IntoView {
    let cells = cells
        .into_iter()
        .map(|cell| view! { <td>{cell}</td> })
        .collect_view();
    view! { <tr class=class>{cells}{children.map(|children| children())}</tr> }
}

/// A name and its value, inside `<dl class="facts">`.
#[component]
pub fn Fact(name: String, children: Children) -> impl IntoView {
    view! {
        <div>
            <dt>{name}</dt>
            <dd>{children()}</dd>
        </div>
    }
}

/// The items of a `<ul>` or an `<ol>`.
#[component]
pub fn Items(texts: Vec<String>) -> impl IntoView {
    texts
        .into_iter()
        .map(|text| view! { <li>{text}</li> })
        .collect_view()
}
