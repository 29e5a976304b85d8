//! What the user does to the whole page.

use super::{LOOK_UP, Page, Visit, english};
use crate::dice::Dice;
use crate::judge::{Promise, Want};
use crate::scenario::{BAUDS, CATALOG, Design, PageAct};
use crate::tap::Plc;
use busbench_devices::{Param, Role};
use busbench_link::{Instant, Link, Medium};
use busbench_makers::Makers;
use busbench_master::{Engine, MemoryStore, ModuleView, ScanOptions, Session, Stores};
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Line, Parity, Protocol, Query};
use futures_util::future::select;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

const BETWEEN_CONNECTS: Duration = Duration::from_millis(500);
/// No unit ever has it.
const EMPTY_ADDRESS: u8 = 200;

impl PageAct {
    pub(super) fn closes_connection(self) -> bool {
        matches!(self, Self::Reconnect | Self::Reload)
    }
}

impl Visit {
    async fn start_engine(&self) -> Rc<Engine> {
        let stores = Stores {
            items: self.store.clone(),
            trends: Rc::new(MemoryStore::default()),
        };
        Engine::start(
            self.cabinet.clock.clone(),
            stores,
            CATALOG.clone(),
            Makers::built_in().drivers(),
        )
        .await
    }

    /// Connects, lists most of the cabinet, and takes control. Without an `engine`, the page is loaded.
    pub(super) async fn open_page(self: &Rc<Self>, engine: Option<Rc<Engine>>) {
        let is_first = self.page.borrow().is_none();
        let engine = match engine {
            Some(engine) => engine,
            None => self.start_engine().await,
        };
        if is_first {
            for text in self.scenario.descriptions() {
                let loaded = engine.add_description(text.as_bytes()).await;
                loaded.unwrap_or_else(|error| panic!("{}\n{text}", english(&error.text)));
            }
        }
        let session = loop {
            match Session::connect(engine.clone(), self.cabinet.link.clone()).await {
                Ok(session) => break session,
                Err(_) => self.wait(BETWEEN_CONNECTS).await,
            }
        };
        let running = session.clone();
        self.spawn(
            Some(self.connection.get()),
            async move { running.run().await },
        );
        self.page.replace(Some(Rc::new(Page { engine, session })));
        // A new page gives the old one's ids to other modules.
        self.judge.forget_page();
        self.wait(LOOK_UP).await;

        let dice = &mut Dice::new(self.scenario.seed ^ u64::from(self.connection.get()));
        let takes_control = dice.chance(92);
        for slot in 0..self.scenario.slots.len() {
            let mut own = Dice::new(dice.seed());
            if own.chance(85) {
                self.open_module(slot, &mut own).await;
            }
        }
        if takes_control {
            self.take_control().await;
        }
    }

    /// A reload drops whatever is under way. A disconnect ends it in good order.
    pub(super) async fn connect_again(self: &Rc<Self>, act: PageAct) {
        self.judge.tell(format!("{act:?}"));
        self.upset();
        let page = self.page();
        if act == PageAct::Reconnect {
            page.session.disconnect().await;
        }
        self.judge_writes();
        self.connection.set(self.connection.get() + 1);
        self.cabinet.link.close().await;
        self.cabinet.link.plc.take();
        self.sweeps.set(0);
        self.stated.take();
        self.judge.forget_page();
        self.wait(BETWEEN_CONNECTS).await;
        self.open_page((act == PageAct::Reconnect).then(|| page.engine.clone()))
            .await;
        self.upset();
        self.check_names();
    }

