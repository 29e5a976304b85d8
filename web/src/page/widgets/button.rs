use super::problem::ProblemNote;
use crate::page::browser::files;
use crate::page::state::{Problem, Work, tr, use_session, use_words};
use busbench_master::Result;
use busbench_text::text;
use leptos::prelude::*;

#[component]
pub fn Button(
    #[prop(into)] on_press: Callback<()>,
    /// `primary`, `quiet` or `danger`, and any class for its place. With `repeats` or `danger`, the
    /// second click of a double click counts too.
    #[prop(optional)]
    class: &'static str,
    /// Its name for a screen reader, where its label is only a sign.
    #[prop(optional)]
    spoken: Option<String>,
    #[prop(optional, into)] disabled: Signal<bool>,
    /// Makes it a toggle.
    #[prop(optional, into)]
    pressed: Option<Signal<bool>>,
    #[prop(optional, into)] busy: Signal<bool>,
    /// Disables it while read-only, with a tip that says why.
    #[prop(optional)]
    needs_control: bool,
    /// Makes it the primary button, which Enter presses inside a [`super::Form`].
    #[prop(optional)]
    submit: bool,
    children: Children,
) -> impl IntoView {
    let words = use_words();
    let session = use_session();
    let lacks_control = move || needs_control && !session.in_control.get();
    view! {
        <button
            type=if submit { "submit" } else { "button" }
            class=if submit { "primary" } else { class }
            aria-label=spoken
            aria-pressed=move || pressed.map(|pressed| pressed.get().to_string())
            aria-busy=move || busy.get().to_string()
            disabled=move || disabled.get() || lacks_control()
            title=move || lacks_control().then(|| tr!(words, "control.read-only"))
            on:click=move |_| on_press.run(())
        >
            {children()}
        </button>
    }
}

/// A [`Button`] that shows it is busy, and takes no second press, until its work ends. An error
/// stands beside it.
#[component]
pub fn TaskButton(
    #[prop(into)] work: Work,
    #[prop(optional)] class: &'static str,
    #[prop(optional, into)] disabled: Signal<bool>,
    #[prop(optional)] needs_control: bool,
    #[prop(optional)] submit: bool,
    children: Children,
) -> impl IntoView {
    let problem = Problem::new();
    let busy = RwSignal::new(false);
    let start = move || {
        if busy.get_untracked() {
            return;
        }
        busy.set(true);
        let task = work.start();
        problem.clear();
        problem.spawn(async move {
            let result = task.await;
            busy.try_set(false);
            result
        });
    };
    view! {
        <Button on_press=start class disabled busy needs_control submit>
            {children()}
        </Button>
        <ProblemNote problem />
    }
}

/// Asks for a file. An error stands beside it, and names the file.
#[component]
pub fn FileButton<F>(
    /// The extensions to offer, as `.a,.b`.
    accept: &'static str,
    /// Is given the file's name and bytes.
    on_file: F,
    children: Children,
) -> impl IntoView
where
    F: AsyncFn(String, Vec<u8>) -> Result<()> + Copy + Send + 'static,
{
    let problem = Problem::new();
    let on_change = move |event: leptos::ev::Event| {
        let input: web_sys::HtmlInputElement = event_target(&event);
        if let Some(file) = input.files().and_then(|chosen| chosen.get(0)) {
            problem.spawn(async move {
                let taken = async { on_file(file.name(), files::read(&file).await?).await };
                taken.await.map_err(|error| {
                    error.code.because(text!(
                        "page.in-file",
                        name = file.name(),
                        cause = error.text
                    ))
                })
            });
        }
        // So that the same file can be chosen again once it is mended.
        input.set_value("");
    };
    view! {
        <label class="button">
            {children()} <input class="unseen" type="file" accept=accept on:change=on_change />
        </label>
        <ProblemNote problem />
    }
}

/// A row of buttons, of which at most one is pressed.
#[component]
pub fn Tabs<T>(
    options: Vec<(T, String)>,
    current: Signal<Option<T>>,
    on_choose: Callback<T>,
) -> impl IntoView
where
    T: Copy + PartialEq + Send + Sync + 'static,
{
    let tab = move |(tab, label): (T, String)| {
        view! {
            <Button pressed=move || current.get() == Some(tab) on_press=move || on_choose.run(tab)>
                {label}
            </Button>
        }
    };
    view! { <div class="tabs repeats">{options.into_iter().map(tab).collect_view()}</div> }
}
