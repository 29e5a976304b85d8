//! Watchdogs are fed in time, and commands get through, judged from the wire.

use crate::bench::*;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_master::{Cause, Code, ScanOptions};
use busbench_protocol::{Line, Protocol, Station};
use busbench_sim::{Fault, Habit};
use futures_util::future::join;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

/// How the requests that feed a PRE and a meter at address 1 begin.
const HOST_OK: &[u8] = &[1, 6, 0, 29];
const READ_ALIVE: &[u8] = &[1, 3, 0, 51];

const METER: &str = r#"
busbench_description = 1
model = "Meter"
[identify]
code = 0x4D58
[watchdog]
feed = "alive"
[param]
code = { role = "info", modbus = 100 }
"watchdog.timeout" = { role = "setting", unit = "s", modbus = 40 }
alive = { role = "internal", modbus = 51 }
volts = { role = "input", default = 230, modbus = 200 }
[end]
"#;

/// A link that notes each request, and can spoil answers.
struct Tap {
    link: Rc<dyn Link>,
    clock: Rc<dyn Clock>,
    sent: RefCell<Vec<(Instant, Vec<u8>)>>,
    spoils_every_third: Cell<bool>,
}

impl Tap {
    fn times_of(&self, request: &[u8]) -> Vec<Instant> {
        let sent = self.sent.borrow();
        let own = sent.iter().filter(|(_, bytes)| bytes.starts_with(request));
        own.map(|(at, _)| *at).collect()
    }

    /// In seconds, from the first such request until now.
    fn longest_gap(&self, request: &[u8]) -> f64 {
        let mut times = self.times_of(request);
        times.push(self.clock.now());
        let gaps = times.windows(2).map(|pair| pair[1] - pair[0]);
        gaps.max().expect("it was never fed").as_secs_f64()
    }
}

impl Link for Tap {
    fn medium(&self) -> Medium {
        self.link.medium()
    }

    fn open(&self, line: Line) -> Task<'_, Result<(), LinkError>> {
        self.link.open(line)
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        self.sent
            .borrow_mut()
            .push((self.clock.now(), bytes.to_vec()));
        self.link.send(bytes)
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            let mut heard = self.link.receive(deadline).await?;
            if let Some(heard) = &mut heard
                && self.spoils_every_third.get()
                && self.sent.borrow().len().is_multiple_of(3)
            {
                heard.bytes.fill(0xC5);
            }
            Ok(heard)
        })
    }

    fn close(&self) -> Task<'_, ()> {
        self.link.close()
    }
}

fn tapped(is_gateway: bool, test: impl AsyncFnOnce(&Bench, &Tap)) {
    let world = World::new(1);
    let link: Rc<dyn Link> = if is_gateway {
        world.gateway()
    } else {
        world.bus.clone()
    };
    let tap = Rc::new(Tap {
        link,
        clock: world.clock.clone(),
        sent: RefCell::default(),
        spoils_every_third: Cell::default(),
    });
    world.visit_through(tap.clone(), async |bench| test(bench, &tap).await);
}

async fn armed(bench: &Bench, station: Station, seconds: f64) -> Unit {
    let arm = |module: &mut busbench_sim::Module| {
        module
            .preset("watchdog.timeout", seconds)
            .preset("watchdog.enabled", true);
    };
    bench.attach_with("PRE-4AO", station, arm).await
}

async fn meter(bench: &Bench, seconds: f64, habit: Option<Habit>) -> Unit {
    bench
        .engine
        .add_description(METER.as_bytes())
        .await
        .unwrap();
    let set_up = |module: &mut busbench_sim::Module| {
        module.preset("watchdog.timeout", seconds);
        if let Some(habit) = habit {
            module.set_habit(habit, true);
        }
    };
    let unit = bench.attach_with("Meter", modbus(1), set_up).await;
    bench.watch(Some(unit.id));
    unit
}

fn at_risk(bench: &Bench) -> Vec<Station> {
    let all = bench.diagnose().into_iter();
    all.filter(|own| own.cause == Cause::WatchdogAtRisk)
        .flat_map(|own| own.stations)
        .collect()
}

#[track_caller]
fn assert_fed(bench: &Bench, tap: &Tap, request: &[u8], seconds: f64) {
    let gap = tap.longest_gap(request);
    assert!(gap < seconds, "unfed for {gap} s\n{}", bench.transcript());
}

