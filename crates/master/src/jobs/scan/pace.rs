//! How soon one probe may follow another.

use super::ScanStage;
use crate::bus::{Bus, SLOWEST_MODULE, USB_DELAY};
use busbench_link::Medium;
use busbench_protocol::{Line, Query};
use core::time::Duration;

/// The quick pass never misses a module that starts its answer within this time.
const QUICK_LATENCY: Duration = Duration::from_millis(8);
/// Most devices that are slower than that start within this.
const USUAL_SLOW_LATENCY: Duration = Duration::from_millis(100);
/// For the jitter between handing a frame to the browser and its reaching the wire.
const MARGIN: Duration = Duration::from_micros(600);
const NETWORK_PAUSE: Duration = Duration::from_millis(60);
/// Only for the estimate of the time left: a gateway sets its own pace.
const USUAL_GATEWAY_TIMEOUT: Duration = Duration::from_millis(500);
const SHORTEST_PATIENT_PAUSE: Duration = Duration::from_millis(20);
/// Patient pauses differ by up to this many characters, so that a slow answer does not fall on a
/// request every time.
const PAUSE_VARIANTS: u8 = 5;
/// Waiting this much longer for a whole answer is cheaper than going back for it.
const WORTH_WAITING: Duration = Duration::from_millis(3);

/// The timing of one probe.
pub(super) struct Pace {
    /// From its end to the start of the next.
    pub pause: Duration,
    /// From its end to when its answer can no longer begin to arrive.
    pub window: Duration,
}

impl Pace {
    pub fn of(bus: &Bus, stage: ScanStage, line: Line, query: &Query) -> Self {
        if bus.medium() == Medium::ModbusTcp {
            return Self {
                pause: USUAL_GATEWAY_TIMEOUT,
                window: SLOWEST_MODULE,
            };
        }
        if bus.medium().is_network() {
            return Self {
                pause: NETWORK_PAUSE,
                window: SLOWEST_MODULE,
            };
        }
        let latency = QUICK_LATENCY.max(line.frame_gap());
        let whole_answer = latency + line.time_of(query.answer_length()) + MARGIN;
        if stage == ScanStage::Patient {
            let pause = (whole_answer + bus.gap(line)).max(SHORTEST_PATIENT_PAUSE)
                + line.time_of(usize::from(query.address() % PAUSE_VARIANTS));
            return Self {
                pause,
                window: SLOWEST_MODULE,
            };
        }
        if stage == ScanStage::SecondLook {
            return Self {
                pause: USUAL_SLOW_LATENCY + line.time_of(1),
                window: USUAL_SLOW_LATENCY + line.time_of(1) + USB_DELAY,
            };
        }
        // One byte of an answer is enough to call the scan back, so only that is waited for. No gap
        // need follow it, because the probes sent near an answer are sent again.
        let first_byte = latency + line.time_of(1) + MARGIN;
        let pause = if whole_answer < first_byte + WORTH_WAITING {
            whole_answer
        } else {
            first_byte
        };
        Self {
            pause: pause.max(bus.gap(line)),
            window: first_byte + USB_DELAY,
        }
    }
}
