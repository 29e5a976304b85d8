//! What comes of a visit.

use crate::judge::Fault;
use busbench_link::Instant;
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

pub struct Outcome {
    pub fault: Option<Fault>,
    /// What was done and what came of it, each with its time.
    pub(super) story: Vec<(Instant, String)>,
    pub tally: Tally,
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, line) in &self.story {
            writeln!(
                out,
                "{:8.3} {line}",
                (*at - Instant::default()).as_secs_f64()
            )?;
        }
        match &self.fault {
            Some(fault) => write!(out, "{:8.3} {fault}", self.tally.time.as_secs_f64()),
            None => write!(out, "No promise was broken."),
        }
    }
}

/// How much was tried. An engine that refused everything would keep every promise.
#[derive(Default)]
pub struct Tally {
    /// How often each call succeeded, and how often it was made.
    pub calls: BTreeMap<&'static str, (u64, u64)>,
    pub frames: u64,
    /// On the virtual clock.
    pub time: Duration,
}

impl Tally {
    pub(super) fn count(&mut self, call: &'static str, is_done: bool) {
        let (done, made) = self.calls.entry(call).or_default();
        *done += u64::from(is_done);
        *made += 1;
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (call, (more_done, more_made)) in &other.calls {
            let (done, made) = self.calls.entry(call).or_default();
            *done += more_done;
            *made += more_made;
        }
        self.frames += other.frames;
        self.time += other.time;
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Calls that succeeded:")?;
        for (call, (done, made)) in &self.calls {
            write!(out, " {call} {done}/{made};")?;
        }
        let hours = self.time.as_secs_f64() / 3600.0;
        write!(
            out,
            "\n{} frames were sent in {hours:.1} virtual hours.",
            self.frames
        )
    }
}
