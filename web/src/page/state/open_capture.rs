use busbench_master::Hearing;
use leptos::prelude::*;

/// The traffic file that is on show, with its name. The worker has its registers.
#[derive(Clone, Copy, Default)]
pub struct OpenCapture(pub RwSignal<Option<(String, Hearing)>>);

pub fn use_open_capture() -> OpenCapture {
    expect_context()
}
