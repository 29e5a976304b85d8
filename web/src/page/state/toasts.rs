//! Short messages above the page.

use busbench_master::{Code, Result};
use busbench_text::Text;
use leptos::prelude::*;
use std::time::Duration;

const MOST_SHOWN: usize = 3;
const GOOD_NEWS_LASTS: Duration = Duration::from_secs(4);

/// In rising order of urgency.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Info,
    Good,
    Warning,
    Bad,
}

#[derive(Clone)]
pub struct Toast {
    pub id: u32,
    pub tone: Tone,
    pub text: Text,
}

#[derive(Clone, Copy, Default)]
pub struct Toasts {
    shown: RwSignal<Vec<Toast>>,
    last_id: StoredValue<u32>,
    last_notice: StoredValue<u64>,
}

pub fn use_toasts() -> Toasts {
    expect_context()
}

impl Toasts {
    pub fn shown(self) -> Vec<Toast> {
        self.shown.get()
    }

    /// Good news goes away by itself. Anything else stays until it is dismissed.
    pub fn show(self, tone: Tone, text: Text) {
        let id = self.last_id.get_value() + 1;
        self.last_id.set_value(id);
        self.shown.update(|shown| {
            shown.retain(|toast| toast.text != text);
            shown.push(Toast { id, tone, text });
            if shown.len() > MOST_SHOWN {
                shown.remove(0);
            }
        });
        if matches!(tone, Tone::Good | Tone::Info) {
            set_timeout(move || self.dismiss(id), GOOD_NEWS_LASTS);
        }
    }

    /// Shows each of the session's numbered notices once.
    pub fn show_new_notices(self, notices: &[(u64, Text)]) {
        for (number, notice) in notices {
            if *number > self.last_notice.get_value() {
                self.last_notice.set_value(*number);
                self.show(Tone::Warning, notice.clone());
            }
        }
    }

    pub fn dismiss(self, id: u32) {
        self.shown
            .update(|shown| shown.retain(|toast| toast.id != id));
    }

    pub fn clear(self) {
        self.shown.update(Vec::clear);
    }

    /// Runs `task` in the background, and shows its error.
    pub fn spawn(self, task: impl Future<Output = Result<()>> + 'static) {
        wasm_bindgen_futures::spawn_local(async move {
            match task.await {
                Ok(()) => {}
                Err(error) if error.code == Code::Cancelled => self.show(Tone::Info, error.text),
                Err(error) => self.show(Tone::Bad, error.text),
            }
        });
    }
}
