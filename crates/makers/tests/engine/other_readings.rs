//! Every model under every other reading of its manual, judged by the simulated terminals.

use crate::bench::*;
use crate::calibration::{attend, honest};
use busbench_devices::{Description, Param, Range, Role, Value, Values, channel_key};
use busbench_master::{Code, Grounds, Motion, Naming, Operator, Relocation};
use busbench_protocol::{Protocol, Station};
use busbench_sim::Signal;

/// Of the span. The simulated converters start up to 1 % off.
const TOLERANCE: f64 = 0.015;
/// No reading can show these, so the technician states them from a meter.
const STATED_FROM_A_METER: [&str; 2] = ["temperature_scale", "range_codes"];

struct Case<'a> {
    bench: &'a Bench,
    description: &'a Description,
    protocol: Protocol,
    unit: Unit,
}

/// Each model on each of its protocols, with no switch on and then with each.
pub fn cases() -> Vec<(&'static Description, Protocol, Option<&'static str>)> {
    let mut cases = Vec::new();
    for description in CATALOG.mapped() {
        let readings = World::new(1)
            .bus
            .add(description, modbus(1))
            .other_readings();
        for &protocol in &description.protocols {
            cases.push((&**description, protocol, None));
            for &reading in &readings {
                cases.push((&**description, protocol, Some(reading)));
            }
        }
    }
    cases
}

/// Lists a unit that follows `reading`, choosing its model by hand if it must, and takes control.
pub async fn meet(bench: &Bench, model: &str, station: Station, reading: Option<&str>) -> Unit {
    let sim = {
        let mut module = bench.fit(model, station);
        if let Some(reading) = reading {
            module.follow(reading, true);
        }
        module.id
    };
    let mut view = bench.add(station).await.unwrap();
    if reading == Some("other-name") {
        assert_eq!(view.model, None);
        view = bench.assign(view.id, Some(model)).await.unwrap();
        bench.confirm_model(view.id).await.unwrap();
    }
    assert_eq!(view.model.as_deref(), Some(model));
    bench.set_control(true).await.unwrap();
    let unit = Unit { id: view.id, sim };
    if let code @ Value::Text(_) = bench.held(unit, "order_code") {
        bench.set(unit, "order_code", code).await.unwrap();
    }
    unit
}

