//! The question before the first write to a device whose model was chosen by hand.

use crate::page::shared::confirm_model::use_model_confirmer;
use crate::page::state::{use_navigation, use_session, use_toasts};
use busbench_master::Naming;
use busbench_text::Text;
use leptos::prelude::*;

/// The engine refuses that write, wherever it comes from. This turns the refusal into the question.
pub fn ask_before_first_write() {
    let session = use_session();
    let navigation = use_navigation();
    let toasts = use_toasts();
    let confirmer = use_model_confirmer();
    let on_error = move |error: &Option<Text>, _: Option<&_>, _| {
        let module = navigation.shown_module().and_then(|id| session.module(id));
        if error
            .as_ref()
            .is_some_and(|text| text.mentions("write.model-unconfirmed"))
            && let Some(module) = module.filter(|module| module.naming == Naming::Chosen)
        {
            confirmer.ask(&module);
        }
    };
    Effect::watch(move || toasts.last_error.get(), on_error, false);
}
