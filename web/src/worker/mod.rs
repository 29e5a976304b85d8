//! The dedicated worker, which owns the port and the engine. Its timers keep time in a hidden tab.

mod clock;
mod inbox;
mod publisher;
mod serial;
mod socket;
mod store;
#[cfg(test)]
mod tests;

use crate::calls;
use crate::messages::{Event, Report, decode, encode};
use busbench_devices::Values;
use busbench_link::{Clock, Link, LinkError};
use busbench_makers::{Makers, demo};
use busbench_master::{Capture, Engine, Hearing, Result, Session, Site, Stores};
use busbench_protocol::Station;
use busbench_sim::Bus;
use busbench_text::text;
use clock::BrowserClock;
use publisher::Publisher;
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;
use wasm_bindgen::prelude::*;
use wasm_bindgen_futures::spawn_local;
use web_sys::{DedicatedWorkerGlobalScope, MessageEvent};

pub use serial::PortId;

const PUBLISH_EVERY: Duration = Duration::from_millis(80);
/// How often the engine looks for other tabs' changes, so that a page with no bus shows them too.
const CATCH_UP_EVERY: Duration = Duration::from_millis(500);

#[derive(Clone, Serialize, Deserialize)]
pub enum Source {
    /// `None` takes the first granted port.
    Serial(Option<PortId>),
    /// The modules of a site file, or else one of every model.
    Simulator(Option<Site>),
    /// A WebSocket to the companion, which leads to `tcp://host:port` or `rtu://host:port`.
    Network { url: String, target: String },
}

pub struct Host {
    pub engine: Rc<Engine>,
    clock: Rc<BrowserClock>,
    session: RefCell<Option<Rc<Session>>>,
    simulator: RefCell<Option<Rc<Bus>>>,
    /// The traffic file that was last opened.
    pub capture: RefCell<Option<Capture>>,
    /// Connecting and disconnecting take turns.
    is_switching: Cell<bool>,
    publisher: RefCell<Publisher>,
}

fn scope() -> DedicatedWorkerGlobalScope {
    js_sys::global().unchecked_into()
}

fn post(event: &Event) {
    scope()
        .post_message(&js_sys::Uint8Array::from(&encode(event)[..]))
        .expect("bytes can always be posted");
}

/// The first event that this posts tells the page that calls may begin.
#[wasm_bindgen(js_name = startWorker)]
pub async fn start_worker() {
    std::panic::set_hook(Box::new(|panic| {
        post(&Event::Report(Report::Panic(panic.to_string())))
    }));
    let host = Rc::new(Host::new(store::DATABASE).await);
    let callee = host.clone();
    let on_message = Closure::<dyn Fn(MessageEvent)>::new(move |message: MessageEvent| {
        let (id, name, arguments): (u32, String, Vec<u8>) =
            decode(&js_sys::Uint8Array::new(&message.data()).to_vec());
        let host = callee.clone();
        spawn_local(async move {
            let result = calls::serve(&host, &name, &arguments).await;
            // The page should show a call's effect by the time that it resolves. Reads come in
            // floods, and are shown soon enough by the timer.
            if name != "read" {
                host.publish();
            }
            post(&Event::Reply(id, result));
        });
    });
    scope().set_onmessage(Some(on_message.into_js_value().unchecked_ref()));
    spawn_local(host.clone().follow_other_tabs());
    loop {
        host.publish();
        host.clock.sleep(PUBLISH_EVERY).await;
    }
}

impl Host {
    async fn new(database: &'static str) -> Self {
        let clock = Rc::new(BrowserClock::new());
        let stores = Stores {
            items: Rc::new(store::IndexedStore::new(database)),
            trends: Rc::new(store::IndexedStore::new(&format!("{database}-trends"))),
        };
        Self {
            engine: Makers::built_in().start_engine(clock.clone(), stores).await,
            clock,
            session: RefCell::default(),
            simulator: RefCell::default(),
            capture: RefCell::default(),
            is_switching: Cell::default(),
            publisher: RefCell::default(),
        }
    }

    async fn follow_other_tabs(self: Rc<Self>) {
        loop {
            self.clock.sleep(CATCH_UP_EVERY).await;
            self.engine.catch_up().await;
        }
    }

    pub fn session(&self) -> Result<Rc<Session>> {
        self.session
            .borrow()
            .clone()
            .ok_or_else(|| busbench_master::Code::Disconnected.because(text!("link.closed")))
    }

    pub fn open_capture(&self, bytes: &[u8]) -> Result<Hearing> {
        let capture = Capture::of_file(bytes)?;
        Ok(self.capture.borrow_mut().insert(capture).hearing())
    }

    pub fn captured_model(&self, station: Station) -> Option<String> {
        self.capture
            .borrow()
            .as_ref()?
            .model(station, &self.engine.catalog())
    }

    pub fn captured_values(&self, station: Station, model: &str) -> Option<Values> {
        let catalog = self.engine.catalog();
        Some(
            self.capture
                .borrow()
                .as_ref()?
                .values(station, catalog.get(model)?),
        )
    }

    pub fn simulator(&self) -> Result<Rc<Bus>> {
        Ok(self
            .simulator
            .borrow()
            .clone()
            .ok_or_else(|| text!("sim.no-module"))?)
    }

    pub async fn connect(&self, source: Source) -> Result<()> {
        self.switch(Some(source)).await
    }

    pub async fn disconnect(&self) {
        self.switch(None).await.ok();
    }

    async fn switch(&self, source: Option<Source>) -> Result<()> {
        while self.is_switching.replace(true) {
            self.clock.sleep(PUBLISH_EVERY).await;
        }
        if let Ok(old) = self.session() {
            old.disconnect().await;
            self.session.take();
            self.simulator.take();
            self.publish();
        }
        let result = match source {
            Some(source) => self.open(source).await,
            None => Ok(()),
        };
        self.is_switching.set(false);
        result
    }

    async fn open(&self, mut source: Source) -> Result<()> {
        let link: Rc<dyn Link> = match &mut source {
            Source::Serial(port) => {
                let (found, link) = serial::SerialLink::find(self.clock.clone(), *port).await?;
                *port = Some(found);
                Rc::new(link)
            }
            Source::Network { url, target } => Rc::new(socket::SocketLink::new(
                self.clock.clone(),
                url.clone(),
                target.starts_with("tcp:"),
            )),
            Source::Simulator(site) => {
                let seed = self.clock.unix_ms();
                let bus = Rc::new(Makers::built_in().simulator(self.clock.clone(), seed));
                let catalog = self.engine.catalog();
                match site {
                    None => demo::add_modules(&bus, &catalog),
                    Some(site) => {
                        for (description, saved) in site.described(&catalog) {
                            bus.add_configured(description, saved.station, &saved.settings);
                        }
                    }
                }
                self.simulator.replace(Some(bus.clone()));
                bus
            }
        };
        let session = Session::connect(self.engine.clone(), link).await?;
        self.session.replace(Some(session.clone()));
        post(&Event::Report(Report::Connected(source)));
        spawn_local(async move { session.run().await });
        Ok(())
    }

    fn publish(&self) {
        let session = self.session.borrow();
        let reports = self
            .publisher
            .borrow_mut()
            .changes(&self.engine, session.as_deref());
        for report in reports {
            post(&Event::Report(report));
        }
    }
}

fn gone(error: &JsValue) -> LinkError {
    LinkError::Gone(crate::describe_exception(error))
}
