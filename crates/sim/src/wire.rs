//! Bytes in flight: they take their time, talkers collide, and the adapter hands them over in batches.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use busbench_link::{Heard, Instant};
use busbench_protocol::Line;
use core::time::Duration;

struct Byte {
    /// When its stop bit ends.
    end: Instant,
    value: u8,
    line: Line,
}

#[derive(Default)]
pub(crate) struct Wire {
    /// What the adapter has yet to hand over, by time.
    bytes: VecDeque<Byte>,
    sent_until: Instant,
    /// The end of the last byte that was handed over.
    heard_until: Instant,
}

/// When a request was on the wire, and what it met there.
pub(crate) struct Transmission {
    pub start: Instant,
    pub end: Instant,
    /// The silence before it; zero if it ran into another talker.
    pub rest: Duration,
}

impl Wire {
    pub fn transmit(&mut self, length: usize, line: Line, now: Instant) -> Transmission {
        let start = now.max(self.sent_until);
        let end = start + line.time_of(length);
        let others = self
            .bytes
            .iter()
            .map(|byte| byte.end)
            .filter(|&time| time <= end + line.time_of(1));
        let rest = start - others.fold(self.sent_until.max(self.heard_until), Instant::max);
        // The receiver is deaf while the adapter sends.
        self.bytes
            .retain(|byte| byte.end <= start || byte.end > end);
        self.sent_until = end;
        Transmission { start, end, rest }
    }

    /// Puts a frame on the wire from `start`. Where it overlaps another, both are spoilt.
    pub fn put(&mut self, frame: &[u8], start: Instant, line: Line) {
        let character = line.time_of(1);
        for (index, &value) in frame.iter().enumerate() {
            let end = start + line.time_of(index + 1);
            let at = self
                .bytes
                .partition_point(|byte| byte.end + character / 2 <= end);
            match self
                .bytes
                .get_mut(at)
                .filter(|other| other.end < end + character / 2)
            {
                Some(other) => other.value &= value >> 1 | 0x80,
                None => self.bytes.insert(at, Byte { end, value, line }),
            }
        }
    }

    /// The end of the last byte that has yet to be handed over.
    pub fn busy_until(&self) -> Instant {
        self.bytes.back().map_or(self.heard_until, |byte| byte.end)
    }

    /// When an adapter that reports every `period` next has something.
    pub fn next_batch(&self, period: Duration) -> Option<Instant> {
        let period = period.as_micros() as u64;
        Some(Instant(self.bytes.front()?.end.0.div_ceil(period) * period))
    }

    /// The batch that is due `at`, as a receiver set to `line` makes it out.
    pub fn take_batch(&mut self, at: Instant, line: Line) -> Heard {
        let count = self.bytes.partition_point(|byte| byte.end <= at);
        let batch: Vec<Byte> = self.bytes.drain(..count).collect();
        self.heard_until = batch.last().map_or(self.heard_until, |byte| byte.end);
        let understood = batch.iter().filter(|byte| byte.line.is_like(line));
        Heard {
            at,
            bytes: understood.map(|byte| byte.value).collect(),
        }
    }

    /// A closed port loses what it had not handed over.
    pub fn discard_until(&mut self, now: Instant) {
        self.bytes.retain(|byte| byte.end > now);
    }
}
