//! What is known of the far end of a network link.

use super::SLOWEST_MODULE;
use busbench_link::Instant;
use core::cell::Cell;
use core::time::Duration;

/// A gateway may take 2 s to give up on an absent unit.
const LONGEST_GATEWAY_WAIT: Duration = Duration::from_secs(3);
/// After this many probes in a row with no word at all, a server is taken to ignore absent units.
const SILENCES_TO_TELL: u8 = 2;
/// With no byte from modules that used to answer for this long, the path may be cut.
const DEAD_PATH: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Gateway {
    /// It has answered for an absent unit, and so answers every request.
    speaks_for_absent: Cell<bool>,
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

    pub fn spoke_for_absent(&self) {
        self.speaks_for_absent.set(true);
    }

    pub fn ignored_probe(&self) {
        self.unanswered_probes
            .set(self.unanswered_probes.get().saturating_add(1));
    }

    pub fn proven(&self, now: Instant) {
        self.proven_at.set(now);
    }

    /// Whether a request that got no answer at all casts doubt on the connection itself.
    pub fn may_be_cut(&self, is_probe: bool, now: Instant) -> bool {
        self.speaks_for_absent.get() || !is_probe && now - self.proven_at.get() > DEAD_PATH
    }
}
