//! Finding the rate and the parity of a line by listening at one after another.

use crate::bus::Bus;
use crate::jobs::scan::rarity;
use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use busbench_devices::Catalog;
use busbench_link::Instant;
use busbench_protocol::{Line, Parity};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// One frame could be chance.
const FRAMES_TO_BELIEVE: u32 = 2;
/// A line is listened to for a longest frame and a request, from when it first stirs; within limits.
const CHARACTERS_HEARD: usize = 280;
const SHORTEST_HEARING: Duration = Duration::from_millis(120);
const LONGEST_HEARING: Duration = Duration::from_millis(600);
/// Some drivers drop what they cannot read, so silence at one line says little of the next.
const WAIT_ON_SILENT_BUS: Duration = Duration::from_millis(1200);
/// For the next poll of a master that has been heard.
const WAIT_FOR_NEXT_POLL: Duration = Duration::from_secs(6);
const SILENT_AFTER: Duration = Duration::from_secs(10);
const ROUNDS_TO_GIVE_UP: u32 = 2;
/// Each round listens twice as long as the last, up to so many doublings.
const MOST_DOUBLINGS: u32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LineSearch {
    Trying,
    /// Nothing at all has been heard for a while.
    Silent,
    /// There is traffic, and no line makes frames of it.
    Undecodable,
}

pub(super) enum Step {
    Stay,
    Try(Line),
    Found(Line),
}

pub(super) struct Seeker {
    /// The likeliest first.
    lines: Vec<Line>,
    index: usize,
    rounds: u32,
    tried_from: Instant,
    stirred_at: Option<Instant>,
    began: Instant,
    last_heard: Option<Instant>,
    is_silent: bool,
    /// A line that gave frames among much garbage, and its share of frames in percent. It is taken
    /// unless another parity does better.
    fallback: Option<(Line, u32)>,
}

impl Seeker {
    pub fn new(catalog: &Catalog, now: Instant) -> Self {
        let bauds: BTreeSet<u32> = catalog.all().flat_map(|own| own.bauds()).collect();
        let with_parities = |baud| {
            Parity::ALL.map(|parity| Line {
                parity,
                ..Line::new(baud)
            })
        };
        let mut lines: Vec<Line> = bauds.into_iter().flat_map(with_parities).collect();
        lines.sort_by_key(|&line| rarity(line));
        Self {
            lines,
            index: 0,
            rounds: 0,
            tried_from: now,
            stirred_at: None,
            began: now,
            last_heard: None,
            is_silent: false,
            fallback: None,
        }
    }

    pub fn line(&self) -> Line {
        self.lines[self.index]
    }

    pub fn state(&self) -> LineSearch {
        if self.is_silent {
            LineSearch::Silent
        } else if self.rounds >= ROUNDS_TO_GIVE_UP {
            LineSearch::Undecodable
        } else {
            LineSearch::Trying
        }
    }

    pub fn step(&mut self, bus: &Bus, now: Instant) -> Step {
        let (line, was_heard) = (self.line(), self.last_heard.is_some());
        if bus.heard_at() > self.tried_from && bus.is_open_at(line) {
            self.stirred_at.get_or_insert(bus.heard_at());
            self.last_heard = Some(bus.heard_at());
        }
        self.is_silent = now - self.last_heard.unwrap_or(self.began) > SILENT_AFTER;
        if !was_heard && self.last_heard.is_some() && self.index > 0 {
            // The lines before this were tried while nobody spoke.
            self.lines[..=self.index].rotate_right(1);
            self.index = 0;
        }
        let (frames, garbled) = (
            bus.overheard.borrow().frames,
            bus.overheard.borrow().garbled,
        );
        let hearing = line
            .time_of(CHARACTERS_HEARD)
            .clamp(SHORTEST_HEARING, LONGEST_HEARING)
            * (1 << self.rounds.min(MOST_DOUBLINGS));
        let until = match self.stirred_at {
            Some(at) if (1..FRAMES_TO_BELIEVE).contains(&frames) => at + WAIT_FOR_NEXT_POLL,
            Some(at) => at + hearing,
            None if !bus.is_open_at(line) => {
                self.tried_from + SHORTEST_HEARING + 2 * bus.reopening_time()
            }
            None if was_heard && !self.is_silent => self.tried_from + WAIT_FOR_NEXT_POLL,
            None => self.tried_from + WAIT_ON_SILENT_BUS,
        };
        if now < until {
            return Step::Stay;
        }
        if frames >= FRAMES_TO_BELIEVE {
            // It may have been joined in the middle of a frame.
            let percent = 100 * frames / (frames + garbled.saturating_sub(1));
            if percent == 100 {
                return Step::Found(line);
            }
            if self.fallback.is_none_or(|(_, best)| percent > best) {
                self.fallback = Some((line, percent));
                self.lines[self.index + 1..].sort_by_key(|other| other.baud != line.baud);
            }
        }
        self.go_on(now)
    }

    fn go_on(&mut self, now: Instant) -> Step {
        self.index = (self.index + 1) % self.lines.len();
        if let Some((best, _)) = self
            .fallback
            .filter(|(best, _)| self.index == 0 || best.baud != self.line().baud)
        {
            return Step::Found(best);
        }
        if self.index == 0 && self.last_heard.is_some() {
            self.rounds += 1;
        }
        (self.tried_from, self.stirred_at) = (now, None);
        Step::Try(self.line())
    }
}
