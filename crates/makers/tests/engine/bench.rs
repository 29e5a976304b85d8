use busbench_devices::{Catalog, Value, Values};
use busbench_link::{Clock, Link, VirtualClock};
use busbench_makers::Makers;
use busbench_master::{
    Code, Engine, FrameKind, LoopCheck, MemoryStore, ModuleId, ModuleView, Operator, Record,
    Result, ScanOptions, Session, Stores, TrafficFilter,
};
use busbench_protocol::{Line, Protocol, Station};
use busbench_sim::{Bus, Gateway, Module};
use busbench_text::{Language, Phrasebook, Text, number};
use futures_util::future::{Either, join, select};
use std::cell::RefMut;
use std::pin::pin;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

pub static CATALOG: LazyLock<Catalog> = LazyLock::new(|| Makers::built_in().catalog());

/// A cabinet and a browser's storage, which outlast a visit to the page.
#[derive(Clone)]
pub struct World {
    pub makers: Makers,
    pub clock: Rc<VirtualClock>,
    pub bus: Rc<Bus>,
    pub store: Rc<MemoryStore>,
    pub trend_store: Rc<MemoryStore>,
}

/// One visit.
pub struct Bench {
    pub world: World,
    pub engine: Rc<Engine>,
    pub session: Rc<Session>,
}

/// A simulated module that the session has listed.
#[derive(Clone, Copy)]
pub struct Unit {
    pub id: ModuleId,
    pub sim: u32,
}

impl World {
    pub fn new(seed: u64) -> Self {
        Self::of(Makers::built_in(), seed)
    }

    pub fn of(makers: Makers, seed: u64) -> Self {
        let clock = Rc::new(VirtualClock::default());
        Self {
            bus: Rc::new(makers.simulator(clock.clone(), seed)),
            makers,
            clock,
            store: Rc::default(),
            trend_store: Rc::default(),
        }
    }

    pub fn gateway(&self) -> Rc<Gateway> {
        Rc::new(Gateway::new(self.bus.clone(), self.clock.clone()))
    }

    /// With no background work running.
    pub async fn connect(&self, link: Rc<dyn Link>) -> Bench {
        let engine = self
            .makers
            .start_engine(
                self.clock.clone(),
                Stores {
                    items: self.store.clone(),
                    trends: self.trend_store.clone(),
                },
            )
            .await;
        Bench {
            world: self.clone(),
            session: Session::connect(engine.clone(), link).await.unwrap(),
            engine,
        }
    }

    /// Whatever is under way when `test` ends is dropped, as when a tab is closed.
    pub fn visit<T>(&self, test: impl AsyncFnOnce(&Bench) -> T) -> T {
        self.visit_through(self.bus.clone(), test)
    }

    pub fn visit_through<T>(&self, link: Rc<dyn Link>, test: impl AsyncFnOnce(&Bench) -> T) -> T {
        self.clock.block_on(async {
            let bench = self.connect(link).await;
            let background = async {
                bench.session.run().await;
                std::future::pending::<()>().await
            };
            match select(pin!(test(&bench)), pin!(background)).await {
                Either::Left((result, _)) => result,
                Either::Right(_) => unreachable!(),
            }
        })
    }
}

pub fn bench(test: impl AsyncFnOnce(&Bench)) {
    World::new(1).visit(test);
}

impl std::ops::Deref for Bench {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.session
    }
}

