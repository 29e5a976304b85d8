use crate::bus::Timing;
use crate::storage::Storage;
use alloc::rc::Rc;
use busbench_devices::Catalog;
use busbench_link::Clock;
use core::cell::{Cell, RefCell};

/// What every connection is given, and what outlives each.
pub(crate) struct Environment {
    pub clock: Rc<dyn Clock>,
    pub storage: Storage,
    pub timing: Rc<Cell<Timing>>,
    pub catalog: RefCell<Catalog>,
    counter: Cell<u64>,
}

impl Environment {
    pub fn new(clock: Rc<dyn Clock>, storage: Storage, timing: Timing, catalog: Catalog) -> Self {
        Self {
            clock,
            storage,
            timing: Rc::new(Cell::new(timing)),
            catalog: RefCell::new(catalog),
            counter: Cell::default(),
        }
    }

    /// Rises across connections, so that an old id never names a new module or question.
    pub fn next_number(&self) -> u64 {
        self.counter.set(self.counter.get() + 1);
        self.counter.get()
    }
}
