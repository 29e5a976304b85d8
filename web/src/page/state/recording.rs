use leptos::prelude::*;

/// The trend that the worker holds.
#[derive(Clone, Copy, Default)]
pub struct Recording {
    /// It has samples that are in no file, which closing the page would lose.
    pub is_unsaved: StoredValue<bool>,
}

pub fn use_recording() -> Recording {
    expect_context()
}
