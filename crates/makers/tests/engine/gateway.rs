//! A Modbus TCP gateway that serves one request at a time, at the end of a cable that can be cut.

use crate::bench::*;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, ModbusTcp, Task};
use busbench_master::{Code, Motion, ScanOptions};
use busbench_protocol::modbus::{rtu, tcp};
use busbench_protocol::{Line, Parsed};
use futures_util::future::join;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

const ANSWER_TIME: Duration = Duration::from_millis(20);
const WAIT_FOR_ABSENT: Duration = Duration::from_secs(2);
const STEP: Duration = Duration::from_millis(5);
const TARGET_SILENT: u8 = 11;
const WRITES: [u8; 2] = [6, 16];

pub struct Gateway {
    world: World,
    envelope: RefCell<ModbusTcp>,
    /// Requests that the system holds, and sends once the cable is whole.
    unsent: RefCell<Vec<Vec<u8>>>,
    queue: RefCell<VecDeque<Vec<u8>>>,
    /// The answer to the request being served, and when it is sent.
    serving: RefCell<Option<(Instant, Vec<u8>)>>,
    pub is_cut: Cell<bool>,
    /// The module carries out a write, and the gateway says that it was silent.
    pub loses_acknowledgements: Cell<bool>,
    /// Added to the time of the next answer.
    pub delay: Cell<Duration>,
    pub longest_queue: Cell<usize>,
}

impl Gateway {
    pub fn new(world: &World) -> Rc<Self> {
        Rc::new(Self {
            world: world.clone(),
            envelope: RefCell::default(),
            unsent: RefCell::default(),
            queue: RefCell::default(),
            serving: RefCell::default(),
            is_cut: Cell::default(),
            loses_acknowledgements: Cell::default(),
            delay: Cell::default(),
            longest_queue: Cell::default(),
        })
    }

    /// Gives an answer that is due.
    fn advance(&self) -> Option<Vec<u8>> {
        let now = self.world.clock.now();
        let (mut queue, mut serving) = (self.queue.borrow_mut(), self.serving.borrow_mut());
        if !self.is_cut.get() {
            queue.extend(self.unsent.take());
        }
        let due = serving.take_if(|(at, _)| *at <= now);
        if serving.is_none() {
            *serving = queue.pop_front().map(|request| self.serve(&request, now));
        }
        self.longest_queue
            .set(self.longest_queue.get().max(queue.len()));
        due.map(|(_, answer)| answer).filter(|_| !self.is_cut.get())
    }

    fn serve(&self, request: &[u8], now: Instant) -> (Instant, Vec<u8>) {
        let Parsed::Complete(request, _) = tcp::Frame::parse(request) else {
            panic!("not Modbus TCP: {request:?}");
        };
        let answer = self
            .world
            .bus
            .answer(&rtu::frame(request.unit, &request.pdu));
        let is_lost = self.loses_acknowledgements.get() && WRITES.contains(&request.pdu[0]);
        let (time, pdu) = match answer.filter(|_| !is_lost) {
            Some(frame) => (ANSWER_TIME, rtu::open(&frame).unwrap().1.to_vec()),
            None => (WAIT_FOR_ABSENT, vec![request.pdu[0] | 0x80, TARGET_SILENT]),
        };
        (
            now + time + self.delay.take(),
            tcp::Frame { pdu, ..request }.encode(),
        )
    }
}

impl Link for Gateway {
    fn medium(&self) -> Medium {
        Medium::ModbusTcp
    }

    fn open(&self, _line: Line) -> Task<'_, Result<(), LinkError>> {
        let is_cut = self.is_cut.get();
        Box::pin(async move {
            if is_cut {
                Err(LinkError::Gone("no route".into()))
            } else {
                Ok(())
            }
        })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        let request = self.envelope.borrow_mut().request(bytes).unwrap();
        self.unsent.borrow_mut().push(request);
        Box::pin(async { Ok(()) })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            let clock = &self.world.clock;
            loop {
                if let Some(answer) = self.advance()
                    && let Some(bytes) = self.envelope.borrow_mut().receive(&answer)?
                {
                    return Ok(Some(Heard {
                        at: clock.now(),
                        bytes,
                    }));
                }
                if clock.now() >= deadline {
                    return Ok(None);
                }
                clock.sleep_until(deadline.min(clock.now() + STEP)).await;
            }
        })
    }

    /// A reset makes both ends drop what they hold for the connection.
    fn close(&self) -> Task<'_, ()> {
        self.unsent.take();
        self.queue.take();
        self.envelope.borrow_mut().reconnected();
        Box::pin(async {})
    }
}