#[test]
fn the_main_job_is_right_or_refused_under_every_other_reading() {
    let cases = cases();
    assert!(cases.len() > 100, "only {} cases", cases.len());
    let mut failed = Vec::new();
    for (description, protocol, reading) in cases {
        let name = format!("{} on {protocol} under {reading:?}", description.model);
        let run = std::panic::AssertUnwindSafe(|| {
            println!("{name}");
            bench(async |bench| {
                let unit = meet(bench, &description.model, at(protocol, 9, 19_200), reading).await;
                let case = Case {
                    bench,
                    description,
                    protocol,
                    unit,
                };
                case.main_job().await;
            });
        });
        if std::panic::catch_unwind(run).is_err() {
            failed.push(name);
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
}

impl Case<'_> {
    async fn main_job(&self) {
        self.bench.refresh(self.unit.id).await.unwrap();
        self.state_what_only_a_meter_shows().await;
        if self.protocol == Protocol::Dcon && self.description.param("data_format").is_some() {
            self.bench
                .set(self.unit, "data_format", "percent")
                .await
                .unwrap();
        }
        self.work_channels(false).await;
        self.answer_open_readings().await;
        self.work_channels(true).await;
        self.run_motor().await;
        self.back_up_apply_and_restore().await;
        self.calibrate().await;
        self.readdress().await;
    }

    fn known(&self) -> Values {
        self.bench.values(self.unit.id, None).unwrap().1
    }

    fn readings(&self) -> Vec<(String, Grounds)> {
        self.bench.modules().remove(0).readings
    }

    async fn state_truly(&self, key: &str) {
        let param = self.description.param(key).unwrap();
        let truth = match self.bench.held(self.unit, key) {
            Value::None => param.choices()[0].name.as_str().into(),
            held => held,
        };
        self.bench.set(self.unit, key, truth).await.unwrap();
    }

    async fn state_what_only_a_meter_shows(&self) {
        for (key, _) in self.readings() {
            if STATED_FROM_A_METER.contains(&key.as_str()) {
                self.state_truly(&key).await;
            }
        }
    }

    async fn answer_open_readings(&self) {
        for (key, grounds) in self.readings() {
            if grounds == Grounds::Open {
                self.state_truly(&key).await;
            }
        }
        self.bench.refresh(self.unit.id).await.unwrap();
    }

    /// A code with no known meaning needs its range stated, again after each change.
    async fn state_range(&self, channel: u8) {
        let key = channel_key(channel, "stated_range");
        if let range @ Value::Text(_) = self.bench.held(self.unit, &key) {
            self.bench.set(self.unit, &key, range).await.unwrap();
        }
    }

    /// The second channel on each of its ranges, and then the last.
    async fn work_channels(&self, must_work: bool) {
        let is_channel = |param: &&Param| {
            matches!(param.role, Role::Output | Role::Input)
                && self
                    .description
                    .offers(param, self.protocol, self.bench.sim(self.unit).ram())
        };
        let channels: Vec<&Param> = self
            .description
            .params()
            .iter()
            .filter(is_channel)
            .collect();
        let (Some(&second), Some(&last)) = (channels.get(1), channels.last()) else {
            return;
        };
        let range = self
            .description
            .param(&channel_key(second.channel.unwrap(), "range"))
            .filter(|range| !range.is_local() && range.is_editable());
        for choice in range.iter().flat_map(|range| range.offered(&self.known())) {
            let key = &range.unwrap().key;
            let before = self.bench.held(self.unit, key);
            match self.bench.set(self.unit, key, choice.name.as_str()).await {
                Ok(_) => assert_eq!(self.bench.held(self.unit, key), choice.name.as_str().into()),
                Err(error) => {
                    assert_eq!(self.bench.held(self.unit, key), before);
                    let fitted = range.unwrap().offered(self.bench.sim(self.unit).ram());
                    let is_unfit = !fitted.contains(&choice);
                    assert!(!must_work || is_unfit, "{}", english(&error.text));
                }
            }
            self.work_channel(second, must_work).await;
        }
        self.work_channel(second, must_work).await;
        let last_range = self
            .description
            .param(&channel_key(last.channel.unwrap(), "range"));
        if last_range.is_none_or(|range| !self.bench.sim(self.unit).lacks(range)) {
            self.work_channel(last, must_work).await;
        }
    }

    async fn work_channel(&self, param: &Param, must_work: bool) {
        let (bench, unit, channel) = (self.bench, self.unit, param.channel.unwrap());
        let Some(range) = param.range(bench.sim(unit).ram()) else {
            return;
        };
        if must_work {
            self.state_range(channel).await;
        }
        let level = range.at_percent(30.0);
        let is_right = |found: Option<f64>, range: &Range| {
            assert_near(found, level, TOLERANCE * range.span());
        };
        if param.role == Role::Input {
            bench.sim(unit).connect(&param.key, Signal::Fixed(level));
            match bench.get(unit, &param.key).await {
                Ok(Value::Number(found)) => is_right(Some(found), &range),
                other => assert!(!must_work, "{} on {range}: {other:?}", param.key),
            }
            return;
        }
        bench.written_keys(unit);
        match bench.set(unit, &param.key, level).await {
            Ok(_) => {
                bench.wait(1.0).await;
                is_right(bench.sim(unit).terminal(channel), &range);
            }
            Err(error) => {
                assert!(!must_work, "{}", english(&error.text));
                assert_eq!(
                    (error.code, bench.written_keys(unit)),
                    (Code::Invalid, vec![])
                );
            }
        }
    }

    async fn run_motor(&self) {
        if !self.description.family().has_motor() {
            return;
        }
        let (bench, unit) = (self.bench, self.unit);
        for target in [300.0, -200.0] {
            bench
                .move_motor(unit.id, Motion::To(target), 500.0)
                .await
                .unwrap();
            bench.wait(5.0).await;
            assert_eq!(bench.get(unit, "motor.position").await, Ok(target.into()));
            assert_eq!(bench.held(unit, "motor.position"), target.into());
        }
        bench
            .move_motor(unit.id, Motion::By(9000.0), 500.0)
            .await
            .unwrap();
        bench.stop_motor(unit.id, true).await.unwrap();
        let stopped_at = bench.held(unit, "motor.position");
        bench.wait(2.0).await;
        assert_eq!(bench.get(unit, "motor.position").await, Ok(stopped_at));
    }

    /// A setting that can be restored, and another value for it.
    fn a_change(&self, saved: &Values) -> Option<(&Param, Value)> {
        let known = self.known();
        let change = |param: &Param| match (param.name.as_str(), known.get(&param.key)) {
            (_, Value::None) => None,
            ("safe_value", _) => Some(param.range(&known)?.at_percent(60.0).into()),
            ("motor.counter_reset", present) => Some((!present.is_on()).into()),
            ("range", present) if self.description.with_role(Role::Output).count() == 0 => {
                let mut names = param.offered(&known).into_iter().map(|choice| choice.name);
                names
                    .rfind(|name| Some(name.as_str()) != present.text())
                    .map(Value::Text)
            }
            _ => None,
        };
        self.description
            .settings()
            .filter(|param| !param.is_local() && saved.contains(&param.key))
            .find_map(|param| Some((param, change(param)?)))
    }

    async fn back_up_apply_and_restore(&self) {
        let (bench, unit) = (self.bench, self.unit);
        let saved = bench.backup(&[unit.id]).await.unwrap().modules.remove(0);
        let Some((param, value)) = self.a_change(&saved.settings) else {
            assert_eq!(
                bench.restore(unit.id, &saved, true).await.unwrap().failures,
                []
            );
            return;
        };
        let before = bench.held(unit, &param.key);
        let assert_kept = |wanted: &Value| {
            bench.sim(unit).power_cycle();
            let held = bench.held(unit, &param.key);
            match wanted.number() {
                Some(level) => assert_near(held.number(), level, 0.01),
                None => assert_eq!(held, *wanted),
            }
        };
        bench
            .apply(unit.id, &Values::one(&param.key, value.clone()), true)
            .await
            .unwrap();
        bench.command(unit.id, "save").await.unwrap();
        assert_kept(&value);
        assert_eq!(
            bench.restore(unit.id, &saved, true).await.unwrap().failures,
            []
        );
        assert_kept(&before);
    }

    async fn calibrate(&self) {
        if self.description.family().guidance().calibration.is_empty() {
            return;
        }
        let (bench, unit) = (self.bench, self.unit);
        if self
            .description
            .param("ch1.range")
            .is_some_and(Param::is_editable)
        {
            bench.set(unit, "ch1.range", "4..20 mA").await.unwrap();
        }
        let calibration = bench.calibrate(unit.id, 1, Operator::default());
        let record = attend(bench, calibration, async |guide| {
            Some(honest(bench, unit, 1, guide))
        });
        assert!(record.await.unwrap().passed);
        bench.sim(unit).power_cycle();
        bench.set(unit, "ch1.output", 12.0).await.unwrap();
        assert_near(bench.sim(unit).terminal(1), 12.0, 0.016);
    }

    async fn readdress(&self) {
        let (bench, unit) = (self.bench, self.unit);
        let protocol = *self
            .description
            .protocols
            .iter()
            .find(|&&other| other != self.protocol)
            .unwrap_or(&self.protocol);
        let target = at(protocol, 21, 19_200);
        let has_jumper = self.description.family().setup_jumper().is_some();
        if has_jumper {
            bench.sim(unit).set_jumper(true).power_cycle();
        }
        if bench.relocate(unit.id, target).await.unwrap() != Relocation::Done {
            bench.sim(unit).set_jumper(false).power_cycle();
            let key = bench.engine.library().unfinished[0].key.clone();
            assert!(bench.find_relocated(&key).await.unwrap().1);
        }
        bench.sim(unit).power_cycle();
        assert_eq!(bench.sim(unit).station(), target);
        assert_eq!(bench.modules()[0].station, target);
        bench.refresh(unit.id).await.unwrap();
    }
}

#[test]
fn a_reading_is_remembered_for_its_unit_and_can_be_taken_back() {
    let world = World::new(1);
    let grounds = |bench: &Bench| bench.modules().remove(0).readings;
    let unit = world.visit(async |bench| {
        let unit = meet(bench, "WAD-AO16-ECO", modbus(1), Some("floats-reordered")).await;
        for channel in 1..=16 {
            bench.sim(unit).preset(&channel_key(channel, "output"), 0.0);
        }
        assert_fails(
            bench.set(unit, "ch1.output", 1.23).await,
            Code::Invalid,
            "write.reading-open",
        );
        bench.set(unit, "float_order", "1032").await.unwrap();
        unit
    });
    world.visit(async |bench| {
        let id = bench.add(modbus(1)).await.unwrap().id;
        let unit = Unit { id, ..unit };
        assert_eq!(
            grounds(bench),
            [("float_order".into(), Grounds::Remembered)]
        );
        bench.set(unit, "float_order", Value::None).await.unwrap();
        assert_eq!(grounds(bench), [("float_order".into(), Grounds::Open)]);
    });
}

#[test]
fn a_model_chosen_by_hand_takes_no_write_until_it_is_confirmed() {
    bench(async |bench| {
        let sim = bench
            .fit("PRE-4AO", modbus(1))
            .follow("other-name", true)
            .id;
        let unknown = bench.add(modbus(1)).await.unwrap();
        let view = bench.assign(unknown.id, Some("PRE-4AO")).await.unwrap();
        let unit = Unit { id: view.id, sim };
        assert_eq!(view.naming, Naming::Chosen);
        assert_eq!(bench.get(unit, "name").await, Ok("MV-110".into()));
        bench.set_control(true).await.unwrap();
        assert_fails(
            bench.set(unit, "ch0.range", "4..20 mA").await,
            Code::Unconfirmed,
            "write.model-unconfirmed",
        );
        assert_eq!(bench.sent_writes(), [""; 0]);
        bench.confirm_model(unit.id).await.unwrap();
        bench.set(unit, "ch0.range", "4..20 mA").await.unwrap();
    });
}

#[test]
fn a_missing_register_is_left_out_and_named() {
    bench(async |bench| {
        let inputs = meet(bench, "PRE-8TI", modbus(1), Some("no-mask-or-watchdog")).await;
        let saved = bench.backup(&[inputs.id]).await.unwrap().modules.remove(0);
        assert!(saved.unread.contains(&"mask".into()) && saved.settings.contains("ch7.range"));

        let outputs = meet(bench, "WAD-AO6-BUS", modbus(2), Some("two-channels")).await;
        bench.set(outputs, "ch2.safe_value", 3.0).await.unwrap();
        let problems = bench.go_safe().await.unwrap();
        assert_near(bench.sim(outputs).terminal(2), 3.0, 0.01);
        assert!(english(&problems[0]).contains("3, 4, 5, 6"), "{problems:?}");
    });
}
