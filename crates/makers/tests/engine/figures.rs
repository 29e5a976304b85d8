//! What the page is told about the bus must be so.

use crate::bench::*;
use busbench_link::Medium;
use busbench_master::place_name;
use busbench_protocol::{Line, Station};
use busbench_sim::Fault;

#[test]
fn a_message_names_the_framing_that_was_asked_for() {
    bench(async |bench| {
        bench.fit("RIO-AO6", modbus(1));
        bench.fit("PRE-4AO", modbus(1));
        for station in [modbus(1), modbus(2)] {
            let message = english(&bench.add(station).await.unwrap_err().text);
            assert!(message.contains("115200 8N1"), "{message}");
        }
    });
}

#[test]
fn the_doctor_names_a_module_with_its_own_stop_bits() {
    bench(async |bench| {
        let station = Station {
            line: Line {
                stop_bits: 2,
                ..Line::new(115_200)
            },
            ..modbus(5)
        };
        let unit = bench.attach("RIO-AO6", station).await;
        bench.wait(3.0).await;
        bench.sim(unit).is_unplugged = true;
        bench.wait(15.0).await;
        let (sign, _) = bench.diagnose()[0].words(Medium::Serial);
        assert_eq!(english(&sign), "No answer from #5 · Modbus · 115200 8N2.");
    });
}

#[test]
fn a_place_behind_a_gateway_has_no_line_settings() {
    assert_eq!(place_name(Medium::ModbusTcp, modbus(5)), "#5 · Modbus");
}

#[test]
fn the_poll_rate_and_the_latency_go_when_the_answers_do() {
    for is_adapter in [true, false] {
        bench(async |bench| {
            let unit = bench.attach("PRE-4AO", modbus(1)).await;
            bench.watch(Some(unit.id));
            let figures = || {
                (
                    bench.view().polls_per_second.is_some(),
                    bench.view().latencies_ms.len(),
                )
            };
            for is_off in [false, true, false] {
                if is_adapter {
                    bench.world.bus.set_fault(Fault::Unplugged, is_off);
                } else {
                    bench.sim(unit).is_unplugged = is_off;
                }
                bench.wait(4.0).await;
                assert_eq!(figures(), if is_off { (false, 0) } else { (true, 1) });
            }
        });
    }
}

#[test]
fn on_a_full_bus_what_is_in_view_is_polled_first_and_the_rest_still_is() {
    bench(async |bench| {
        let mut ids = Vec::new();
        for address in 1..=127 {
            bench.fit("PRE-8AI", modbus(address));
            ids.push(bench.add(modbus(address)).await.unwrap().id);
        }
        bench.watch_values(ids[100..104].to_vec());
        bench.wait(20.0).await;
        bench.clear_traffic();
        bench.wait(10.0).await;
        let frames_of = |address| {
            let filter = busbench_master::TrafficFilter {
                address: Some(address),
                ..Default::default()
            };
            bench.traffic(filter, None, usize::MAX).len()
        };
        assert!((1..=127).all(|address| frames_of(address) > 0));
        assert!(
            frames_of(101) > 4 * frames_of(5),
            "{} and {}",
            frames_of(101),
            frames_of(5)
        );
    });
}
