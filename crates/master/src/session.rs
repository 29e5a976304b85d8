use crate::bus::{Bus, Priority};
use crate::control::Control;
use crate::module::{Memo, Module};
use crate::pattern::Running;
use crate::procedure::Desk;
use crate::scan::Scanner;
use crate::{
    Counters, Diagnosis, Engine, Guide, Labels, LinkState, ModuleId, ModuleView, Pattern, Result,
    ScanView,
};
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Access, Role, Values};
use busbench_link::{Instant, Link, Medium, Task};
use busbench_protocol::{Line, Station};
use busbench_text::{Text, text};
use core::cell::{Cell, RefCell};
use core::time::Duration;
use serde::{Deserialize, Serialize};

/// The port opens at the factory setting of most models. Network links keep it as a placeholder.
pub(crate) const FIRST_LINE: Line = Line::new(115_200);
/// How long to listen for another master before the first request.
const FIRST_LISTEN: Duration = Duration::from_millis(300);
const NOTICES_KEPT: usize = 8;
pub(crate) const TICK: Duration = Duration::from_millis(20);

/// One connection to one bus.
pub struct Session {
    pub(crate) engine: Rc<Engine>,
    pub(crate) bus: Bus,
    pub(crate) control: Control,
    pub(crate) modules: RefCell<Vec<Rc<Module>>>,
    pub(crate) scanner: Scanner,
    pub(crate) desk: Desk,
    pub(crate) patterns: RefCell<Vec<Rc<Running>>>,
    /// The module on screen.
    pub(crate) watched: Cell<Option<ModuleId>>,
    pub(crate) poll_period: Cell<Option<Duration>>,
    notices: RefCell<Vec<(u64, Text)>>,
}

/// Everything that the page draws, but for the modules' values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionView {
    pub medium: Medium,
    pub link: LinkState,
    pub in_control: bool,
    pub modules: Vec<ModuleView>,
    pub scan: Option<ScanView>,
    pub counters: Counters,
    pub diagnoses: Vec<Diagnosis>,
    /// How often the module on screen is being read.
    pub polls_per_second: Option<f64>,
    pub patterns: Vec<Pattern>,
    pub guide: Option<Guide>,
    /// What happened with nobody waiting for it, each under a rising number.
    pub notices: Vec<(u64, Text)>,
}

impl Session {
    /// Opens `link`, read-only. [`Self::run`] must be polled for as long as the session is used.
    pub async fn connect(engine: Rc<Engine>, link: Rc<dyn Link>) -> Result<Rc<Self>> {
        let bus = Bus::open(
            link,
            engine.clock.clone(),
            engine.timing.clone(),
            FIRST_LINE,
        )
        .await?;
        let session = Self {
            engine,
            bus,
            control: Control::default(),
            modules: RefCell::default(),
            scanner: Scanner::default(),
            desk: Desk::default(),
            patterns: RefCell::default(),
            watched: Cell::default(),
            poll_period: Cell::default(),
            notices: RefCell::default(),
        };
        let until = session.now() + FIRST_LISTEN;
        while !session.bus.medium().is_network() && session.now() < until {
            session.sleep(TICK).await;
            session.bus.tend().await;
        }
        Ok(Rc::new(session))
    }

    /// The background work. It ends after [`Self::disconnect`].
    pub async fn run(&self) {
        futures_util::future::join_all([
            self.repeat(|session| Box::pin(session.tend_link())),
            self.repeat(|session| Box::pin(session.feed_watchdogs())),
            self.repeat(|session| Box::pin(session.poll_next())),
            self.repeat(|session| Box::pin(session.load_next())),
            self.repeat(|session| Box::pin(session.step_patterns())),
            self.repeat(|session| Box::pin(session.sample_trend())),
        ])
        .await;
    }

