//! How soon a scan finds things, on the virtual clock.

use crate::bench::*;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_master::{Naming, ScanOptions, ScanStage};
use busbench_protocol::{Line, Parity, Protocol, Station};
use busbench_sim::{Fault, Habit};
use futures_util::future::join;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

const COMMON_BAUDS: [u32; 6] = [4800, 9600, 19_200, 38_400, 57_600, 115_200];
const ANY_DEVICE: &str = "busbench_description = 1\nmodel = \"M\"\nparam.a = { role = \"input\", modbus = 0 }\n\
                          param.b = { role = \"input\", modbus = { table = \"input\", register = 0 } }\n[end]";

/// A computer that takes a while to open its port, and may stall.
struct Laptop {
    world: World,
    reopening: Duration,
    /// Whether it stalls over the frame with this number, which then goes out along with the next.
    stalls: Box<dyn Fn(u32) -> bool>,
    sent: Cell<u32>,
    held: RefCell<Vec<u8>>,
}

impl Laptop {
    fn new(world: &World, reopening_ms: u64, stalls: impl Fn(u32) -> bool + 'static) -> Rc<Self> {
        world.bus.set_fault(Fault::SlowAdapter, true);
        Rc::new(Self {
            world: world.clone(),
            reopening: Duration::from_millis(reopening_ms),
            stalls: Box::new(stalls),
            sent: Cell::default(),
            held: RefCell::default(),
        })
    }
}

impl Link for Laptop {
    fn medium(&self) -> Medium {
        Medium::Serial
    }

    fn open(&self, line: Line) -> Task<'_, Result<(), LinkError>> {
        Box::pin(async move {
            self.held.take();
            self.world.clock.sleep(self.reopening).await;
            self.world.bus.open(line).await
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        Box::pin(async move {
            self.held.borrow_mut().extend(bytes);
            if (self.stalls)(self.sent.replace(self.sent.get() + 1)) {
                self.world.clock.sleep(Duration::from_millis(30)).await;
                return Ok(());
            }
            self.world.bus.send(&self.held.take()).await
        })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        self.world.bus.receive(deadline)
    }

    fn close(&self) -> Task<'_, ()> {
        self.world.bus.close()
    }
}

fn place(protocol: Protocol, address: u8, baud: u32, parity: Parity) -> Station {
    Station::new(
        protocol,
        address,
        Line {
            parity,
            ..Line::new(baud)
        },
    )
}

fn fit_any_device(world: &World, station: Station) -> std::cell::RefMut<'_, busbench_sim::Module> {
    world
        .bus
        .add(&CATALOG.parse(ANY_DEVICE).unwrap().into(), station)
}

/// Until `count` devices are listed, with nothing known.
fn seconds_to_list(world: &World, count: usize) -> f64 {
    world.visit_through(Laptop::new(world, 8, |_| false), async |bench| {
        let began = bench.seconds();
        let watch = async {
            while bench.modules().len() < count && bench.seconds() - began < 60.0 {
                bench.wait(0.02).await;
            }
            let took = bench.seconds() - began;
            bench.stop_scan().await;
            took
        };
        join(bench.scan(ScanOptions::default()), watch).await.1
    })
}

fn assert_found_within(limit: f64, model: Option<&str>, station: Station) {
    let world = World::new(1);
    match model {
        Some(model) => drop(world.bus.add(CATALOG.get(model).unwrap(), station)),
        None => drop(fit_any_device(&world, station)),
    }
    let took = seconds_to_list(&world, 1);
    assert!(took <= limit, "{station}: {took:.1} s");
}

#[test]
fn address_1_is_found_within_5_s_on_any_line_from_2400_up() {
    let bauds = CATALOG
        .all()
        .flat_map(|own| own.bauds())
        .filter(|&baud| baud >= 2400);
    for baud in std::collections::BTreeSet::from_iter(bauds) {
        for parity in Parity::ALL {
            assert_found_within(3.5, None, place(Protocol::Modbus, 1, baud, parity));
        }
    }
}

#[test]
fn a_lone_akon_module_is_found_within_3_s_on_any_of_its_lines() {
    let model = "WAD-AO-BUS";
    for baud in CATALOG.get(model).unwrap().bauds() {
        for parity in Parity::ALL {
            for protocol in [Protocol::Modbus, Protocol::ObjectNet] {
                assert_found_within(2.4, Some(model), place(protocol, 201, baud, parity));
            }
        }
    }
}

