//! A write goes only to the unit that the user means.

use crate::bench::*;
use busbench_master::{Code, Motion, Naming, Question};
use busbench_protocol::Station;
use std::time::Duration;

/// As long as a screwdriver takes.
const SWAP_SECONDS: f64 = 30.0;

/// Puts another unit in the place of `old`. The user still means the old one by its id.
async fn swap(bench: &Bench, old: Unit, model: &str, station: Station) -> Unit {
    bench.world.bus.remove(old.sim);
    bench.wait(SWAP_SECONDS).await;
    let sim = bench.fit(model, station).id;
    Unit { id: old.id, sim }
}

#[test]
fn a_twin_with_a_serial_number_is_listed_anew_and_gets_nothing() {
    bench(async |bench| {
        let old = bench.attach("WAD-AO6-BUS", modbus(1)).await;
        let twin = swap(bench, old, "WAD-AO6-BUS", modbus(1)).await;
        assert_fails(
            bench.set(twin, "ch1.output", 5.0).await,
            Code::Invalid,
            "module.swapped",
        );
        assert_eq!(bench.written_keys(twin), [""; 0]);
        let listed = bench.modules().remove(0);
        assert!(listed.id != old.id && listed.question.is_none());
    });
}

#[test]
fn a_serial_number_proves_a_unit_that_was_away() {
    bench(async |bench| {
        let unit = bench.attach("WAD-AO6-BUS", modbus(1)).await;
        bench.sim(unit).is_unplugged = true;
        bench.wait(SWAP_SECONDS).await;
        bench.sim(unit).is_unplugged = false;
        bench.set(unit, "ch1.output", 5.0).await.unwrap();
    });
}

#[test]
fn a_unit_with_no_serial_number_that_was_away_is_asked_about_once() {
    bench(async |bench| {
        let old = bench.attach("RIO-AO6", modbus(1)).await;
        let twin = swap(bench, old, "RIO-AO6", modbus(1)).await;
        // Polls that it answers do not end the doubt.
        bench.wait(20.0).await;
        assert_eq!(bench.module(twin.id).question, Some(Question::WasAway));
        assert_fails(
            bench.set(twin, "ch1.output", 5.0).await,
            Code::Unconfirmed,
            "write.was-away",
        );
        assert_fails(
            bench.command(twin.id, "save").await,
            Code::Unconfirmed,
            "write.was-away",
        );
        assert_fails(
            bench.relocate(twin.id, modbus(9)).await,
            Code::Unconfirmed,
            "write.was-away",
        );
        assert_eq!(bench.written_keys(twin), [""; 0]);

        bench.confirm_unit(twin.id).await.unwrap();
        bench.set(twin, "ch1.output", 5.0).await.unwrap();
        bench.wait(60.0).await;
        bench.set(twin, "ch1.output", 6.0).await.unwrap();
    });
}

#[test]
fn a_short_silence_raises_no_question() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.sim(unit).is_unplugged = true;
        bench.wait(5.0).await;
        bench.sim(unit).is_unplugged = false;
        bench.set(unit, "ch1.output", 5.0).await.unwrap();
    });
}

#[test]
fn a_doubtful_unit_still_gets_its_own_safe_values() {
    bench(async |bench| {
        let old = bench.attach("RIO-AO6", modbus(1)).await;
        bench.refresh(old.id).await.unwrap();
        let twin = swap(bench, old, "RIO-AO6", modbus(1)).await;
        bench.sim(twin).preset("ch1.safe_value", 7.0);
        assert_eq!(bench.go_safe().await.unwrap(), []);
        assert_near(bench.held(twin, "ch1.output").number(), 7.0, 0.01);
        assert_eq!(bench.module(twin.id).question, Some(Question::WasAway));
    });
}

