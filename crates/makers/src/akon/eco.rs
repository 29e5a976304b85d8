//! What the WAD-AO16-ECO's manual leaves open.

use super::driver::read_integer;
use busbench_devices::{Param, Values};
use busbench_master::Result;
use busbench_master::driver::Unit;
use core::time::Duration;

/// In this time, a count of seconds moves by one at most.
const UPTIME_SAMPLE: Duration = Duration::from_millis(200);
/// Between what a count of seconds and a count of milliseconds can seem to make.
const FASTEST_SECONDS: f64 = 30.0;
/// No range of this module comes near these.
const LARGEST_LEVEL: f64 = 50.0;
const SMALLEST_LEVEL: f64 = 1e-12;

/// Whether a level is what a float looks like with its bytes in the wrong order: not a number, or
/// far too large or too small for any range.
pub(super) fn is_absurd(param: &Param, values: &Values) -> bool {
    match values.get(&param.key).number() {
        Some(level) => level != 0.0 && !(SMALLEST_LEVEL..=LARGEST_LEVEL).contains(&level.abs()),
        None => values.contains(&param.key),
    }
}

/// Whether the uptime counts seconds or milliseconds.
pub(super) async fn ticks_per_second(unit: Unit<'_>) -> Result<f64> {
    let before = read_integer(unit, "uptime").await?;
    let began = unit.now();
    unit.sleep(UPTIME_SAMPLE).await;
    let ticks = read_integer(unit, "uptime").await?.wrapping_sub(before);
    let rate = f64::from(ticks) / (unit.now() - began).as_secs_f64();
    Ok(if rate > FASTEST_SECONDS { 1000.0 } else { 1.0 })
}