#[test]
fn low_addresses_on_common_lines_are_found_within_25_s() {
    for (baud, parity) in COMMON_BAUDS
        .into_iter()
        .flat_map(|baud| Parity::ALL.map(|parity| (baud, parity)))
    {
        assert_found_within(9.0, None, place(Protocol::Modbus, 10, baud, parity));
        assert_found_within(
            3.0,
            Some("WAD-AO-BUS"),
            place(Protocol::ObjectNet, 10, baud, parity),
        );
        assert_found_within(
            22.5,
            Some("PRE-4AO"),
            Station {
                checksum: true,
                ..place(Protocol::Dcon, 10, baud, parity)
            },
        );
    }
}

#[test]
fn any_address_on_the_commonest_lines_is_found_within_25_s() {
    for baud in [9600, 115_200] {
        assert_found_within(16.0, None, at(Protocol::Modbus, 255, baud));
    }
}

#[test]
fn a_slow_or_choosy_device_at_address_1_is_found_in_the_first_minute() {
    let station = place(Protocol::Modbus, 1, 19_200, Parity::Even);
    let (slow, choosy) = (World::new(1), World::new(1));
    fit_any_device(&slow, station).quirks.latency = Duration::from_millis(95);
    fit_any_device(&choosy, station).set_habit(Habit::InputsOnly, true);
    assert!(seconds_to_list(&slow, 1) < 30.0 && seconds_to_list(&choosy, 1) < 30.0);
}

#[test]
fn the_neighbours_of_a_device_come_next() {
    let world = World::new(1);
    for address in [1, 17, 90, 247] {
        world.bus.add(
            CATALOG.get("RIO-AO6").unwrap(),
            place(Protocol::Modbus, address, 38_400, Parity::Even),
        );
    }
    let took = seconds_to_list(&world, 4);
    assert!(took < 5.0, "{took} s");
}

#[test]
fn a_device_is_listed_before_it_is_named_and_keeps_its_id() {
    bench(async |bench| {
        bench.fit("PRE-4AO", modbus(1));
        let watch = async {
            while bench.modules().is_empty() {
                bench.wait(0.001).await;
            }
            let first = bench.modules().remove(0);
            bench.stop_scan().await;
            first
        };
        let (found, first) = join(bench.scan(ScanOptions::default()), watch).await;
        let named = found.unwrap().remove(0);
        assert_eq!((first.model, first.naming), (None, Naming::Provisional));
        assert_eq!(
            (named.id, named.model.as_deref()),
            (first.id, Some("PRE-4AO"))
        );
    });
}

#[test]
fn the_quick_pass_takes_what_it_said_it_would() {
    for (reopening_ms, limit) in [(8, 540.0), (100, 580.0)] {
        let world = World::new(1);
        world.visit_through(
            Laptop::new(&world, reopening_ms, |_| false),
            async |bench| {
                let watch = async {
                    let began = bench.seconds();
                    bench.wait(1.0).await;
                    let said = f64::from(bench.view().scan.unwrap().quick_seconds_left);
                    while bench.view().scan.unwrap().next.unwrap().0 != ScanStage::Unlikely {
                        bench.wait(1.0).await;
                    }
                    bench.stop_scan().await;
                    (said, bench.seconds() - began)
                };
                let (said, took) = join(bench.scan(ScanOptions::default()), watch).await.1;
                assert!(
                    took < limit && (said / took - 1.0).abs() < 0.05,
                    "said {said} s, took {took} s"
                );
            },
        );
    }
}

fn one_sweep() -> ScanOptions {
    ScanOptions {
        protocols: vec![Protocol::Modbus],
        bauds: vec![115_200],
        parities: vec![Parity::None],
        addresses: Some((1, 20)),
        patient: false,
    }
}

#[test]
fn a_stall_at_any_moment_hides_no_device() {
    for (address, stall) in [1, 9, 20]
        .into_iter()
        .flat_map(|address| (0..24).map(move |stall| (address, stall)))
    {
        let world = World::new(1);
        fit_any_device(&world, modbus(address));
        world.visit_through(
            Laptop::new(&world, 8, move |frame| frame == stall),
            async |bench| {
                let found = bench.scan(one_sweep()).await.unwrap();
                assert_eq!(
                    found.len(),
                    1,
                    "#{address}, frame {stall}\n{}",
                    bench.transcript()
                );
                assert_eq!(bench.view().scan.unwrap().unsure, 0);
            },
        );
    }
}

#[test]
fn a_computer_that_always_stalls_ends_its_scan_and_says_so() {
    let world = World::new(1);
    world.visit_through(
        Laptop::new(&world, 8, |frame| frame % 2 == 0),
        async |bench| {
            bench.scan(one_sweep()).await.unwrap();
            assert!(bench.view().scan.unwrap().unsure >= 19);
        },
    );
}
