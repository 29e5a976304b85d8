use crate::bench::*;
use busbench_link::{Clock, Heard, Instant, Link, LinkError, Medium, Task};
use busbench_master::{Code, FrameKind, RawRequest, ScanOptions, Session, Timing, TrafficFilter};
use busbench_protocol::modbus::{Request, Table};
use busbench_protocol::{Line, Protocol, Query};
use busbench_sim::Fault;
use busbench_text::csv::Dialect;
use busbench_text::{Language, Phrasebook};
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

#[test]
fn an_echo_is_never_an_answer() {
    for from_the_start in [true, false] {
        bench(async |bench| {
            bench.world.bus.set_fault(Fault::Echo, from_the_start);
            let pre = bench
                .attach_with("PRE-4AO", modbus(1), |module| {
                    module.preset("ch0.range", "0..10 V");
                })
                .await;
            let ao = bench
                .attach_with("WAD-AO-BUS", at(Protocol::ObjectNet, 2, 9600), |module| {
                    module.preset("ch1.output", 6.5);
                })
                .await;
            for fault in [Fault::Echo, Fault::Junk, Fault::SlowAdapter] {
                bench.world.bus.set_fault(fault, true);
            }
            assert_eq!(
                (
                    bench.get(ao, "ch1.output").await,
                    bench.get(ao, "ch2.output").await
                ),
                (Ok(6.5.into()), Ok(0.0.into()))
            );
            bench.set(pre, "ch0.output", 3.3).await.unwrap();
            bench.world.bus.remove(pre.sim);
            bench.world.bus.remove(ao.sim);
            assert_fails(
                bench.get(ao, "ch1.output").await,
                Code::Timeout,
                "bus.timeout",
            );
            assert_fails(
                bench.command(pre.id, "reset_watchdog").await,
                Code::OutcomeUnknown,
                "write.unacknowledged",
            );
        });
    }
}

#[test]
fn a_late_answer_is_not_taken_for_the_next_one() {
    bench(async |bench| {
        let unit = bench
            .attach_with("WAD-AO16-ECO", modbus(1), |module| {
                module.preset("ch1.output", 1.0).preset("ch2.output", 2.0);
            })
            .await;
        for latency in [150, 4, 400, 4, 600, 4] {
            bench.sim(unit).quirks.latency = Duration::from_millis(latency);
            assert_eq!(bench.get(unit, "ch1.output").await, Ok(1.0.into()));
            bench.sim(unit).quirks.latency = Duration::from_millis(4);
            assert_eq!(bench.get(unit, "ch2.output").await, Ok(2.0.into()));
        }
    });
}

#[test]
fn an_exception_ends_the_exchange_and_is_named() {
    bench(async |bench| {
        bench.attach("RIO-AO6", modbus(1)).await;
        bench.clear_traffic();
        let query = Query::Modbus {
            address: 1,
            request: Request::Read {
                table: Table::Holding,
                start: 8001,
                count: 1,
            },
        };
        bench
            .send_raw(modbus(1), RawRequest::Query(query))
            .await
            .unwrap();
        let rows = bench.traffic(TrafficFilter::default(), None, 2);
        assert_eq!(
            rows.iter()
                .map(|row| english(&row.meaning))
                .collect::<Vec<_>>(),
            [
                "Read holding 8001",
                "Refused: illegal data address (exception 2)"
            ]
        );
        assert_eq!(bench.view().counters.timeouts, 0);
    });
}

#[test]
fn a_module_that_needs_a_rest_gets_it_from_the_gap() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.world.bus.set_fault(Fault::NeedsRest, true);
        bench
            .engine
            .set_timing(Timing {
                gap_ms: 10,
                ..Timing::default()
            })
            .await
            .unwrap();
        bench.wait(1.0).await;
        let before = bench.view().counters.timeouts;
        bench.refresh(unit.id).await.unwrap();
        assert_eq!(bench.view().counters.timeouts, before);
    });
}

#[test]
fn a_silent_module_is_stale_backs_off_and_stalls_nobody() {
    bench(async |bench| {
        let (alive, dead) = (
            bench.attach("PRE-4AO", modbus(1)).await,
            bench.attach("WAD-AO-BUS", modbus(2)).await,
        );
        bench.watch(Some(alive.id));
        bench.world.bus.remove(dead.sim);
        bench.wait(30.0).await;
        bench.clear_traffic();
        bench.wait(30.0).await;
        let sent = |address| {
            bench
                .traffic(
                    TrafficFilter {
                        address: Some(address),
                        ..TrafficFilter::default()
                    },
                    None,
                    9999,
                )
                .iter()
                .filter(|row| row.kind == FrameKind::Sent)
                .count()
        };
        assert!(
            sent(1) > 280 && sent(2) <= 4,
            "{} and {} requests",
            sent(1),
            sent(2)
        );
        assert_eq!(
            bench
                .modules()
                .iter()
                .map(|module| module.is_stale)
                .collect::<Vec<_>>(),
            [false, true]
        );
    });
}

#[test]
fn sixteen_outputs_are_one_request() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO16-ECO", modbus(1)).await;
        bench.wait(0.5).await;
        let before = bench.world.bus.request_counts().0;
        bench
            .read(
                unit.id,
                &(1..=16)
                    .map(|channel| format!("ch{channel}.output"))
                    .collect::<Vec<_>>(),
            )
            .await
            .unwrap();
        assert_eq!(bench.world.bus.request_counts().0 - before, 1);
    });
}

