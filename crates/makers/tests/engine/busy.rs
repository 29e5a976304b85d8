//! A module that says "not now" is still who it was.

use crate::bench::*;
use busbench_master::{Cause, Code, Motion, RawRequest, ScanOptions};
use busbench_protocol::modbus::Request;
use busbench_protocol::{Protocol, Query};
use busbench_sim::Fault;
use futures_util::future::join;

#[test]
fn a_busy_spell_costs_no_listing_no_feeding_and_no_stop() {
    bench(async |bench| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        let outputs = bench.attach("PRE-4AO", modbus(2)).await;
        let watchdog = values([
            ("watchdog.timeout", 20.0.into()),
            ("watchdog.enabled", true.into()),
        ]);
        bench.write(outputs.id, &watchdog).await.unwrap();
        bench
            .move_motor(motor.id, Motion::By(90_000.0), 500.0)
            .await
            .unwrap();
        let listed = |bench: &Bench| -> Vec<_> {
            bench
                .modules()
                .into_iter()
                .map(|module| (module.id, module.model))
                .collect()
        };
        let before = listed(bench);
        for is_busy in [true, false] {
            bench.sim(motor).quirks.busy = is_busy;
            bench.sim(outputs).quirks.busy = is_busy;
            bench.add(modbus(1)).await.ok();
            bench.wait(if is_busy { 15.0 } else { 40.0 }).await;
            assert_eq!(listed(bench), before);
        }
        assert_eq!(bench.held(outputs, "watchdog.tripped"), false.into());
        bench.stop_motors().await.unwrap();
        assert_eq!(bench.get(motor, "motor.frequency").await, Ok(0.0.into()));
    });
}

#[test]
fn a_busy_answer_is_no_value_and_is_asked_again() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.set(unit, "ch1.output", 7.0).await.unwrap();
        bench.sim(unit).quirks.busy = true;
        assert_eq!(
            bench.get(unit, "ch1.output").await.unwrap_err().code,
            Code::Busy
        );
        let recover = async {
            bench.wait(0.1).await;
            bench.sim(unit).quirks.busy = false;
        };
        assert_eq!(
            join(bench.get(unit, "ch1.output"), recover).await.0,
            Ok(7.0.into())
        );
    });
}

#[test]
fn a_module_that_was_busy_when_it_was_found_is_named_later() {
    bench(async |bench| {
        let sim = {
            let mut module = bench.fit("PRE-4AO", modbus(1));
            module.quirks.busy = true;
            module.id
        };
        assert_eq!(bench.add(modbus(1)).await.unwrap().model, None);
        bench.world.bus.module(sim).unwrap().quirks.busy = false;
        bench.wait(10.0).await;
        assert_eq!(bench.modules()[0].model.as_deref(), Some("PRE-4AO"));
    });
}

#[test]
fn a_console_write_during_a_scan_stops_no_feeding() {
    bench(async |bench| {
        let unit = bench.attach("PRE-4AO", modbus(1)).await;
        let watchdog = values([
            ("watchdog.timeout", 1.0.into()),
            ("watchdog.enabled", true.into()),
        ]);
        bench.write(unit.id, &watchdog).await.unwrap();
        let user = async {
            bench.wait(1.0).await;
            let request = Request::WriteOne {
                coil: false,
                start: 0,
                value: 0,
            };
            let query = Query::Modbus {
                address: 1,
                request,
            };
            bench
                .send_raw(modbus(1), RawRequest::Query(query))
                .await
                .unwrap();
            bench.wait(10.0).await;
            bench.stop_scan().await;
        };
        join(bench.scan(ScanOptions::default()), user).await.0.ok();
        assert_eq!(bench.held(unit, "watchdog.tripped"), false.into());
    });
}

#[test]
fn framing_errors_leave_an_empty_address_empty() {
    bench(async |bench| {
        bench.fit("PRE-4AO", modbus(5));
        bench.world.bus.set_fault(Fault::Glitches, true);
        assert_eq!(bench.add(modbus(4)).await.unwrap_err().code, Code::Timeout);
        let options = ScanOptions {
            protocols: vec![Protocol::Modbus],
            bauds: vec![115_200],
            addresses: Some((1, 9)),
            ..ScanOptions::default()
        };
        let found = bench.scan(options).await.unwrap();
        assert_eq!(
            found
                .iter()
                .map(|module| module.station)
                .collect::<Vec<_>>(),
            [modbus(5)]
        );
        assert!(
            bench
                .diagnose()
                .iter()
                .all(|diagnosis| diagnosis.cause != Cause::SharedAddress)
        );
    });
}
