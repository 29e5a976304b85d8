//! A queue for one resource, in which the more urgent go first.

use alloc::vec::Vec;
use busbench_link::Instant;
use core::cell::{Cell, RefCell};
use core::cmp::Reverse;
use core::future::poll_fn;
use core::task::{Poll, Waker};

/// On a bus that feeding alone would fill, another request gets the turn after this many.
const MOST_FEEDINGS_IN_A_ROW: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    Scan,
    Poll,
    /// The feeding of a module that has stopped answering it.
    FeedDead,
    /// Patterns and trends, which keep time.
    Steady,
    /// What a user or a script has just asked for.
    Command,
    /// A holder that has lent its turn, and wants it back.
    Interrupted,
    /// The feeding of a living module. From this moment on, it interrupts a wait for a slow answer.
    Feed(Reverse<Instant>),
    /// A stop, with the moment at which it was asked for. It interrupts at once.
    Urgent(Reverse<Instant>),
}

impl Priority {
    pub fn urgent(from: Instant) -> Self {
        Self::Urgent(Reverse(from))
    }

    pub fn is_stop(self) -> bool {
        matches!(self, Self::Urgent(_))
    }

    pub fn is_feeding(self) -> bool {
        matches!(self, Self::Feed(_) | Self::FeedDead)
    }
}

#[derive(Default)]
pub(crate) struct Turns {
    holder: Cell<Option<u64>>,
    waiting: RefCell<Vec<Waiter>>,
    tickets: Cell<u64>,
    feedings_in_a_row: Cell<u32>,
}

struct Waiter {
    ticket: u64,
    priority: Priority,
    waker: Option<Waker>,
}

/// Held until dropped.
pub(crate) struct Turn<'a> {
    turns: &'a Turns,
    ticket: u64,
}

impl Turns {
    pub async fn take(&self, priority: Priority) -> Turn<'_> {
        let turn = Turn {
            turns: self,
            ticket: self.tickets.replace(self.tickets.get() + 1),
        };
        self.wait(turn.ticket, priority).await;
        turn
    }

    async fn wait(&self, ticket: u64, priority: Priority) {
        match self.holder.get() {
            None => self.holder.set(Some(ticket)),
            Some(_) => self.waiting.borrow_mut().push(Waiter {
                ticket,
                priority,
                waker: None,
            }),
        }
        poll_fn(|context| {
            let mut waiting = self.waiting.borrow_mut();
            match waiting.iter_mut().find(|waiter| waiter.ticket == ticket) {
                Some(waiter) => {
                    waiter.waker = Some(context.waker().clone());
                    Poll::Pending
                }
                None => Poll::Ready(()),
            }
        })
        .await;
    }

    /// Gives the turn to the most urgent waiter. With `is_fair`, feedings let another go now and then.
    fn hand_over(&self, is_fair: bool) {
        let mut waiting = self.waiting.borrow_mut();
        let best_up_to = |limit: Priority| {
            // Of equals, `max_by_key` gives the last, so look from the back for the earliest.
            (0..waiting.len())
                .rev()
                .filter(|&index| waiting[index].priority <= limit)
                .max_by_key(|&index| waiting[index].priority)
        };
        let mut next = best_up_to(Priority::urgent(Instant::default()));
        let is_feeding =
            next.is_some_and(|index| matches!(waiting[index].priority, Priority::Feed(_)));
        let passed_over = best_up_to(Priority::Interrupted).filter(|_| is_feeding);
        if passed_over.is_none() {
            self.feedings_in_a_row.set(0);
        } else if is_fair && self.feedings_in_a_row.get() >= MOST_FEEDINGS_IN_A_ROW {
            self.feedings_in_a_row.set(0);
            next = passed_over;
        } else {
            self.feedings_in_a_row.set(self.feedings_in_a_row.get() + 1);
        }
        let next = next.map(|index| waiting.remove(index));
        self.holder.set(next.as_ref().map(|next| next.ticket));
        if let Some(waker) = next.and_then(|next| next.waker) {
            waker.wake();
        }
    }

    pub fn is_free(&self) -> bool {
        self.holder.get().is_none()
    }

    pub fn best_waiting(&self) -> Option<Priority> {
        self.waiting
            .borrow()
            .iter()
            .map(|waiter| waiter.priority)
            .max()
    }
}

impl Turn<'_> {
    /// Lets the stops and feedings that are waiting go first. No new command or poll comes between.
    pub async fn lend(&self) {
        if self.turns.best_waiting() >= Some(Priority::Interrupted) {
            self.turns.hand_over(false);
            self.turns.wait(self.ticket, Priority::Interrupted).await;
        }
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let turns = self.turns;
        turns
            .waiting
            .borrow_mut()
            .retain(|waiter| waiter.ticket != self.ticket);
        if turns.holder.get() == Some(self.ticket) {
            turns.hand_over(true);
        }
    }
}
