//! A new maker needs nothing from the engine but its public traits.

mod zenith;

use crate::bench::*;
use crate::calibration::{attend, honest};
use busbench_makers::Makers;
use busbench_master::{Code, Operator, Relocation, ScanOptions, Step};

fn with_zenith(test: impl AsyncFnOnce(&Bench)) {
    World::of(Makers::built_in().with(zenith::MAKER), 1).visit(test);
}

#[test]
fn its_module_is_found_among_the_others() {
    with_zenith(async |bench| {
        bench.fit("RIO-AO6", modbus(2));
        bench.fit("ZX-2", modbus(3));
        let options = ScanOptions {
            bauds: vec![115_200],
            addresses: Some((1, 5)),
            ..ScanOptions::default()
        };
        let found = bench.scan(options).await.unwrap();
        let models: Vec<_> = found.iter().map(|module| module.model.as_deref()).collect();
        assert_eq!(models, [Some("RIO-AO6"), Some("ZX-2")]);
    });
}

#[test]
fn its_lock_is_opened_for_settings_restores_and_addresses_but_not_for_outputs() {
    with_zenith(async |bench| {
        let (unit, spare) = (
            bench.attach("ZX-2", modbus(1)).await,
            bench.attach("ZX-2", modbus(2)).await,
        );
        bench.set(unit, "ch1.output", 3.0).await.unwrap();
        assert_eq!(bench.written_keys(unit), ["ch1.output"]);

        bench.set(unit, "ch2.range", "0..10 V").await.unwrap();
        assert_eq!(
            bench.written_keys(unit),
            ["password", "ch2.range", "password"]
        );

        let backup = bench.backup(&[unit.id]).await.unwrap();
        bench
            .restore(spare.id, &backup.modules[0], true)
            .await
            .unwrap();
        assert_eq!(
            bench.written_keys(spare),
            ["password", "ch2.range", "password"]
        );

        assert_eq!(
            bench.relocate(unit.id, modbus(9)).await,
            Ok(Relocation::Done)
        );
        assert_eq!(
            bench.written_keys(unit),
            ["password", "line.address", "password"]
        );
        assert_eq!(bench.sim(unit).station(), modbus(9));
        assert_eq!(bench.held(unit, "is_open"), false.into());
    });
}

#[test]
fn its_own_calibration_makes_the_terminal_right() {
    with_zenith(async |bench| {
        let unit = bench.attach("ZX-2", modbus(1)).await;
        bench.set(unit, "ch2.output", 4.0).await.unwrap();
        let calibration = bench.calibrate(unit.id, 2, Operator::default());
        let record = attend(bench, calibration, async |guide| {
            Some(honest(bench, unit, 2, guide))
        })
        .await
        .unwrap();

        assert!(
            record.passed && record.as_found.iter().any(|point| !record.is_within(point)),
            "{record:?}"
        );
        assert_near(bench.sim(unit).terminal(2), 4.0, 0.0005);
        assert_eq!(
            (bench.held(unit, "ch2.range"), bench.held(unit, "is_open")),
            ("0..5 V".into(), false.into())
        );
    });
}

#[test]
fn a_cancelled_calibration_leaves_the_terminal_as_it_was() {
    with_zenith(async |bench| {
        let unit = bench.attach("ZX-2", modbus(1)).await;
        bench.set(unit, "ch2.output", 4.0).await.unwrap();
        let before = bench.sim(unit).terminal(2);
        let calibration = bench.calibrate(unit.id, 2, Operator::default());
        let outcome = attend(bench, calibration, async |guide| {
            if guide.step == Step::Review {
                bench.cancel_guide().await;
                return None;
            }
            Some(honest(bench, unit, 2, guide))
        })
        .await;

        assert_fails(outcome, Code::CancelledMidway, "guide.cancelled");
        assert_eq!(bench.sim(unit).terminal(2), before);
        assert_eq!(bench.engine.library().unfinished, []);
    });
}
