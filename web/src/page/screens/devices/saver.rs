//! Keeping a draft as one of the user's descriptions.

use crate::client::Client;
use crate::page::state::{
    Descriptions, Dialogs, Navigation, Session, Toasts, Tone, Words, Workshop, tr, use_catalog,
    use_client, use_dialogs, use_navigation, use_session, use_toasts, use_words, use_workshop,
};
use busbench_lists::{DeviceField, Draft};
use busbench_master::Result;
use busbench_text::text;
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct Saver {
    words: Words,
    client: Client,
    catalog: Descriptions,
    dialogs: Dialogs,
    navigation: Navigation,
    session: Session,
    toasts: Toasts,
    workshop: Workshop,
}

pub fn use_saver() -> Saver {
    Saver {
        words: use_words(),
        client: use_client(),
        catalog: use_catalog(),
        dialogs: use_dialogs(),
        navigation: use_navigation(),
        session: use_session(),
        toasts: use_toasts(),
        workshop: use_workshop(),
    }
}

impl Saver {
    /// The device that it was made for follows it, unless that has a description already.
    /// `edited` is the model that it may replace without a question.
    pub async fn save(self, draft: &Draft, edited: Option<String>) -> Result<()> {
        let source = self.catalog.check(draft).map_err(|(_, cause)| cause)?;
        let model = draft.of_device(DeviceField::Model);
        if edited.as_ref() != Some(&model) && !self.may_take_name(&model).await {
            return Ok(());
        }
        let model = self.client.add_description(source.into_bytes()).await?;
        let device = self
            .workshop
            .device
            .get_untracked()
            .and_then(|id| self.session.module(id));
        self.workshop.close();
        match device.filter(|device| device.description.is_none()) {
            Some(device) => {
                let assigned = self.client.assign(device.id, Some(model)).await?;
                self.navigation.open_module(assigned.id);
            }
            None => self
                .toasts
                .show(Tone::Good, text!("devices.added", model = model)),
        }
        Ok(())
    }

    async fn may_take_name(self, model: &str) -> bool {
        let words = self.words;
        let is_taken = self
            .catalog
            .added()
            .iter()
            .any(|own| own.description.model.to_lowercase() == model.to_lowercase());
        let (title, question) = (
            tr!(words, "devices.replace"),
            tr!(words, "devices.replace-help", model = model),
        );
        !is_taken || self.dialogs.ask(title.clone(), title, question).await
    }
}
