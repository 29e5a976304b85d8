//! The one dialog. Opening another replaces it.

use super::toasts::Toasts;
use super::work::Work;
use leptos::prelude::*;

#[derive(Clone)]
pub struct Dialog {
    pub id: u32,
    pub title: String,
    pub body: ViewFn,
    /// The words on the button that agrees, and what it starts.
    pub confirmation: Option<(String, Work)>,
}

#[derive(Clone, Copy)]
pub struct Dialogs {
    current: RwSignal<Option<Dialog>>,
    last_id: StoredValue<u32>,
    toasts: Toasts,
}

pub fn use_dialogs() -> Dialogs {
    expect_context()
}

impl Dialogs {
    pub(super) fn new(toasts: Toasts) -> Self {
        Self {
            current: RwSignal::default(),
            last_id: StoredValue::default(),
            toasts,
        }
    }

    pub fn current(self) -> Option<Dialog> {
        self.current.get()
    }

    pub fn is_open(self) -> bool {
        self.current.read().is_some()
    }

    /// `body` is drawn at the top of the page, so it sees no context of the component that opens it.
    pub fn open(self, title: String, body: impl Into<ViewFn>) {
        self.show(title, body.into(), None);
    }

    /// Asks before doing `work`.
    pub fn confirm(
        self,
        title: String,
        action: String,
        body: impl Into<ViewFn>,
        work: impl Into<Work>,
    ) {
        self.show(title, body.into(), Some((action, work.into())));
    }

    /// [`Self::confirm`], with one paragraph for a body.
    pub fn ask(self, title: String, action: String, question: String, work: impl Into<Work>) {
        self.confirm(
            title,
            action,
            move || view! { <p>{question.clone()}</p> },
            work,
        );
    }

    pub fn close(self) {
        self.current.set(None);
    }

    fn show(self, title: String, body: ViewFn, confirmation: Option<(String, Work)>) {
        let id = self.last_id.get_value() + 1;
        self.last_id.set_value(id);
        self.toasts.clear();
        self.current.set(Some(Dialog {
            id,
            title,
            body,
            confirmation,
        }));
    }
}
