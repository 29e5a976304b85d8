//! A queue for one resource, in which the more urgent go first.

use alloc::vec::Vec;
use busbench_link::Instant;
use core::cell::{Cell, RefCell};
use core::future::poll_fn;
use core::task::{Poll, Waker};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Priority {
    Scan,
    Poll,
    /// Patterns and trends, which keep time.
    Steady,
    /// What a user or a script has just asked for.
    Command,
    /// A heartbeat or a stop. From this moment on, it cuts short another's wait for a slow answer.
    Urgent(core::cmp::Reverse<Instant>),
}

impl Priority {
    pub fn urgent(from: Instant) -> Self {
        Self::Urgent(core::cmp::Reverse(from))
    }
}

#[derive(Default)]
pub(crate) struct Turns {
    holder: Cell<Option<u64>>,
    waiting: RefCell<Vec<Waiter>>,
    tickets: Cell<u64>,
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
        match self.holder.get() {
            None => self.holder.set(Some(turn.ticket)),
            Some(_) => self.waiting.borrow_mut().push(Waiter {
                ticket: turn.ticket,
                priority,
                waker: None,
            }),
        }
        poll_fn(|context| {
            match self
                .waiting
                .borrow_mut()
                .iter_mut()
                .find(|waiter| waiter.ticket == turn.ticket)
            {
                Some(waiter) => {
                    waiter.waker = Some(context.waker().clone());
                    Poll::Pending
                }
                None => Poll::Ready(()),
            }
        })
        .await;
        turn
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

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut waiting = self.turns.waiting.borrow_mut();
        waiting.retain(|waiter| waiter.ticket != self.ticket);
        if self.turns.holder.get() == Some(self.ticket) {
            // Of equals, `max_by_key` gives the last, so look from the back for the earliest.
            let next = (0..waiting.len())
                .rev()
                .max_by_key(|&index| waiting[index].priority)
                .map(|index| waiting.remove(index));
            self.turns.holder.set(next.as_ref().map(|next| next.ticket));
            if let Some(waker) = next.and_then(|next| next.waker) {
                waker.wake();
            }
        }
    }
}
