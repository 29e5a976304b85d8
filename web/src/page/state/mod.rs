//! What the screens share: one small `Copy` context for each feature.
//!
//! Take a context at the top of a component. After an `.await` there is none to be found.

mod catalog;
mod csv;
mod dialogs;
mod last_check;
mod later;
mod navigation;
mod open_capture;
mod open_site;
mod param_ref;
mod pending;
mod problem;
mod session;
mod toasts;
mod unit_question;
mod words;
mod work;
mod workshop;

use crate::client::Client;
use busbench_master::Library;
use leptos::prelude::*;

pub use catalog::{AddedDescription, Descriptions, use_catalog};
pub use csv::{CsvFormat, use_csv_format};
pub use dialogs::{Dialog, Dialogs, use_dialogs};
pub use last_check::{LastCheck, use_last_check};
pub(crate) use later::loaded_later;
pub use navigation::{
    DrawerTab, ModuleTab, Navigation, Paper, ReportSource, Screen, module_address, use_navigation,
};
pub use open_capture::{OpenCapture, use_open_capture};
pub use open_site::{OpenSite, Unplugged, use_open_site};
pub use param_ref::ParamRef;
pub use pending::{PendingEdits, use_pending_edits};
pub use problem::Problem;
pub use session::{Session, use_session};
pub use toasts::{Toast, Toasts, Tone, use_toasts};
pub use unit_question::{Asked, UnitQuestion, use_unit_question};
pub(crate) use words::tr;
pub use words::{Words, load_phrasebook, use_words};
pub use work::{Work, repeat_while_shown};
pub use workshop::{OpenList, RegisterNote, Workshop, use_workshop};

pub fn provide_state(client: Client, words: Words) {
    let toasts = Toasts::default();
    provide_context(client);
    provide_context(words);
    provide_context(toasts);
    provide_context(Dialogs::new(toasts));
    provide_context(UnitQuestion::default());
    provide_context(Session::new());
    provide_context(Descriptions::built_in());
    provide_context(Navigation::new());
    provide_context(PendingEdits::default());
    provide_context(OpenSite::default());
    provide_context(Workshop::default());
    provide_context(OpenCapture::default());
    provide_context(LastCheck::default());

    provide_context(CsvFormat::new(words));
    provide_context(RwSignal::new(Library::default()));
}

/// The connection to the worker.
pub fn use_client() -> Client {
    expect_context()
}

/// What the worker has stored in the browser, as it last reported.
pub fn use_library() -> RwSignal<Library> {
    expect_context()
}
