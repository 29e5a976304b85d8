//! Following a bus that another master runs, without sending anything.

mod capture;
mod line_search;
mod report;

pub use capture::Capture;
pub use line_search::LineSearch;
pub use report::{Hearing, OverheardDevice};

use super::explore::Word;
use crate::bus::{Conversation, LinkState, Overheard, TICK};
use crate::connection::FIRST_LINE;
use crate::error::{Code, Result};
use crate::module::{Naming, Roster};
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_protocol::{Line, Protocol, Station};
use busbench_text::text;
use core::cell::{Cell, RefCell};
use core::time::Duration;
use line_search::{Seeker, Step};

const REFRESH_EVERY: Duration = Duration::from_millis(200);

pub(crate) struct Listener {
    roster: Rc<Roster>,
    /// While the line is not known.
    seeker: RefCell<Option<Seeker>>,
    /// The line of what has been overheard.
    line: Cell<Line>,
    /// The devices that only listening has listed, each with how much had been heard of it then.
    listed: RefCell<BTreeMap<Station, usize>>,
}

impl Listener {
    pub fn new(roster: Rc<Roster>) -> Self {
        Self {
            roster,
            seeker: RefCell::default(),
            line: Cell::new(FIRST_LINE),
            listed: RefCell::default(),
        }
    }

    /// Without a `line` it is searched for. If that fails, the search and the listening go on.
    pub async fn start(&self, line: Option<Line>) -> Result<Line> {
        let connection = &self.roster.connection;
        self.forget_overheard();
        // Behind a gateway, the line is its business.
        let known = if connection.is_network() {
            Some(FIRST_LINE)
        } else {
            line
        };
        let seeker = known
            .is_none()
            .then(|| Seeker::new(&connection.catalog(), connection.now()));
        self.tune(
            known
                .or(seeker.as_ref().map(Seeker::line))
                .unwrap_or(FIRST_LINE),
        )
        .await;
        self.seeker.replace(seeker);
        for module in self.roster.all() {
            module.overhear(&Conversation::default());
        }
        loop {
            match (connection.bus.state(), self.search()) {
                (LinkState::Listening(line), None) => return Ok(line),
                (LinkState::Listening(_), Some(LineSearch::Trying)) => connection.sleep(TICK).await,
                (_, Some(LineSearch::Silent)) => {
                    return Err(Code::Timeout.because(text!("listen.silent")));
                }
                (_, Some(LineSearch::Undecodable)) => {
                    return Err(Code::Garbled.because(text!("listen.undecodable")));
                }
                _ => return Err(Code::Disconnected.because(text!("listen.ended"))),
            }
        }
    }

    /// What was only overheard leaves the list, or polling it would disturb its master.
    pub async fn stop(&self) {
        if !self.roster.connection.bus.is_listening() {
            return;
        }
        self.seeker.take();
        self.forget_overheard();
        for module in self.roster.all() {
            module.suspect();
            module.distrust_settings();
        }
        self.roster.connection.bus.listen(None).await;
    }

    pub fn search(&self) -> Option<LineSearch> {
        self.seeker.borrow().as_ref().map(Seeker::state)
    }

    /// Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let connection = &self.roster.connection;
        if !connection.bus.is_listening() {
            return REFRESH_EVERY;
        }
        let step = self
            .seeker
            .borrow_mut()
            .as_mut()
            .map(|seeker| seeker.step(&connection.bus, connection.now()));
        match step {
            None => {
                self.follow_devices().await;
                return REFRESH_EVERY;
            }
            Some(Step::Stay) => {}
            Some(Step::Try(line)) => self.retune(line).await,
            Some(Step::Found(line)) => {
                if line != self.line.get() {
                    self.retune(line).await;
                }
                self.seeker.take();
            }
        }
        TICK
    }

    /// `None` unless something has been overheard, or is being listened for.
    pub fn hearing(&self) -> Option<Hearing> {
        let bus = &self.roster.connection.bus;
        let overheard = bus.overheard.borrow();
        (bus.is_listening() || overheard.frames > 0)
            .then(|| Hearing::of(&overheard, self.line.get()))
    }

    pub fn words(&self, address: u8) -> Vec<Word> {
        report::words(&self.roster.connection.bus.overheard.borrow(), address)
    }

    async fn tune(&self, line: Line) {
        let bus = &self.roster.connection.bus;
        bus.listen(Some(line)).await;
        self.line.set(line);
        bus.tend().await;
        bus.overheard.replace(Overheard::default());
    }

    /// Listening that has just been ended must not begin again.
    async fn retune(&self, line: Line) {
        if self.seeker.borrow().is_some() {
            self.tune(line).await;
        }
    }

    fn forget_overheard(&self) {
        for station in self.listed.take().into_keys() {
            if let Some(module) = self.roster.at(station) {
                self.roster.forget(module.id);
            }
        }
    }

    async fn follow_devices(&self) {
        let bus = &self.roster.connection.bus;
        let mut newcomers = Vec::new();
        for (&(protocol, address), conversation) in &bus.overheard.borrow().devices {
            let station = station_of(protocol, address, conversation, self.line.get());
            let heard = conversation
                .topics
                .values()
                .filter(|topic| topic.content.is_some())
                .count();
            let listed = self.roster.at(station);
            let heard_then = self.listed.borrow().get(&station).copied();
            let is_new = listed.is_none() && heard_then.is_none() && conversation.answers > 0;
            let is_unnamed = listed.is_some_and(|module| {
                module.description.is_none() || module.naming.get() != Naming::Recognised
            });
            if is_new || is_unnamed && heard_then.is_some_and(|then| then < heard) {
                self.listed.borrow_mut().insert(station, heard);
                self.roster.identifier().list_overheard(station);
                newcomers.push(station);
            }
            if let Some(module) = self.roster.at(station) {
                module.overhear(conversation);
            }
        }
        for station in newcomers {
            self.roster.remember_station(station).await;
        }
    }
}

fn station_of(protocol: Protocol, address: u8, conversation: &Conversation, line: Line) -> Station {
    Station {
        checksum: conversation.has_checksum,
        ..Station::new(protocol, address, line)
    }
}