#[test]
fn a_script_goes_on_only_with_a_unit_whose_settings_are_unchanged() {
    for is_alike in [true, false] {
        bench(async |bench| {
            let old = bench.attach("RIO-AO6", modbus(1)).await;
            bench.refresh(old.id).await.unwrap();
            let twin = swap(bench, old, "RIO-AO6", modbus(1)).await;
            if !is_alike {
                bench.sim(twin).preset("ch1.direction", "reverse");
            }
            assert_eq!(bench.confirm_if_unchanged(twin.id).await, Ok(is_alike));
            assert_eq!(bench.set(twin, "ch1.output", 5.0).await.is_ok(), is_alike);
        });
    }
}

#[test]
fn adding_a_unit_again_says_that_the_one_there_is_meant() {
    bench(async |bench| {
        let old = bench.attach("RIO-AO6", modbus(1)).await;
        let twin = swap(bench, old, "RIO-AO6", modbus(1)).await;
        assert_eq!(bench.add(modbus(1)).await.unwrap().question, None);
        bench.set(twin, "ch1.output", 5.0).await.unwrap();
    });
}

#[test]
fn a_chosen_model_is_asked_about_on_each_visit_and_gives_way_to_recognition() {
    let world = World::new(1);
    let sim = world.visit(async |bench| {
        let sim = bench
            .fit("PRE-4AO", modbus(1))
            .follow("other-name", true)
            .id;
        let unknown = bench.add(modbus(1)).await.unwrap();
        let chosen = bench.assign(unknown.id, Some("PRE-4AO")).await.unwrap();
        bench.confirm_unit(chosen.id).await.unwrap();
        sim
    });
    world.visit(async |bench| {
        let listed = bench.add(modbus(1)).await.unwrap();
        assert_eq!(
            (listed.model.as_deref(), listed.question),
            (Some("PRE-4AO"), Some(Question::ChosenModel))
        );
    });
    world.bus.remove(sim);
    world.visit(async |bench| {
        bench.fit("ADAM-4024", modbus(1));
        let listed = bench.add(modbus(1)).await.unwrap();
        assert_eq!(
            (listed.model.as_deref(), listed.naming),
            (Some("ADAM-4024"), Naming::Recognised)
        );
    });
}

#[test]
fn saying_no_drops_the_chosen_model() {
    bench(async |bench| {
        bench.fit("PRE-4AO", modbus(1)).follow("other-name", true);
        let unknown = bench.add(modbus(1)).await.unwrap();
        let chosen = bench.assign(unknown.id, Some("PRE-4AO")).await.unwrap();
        let listed = bench.reject_unit(chosen.id).await.unwrap();
        assert_eq!((listed.model, listed.question), (None, None));
        assert_eq!(bench.add(modbus(1)).await.unwrap().model, None);
    });
}

#[test]
fn a_stop_that_is_being_repeated_never_reaches_the_next_device_at_its_place() {
    bench(async |bench| {
        let motor = bench.attach("WAD-STEP-BUS", modbus(1)).await;
        bench
            .move_motor(motor.id, Motion::By(90_000.0), 100.0)
            .await
            .unwrap();
        bench.world.bus.remove(motor.sim);
        assert_fails(
            bench.stop_motors().await,
            Code::OutcomeUnknown,
            "motor.stop-unconfirmed",
        );
        bench.wait(SWAP_SECONDS).await;
        let before = bench.sent_writes().len();
        bench.fit("RIO-AO6", modbus(1));
        bench.wait(SWAP_SECONDS).await;
        assert_eq!(bench.sent_writes().len(), before);
        assert_eq!(bench.modules()[0].model.as_deref(), Some("RIO-AO6"));
    });
}

#[test]
fn a_sleep_ends_control_and_puts_units_in_doubt() {
    bench(async |bench| {
        let unit = bench.attach("RIO-AO6", modbus(1)).await;
        bench.wait(1.0).await;
        bench.world.clock.skip(Duration::from_secs(6));
        assert_fails(
            bench.set(unit, "ch1.output", 5.0).await,
            Code::ReadOnly,
            "control.read-only",
        );
        bench.wait(5.0).await;
        assert!(bench.view().notices[0].1.mentions("control.slept"));
        assert_eq!(bench.module(unit.id).question, Some(Question::WasAway));
    });
}
