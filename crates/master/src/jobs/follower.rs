//! Keeps the listed modules in step with what is stored, whichever tab has changed it.

use super::patterns::Patterns;
use crate::module::Roster;
use alloc::rc::Rc;
use core::time::Duration;

const CHECK_EVERY: Duration = Duration::from_millis(250);

pub(crate) struct Follower {
    roster: Rc<Roster>,
    patterns: Rc<Patterns>,
}

impl Follower {
    pub fn new(roster: Rc<Roster>, patterns: Rc<Patterns>) -> Self {
        Self { roster, patterns }
    }

    /// Takes in other tabs' changes, and has the modules follow them.
    pub async fn catch_up(&self) {
        self.roster.connection.environment.catch_up().await;
        self.follow();
        if self.roster.is_behind_storage() {
            // A module that is saving its memo can follow only afterwards.
            for module in self.roster.all() {
                module.await_memo().await;
            }
            self.follow();
        }
    }

    /// A pattern ends if its levels may now mean something else.
    pub fn follow(&self) {
        for id in self.roster.follow_storage() {
            self.patterns.stop_on(id);
        }
    }

    /// Gives how long to rest.
    pub async fn round(&self) -> Duration {
        self.catch_up().await;
        CHECK_EVERY
    }
}