fn through_gateway(test: impl AsyncFnOnce(&Bench, &Gateway)) {
    let world = World::new(1);
    let gateway = Gateway::new(&world);
    world.visit_through(gateway.clone(), async |bench| test(bench, &gateway).await);
}

#[test]
fn a_stop_during_a_scan_waits_for_one_request_at_most() {
    through_gateway(async |bench, gateway| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench
            .move_motor(motor.id, Motion::By(90_000.0), 500.0)
            .await
            .unwrap();
        let stop = async {
            bench.wait(9.0).await;
            bench.written_keys(motor);
            let landing = async {
                bench.wait(WAIT_FOR_ABSENT.as_secs_f64() + 0.2).await;
                bench.written_keys(motor)
            };
            let (_, written) = join(bench.stop_motor(motor.id, true), landing).await;
            assert_ne!(written, [""; 0]);
            bench.stop_scan().await;
        };
        join(bench.scan(ScanOptions::default()), stop).await.0.ok();
        assert_eq!(bench.get(motor, "motor.frequency").await, Ok(0.0.into()));
        assert_eq!(gateway.longest_queue.get(), 0);
    });
}

#[test]
fn a_very_late_answer_is_not_shown_as_another_value() {
    through_gateway(async |bench, gateway| {
        let unit = bench
            .attach_with("RIO-AO6", modbus(1), |module| {
                module
                    .preset("ch1.safe_value", 5.0)
                    .preset("ch2.safe_value", 17.0);
            })
            .await;
        bench.refresh(unit.id).await.unwrap();
        for seconds in 1..12 {
            gateway.delay.set(Duration::from_secs(seconds));
            for (key, level) in [("ch1.safe_value", 5.0), ("ch2.safe_value", 17.0)] {
                if let Ok(found) = bench.get(unit, key).await {
                    assert_near(found.number(), level, 0.001);
                }
            }
            bench.wait(15.0).await;
        }
        assert_near(
            bench.get(unit, "ch2.safe_value").await.unwrap().number(),
            17.0,
            0.001,
        );
    });
}

#[test]
fn a_write_over_a_cut_cable_never_lands_later() {
    for gives_up_control in [false, true] {
        through_gateway(async |bench, gateway| {
            let unit = bench.attach("WAD-AO6-BUS", modbus(1)).await;
            bench
                .drive(unit.id, "ch1.output", 2.0.into())
                .await
                .unwrap();
            gateway.is_cut.set(true);
            let user = async {
                bench.wait(0.5).await;
                if gives_up_control {
                    bench.set_control(false).await.unwrap();
                    gateway.is_cut.set(false);
                }
            };
            let (driven, ()) = join(bench.drive(unit.id, "ch1.output", 9.0.into()), user).await;
            driven.unwrap_err();
            gateway.is_cut.set(false);
            bench.wait(30.0).await;
            assert_eq!(bench.get(unit, "ch1.output").await, Ok(2.0.into()));
        });
    }
}

#[test]
fn a_move_whose_answer_the_gateway_lost_is_not_reported_as_refused() {
    through_gateway(async |bench, gateway| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        gateway.loses_acknowledgements.set(true);
        bench
            .move_motor(motor.id, Motion::By(5000.0), 500.0)
            .await
            .unwrap();
        bench.wait(20.0).await;
        assert_eq!(bench.get(motor, "motor.position").await, Ok(5000.0.into()));
    });
}

#[test]
fn an_absent_unit_is_silence_and_no_device() {
    through_gateway(async |bench, _| {
        assert_eq!(bench.add(modbus(7)).await.unwrap_err().code, Code::Timeout);
        assert_eq!(bench.modules(), []);
    });
}
