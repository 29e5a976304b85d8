//! What the failed tries of modules that otherwise answer say about the line. Tries are oldest first.

use super::PATTERN;
use crate::bus::{Outcome, Try};
use alloc::vec::Vec;
use busbench_link::Instant;
use core::time::Duration;

/// The gaps that may be offered as a cure.
const GAPS_MS: [u32; 4] = [10, 20, 50, 100];
/// A kind of mishap has ceased after this many good tries, which a bad line seldom allows.
const TRIES_TO_CEASE: usize = 80;
/// Until a silence is this old, its answer may yet come.
const MAY_BE_LATE: Duration = Duration::from_millis(1200);
/// Short rests are to blame when this many in a row were in vain.
const CROWDED_IN_VAIN: usize = 5;

pub(super) enum Silences {
    /// Too few to tell anything by.
    Few,
    AfterShortRests {
        cure_ms: u32,
    },
    AtRandom,
}

pub(super) fn is_noisy(tries: &[Try]) -> bool {
    count_if_current(tries, Outcome::Garbled) >= PATTERN
}

pub(super) fn silences(tries: &[Try], now: Instant) -> Silences {
    let mut unexplained = tries.to_vec();
    unexplained.retain(|attempt| now - attempt.at > MAY_BE_LATE);
    if let Some((cure_ms, spell)) = GAPS_MS
        .into_iter()
        .find_map(|gap_ms| Some((gap_ms, crowded_spell(tries, gap_ms)?)))
    {
        if spell.is_current {
            return Silences::AfterShortRests { cure_ms };
        }
        unexplained
            .retain(|attempt| attempt.at > spell.end || attempt.rest.as_millis() >= cure_ms.into());
    }
    // Until there are enough to judge, a run of silences may be the start of such a spell.
    let mut silent = unexplained.iter().filter(|attempt| is_silent(attempt));
    let may_need_rest = silent.nth_back(PATTERN - 1).is_some_and(|third_last| {
        let later = || {
            unexplained
                .iter()
                .filter(|attempt| attempt.at >= third_last.at)
        };
        let shortest_answered = later()
            .filter(|attempt| !is_silent(attempt))
            .map(|attempt| attempt.rest)
            .min();
        later()
            .filter(|attempt| is_silent(attempt))
            .all(|attempt| Some(attempt.rest) < shortest_answered)
    });
    if !may_need_rest && count_if_current(&unexplained, Outcome::Silent) >= PATTERN {
        Silences::AtRandom
    } else {
        Silences::Few
    }
}

/// A time in which every request after a short rest went unanswered.
struct Spell {
    end: Instant,
    /// Few such requests have been answered since.
    is_current: bool,
}

/// The latest, among rests below `gap_ms`. Some of those may be long enough already.
fn crowded_spell(tries: &[Try], gap_ms: u32) -> Option<Spell> {
    let gap = Duration::from_millis(gap_ms.into());
    let mut rests_in_vain: Vec<Duration> = tries
        .iter()
        .filter(|attempt| is_silent(attempt) && attempt.rest < gap)
        .map(|attempt| attempt.rest)
        .collect();
    rests_in_vain.sort_unstable();
    let usual_rest = *rests_in_vain.get(rests_in_vain.len() * 3 / 4)?;
    let crowded: Vec<&Try> = tries
        .iter()
        .filter(|attempt| attempt.rest <= usual_rest)
        .collect();
    let start = crowded
        .windows(CROWDED_IN_VAIN)
        .rposition(|run| run.iter().all(|attempt| is_silent(attempt)))?;
    Some(Spell {
        end: crowded[start + CROWDED_IN_VAIN - 1].at,

        is_current: crowded[start..]
            .iter()
            .filter(|attempt| !is_silent(attempt))
            .count()
            < CROWDED_IN_VAIN,
    })
}

fn is_silent(attempt: &Try) -> bool {
    attempt.outcome == Outcome::Silent
}

/// How many tries ended so, since the last long run in which none did.
fn count_if_current(tries: &[Try], outcome: Outcome) -> usize {
    let is_clean = |run: &[Try]| run.iter().all(|attempt| attempt.outcome != outcome);
    let start = tries
        .windows(TRIES_TO_CEASE)
        .rposition(is_clean)
        .unwrap_or(0);
    tries[start..]
        .iter()
        .filter(|attempt| attempt.outcome == outcome)
        .count()
}