    /// Each round of `work` says how long to rest before the next, so none is ever made up for.
    async fn repeat(&self, work: for<'a> fn(&'a Self) -> Task<'a, Duration>) {
        while *self.bus.state.borrow() != LinkState::Closed {
            let rest = work(self).await;
            self.sleep(rest).await;
        }
    }

    pub async fn disconnect(&self) {
        self.stop_scan().await;
        self.set_control(false).await.ok();
        self.engine.trend.borrow_mut().is_recording = false;
        self.bus.close().await;
        self.modules.take();
    }

    /// Stops transmitting and decodes what others send at `line`. `None` ends that.
    pub async fn listen(&self, line: Option<Line>) -> Result<()> {
        if !matches!(*self.bus.state.borrow(), LinkState::Listening(_)) {
            self.bus.check_open()?;
        }
        self.stop_scan().await;
        self.set_control(false).await?;
        let _turn = self.bus.turns.take(Priority::Command).await;
        self.bus.state.replace_with(|state| match state {
            LinkState::Closed => LinkState::Closed,
            _ => line.map_or(LinkState::Open, LinkState::Listening),
        });
        Ok(())
    }

    /// Says which module is on screen, and so is polled first.
    pub fn watch(&self, id: Option<ModuleId>) {
        if self.watched.replace(id) != id {
            self.poll_period.set(None);
        }
    }

    pub fn forget(&self, id: ModuleId) {
        let Ok(module) = self.module(id) else { return };
        module.is_forgotten.set(true);
        self.bus.health.borrow_mut().forget(module.station.get());
        self.modules.borrow_mut().retain(|module| module.id != id);
    }

    pub async fn set_labels(&self, id: ModuleId, labels: Labels) -> Result<()> {
        let module = self.module(id)?;
        module.labels.replace(labels);
        self.remember(&module).await;
        Ok(())
    }

    pub fn modules(&self) -> Vec<ModuleView> {
        let mut views: Vec<ModuleView> = self
            .modules
            .borrow()
            .iter()
            .map(|module| self.module_view(module))
            .collect();
        views.sort_by_key(|view| view.station);
        views
    }

    /// A module's last known values, and a number that changes when they do.
    pub fn values(&self, id: ModuleId, unless_revision: Option<u32>) -> Option<(u32, Values)> {
        let module = self
            .module(id)
            .ok()
            .filter(|module| Some(module.revision.get()) != unless_revision)?;
        Some((module.revision.get(), module.values().clone()))
    }

    pub fn view(&self) -> SessionView {
        SessionView {
            medium: self.bus.medium(),
            link: self.bus.state.borrow().clone(),
            in_control: self.is_in_control(),
            modules: self.modules(),
            scan: self.scan_view(),
            counters: self.bus.health.borrow().counters,
            diagnoses: self.diagnose(),
            polls_per_second: self
                .poll_period
                .get()
                .map(|period| libm::round(10.0 / period.as_secs_f64().max(1e-3)) / 10.0),
            patterns: self
                .patterns
                .borrow()
                .iter()
                .map(|running| running.pattern.clone())
                .collect(),
            guide: self.guide(),
            notices: self.notices.borrow().clone(),
        }
    }

    pub(crate) fn module_view(&self, module: &Module) -> ModuleView {
        let description = module.description.as_deref();
        let mut faults = description
            .iter()
            .flat_map(|description| description.with_role(Role::Fault));
        ModuleView {
            id: module.id,
            description: module.model().map(String::from),
            model: description
                .filter(|description| description.named_by.is_none())
                .map(|description| description.model.clone()),
            title: module.title(),
            station: module.station.get(),
            serial: module.serial,
            labels: module.labels.borrow().clone(),
            is_stale: module.failures.get() > 0 || self.bus.check_open().is_err(),
            has_fault: faults.any(|fault| module.values().get(&fault.key).is_on()),
            unsaved: module
                .unsaved
                .borrow()
                .iter()
                .map(|(key, _)| key.into())
                .collect(),
            stale_keys: module.stale_keys.borrow().iter().cloned().collect(),
            is_loaded: module.loaded_at.get().is_some(),
            latency_ms: self
                .bus
                .health
                .borrow()
                .latency(module.station.get())
                .map(|latency| latency.as_millis() as u32),
        }
    }

    pub(crate) fn module(&self, id: ModuleId) -> Result<Rc<Module>> {
        if *self.bus.state.borrow() == LinkState::Closed {
            self.bus.check_open()?;
        }
        Ok(self
            .modules
            .borrow()
            .iter()
            .find(|module| module.id == id)
            .cloned()
            .ok_or_else(|| text!("module.no-such"))?)
    }

    pub(crate) fn module_at(&self, station: Station) -> Option<Rc<Module>> {
        self.modules
            .borrow()
            .iter()
            .find(|module| module.station.get().is_like(station))
            .cloned()
    }

    pub(crate) fn all_modules(&self) -> Vec<Rc<Module>> {
        self.modules.borrow().clone()
    }

    /// Keeps what is stored about simulated modules apart from what is stored about real ones.
    pub(crate) fn scope(&self) -> &'static str {
        if self.is_simulated() {
            "simulator"
        } else {
            "bus"
        }
    }

    pub(crate) fn is_simulated(&self) -> bool {
        self.bus.medium() == Medium::Simulator
    }

    /// On a network the line settings are the gateway's business.
    pub(crate) fn reachable(&self, station: Station) -> Station {
        if self.bus.medium().is_network() {
            Station {
                line: FIRST_LINE,
                ..station
            }
        } else {
            station
        }
    }

    pub(crate) async fn remember(&self, module: &Module) {
        let stated = module
            .description
            .iter()
            .flat_map(|description| description.params())
            .filter(|param| param.access == Access::Stated);
        let stated = stated
            .map(|param| (&param.key, module.value(&param.key)))
            .filter(|(_, value)| *value != Default::default());
        let memo = Memo {
            stated: stated.collect(),
            labels: module.labels.borrow().clone(),
        };
        self.engine
            .storage
            .keep(&module.memo_key(self.scope()), &memo)
            .await;
    }

    pub(crate) fn notify(&self, text: Text) {
        let mut notices = self.notices.borrow_mut();
        if notices.len() == NOTICES_KEPT {
            notices.remove(0);
        }
        notices.push((self.next_number(), text));
    }

    pub(crate) fn next_number(&self) -> u64 {
        self.engine.counter.set(self.engine.counter.get() + 1);
        self.engine.counter.get()
    }

    pub(crate) fn now(&self) -> Instant {
        self.engine.clock.now()
    }

    pub(crate) fn sleep(&self, duration: Duration) -> Task<'_, ()> {
        self.engine.clock.sleep(duration)
    }

    async fn tend_link(&self) -> Duration {
        self.bus.tend().await;
        if !matches!(*self.bus.state.borrow(), LinkState::Lost(_)) {
            return TICK;
        }
        self.modules
            .borrow()
            .iter()
            .for_each(|module| module.is_suspect.set(true));
        Duration::from_millis(400)
    }
}
