//! Whether a motor is running.

use super::{Module, Reading};
use crate::error::Result;
use busbench_devices::{Range, Value};
use busbench_text::text;
use core::time::Duration;

const KEYS: [&str; 6] = [
    "motor.position",
    "motor.frequency",
    "motor.left_switch",
    "motor.right_switch",
    "motor.min_frequency",
    "motor.max_frequency",
];
/// The counter is watched for this many steps at the reported frequency, within these limits.
const STEPS_WATCHED: f64 = 3.0;
const SHORTEST_WATCH: Duration = Duration::from_millis(60);
const LONGEST_WATCH: Duration = Duration::from_secs(3);

/// A motor as it has just been read.
pub(crate) struct MotorState {
    pub position: f64,
    pub is_running: bool,
    pub is_at_left_switch: bool,
    pub is_at_right_switch: bool,
    pub speeds: Range,
}

impl MotorState {
    /// A frequency may keep its last value at rest, so where there is one, the counter decides.
    pub async fn read(module: &Module, how: Reading) -> Result<Self> {
        let first = Self::glance(module, how).await?;
        if !first.is_running {
            return Ok(first);
        }
        let hz = module
            .value("motor.frequency")
            .number()
            .unwrap_or(0.0)
            .abs();
        let watch = Duration::try_from_secs_f64(STEPS_WATCHED / hz).unwrap_or(Duration::MAX);
        if watch > LONGEST_WATCH {
            return Ok(first);
        }
        module.connection.sleep(watch.max(SHORTEST_WATCH)).await;
        let second = Self::glance(module, how).await?;
        Ok(Self {
            is_running: second.is_running && second.position != first.position,
            ..second
        })
    }

    async fn glance(module: &Module, how: Reading) -> Result<Self> {
        module.reader(how).fetch_keys(&KEYS).await?;
        let [position, frequency, left, right, slowest, fastest] =
            KEYS.map(|key| module.value(key));
        let number = |value: Value| value.number().unwrap_or(0.0);
        Ok(Self {
            position: number(position),
            // What is no number is no proof of rest.
            is_running: frequency != Value::Number(0.0),
            is_at_left_switch: left.is_on(),
            is_at_right_switch: right.is_on(),
            speeds: Range {
                min: number(slowest),
                max: number(fastest),
                unit: "Hz".into(),
            },
        })
    }
}

impl Module {
    /// Fails while the module's motor runs. A module that has none is always at rest.
    pub async fn check_at_rest(&self) -> Result<()> {
        if self.driver.motor().is_some()
            && MotorState::read(self, Reading::COMMAND).await?.is_running
        {
            return Err(text!("motor.busy").into());
        }
        Ok(())
    }
}
