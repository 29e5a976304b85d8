use crate::bus::Bus;
use crate::control::Control;
use crate::environment::Environment;
use crate::error::Result;
use crate::storage::Storage;
use alloc::rc::Rc;
use alloc::vec::Vec;
use busbench_devices::Catalog;
use busbench_link::{Instant, Link, Medium, Task};
use busbench_protocol::{Line, Station};
use busbench_text::Text;
use core::cell::{Ref, RefCell};
use core::time::Duration;

/// The port opens at the factory setting of most models. Network links keep it as a placeholder.
pub(crate) const FIRST_LINE: Line = Line::new(115_200);
/// The scope of what is stored about simulated modules.
pub(crate) const SIMULATOR_SCOPE: &str = "simulator";
const NOTICES_KEPT: usize = 8;

/// One open bus, and the right to write to it. It knows nothing of modules.
pub(crate) struct Connection {
    pub environment: Rc<Environment>,
    pub bus: Rc<Bus>,
    pub control: Control,
    notices: RefCell<Vec<(u64, Text)>>,
}

impl Connection {
    pub async fn open(environment: Rc<Environment>, link: Rc<dyn Link>) -> Result<Self> {
        let clock = environment.clock.clone();
        let bus =
            Rc::new(Bus::open(link, clock.clone(), environment.timing.clone(), FIRST_LINE).await?);
        Ok(Self {
            environment,
            control: Control::new(bus.clone(), clock),
            bus,
            notices: RefCell::default(),
        })
    }

    pub fn now(&self) -> Instant {
        self.environment.clock.now()
    }

    pub fn unix_ms(&self) -> u64 {
        self.environment.clock.unix_ms()
    }

    pub fn sleep(&self, duration: Duration) -> Task<'_, ()> {
        self.environment.clock.sleep(duration)
    }

    pub fn storage(&self) -> &Storage {
        &self.environment.storage
    }

    /// Never hold this across an `await`.
    pub fn catalog(&self) -> Ref<'_, Catalog> {
        self.environment.catalog.borrow()
    }

    pub fn is_simulated(&self) -> bool {
        self.bus.medium() == Medium::Simulator
    }

    pub fn is_network(&self) -> bool {
        self.bus.medium().is_network()
    }

    /// Keeps what is stored about simulated modules apart from what is stored about real ones.
    pub fn scope(&self) -> &'static str {
        if self.is_simulated() {
            SIMULATOR_SCOPE
        } else {
            "bus"
        }
    }

    /// On a network the line settings are the gateway's business.
    pub fn reachable(&self, station: Station) -> Station {
        if self.is_network() {
            Station {
                line: FIRST_LINE,
                ..station
            }
        } else {
            station
        }
    }

    /// Tells the user of something that nobody was waiting for.
    pub fn notify(&self, text: Text) {
        let mut notices = self.notices.borrow_mut();
        if notices.len() == NOTICES_KEPT {
            notices.remove(0);
        }
        notices.push((self.environment.next_number(), text));
    }

    /// The latest, each under a rising number.
    pub fn notices(&self) -> Vec<(u64, Text)> {
        self.notices.borrow().clone()
    }
}
