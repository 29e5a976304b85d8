//! The one dialog. Opening another replaces it.

use super::toasts::Toasts;
use futures_channel::oneshot;
use leptos::prelude::*;

#[derive(Clone)]
pub struct Dialog {
    pub id: u32,
    pub title: String,
    pub body: ViewFn,
    /// The words on the buttons that answer its question, the usual answer last.
    pub actions: Vec<String>,
}

#[derive(Clone, Copy)]
pub struct Dialogs {
    current: RwSignal<Option<Dialog>>,
    /// Takes the answer to the current one. Dropping it says no.
    asker: StoredValue<Option<oneshot::Sender<usize>>>,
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
            asker: StoredValue::default(),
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
        self.show(title, body.into(), Vec::new());
    }

    /// Gives the position of the action that the user chose, or `None` for "cancel".
    pub async fn choose(
        self,
        title: String,
        actions: Vec<String>,
        body: impl Into<ViewFn>,
    ) -> Option<usize> {
        self.show(title, body.into(), actions);
        let (asker, answer) = oneshot::channel();
        self.asker.set_value(Some(asker));
        answer.await.ok()
    }

    /// Whether the user agrees to `action`.
    pub async fn confirm(self, title: String, action: String, body: impl Into<ViewFn>) -> bool {
        self.choose(title, vec![action], body).await.is_some()
    }

    /// [`Self::confirm`], with one paragraph for a body.
    pub async fn ask(self, title: String, action: String, question: String) -> bool {
        self.confirm(title, action, move || view! { <p>{question.clone()}</p> })
            .await
    }

    /// Only the first answer counts.
    pub fn answer(self, action: usize) {
        if let Some(asker) = self.asker.write_value().take() {
            asker.send(action).ok();
        }
        self.close();
    }

    pub fn close(self) {
        self.asker.set_value(None);
        self.current.set(None);
    }

    fn show(self, title: String, body: ViewFn, actions: Vec<String>) {
        let id = self.last_id.get_value() + 1;
        self.last_id.set_value(id);
        self.asker.set_value(None);
        self.toasts.clear();
        self.current.set(Some(Dialog {
            id,
            title,
            body,
            actions,
        }));
    }
}