#[test]
fn dead_neighbours_cost_the_living_nothing_and_are_fed_again_when_they_return() {
    for (is_gateway, own, theirs) in [(false, 0.5, 10.0), (false, 0.5, 0.5), (true, 3.0, 25.0)] {
        tapped(is_gateway, async |bench, tap| {
            let living = armed(bench, modbus(1), own).await;
            let mut others = Vec::new();
            for address in 2..=7 {
                others.push(armed(bench, modbus(address), theirs).await);
            }
            bench.wait(4.0).await;
            assert_eq!(at_risk(bench), []);
            for &other in &others {
                bench.sim(other).is_unplugged = true;
            }
            for _ in 0..10 {
                bench.wait(4.0).await;
                bench
                    .within(20.0, bench.get(living, "ch0.output"))
                    .await
                    .unwrap();
            }
            bench.sim(others[5]).is_unplugged = false;
            bench.wait(60.0).await;
            assert_fed(bench, tap, HOST_OK, own);
            tap.sent.take();
            bench.wait(30.0).await;
            assert_fed(bench, tap, &[7, 6, 0, 29], theirs);
        });
    }
}

#[test]
fn scans_and_probes_leave_time_for_feeding() {
    for (is_gateway, seconds) in [(false, 0.5), (true, 3.0)] {
        tapped(is_gateway, async |bench, tap| {
            armed(bench, modbus(1), seconds).await;
            let scan = bench.scan(ScanOptions {
                bauds: vec![1200, 9600],
                addresses: Some((1, 10)),
                patient: true,
                ..ScanOptions::default()
            });
            let (found, added) = join(scan, bench.add(at(Protocol::Modbus, 40, 2400))).await;
            found.unwrap();
            assert_fails(added, Code::Timeout, "bus.timeout");
            assert_fed(bench, tap, HOST_OK, seconds);
        });
    }
}

#[test]
fn a_slow_answer_is_still_taken_after_a_feeding_has_interrupted_the_wait() {
    tapped(false, async |bench, tap| {
        let slow = bench.attach("RIO-AO6", modbus(2)).await;
        armed(bench, modbus(1), 0.4).await;
        bench.sim(slow).quirks.latency = Duration::from_millis(550);
        for level in [10.0, 15.0, 20.0] {
            bench.set(slow, "ch1.output", level).await.unwrap();
        }
        assert_fed(bench, tap, HOST_OK, 0.4);
    });
}

#[test]
fn the_named_read_feeds_however_often_others_are_answered() {
    for fault in [Fault::Junk, Fault::LostAnswers, Fault::Busy] {
        tapped(false, async |bench, tap| {
            let unit = meter(bench, 1.0, None).await;
            bench.world.bus.set_fault(fault, true);
            let mut good_reads = 0;
            for _ in 0..30 {
                bench.wait(1.0).await;
                if let Ok(volts) = bench.get(unit, "volts").await {
                    assert_eq!(volts, 230.0.into());
                    good_reads += 1;
                }
            }
            assert!(good_reads >= 27, "{fault:?}: {good_reads}");
            assert_fed(bench, tap, READ_ALIVE, 1.0);
        });
    }
}

#[test]
fn a_device_that_needs_rests_is_both_fed_and_read() {
    tapped(false, async |bench, tap| {
        let unit = meter(bench, 2.0, Some(Habit::NeedsLongRest)).await;
        for _ in 0..100 {
            assert_eq!(bench.get(unit, "volts").await, Ok(230.0.into()));
        }
        assert_fed(bench, tap, READ_ALIVE, 2.0);
    });
}

#[test]
fn a_learnt_gap_goes_once_the_device_no_longer_needs_it() {
    tapped(false, async |bench, _| {
        let unit = meter(bench, 5.0, Some(Habit::NeedsShortRest)).await;
        bench.wait(10.0).await;
        assert!(bench.modules()[0].habits[0].mentions("habit.gap"));
        bench.sim(unit).set_habit(Habit::NeedsShortRest, false);
        bench.wait(70.0).await;
        assert_eq!(bench.modules()[0].habits, []);
    });
}

