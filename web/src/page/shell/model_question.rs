//! The question before the first write to a device whose model was chosen by hand.

use crate::page::shared::confirm_model::use_model_confirmer;
use crate::page::state::{use_navigation, use_session, use_toasts};
use busbench_master::Naming;
use leptos::prelude::*;

/// The engine refuses that write, wherever it comes from. This turns the refusal into the question.
pub fn ask_before_first_write() {
    let session = use_session();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let confirmer = use_model_confirmer();
    let last_asked = StoredValue::new(None);
    Effect::new(move || {
        let newest = toasts
            .shown()
            .iter()
            .rfind(|toast| toast.text.mentions("write.model-unconfirmed"))
            .map(|toast| toast.id);
        // A refusal stays on show, and must not ask again whenever another toast comes or goes.
        if newest <= last_asked.get_value() {
            return;
        }
        last_asked.set_value(newest);
        untrack(|| {
            let module = navigation.shown_module().and_then(|id| session.module(id));
            if let Some(module) = module.filter(|module| module.naming == Naming::Chosen) {
                confirmer.ask(&module);
            }
        });
    });
}
