//! The requests that wait for the ledger to clear. Each keeps later ones from blocking it anew.

use super::ledger::are_confusable;
use super::{Ask, Priority};
use alloc::vec::Vec;
use busbench_protocol::{Query, Station};
use core::cell::{Cell, RefCell};

#[derive(Default)]
pub(super) struct Blocked {
    waiting: RefCell<Vec<(Rank, Station, Query)>>,
    tickets: Cell<u64>,
}

/// Commands go before background work, and otherwise the first to come goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    is_background: bool,
    ticket: u64,
}

/// One request's place, until it is dropped.
pub(super) struct Place<'a> {
    blocked: &'a Blocked,
    rank: Rank,
}

impl Blocked {
    pub fn place_for(&self, ask: &Ask<'_>) -> Place<'_> {
        let rank = Rank {
            is_background: ask.priority < Priority::Command,
            ticket: self.tickets.replace(self.tickets.get() + 1),
        };
        Place {
            blocked: self,
            rank,
        }
    }
}

impl Place<'_> {
    /// From now on, requests that rank after `ask` and could block it wait too.
    pub fn reserve(&self, ask: &Ask<'_>) {
        let mut waiting = self.blocked.waiting.borrow_mut();
        if waiting.iter().all(|(rank, ..)| *rank != self.rank) {
            waiting.extend(
                ask.queries()
                    .map(|own| (self.rank, ask.station, own.clone())),
            );
        }
    }

    /// Whether `ask` could block a request that ranks before it.
    pub fn is_in_the_way(&self, ask: &Ask<'_>) -> bool {
        let waiting = self.blocked.waiting.borrow();
        let mut ahead = waiting.iter().filter(|(rank, ..)| *rank < self.rank);
        ahead.any(|(_, station, query)| {
            ask.queries()
                .any(|own| are_confusable(ask.station, own, *station, query))
        })
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let mut waiting = self.blocked.waiting.borrow_mut();
        waiting.retain(|(rank, ..)| *rank != self.rank);
    }
}
