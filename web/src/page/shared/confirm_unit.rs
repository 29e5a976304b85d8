//! Asking whether a unit is the one that the user means, before it is written to.

use crate::client::Client;
use crate::page::state::{
    Asked, Navigation, PendingEdits, Session, Toasts, UnitQuestion, use_client, use_navigation,
    use_pending_edits, use_session, use_toasts, use_unit_question,
};
use busbench_devices::Values;
use busbench_master::{Code, Error, ModuleId, Question, Result};
use busbench_text::text;
use leptos::prelude::*;

/// Every write to a module goes through this. Unless the user says yes, its methods fail with
/// [`Code::Cancelled`], and nothing is sent.
#[derive(Clone, Copy)]
pub struct UnitConfirmer {
    client: Client,
    session: Session,
    navigation: Navigation,
    pending: PendingEdits,
    toasts: Toasts,
    question: UnitQuestion,
}

pub fn use_unit_confirmer() -> UnitConfirmer {
    UnitConfirmer {
        client: use_client(),
        session: use_session(),
        navigation: use_navigation(),
        pending: use_pending_edits(),
        toasts: use_toasts(),
        question: use_unit_question(),
    }
}

/// Whether `question` holds back the module's writes in general, and not only a few.
pub fn holds_all_writes(question: Option<Question>) -> bool {
    matches!(question, Some(Question::ChosenModel | Question::WasAway))
}

fn not_confirmed() -> Error {
    Code::Cancelled.because(text!("unit-question.not-sent"))
}

impl UnitConfirmer {
    /// Runs `write`. If the engine holds that back for a question, this asks, and runs it again.
    pub async fn write<T>(self, id: ModuleId, write: impl AsyncFn() -> Result<T>) -> Result<T> {
        self.write_to(|| Some(id), write).await
    }

    /// [`Self::write`], where only the refusal shows which module is meant.
    pub async fn write_to<T>(
        self,
        addressee: impl Fn() -> Option<ModuleId>,
        write: impl AsyncFn() -> Result<T>,
    ) -> Result<T> {
        let stops = self.client.stops();
        loop {
            match write().await {
                Err(error) if self.client.stops() == stops => {
                    let id = addressee().filter(|&id| self.is_held_back(id, &error));
                    self.ask_before_writing(id.ok_or(error)?).await?;
                }
                result => return result,
            }
        }
    }

    /// Asks the module's question now, if it has one. This is for work of many steps, which must
    /// not be held up half done.
    pub async fn ask_before_writing(self, id: ModuleId) -> Result<()> {
        let stops = self.client.stops();
        self.ask(id, true).await?;
        if self.client.stops() != stops {
            return Err(Code::Cancelled.because(text!("unit-question.stopped")));
        }
        Ok(())
    }

    /// Asks the module's question, if it has one, with no write waiting for the answer.
    pub async fn ask_only(self, id: ModuleId) -> Result<()> {
        self.ask(id, false).await
    }

    /// Takes the `result` of a slider or a jog. If that was held back, this asks, but does not send
    /// it again: the user has let go by then.
    pub async fn ask_if_held_back(self, id: ModuleId, result: Result<()>) -> Result<()> {
        match result {
            // One drag makes many writes, and the first has asked.
            Err(error) if error.code == Code::Unconfirmed && self.question.is_pending() => Ok(()),
            Err(error) if self.is_held_back(id, &error) => self.ask_only(id).await,
            result => result,
        }
    }

    pub fn question_of(self, id: ModuleId) -> Option<Question> {
        untrack(|| self.session.module(id))?.question
    }

    fn is_held_back(self, id: ModuleId, error: &Error) -> bool {
        error.code == Code::Unconfirmed && self.question_of(id).is_some()
    }

    async fn ask(self, id: ModuleId, holds_write: bool) -> Result<()> {
        let Some(question) = self.question_of(id) else {
            return Ok(());
        };
        if self.question.is_pending() {
            return Err(not_confirmed());
        }
        self.toasts.clear();
        let asked = Asked {
            module: id,
            question,
            holds_write,
        };
        let answer = self.question.ask(asked).await;
        let passed_on = match answer {
            Some(true) => self.client.confirm_unit(id).await,
            Some(false) => self.reject(id).await,
            // This question is about one press only, and must not stay in the way of others.
            None if self.question_of(id) == Some(Question::WasCalibrated) => self.reject(id).await,
            None => Ok(()),
        };
        let stands = self.question.end();
        passed_on?;
        if stands && answer == Some(true) {
            Ok(())
        } else {
            Err(not_confirmed())
        }
    }

    /// If the device is listed afresh, the edits for the other unit are dropped.
    async fn reject(self, id: ModuleId) -> Result<()> {
        let was_selected = self.navigation.selected.get_untracked() == Some(id);
        let listed = self.client.reject_unit(id).await;
        if untrack(|| self.session.module(id)).is_none() {
            self.pending.set(id, Values::default());
        }
        let listed = listed?;
        if was_selected {
            self.navigation.selected.set(Some(listed.id));
        }
        Ok(())
    }
}
