//! Writing a live module's pending edits.

use super::form::Checked;
use crate::client::Client;
use crate::page::shared::confirm_unit::{UnitConfirmer, use_unit_confirmer};
use crate::page::state::{
    Descriptions, Dialogs, PendingEdits, Session, Tone, Words, tr, use_catalog, use_client,
    use_dialogs, use_pending_edits, use_session, use_words,
};
use crate::page::widgets::Banner;
use busbench_master::{Code, ModuleId, Result};
use busbench_text::{Text, text};
use leptos::prelude::*;

#[derive(Clone, Copy)]
pub struct Applier {
    words: Words,
    client: Client,
    confirmer: UnitConfirmer,
    session: Session,
    catalog: Descriptions,
    dialogs: Dialogs,
    pending: PendingEdits,
}

pub fn use_applier() -> Applier {
    Applier {
        words: use_words(),
        client: use_client(),
        confirmer: use_unit_confirmer(),
        session: use_session(),
        catalog: use_catalog(),
        dialogs: use_dialogs(),
        pending: use_pending_edits(),
    }
}

impl Applier {
    /// Whether every edit was applied. Those that were not stay pending.
    pub async fn apply(self, id: ModuleId) -> Result<bool> {
        let module = self
            .session
            .module(id)
            .ok_or_else(|| text!("module.no-such"))?;
        let description = self
            .catalog
            .of_module(&module)
            .ok_or_else(|| text!("module.undescribed"))?;
        let mut typed = self.pending.of(id);
        let checked = Checked::new(
            &description,
            module.station.protocol,
            self.session.values_of(id),
            &typed,
        );
        if let Some((key, cause)) = checked.bad.into_iter().next() {
            return Err(description.require(&key)?.blame(cause).into());
        }
        let changes = &checked.good;
        let apply = |with_snapshot: bool| {
            let write = move || self.client.apply(id, changes.clone(), with_snapshot);
            self.confirmer.write(id, write)
        };
        let written = match apply(true).await {
            Err(error) if error.code == Code::Storage => {
                if !self.goes_on_without_snapshot(error.text).await {
                    return Ok(false);
                }
                apply(false).await?
            }
            result => result?,
        };
        for (key, _) in checked
            .good
            .iter()
            .filter(|(key, _)| !written.contains(key))
        {
            typed.remove(key);
        }
        self.pending.settle(id, &typed);
        Ok(typed.len() == checked.good.len())
    }

    async fn goes_on_without_snapshot(self, cause: Text) -> bool {
        let words = self.words;
        let body = move || {
            view! {
                <Banner tone=Tone::Warning text=words.say(&cause) />
                <p>{tr!(words, "sites.no-snapshot-help")}</p>
            }
        };
        self.dialogs
            .confirm(
                tr!(words, "sites.no-snapshot"),
                tr!(words, "sites.write-anyway"),
                body,
            )
            .await
    }
}
