//! Short messages in the status bar, for what has no better place. See also [`super::Problem`].

use crate::page::browser::clock;
use busbench_master::Result;
use busbench_text::Text;
use leptos::prelude::*;
use std::time::Duration;

const MOST_SHOWN: usize = 3;
const MOST_KEPT: usize = 50;
const GOOD_NEWS_LASTS: Duration = Duration::from_secs(4);
const BAD_NEWS_LASTS: Duration = Duration::from_secs(15);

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
    pub unix_ms: u64,
    pub tone: Tone,
    pub text: Text,
}

#[derive(Clone, Copy, Default)]
pub struct Toasts {
    shown: RwSignal<Vec<Toast>>,
    kept: RwSignal<Vec<Toast>>,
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

    /// The latest warnings and errors, the newest first, for whoever was not looking.
    pub fn kept(self) -> Vec<Toast> {
        self.kept.get()
    }

    /// It goes away by itself.
    pub fn show(self, tone: Tone, text: Text) {
        let id = self.last_id.get_value() + 1;
        self.last_id.set_value(id);
        let toast = Toast {
            id,
            unix_ms: clock::unix_ms(),
            tone,
            text,
        };
        let is_bad_news = tone >= Tone::Warning;
        if is_bad_news {
            self.kept.update(|kept| {
                kept.insert(0, toast.clone());
                kept.truncate(MOST_KEPT);
            });
        }
        self.shown.update(|shown| {
            // Old good news beside a newer message could be taken for part of it.
            shown.retain(|old| old.text != toast.text && old.tone >= Tone::Warning);
            shown.push(toast);
            if shown.len() > MOST_SHOWN {
                shown.remove(0);
            }
        });
        set_timeout(
            move || self.dismiss(id),
            if is_bad_news {
                BAD_NEWS_LASTS
            } else {
                GOOD_NEWS_LASTS
            },
        );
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
            .try_update(|shown| shown.retain(|toast| toast.id != id));
    }

    pub fn clear(self) {
        self.shown.update(Vec::clear);
    }

    pub fn forget_kept(self) {
        self.kept.update(Vec::clear);
    }

    /// Runs `task` in the background, and shows its error.
    pub fn spawn(self, task: impl Future<Output = Result<()>> + 'static) {
        wasm_bindgen_futures::spawn_local(async move {
            match task.await {
                Ok(()) => {}
                Err(error) if error.is_cancelled() => self.show(Tone::Info, error.text),
                Err(error) => self.show(Tone::Bad, error.text),
            }
        });
    }
}
