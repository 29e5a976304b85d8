//! A maker that does not exist, written as a real one would be. Its module takes settings only
//! after a password, and is calibrated by telling it what the meter shows.

use busbench_devices::{BuiltInFile, Family, Guidance, Param, Range, Role, Value, channel_key};
use busbench_link::Task;
use busbench_makers::{FamilyCode, Maker};
use busbench_master::Result;
use busbench_master::driver::{
    Bench, CalibrationPlan, Calibrator, Driver, Keeping, Lock, Requirement, Unit, WritableUnit,
};
use busbench_sim::{Behaviour, Refusal, Scatter, State};

const PASSWORD: f64 = 4711.0;
const TOP: f64 = 10.0;

pub const MAKER: Maker = Maker {
    models: &[BuiltInFile {
        name: "zx-2",
        source: include_str!("zx-2.toml"),
    }],
    parts: &[],
    families: &[FamilyCode {
        driver: &Zenith,
        simulate,
    }],
};

struct Zenith;

impl Family for Zenith {
    fn name(&self) -> &'static str {
        "zenith"
    }

    fn guidance(&self) -> Guidance {
        Guidance {
            calibration: vec!["Connect a voltmeter.".into()],
            ..Guidance::default()
        }
    }
}

impl Driver for Zenith {
    fn lock(&self) -> Option<&dyn Lock> {
        Some(self)
    }

    fn calibrator(&self) -> Option<&dyn Calibrator> {
        Some(self)
    }
}

impl Lock for Zenith {
    fn is_locked<'a>(&'a self, unit: Unit<'a>) -> Task<'a, Result<bool>> {
        Box::pin(async move {
            unit.read(&["is_open"]).await?;
            Ok(!unit.value("is_open").is_on())
        })
    }

    fn unlock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.write("password", PASSWORD))
    }

    fn lock<'a>(&'a self, unit: WritableUnit<'a>) -> Task<'a, Result<()>> {
        Box::pin(unit.write("password", 0.0))
    }
}

impl Calibrator for Zenith {
    fn plan(&self, channel: u8) -> CalibrationPlan {
        CalibrationPlan {
            range: Range {
                min: 0.0,
                max: TOP,
                unit: "V".into(),
            },
            requirements: vec![Requirement::new(channel_key(channel, "range"), "0..10 V")],
            faults: Vec::new(),
            steps: 1,
            keeping: Keeping::InModule,
        }
    }

    fn adjust<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async move {
            bench.drive(TOP).await?;
            let reading = bench.read_meter(TOP).await?;
            bench
                .unit()?
                .write(&channel_key(bench.channel(), "true_top"), reading)
                .await?;
            bench.measure_as_left().await
        })
    }

    fn commit<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async move {
            bench
                .unit()?
                .write(&channel_key(bench.channel(), "keep_gain"), 1.0)
                .await
        })
    }

    fn abandon<'a>(&'a self, unit: WritableUnit<'a>, channel: u8) -> Task<'a, Result<()>> {
        Box::pin(async move { unit.write(&channel_key(channel, "keep_gain"), 0.0).await })
    }
}

struct Gain {
    kept: f64,
    in_force: f64,
}

struct Simulated {
    gains: Vec<Gain>,
}

fn simulate(state: &mut State, scatter: &mut Scatter) -> Box<dyn Behaviour> {
    let gain = |_| {
        let gain = 1.0 + scatter.error(0.005, 0.01);
        Gain {
            kept: gain,
            in_force: gain,
        }
    };
    Box::new(Simulated {
        gains: state.channels().map(gain).collect(),
    })
}

impl Behaviour for Simulated {
    fn write(
        &mut self,
        state: &mut State,
        param: &Param,
        value: Value,
    ) -> std::result::Result<(), Refusal> {
        let number = value.number().unwrap_or(0.0);
        let gain = param
            .channel
            .map(|channel| &mut self.gains[state.index_of(channel)]);
        let is_guarded = matches!(param.role, Role::Setting | Role::Line);
        match (param.name.as_str(), gain) {
            _ if is_guarded && !state.ram.get("is_open").is_on() => {
                return Err(Refusal::DeviceFailure);
            }
            ("password", _) => state.ram.set("is_open", (number == PASSWORD).into()),
            ("true_top", Some(gain)) => gain.in_force *= TOP / number,
            ("keep_gain", Some(gain)) if value.is_on() => gain.kept = gain.in_force,
            ("keep_gain", Some(gain)) => gain.in_force = gain.kept,
            _ => state.store(param, value),
        }
        Ok(())
    }

    fn terminal(&self, state: &State, channel: u8, level: f64) -> f64 {
        level * self.gains[state.index_of(channel)].in_force
    }
}