impl Bench {
    /// Puts a module on the wire, unlisted.
    pub fn fit(&self, model: &str, station: Station) -> RefMut<'_, Module> {
        self.world
            .bus
            .add(self.engine.catalog().get(model).expect(model), station)
    }

    /// What a full scan finds, stopped once anything is listed or after `seconds`.
    pub async fn scan_for_first(&self, seconds: f64) -> Vec<Station> {
        let until = self.seconds() + seconds;
        let stop = async {
            while self.modules().is_empty() && self.seconds() < until {
                self.wait(0.01).await;
            }
            self.stop_scan().await;
        };
        let (found, ()) = join(self.scan(ScanOptions::default()), stop).await;
        found.unwrap().iter().map(|module| module.station).collect()
    }

    /// Fits a module, lists it, and takes control.
    pub async fn attach(&self, model: &str, station: Station) -> Unit {
        self.attach_with(model, station, |_| {}).await
    }

    pub async fn attach_with(
        &self,
        model: &str,
        station: Station,
        set_up: impl FnOnce(&mut Module),
    ) -> Unit {
        let sim = {
            let mut module = self.fit(model, station);
            set_up(&mut module);
            module.id
        };
        let view = self.add(station).await.unwrap();
        assert_eq!(view.model.as_deref(), Some(model));
        self.set_control(true).await.unwrap();
        Unit { id: view.id, sim }
    }

    pub fn sim(&self, unit: Unit) -> RefMut<'_, Module> {
        self.world.bus.module(unit.sim).unwrap()
    }

    /// What the simulated module holds.
    pub fn held(&self, unit: Unit, key: &str) -> Value {
        self.sim(unit).ram().get(key).clone()
    }

    pub fn written_keys(&self, unit: Unit) -> Vec<String> {
        self.sim(unit)
            .take_writes()
            .into_iter()
            .map(|(key, _)| key)
            .collect()
    }

    pub async fn set(&self, unit: Unit, key: &str, value: impl Into<Value>) -> Result<Values> {
        self.write(unit.id, &values([(key, value.into())])).await
    }

    pub async fn get(&self, unit: Unit, key: &str) -> Result<Value> {
        Ok(self.read(unit.id, &[key.into()]).await?.get(key).clone())
    }

    pub async fn calibrate(&self, id: ModuleId, channel: u8, operator: Operator) -> Result<Record> {
        Ok(self
            .session
            .calibrate(id, &[channel], &operator)
            .await?
            .first()
            .clone())
    }

    /// Puts back an unfinished calibration, and says yes if that asks whether the unit is the same.
    pub async fn undo_when_asked(&self, key: &str) {
        if let Err(error) = self.undo_calibration(key).await {
            assert_eq!(error.code, Code::Unconfirmed, "{error:?}");
            let asked = self
                .modules()
                .into_iter()
                .find(|own| own.question.is_some());
            self.confirm_unit(asked.unwrap().id).await.unwrap();
            self.undo_calibration(key).await.unwrap();
        }
    }

    pub fn module(&self, id: ModuleId) -> ModuleView {
        self.modules().into_iter().find(|own| own.id == id).unwrap()
    }

    /// Scans empty addresses until `meanwhile` has ended.
    pub async fn scan_while(&self, meanwhile: impl Future<Output = ()>) {
        let options = ScanOptions {
            addresses: Some((100, 240)),
            patient: true,
            ..ScanOptions::default()
        };
        let work = async {
            meanwhile.await;
            self.stop_scan().await;
        };
        futures_util::future::join(self.scan(options), work)
            .await
            .0
            .unwrap();
    }

    /// Then gives the poll time to meet it again.
    pub async fn unplug_for(&self, unit: Unit, seconds: f64) {
        self.sim(unit).is_unplugged = true;
        self.wait(seconds).await;
        self.sim(unit).is_unplugged = false;
        self.wait(10.0).await;
    }

    pub async fn loop_check(&self, check: LoopCheck) -> Result<Record> {
        Ok(self.session.loop_check(&[check]).await?.first().clone())
    }

    pub async fn wait(&self, seconds: f64) {
        self.world
            .clock
            .sleep(Duration::from_secs_f64(seconds))
            .await;
    }

    /// Fails the test once `work` has taken `seconds`, whether or not it would ever end.
    pub async fn within<T>(&self, seconds: f64, work: impl Future<Output = T>) -> T {
        let began = self.seconds();
        match select(pin!(work), pin!(self.wait(seconds))).await {
            Either::Left((result, _)) => result,
            Either::Right(_) => panic!("a command hung at {began}\n{}", self.transcript()),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.world.clock.now().0 as f64 / 1e6
    }

    /// The traffic so far, for a failure's message.
    pub fn transcript(&self) -> String {
        let line = |row: &busbench_master::TrafficRow| {
            format!(
                "{} {:?} {}\n",
                row.unix_ms % 1_000_000,
                row.kind,
                number::hex(&row.bytes)
            )
        };
        self.traffic(TrafficFilter::default(), None, 200)
            .iter()
            .map(line)
            .collect()
    }

    /// The frames sent that may write, in hex.
    pub fn sent_writes(&self) -> Vec<String> {
        let rows = self.traffic(
            TrafficFilter {
                writes_only: true,
                ..TrafficFilter::default()
            },
            None,
            usize::MAX,
        );
        rows.iter()
            .filter(|row| row.kind == FrameKind::Sent)
            .map(|row| number::hex(&row.bytes))
            .collect()
    }
}

pub fn modbus(address: u8) -> Station {
    at(Protocol::Modbus, address, 115_200)
}

pub fn dcon(address: u8) -> Station {
    at(Protocol::Dcon, address, 9600)
}

pub fn at(protocol: Protocol, address: u8, baud: u32) -> Station {
    Station::new(protocol, address, Line::new(baud))
}

pub fn values<const N: usize>(pairs: [(&str, Value); N]) -> Values {
    pairs.into_iter().collect()
}

pub fn english(text: &Text) -> String {
    Phrasebook::new(Language::English).render(text)
}

#[track_caller]
pub fn assert_fails<T: std::fmt::Debug>(result: Result<T>, code: Code, key: &str) {
    let error = result.expect_err(key);
    assert!(
        error.code == code && error.text.mentions(key),
        "wanted {code:?} {key}, got {:?}: {}",
        error.code,
        english(&error.text)
    );
}

#[track_caller]
pub fn assert_near(found: Option<f64>, wanted: f64, within: f64) {
    assert!(
        found.is_some_and(|found| (found - wanted).abs() <= within),
        "wanted {wanted}, got {found:?}"
    );
}
