//! A RIO's channel has a converter code for 4 mA and one for 20 mA, in force as they are written.

use super::Rio;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Range, channel_key};
use busbench_link::Task;
use busbench_master::Result;
use busbench_master::driver::{Bench, CalibrationPlan, Calibrator, Keeping, Requirement, Trimming};

const LOW_MILLIAMPS: f64 = 4.0;
const HIGH_MILLIAMPS: f64 = 20.0;

fn code_keys(channel: u8) -> [String; 2] {
    ["code_low", "code_high"].map(|name| channel_key(channel, name))
}

impl Calibrator for Rio {
    fn plan(&self, channel: u8) -> CalibrationPlan {
        let key = |name| channel_key(channel, name);
        CalibrationPlan {
            range: Range {
                min: LOW_MILLIAMPS,
                max: HIGH_MILLIAMPS,
                unit: "mA".into(),
            },
            requirements: vec![
                Requirement::new(key("direction"), "direct"),
                Requirement::new(key("limiting"), false),
                Requirement::new(key("slew"), 0.0),
                // An integer channel's scale may be unknown.
                Requirement {
                    goes_back_last: true,
                    ..Requirement::new(key("data_type"), "float")
                },
                Requirement {
                    key: "watchdog.mode".into(),
                    any_of: vec!["auto-return".into(), "off".into()],
                    goes_back_last: false,
                },
            ],
            faults: Vec::new(),
            steps: 2,
            keeping: Keeping::InParameters(code_keys(channel).into()),
        }
    }

    fn adjust<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async move {
            let [low, high] = &code_keys(bench.channel());
            let mut slope = None;
            for (expected, key) in [(LOW_MILLIAMPS, low), (HIGH_MILLIAMPS, high)] {
                bench.drive(expected).await?;
                let unit = bench.unit()?;
                let code = |key| unit.value(key).number().unwrap_or(0.0);
                let counts = code(high) - code(low);
                if slope.is_none() && counts != 0.0 {
                    slope = Some((HIGH_MILLIAMPS - LOW_MILLIAMPS) / counts);
                }
                slope = bench
                    .trim(Trimming {
                        expected,
                        key,
                        slope,
                    })
                    .await?
                    .slope;
            }
            bench.measure_as_left().await
        })
    }
}
