use super::derived;
use super::{plain, spawn};
use crate::page::browser;
use crate::page::state::app;
use busbench_link::Task;
use busbench_master::Result;
use leptos::prelude::*;
use std::rc::Rc;
use web_sys::HtmlInputElement;

pub struct Button {
    content: AnyView,
    class: &'static str,
    spoken: Option<String>,
    disabled: Signal<bool>,
    pressed: Option<Signal<bool>>,
    needs_control: bool,
    is_submit: bool,
}

impl Button {
    pub fn new(label: impl Into<String>) -> Self {
        Self::with(plain(label))
    }

    pub fn with(content: AnyView) -> Self {
        Self {
            content,
            class: "",
            spoken: None,
            disabled: false.into(),
            pressed: None,
            needs_control: false,
            is_submit: false,
        }
    }

    pub fn class(self, class: &'static str) -> Self {
        Self { class, ..self }
    }

    pub fn primary(self) -> Self {
        self.class("primary")
    }

    /// The one that Enter presses, inside a [`super::form`].
    pub fn submit(self) -> Self {
        Self {
            is_submit: true,
            ..self.primary()
        }
    }

    /// Its name for a screen reader, where its label is only a sign.
    pub fn spoken(self, name: String) -> Self {
        Self {
            spoken: Some(name),
            ..self
        }
    }

    pub fn disabled(self, condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            disabled: derived(condition),
            ..self
        }
    }

    pub fn pressed(self, condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            pressed: Some(derived(condition)),
            ..self
        }
    }

    /// Disabled while read-only, with a tip that says why.
    pub fn writes(self) -> Self {
        Self {
            needs_control: true,
            ..self
        }
    }

    pub fn on(self, action: impl Fn() + 'static) -> AnyView {
        self.build(Box::new(action), false.into())
    }

    /// Shows that it is busy, and takes no second press, until `work` ends. An error becomes a toast.
    pub fn run(self, work: impl AsyncFn() -> Result<()> + 'static) -> AnyView {
        let work = Rc::new(work);
        self.run_task(Box::new(move || {
            let work = work.clone();
            Box::pin(async move { work().await })
        }))
    }

    fn run_task(self, work: Box<dyn Fn() -> Task<'static, Result<()>>>) -> AnyView {
        let is_busy = RwSignal::new(false);
        let start = move || {
            if !is_busy.get_untracked() {
                is_busy.set(true);
                let task = work();
                spawn(async move {
                    let result = task.await;
                    is_busy.try_set(false);
                    result
                });
            }
        };
        self.build(Box::new(start), is_busy.into())
    }

    fn build(self, action: Box<dyn Fn()>, is_busy: Signal<bool>) -> AnyView {
        let Self {
            content,
            class,
            spoken,
            disabled,
            pressed,
            needs_control,
            is_submit,
        } = self;
        let lacks_control = move || needs_control && !app().in_control.get();
        let word = |holds: bool| if holds { "true" } else { "false" };
        view! {
            <button
                type=if is_submit { "submit" } else { "button" }
                class=class
                aria-label=spoken
                aria-pressed=move || pressed.map(|pressed| word(pressed.get()))
                aria-busy=move || word(is_busy.get())
                disabled=move || disabled.get() || lacks_control()
                title=move || lacks_control().then(|| tr!("control.read-only"))
                on:click=move |_| untrack(&action)
            >
                {content}
            </button>
        }
        .into_any()
    }
}

/// Asks for a file, and gives its name and bytes to `take`.
pub fn file_button(
    label: String,
    accept: &'static str,
    take: impl AsyncFn(String, Vec<u8>) -> Result<()> + Copy + 'static,
) -> AnyView {
    let on_change = move |event: leptos::ev::Event| {
        let input: HtmlInputElement = event_target(&event);
        if let Some(file) = input.files().and_then(|files| files.get(0)) {
            spawn(async move {
                let taken =
                    async { take(file.name(), browser::read_file(&file).await?).await }.await;
                taken.map_err(|error| {
                    error.code.because(busbench_text::text!(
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
    view! { <label class="button">{label}<input class="unseen" type="file" accept=accept on:change=on_change /></label> }.into_any()
}
