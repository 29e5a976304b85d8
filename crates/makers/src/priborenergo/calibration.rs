//! A PRE-4AO holds its output at 0 V and then at 10 V while each is trimmed, against the clock.

use super::{CALIBRATION_TIME, CALIBRATION_TOP, CalibrationStep};
use alloc::boxed::Box;
use alloc::vec;
use busbench_devices::{Range, channel_key};
use busbench_link::Task;
use busbench_master::driver::{
    Bench, CalibrationPlan, Calibrator, Keeping, Requirement, Trimmed, Trimming, WritableUnit,
};
use busbench_master::{Code, Result};
use busbench_text::text;
use core::time::Duration;

/// Taken off the module's time, so that "save" still gets there.
const TIME_TO_SAVE: Duration = Duration::from_secs(5);

pub(super) struct Trimmer;

impl Calibrator for Trimmer {
    fn plan(&self, channel: u8) -> CalibrationPlan {
        let key = |name| channel_key(channel, name);
        CalibrationPlan {
            range: Range {
                min: 0.0,
                max: CALIBRATION_TOP,
                unit: "V".into(),
            },
            requirements: vec![
                Requirement::new(key("range"), "0..10 V"),
                Requirement::new(key("slew"), "off"),
            ],
            faults: vec![key("fault")],
            steps: 2,
            keeping: Keeping::InModule,
        }
    }

    /// The new coefficients are used only once they are saved, so until then only the ends are known.
    fn adjust<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async move {
            bench.limit_time(Some(CALIBRATION_TIME - TIME_TO_SAVE));
            let zero = trim(bench, CalibrationStep::TrimZero, 0.0, None).await?;
            let top = trim(bench, CalibrationStep::TrimTop, CALIBRATION_TOP, zero.slope).await?;
            bench.set_as_left(&[(0.0, zero.reading), (CALIBRATION_TOP, top.reading)]);
            Ok(())
        })
    }

    fn commit<'a>(&'a self, bench: &'a dyn Bench) -> Task<'a, Result<()>> {
        Box::pin(async move {
            send(bench.unit()?, bench.channel(), CalibrationStep::Commit).await?;
            bench.limit_time(None);
            // It is saved now, so an interruption only shortens the record.
            if bench.measure_as_left().await.is_err() {
                bench.notify(text!("calibration.ends-only"));
            }
            Ok(())
        })
    }

    fn abandon<'a>(&'a self, unit: WritableUnit<'a>, channel: u8) -> Task<'a, Result<()>> {
        Box::pin(async move {
            match send(unit, channel, CalibrationStep::Abandon).await {
                // With no calibration under way, a module may refuse this.
                Err(error) if matches!(error.code, Code::Refused | Code::NoSuchRegister) => Ok(()),
                other => other,
            }
        })
    }
}

async fn trim(
    bench: &dyn Bench,
    step: CalibrationStep,
    expected: f64,
    slope: Option<f64>,
) -> Result<Trimmed> {
    send(bench.unit()?, bench.channel(), step).await?;
    bench.settle().await?;
    bench
        .trim(Trimming {
            expected,
            key: "trim",
            slope,
        })
        .await
}

async fn send(unit: WritableUnit<'_>, channel: u8, step: CalibrationStep) -> Result<()> {
    // The steps in the middle are refused out of their order, and so when they are repeated.
    let tries = match step {
        CalibrationStep::TrimZero | CalibrationStep::Abandon => 3,
        CalibrationStep::TrimTop | CalibrationStep::Commit => 1,
    };
    unit.send(
        &channel_key(channel, "calibration_step"),
        f64::from(step as u8),
        tries,
    )
    .await
}