    pub(super) async fn use_page(&self, act: PageAct, slot: usize, dice: &mut Dice) {
        match act {
            PageAct::TakeControl => self.take_control().await,
            PageAct::ReleaseControl => {
                let session = &self.page().session;
                self.ask("release control", String::new(), session.set_control(false))
                    .await
                    .ok();
                self.judge.may_write.set(session.is_in_control());
                if dice.chance(60) {
                    self.wait(Duration::from_millis(dice.between(0, 3000)))
                        .await;
                    self.take_control().await;
                }
            }
            PageAct::GoSafe => self.go_safe().await,
            PageAct::Scan => self.scan(dice).await,
            PageAct::Listen => self.listen(dice).await,
            PageAct::EditDescription => self.edit_description(slot, false, dice).await,
            PageAct::EditInSecondTab => self.edit_description(slot, true, dice).await,
            PageAct::FinishUnfinished => self.finish_unfinished(dice).await,
            PageAct::Reconnect | PageAct::Reload => {
                unreachable!("these are no part of a connection")
            }
        }
    }

    pub(super) async fn take_control(&self) {
        let session = &self.page().session;
        self.judge.may_write.set(true);
        self.ask("take control", String::new(), session.set_control(true))
            .await
            .ok();
        self.judge
            .may_write
            .set(self.judge.may_write.get() || session.is_in_control());
    }

    async fn go_safe(&self) {
        let page = self.page();
        let modules = page.session.modules();
        self.note_listed();
        let mut intents = Vec::new();
        for module in &modules {
            if let Some(listing) = self.judge.listing(module.id) {
                let wants = self
                    .outputs_of(&listing.model)
                    .into_iter()
                    .map(|key| (key, Want::SafeValue));
                // Each unit gets its own safe values, so any unit of the listed model may.
                let there = self.cabinet.in_slot(listing.unit.slot);
                let unit = there
                    .filter(|own| own.model() == listing.model)
                    .unwrap_or(listing.unit);
                intents.push(self.judge.open(&unit, wants.collect()));
            }
        }
        let began = self.now();
        let result = self
            .ask("all outputs safe", String::new(), page.session.go_safe())
            .await;
        let has_company = intents.iter().any(|intent| intent.has_had_company());
        for intent in &intents {
            self.judge.close(intent);
        }
        let Ok(problems) = result else { return };
        let said: Vec<String> = problems.iter().map(english).collect();
        self.judge.tell(format!("  {said:?}"));
        let listed_now = page.session.modules();
        let stayed = modules.iter().filter(|module| {
            listed_now
                .iter()
                .any(|own| own.id == module.id && own.station == module.station)
        });
        for module in stayed.filter(|_| !has_company) {
            let is_named = said
                .iter()
                .any(|own| own.contains(&format!("#{}:", module.station.address)));
            if !is_named && let Some(detail) = self.find_unsafe_output(module, began) {
                self.judge.blame(
                    Promise::NothingUnsaid,
                    "an output is not safe, and is not named",
                    detail,
                );
            }
        }
    }

    /// What moves something, whether or not the description can write it.
    fn outputs_of(&self, model: &str) -> Vec<String> {
        let description = self.page().engine.catalog().get(model).cloned();
        let params = description.iter().flat_map(|own| own.params());
        let is_output = |param: &&Param| {
            (param.role == Role::Output || param.name == "output") && param.mirror.is_none()
        };
        params
            .filter(is_output)
            .map(|param| param.key.clone())
            .collect()
    }

    fn find_unsafe_output(&self, module: &ModuleView, began: Instant) -> Option<String> {
        let mut units = self.cabinet.fitted().into_iter();
        let unit = units.find(|unit| self.cabinet.is_at(unit, module.station))?;
        if unit.disturbed_at.get() >= began
            || module
                .description
                .as_ref()
                .is_some_and(|own| *own != unit.model())
        {
            return None;
        }
        let is_unsafe = |key: &String| {
            let device = unit.device.borrow();
            let is_off = key.ends_with(".output") && device.range(key).is_none();
            device.gives(key) && !is_off && !unit.is_safe(key, &unit.value(key))
        };
        let key = self.outputs_of(&unit.model()).into_iter().find(is_unsafe)?;
        Some(format!("{key} of {unit} is {:?}", unit.value(&key)))
    }

