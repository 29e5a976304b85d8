//! The open question about a unit. It is kept apart from the one dialog, because a write that
//! starts in that dialog may raise it.

use busbench_master::{ModuleId, Question};
use futures_channel::oneshot;
use leptos::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct Asked {
    pub module: ModuleId,
    pub question: Question,
    /// Whether a yes sends what the user has asked for.
    pub holds_write: bool,
}

#[derive(Clone, Copy, Default)]
pub struct UnitQuestion {
    current: RwSignal<Option<Asked>>,
    /// Takes the answer. Dropping it cancels.
    asker: StoredValue<Option<oneshot::Sender<bool>>>,
    /// Its dialog stays open after the answer, until the worker has taken that in.
    is_answered: RwSignal<bool>,
    is_cancelled: RwSignal<bool>,
}

pub fn use_unit_question() -> UnitQuestion {
    expect_context()
}

impl UnitQuestion {
    /// The question to show.
    pub fn shown(self) -> Option<Asked> {
        self.current.get().filter(|_| !self.is_cancelled.get())
    }

    /// Whether a question has been asked, and has not been ended yet.
    pub fn is_pending(self) -> bool {
        self.current.read_untracked().is_some()
    }

    pub fn is_answered(self) -> bool {
        self.is_answered.get()
    }

    /// Gives yes, no, or `None` for "cancel". The caller must then call [`Self::end`].
    pub async fn ask(self, asked: Asked) -> Option<bool> {
        let (asker, answer) = oneshot::channel();
        self.asker.set_value(Some(asker));
        self.is_answered.set(false);
        self.is_cancelled.set(false);
        self.current.set(Some(asked));
        answer.await.ok()
    }

    /// Only the first answer counts.
    pub fn answer(self, is_yes: bool) {
        if let Some(asker) = self.asker.write_value().take() {
            self.is_answered.set(true);
            asker.send(is_yes).ok();
        }
    }

    pub fn cancel(self) {
        self.asker.set_value(None);
        self.is_cancelled.set(true);
    }

    /// Closes the question. False if the user has cancelled it, even after an answer.
    pub fn end(self) -> bool {
        self.current.set(None);
        !self.is_cancelled.get_untracked()
    }
}