#[test]
fn after_a_sleep_polls_are_not_made_up_for() {
    bench(async |bench| {
        let unit = bench.attach("PRE-8TI", modbus(1)).await;
        bench.watch(Some(unit.id));
        bench.wait(3.0).await;
        bench.world.clock.skip(Duration::from_secs(3600));
        let before = bench.world.bus.request_counts().0;
        bench.wait(1.0).await;
        assert!(bench.world.bus.request_counts().0 - before < 40);
    });
}

#[test]
fn listening_never_transmits_and_decodes_all_three_protocols() {
    bench(async |bench| {
        let motor = bench
            .attach("WAD-STEP-BUS", at(Protocol::Modbus, 1, 9600))
            .await;
        bench.fit("WAD-AO-BUS", at(Protocol::ObjectNet, 2, 9600));
        bench.fit("PRE-8AI", at(Protocol::Dcon, 3, 9600));
        bench.listen(Some(Line::new(9600))).await.unwrap();
        bench.world.bus.set_fault(Fault::OtherMaster, true);
        bench.clear_traffic();
        let before = bench.world.bus.request_counts();
        bench.wait(1.5).await;
        assert_fails(
            bench.stop_motor(motor.id, true).await,
            Code::ReadOnly,
            "bus.listening",
        );
        assert_fails(
            bench.scan(ScanOptions::default()).await,
            Code::ReadOnly,
            "bus.listening",
        );
        assert_eq!(bench.world.bus.request_counts(), before);
        let meanings: Vec<_> = bench
            .traffic(TrafficFilter::default(), None, 99)
            .iter()
            .map(|row| english(&row.meaning))
            .collect();
        for exchange in [
            ["Read holding 0–1 · type_code, system_order", "⇒ 0 31"],
            [
                "Read object 0, property 0x00 · type_code",
                "⇒ 0x00000002 (2)",
            ],
            ["$03N · name", "⇒ PRE-8AI"],
        ] {
            assert!(
                meanings.windows(2).any(|pair| pair == exchange),
                "{meanings:#?}"
            );
        }
        let csv = bench.traffic_csv(
            TrafficFilter::default(),
            None,
            &Phrasebook::new(Language::English),
            Dialect::Comma,
            0,
        );
        assert!(
            csv.lines().count() == meanings.len() + 1 && csv.contains(",⇒ PRE-8AI,"),
            "{csv}"
        );
    });
}

#[test]
fn the_traffic_history_is_bounded() {
    bench(async |bench| {
        let unit = bench.attach("PRE-8TI", modbus(1)).await;
        for _ in 0..6000 {
            bench.get(unit, "mask").await.unwrap();
        }
        assert_eq!(
            bench
                .traffic(TrafficFilter::default(), None, usize::MAX)
                .len(),
            10_000
        );
    });
}

/// Answers every request with pieces of it, mixed with random bytes.
struct Babbler {
    clock: Rc<dyn Clock>,
    state: RefCell<(fastrand::Rng, Vec<u8>)>,
}

impl Link for Babbler {
    fn medium(&self) -> Medium {
        Medium::Serial
    }

    fn open(&self, _: Line) -> Task<'_, Result<(), LinkError>> {
        Box::pin(async { Ok(()) })
    }

    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>> {
        let (random, queue) = &mut *self.state.borrow_mut();
        for _ in 0..random.usize(..4) {
            queue.extend(&bytes[..random.usize(..=bytes.len())]);
            queue.extend(
                (0..random.usize(..12))
                    .map(|_| random.u8(..))
                    .collect::<Vec<_>>(),
            );
        }
        Box::pin(async { Ok(()) })
    }

    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>> {
        Box::pin(async move {
            let bytes: Vec<u8> = {
                let (random, queue) = &mut *self.state.borrow_mut();
                queue.drain(..random.usize(1..9).min(queue.len())).collect()
            };
            if bytes.is_empty() {
                self.clock.sleep_until(deadline).await;
            }
            Ok((!bytes.is_empty()).then(|| Heard {
                at: self.clock.now(),
                bytes,
            }))
        })
    }

    fn close(&self) -> Task<'_, ()> {
        Box::pin(async {})
    }
}

#[test]
fn no_bytes_from_the_port_cause_a_panic_or_name_a_module() {
    for seed in 0..8 {
        let World {
            makers,
            clock,
            store,
            ..
        } = World::new(seed);
        clock.block_on(async {
            let link = Babbler {
                clock: clock.clone(),
                state: RefCell::new((fastrand::Rng::with_seed(seed), Vec::new())),
            };
            let session = Session::connect(
                makers
                    .start_engine(
                        clock.clone(),
                        busbench_master::Stores {
                            items: store,
                            ..busbench_master::Stores::in_memory()
                        },
                    )
                    .await,
                Rc::new(link),
            )
            .await
            .unwrap();
            let found = session
                .scan(ScanOptions {
                    bauds: vec![9600],
                    addresses: Some((0, 40)),
                    ..ScanOptions::default()
                })
                .await
                .unwrap();
            assert!(
                found.iter().all(|module| module.model.is_none()),
                "{found:?}"
            );
            assert!(
                session
                    .traffic(TrafficFilter::default(), None, usize::MAX)
                    .len()
                    > 100
            );
        });
    }
}
