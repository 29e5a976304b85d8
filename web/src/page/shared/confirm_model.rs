//! Allowing writes to a device whose model was chosen by hand.

use crate::client::Client;
use crate::page::state::{Dialogs, Words, tr, use_client, use_dialogs, use_words};
use busbench_master::ModuleView;

#[derive(Clone, Copy)]
pub struct ModelConfirmer {
    words: Words,
    client: Client,
    dialogs: Dialogs,
}

pub fn use_model_confirmer() -> ModelConfirmer {
    ModelConfirmer {
        words: use_words(),
        client: use_client(),
        dialogs: use_dialogs(),
    }
}

impl ModelConfirmer {
    pub fn ask(self, module: &ModuleView) {
        let (words, id) = (self.words, module.id);
        self.dialogs.ask(
            tr!(words, "by-choice.title", model = &module.title),
            tr!(words, "by-choice.allow"),
            tr!(words, "by-choice.question"),
            move || self.client.confirm_model(id),
        );
    }
}