#[test]
fn a_shorter_timeout_is_fed_for_before_it_is_written() {
    for delay in [2.1, 2.5, 2.9] {
        bench(async |bench| {
            let unit = armed(bench, modbus(1), 20.0).await;
            bench.wait(delay).await;
            bench.set(unit, "watchdog.timeout", 0.2).await.unwrap();
            bench.wait(3.0).await;
            assert_eq!(bench.held(unit, "watchdog.tripped"), false.into());
        });
    }
}

#[test]
fn a_timeout_that_the_bus_cannot_carry_is_named_before_control_is_taken() {
    for (is_gateway, baud, seconds) in [(false, 1200, 0.4), (true, 115_200, 1.5)] {
        tapped(is_gateway, async |bench, _| {
            let station = at(Protocol::Modbus, 1, baud);
            bench
                .fit("PRE-4AO", station)
                .preset("watchdog.timeout", seconds)
                .preset("watchdog.enabled", true);
            let id = bench.add(station).await.unwrap().id;
            bench.wait(10.0).await;
            assert_eq!(at_risk(bench), [station]);
            bench.set_control(true).await.unwrap();
            let longer = values([("watchdog.timeout", 10.0.into())]);
            bench.within(30.0, bench.write(id, &longer)).await.unwrap();
            assert_eq!(at_risk(bench), []);
        });
    }
}

#[test]
fn polls_do_not_starve_a_command_when_every_third_answer_is_spoilt() {
    tapped(false, async |bench, tap| {
        let unit = meter(bench, 0.0, None).await;
        tap.spoils_every_third.set(true);
        for volts in 200..230 {
            bench.sim(unit).preset("volts", f64::from(volts));
            bench.wait(0.3).await;
            assert_eq!(bench.get(unit, "volts").await, Ok(f64::from(volts).into()));
        }
    });
}

const PAGED_VALUE: &str = r#"
[param.page]
role = "internal"
access = "read-write"
modbus = 40

[param.limit]
role = "setting"
modbus = 41
select = "page"
"#;

#[test]
fn a_read_whose_selector_gets_no_answer_says_that_it_was_not_sent() {
    bench(async |bench| {
        let paged = format!("{METER}\n{PAGED_VALUE}");
        bench
            .engine
            .add_description(paged.as_bytes())
            .await
            .unwrap();
        let unit = bench.attach("Meter", modbus(1)).await;
        bench.sim(unit).is_unplugged = true;
        let read = bench.get(unit, "limit").await;
        assert_fails(read, Code::Timeout, "bus.not-selected");
    });
}

const DRIVE: &str = r#"
busbench_description = 1
model = "Drive"
[identify]
code = 0x4452
[watchdog]
feed = "kick"
[param]
code = { role = "info", modbus = 100 }
"watchdog.timeout" = { role = "setting", unit = "s", min = 0, max = 9, default = 1, modbus = 20 }
kick = { role = "command", access = "read-write", default = 1, modbus = 30, bits = [0, 0] }
run = { role = "output", kind = "flag", modbus = 30, bits = [3, 3] }
[end]
"#;

#[test]
fn a_watchdog_is_fed_just_before_the_write_that_starts_it() {
    bench(async |bench| {
        bench
            .engine
            .add_description(DRIVE.as_bytes())
            .await
            .unwrap();
        let unit = bench.attach_with("Drive", modbus(1), |own| {
            own.preset("watchdog.timeout", 0.0);
        });
        let (unit, began) = (unit.await, bench.seconds());
        bench.set(unit, "watchdog.timeout", 1.0).await.unwrap();
        let writes = bench.sent_writes();
        assert!(
            writes.len() >= 2 && writes[0].starts_with("01 06 00 1E"),
            "{writes:?}"
        );
        assert!(bench.seconds() - began < 0.3);
    });
}

#[test]
fn a_heartbeat_never_undoes_a_write_to_the_rest_of_its_register() {
    bench(async |bench| {
        bench
            .engine
            .add_description(DRIVE.as_bytes())
            .await
            .unwrap();
        let unit = bench.attach("Drive", modbus(1)).await;
        for step in 0..400 {
            let is_on = step % 2 == 0;
            bench.set(unit, "run", is_on).await.unwrap();
            bench.wait(0.05 + f64::from(step % 97) / 1000.0).await;
            assert_eq!(bench.held(unit, "run"), is_on.into(), "step {step}");
        }
        assert!(bench.sim(unit).fed_at().is_some());
    });
}
