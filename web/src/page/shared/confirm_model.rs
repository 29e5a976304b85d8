//! Allowing writes to a device whose model was chosen by hand.

use crate::client::Client;
use crate::page::state::{
    Dialogs, Toasts, Words, tr, use_client, use_dialogs, use_toasts, use_words,
};
use busbench_master::ModuleView;

#[derive(Clone, Copy)]
pub struct ModelConfirmer {
    words: Words,
    client: Client,
    dialogs: Dialogs,
    toasts: Toasts,
}

pub fn use_model_confirmer() -> ModelConfirmer {
    ModelConfirmer {
        words: use_words(),
        client: use_client(),
        dialogs: use_dialogs(),
        toasts: use_toasts(),
    }
}

impl ModelConfirmer {
    pub fn ask(self, module: &ModuleView) {
        let (words, id) = (self.words, module.id);
        let title = tr!(words, "by-choice.title", model = &module.title);
        self.toasts.spawn(async move {
            if self
                .dialogs
                .ask(
                    title,
                    tr!(words, "by-choice.allow"),
                    tr!(words, "by-choice.question"),
                )
                .await
            {
                self.client.confirm_model(id).await?;
            }
            Ok(())
        });
    }
}