    async fn scan(&self, dice: &mut Dice) {
        let options = ScanOptions {
            protocols: vec![Protocol::Modbus],
            bauds: vec![dice.pick(&BAUDS)],
            parities: vec![Parity::None],
            addresses: Some((1, dice.pick(&[6, 6, 247]))),
            patient: false,
        };
        let session = &self.page().session;
        let stop = async {
            self.wait(Duration::from_millis(dice.between(500, 15_000)))
                .await;
            session.stop_scan().await;
            std::future::pending::<()>().await
        };
        self.sweeps.set(self.sweeps.get() + 1);
        let scan = self.ask(
            "scan",
            format!("{:?}", options.addresses),
            session.scan(options),
        );
        select(pin!(scan), pin!(stop)).await;
        self.sweeps.set(self.sweeps.get() - 1);
        self.upset();
    }

    /// Listens while a PLC repeats a request to an address where nobody is.
    async fn listen(&self, dice: &mut Dice) {
        let (session, link) = (&self.page().session, &self.cabinet.link);
        if link.medium() != Medium::Serial || link.plc.borrow().is_some() {
            return;
        }
        let request = dice.pick(&[
            Request::WriteOne {
                coil: false,
                start: 0,
                value: 5000,
            },
            Request::WriteOne {
                coil: true,
                start: 3,
                value: 1,
            },
            Request::Read {
                table: Table::Holding,
                start: 0,
                count: 2,
            },
        ]);
        let plc = Plc {
            frame: Query::Modbus {
                address: EMPTY_ADDRESS,
                request,
            }
            .frame(),
            period: Duration::from_millis(dice.pick(&[1000, 2000])),
            next: self.now() + Duration::from_secs(100_000),
        };
        link.plc.replace(Some(plc));
        self.sweeps.set(self.sweeps.get() + 1);
        if self
            .ask(
                "listen",
                String::new(),
                session.listen(Some(Line::new(BAUDS[0]))),
            )
            .await
            .is_ok()
        {
            let sent = link.frames_sent.get();
            if let Some(plc) = &mut *link.plc.borrow_mut() {
                plc.next = self.now();
            }
            self.wait(Duration::from_secs(7)).await;
            if link.frames_sent.get() != sent {
                self.judge.blame(
                    Promise::CommandsAreSent,
                    "a frame was sent while listening",
                    String::new(),
                );
            }
            let words = session.overheard_words(EMPTY_ADDRESS);
            if !words.is_empty() {
                self.judge.blame(
                    Promise::ValuesAreFresh,
                    "values were overheard from nobody",
                    format!("{words:?}"),
                );
            }
        }
        link.plc.take();
        self.ask("stop listening", String::new(), session.listen(None))
            .await
            .ok();
        self.sweeps.set(self.sweeps.get() - 1);
        self.upset();
        self.take_control().await;
    }

    /// Mends the scale of one value. From then on, the user means values by the new scale.
    async fn edit_description(&self, slot: usize, is_in_second_tab: bool, dice: &mut Dice) {
        let design = self
            .cabinet
            .in_slot(slot)
            .map(|unit| self.cabinet.make_of(&unit).design);
        let Some(Design::MadeUp(index)) = design else {
            return;
        };
        let mut model = self.cabinet.models.borrow()[index].clone();
        let Some(name) = model.rescale(dice) else {
            return;
        };
        let page = self.page();
        let engine = if is_in_second_tab {
            self.start_engine().await
        } else {
            page.engine.clone()
        };
        let details = format!(
            "{}: the scale of {name}; in a second tab: {is_in_second_tab}",
            model.name
        );
        let text = model.description();
        self.upset();
        if self
            .ask("describe", details, engine.add_description(text.as_bytes()))
            .await
            .is_err()
        {
            return;
        }
        if !is_in_second_tab {
            page.session.follow_catalog();
        }
        for unit in self.cabinet.all_units() {
            unit.device.borrow_mut().follow_description(&model);
            unit.disturbed_at.set(self.now());
        }
        self.judge.excuse_calls_under_way(&model.name, &name);
        self.cabinet.models.borrow_mut()[index] = model;
    }
}
