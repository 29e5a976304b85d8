//! Recording live values.

mod recording;

pub use recording::{Bucket, Series, Trend, TrendPlot};

use crate::bus::Priority;
use crate::error::Result;
use crate::module::{Module, Reading, Roster, Target};
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Value, channel_key};
use busbench_text::{Text, text};
use core::cell::RefCell;
use core::ops::RangeInclusive;
use core::time::Duration;

const MOST_SERIES: usize = 16;
const INTERVALS_MS: RangeInclusive<u32> = 50..=3_600_000;
/// How often it is looked whether a new recording has been started.
const LOOK_UP: Duration = Duration::from_millis(100);
const SHORTEST_REST: Duration = Duration::from_millis(2);

pub(crate) struct Recorder {
    roster: Rc<Roster>,
    /// The engine keeps it past the connection.
    trend: Rc<RefCell<Trend>>,
}

impl Recorder {
    pub fn new(roster: Rc<Roster>, trend: Rc<RefCell<Trend>>) -> Self {
        Self { roster, trend }
    }

    pub async fn start(&self, sources: Vec<Target>, interval_ms: u32) -> Result<()> {
        if !(1..=MOST_SERIES).contains(&sources.len()) || !INTERVALS_MS.contains(&interval_ms) {
            return Err(text!("trend.malformed", most = MOST_SERIES).into());
        }
        let mut series = Vec::new();
        for source in sources {
            let module = self.roster.get(source.module)?;
            let param = module.param(&source.key)?;
            if let (Kind::Level, Some(channel)) = (&param.kind, param.channel) {
                module
                    .reader(Reading::COMMAND)
                    .fetch_keys(&[&channel_key(channel, "range")])
                    .await?;
            }
            series.push(Series {
                label: label(&module, param),
                unit: param.unit(&module.values()),
                source,
            });
        }
        self.trend.replace(Trend::new(series, interval_ms.into()));
        Ok(())
    }

    pub fn is_running(&self) -> bool {
        self.trend.borrow().is_recording
    }

    pub fn stop(&self) {
        self.trend.borrow_mut().is_recording = false;
    }

    /// Takes one row. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let connection = &self.roster.connection;
        if !self.trend.borrow().is_recording {
            return LOOK_UP;
        }
        let series = self.trend.borrow().series.clone();
        let next = connection.now() + Duration::from_millis(self.trend.borrow().interval_ms);
        let unix_ms = connection.unix_ms();
        let mut row = vec![f32::NAN; series.len()];
        for module in self.roster.all() {
            // A silent module is left to the poll, so that it does not thin out the others' samples.
            if module.is_sound() {
                sample(&module, &series, &mut row).await;
            }
        }
        if self.is_recording(&series) {
            self.trend.borrow_mut().push(unix_ms, &row);
        }
        // A long interval is waited out in pieces, so that a new recording need not wait for it.
        while self.is_recording(&series) && next - connection.now() > 2 * LOOK_UP {
            connection.sleep(LOOK_UP).await;
        }
        if self.is_recording(&series) {
            (next - connection.now()).max(SHORTEST_REST)
        } else {
            Duration::ZERO
        }
    }

    fn is_recording(&self, series: &[Series]) -> bool {
        let trend = self.trend.borrow();
        trend.is_recording && trend.series == series
    }
}

fn label(module: &Module, param: &Param) -> Text {
    let labels = module.labels.borrow();
    let value = match param
        .channel
        .and_then(|channel| labels.channels.get(&channel))
    {
        Some(label) if !label.name.is_empty() => Text::from(&label.name),
        _ => param.full_label(),
    };
    text!(
        "trend.series",
        module = module.title(),
        address = module.station.get().address,
        value = value
    )
}

/// Fills the columns of `row` that are this module's.
async fn sample(module: &Module, series: &[Series], row: &mut [f32]) {
    let (columns, params): (Vec<usize>, Vec<&Param>) = series
        .iter()
        .enumerate()
        .filter(|(_, series)| series.source.module == module.id)
        .filter_map(|(column, series)| Some((column, module.param(&series.source.key).ok()?)))
        .unzip();
    if params.is_empty()
        || module
            .reader(Reading::POLL.at(Priority::Steady))
            .fetch(&params)
            .await
            .is_err()
    {
        return;
    }
    for (column, param) in columns.into_iter().zip(params) {
        // After a change of range the numbers are in another unit, and belong to no column.
        if param.unit(&module.values()) == series[column].unit {
            row[column] = match module.value(&param.key) {
                Value::Flag(flag) => flag.into(),
                Value::Number(number) => number as f32,
                Value::None | Value::Text(_) => f32::NAN,
            };
        }
    }
}
