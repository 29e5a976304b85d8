//! Telling another master's repeated request from an answer that has the same bytes.
//!
//! Functions 5 and 6 and ObjectNet's writes are acknowledged by a copy of the request. Only its time
//! tells the two apart: a device answers promptly, and a master repeats after its timeout.

use super::SLOWEST_MODULE;
use alloc::collections::BTreeMap;
use busbench_link::Instant;
use busbench_protocol::{Line, Protocol, Query, Sniffed};
use core::time::Duration;

/// Few masters have a timeout below 100 ms, and an adapter's delay may seem to shorten that.
const PROMPT: Duration = Duration::from_millis(80);

#[derive(Default)]
pub(super) struct Repeats {
    asked_at: Instant,
    /// How long each device took for its last unmistakable answer. A silence removes it.
    answer_times: BTreeMap<(Protocol, u8), Duration>,
}

impl Repeats {
    /// Gives `frame` back, or the query if it is a repeat of the `unanswered` one. Its `bytes`
    /// ended `at`.
    pub fn judge(
        &mut self,
        frame: Sniffed,
        bytes: &[u8],
        unanswered: Option<&Query>,
        at: Instant,
        line: Line,
    ) -> Sniffed {
        let mut frame = frame;
        if let Some(query) = unanswered {
            let device = (query.protocol(), query.address());
            let delay = (at - self.asked_at).saturating_sub(line.time_of(bytes.len()));
            let usual = self.answer_times.get(&device).copied().unwrap_or_default();
            let longest = PROMPT.max(SLOWEST_MODULE.min(usual + usual / 2));
            match frame {
                Sniffed::Answer(_) if bytes != query.frame() => {
                    self.answer_times.insert(device, delay);
                }
                Sniffed::Answer(_) if delay > longest => frame = Sniffed::Query(query.clone()),
                _ => {}
            }
            if matches!(frame, Sniffed::Query(_)) {
                self.answer_times.remove(&device);
            }
        }
        if matches!(frame, Sniffed::Query(_)) {
            self.asked_at = at;
        }
        frame
    }
}
