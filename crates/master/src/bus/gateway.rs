//! What is known of the far end of a network link.

use super::SLOWEST_MODULE;
use crate::error::TARGET_SILENT;
use busbench_link::Instant;
use core::cell::Cell;
use core::time::Duration;

/// A gateway may take this long to give up on an absent unit. It is assumed until it is measured.
const USUAL_TIME_FOR_ABSENT: Duration = Duration::from_secs(2);
/// For the network's own delay, which varies.
const JITTER: Duration = Duration::from_millis(100);
const LONGEST_GATEWAY_WAIT: Duration = Duration::from_secs(3);
/// After this many probes in a row with no word at all, a server is taken to ignore absent units.
const SILENCES_TO_TELL: u8 = 2;
/// With no byte from modules that used to answer for this long, the path may be cut.
const DEAD_PATH: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Gateway {
    /// It has answered for an absent unit, and so answers every request.
    speaks_for_absent: Cell<bool>,
    time_for_absent: Cell<Option<Duration>>,
    unanswered_probes: Cell<u8>,
    /// When the connection last showed that it works.
    proven_at: Cell<Instant>,
    /// A write has been sent, and is neither answered nor withdrawn.
    pub is_writing: Cell<bool>,
}

impl Gateway {
    /// How long a Modbus TCP request is waited for. The next is sent only then, because a gateway
    /// queues them, and a stop would wait behind them all.
    pub fn wait(&self) -> Duration {
        let ignores_absent =
            !self.speaks_for_absent.get() && self.unanswered_probes.get() >= SILENCES_TO_TELL;
        if ignores_absent {
            SLOWEST_MODULE
        } else {
            LONGEST_GATEWAY_WAIT
        }
    }

    /// How long a request to an absent unit keeps the gateway from serving the next.
    pub fn time_for_absent(&self) -> Duration {
        let time = self.time_for_absent.get().unwrap_or(USUAL_TIME_FOR_ABSENT);
        time.min(self.wait()) + JITTER
    }

    /// Takes note of the exception `code`, which came `after` so long.
    pub fn spoke_for_absent(&self, code: u8, after: Duration) {
        self.speaks_for_absent.set(true);
        if code == TARGET_SILENT {
            // Up at once, and down slowly.
            let old = self.time_for_absent.get().unwrap_or(after);
            self.time_for_absent
                .set(Some(after.max((3 * old + after) / 4)));
        }
    }

    pub fn ignored_probe(&self) {
        self.unanswered_probes
            .set(self.unanswered_probes.get().saturating_add(1));
    }

    /// The probes that went unanswered may never have reached it.
    pub fn was_cut_off(&self) {
        self.unanswered_probes.set(0);
    }

    pub fn proven(&self, now: Instant) {
        self.proven_at.set(now);
    }

    /// Whether a request that got no answer at all casts doubt on the connection itself.
    pub fn may_be_cut(&self, is_probe: bool, now: Instant) -> bool {
        self.speaks_for_absent.get() || !is_probe && now - self.proven_at.get() > DEAD_PATH
    }
}
