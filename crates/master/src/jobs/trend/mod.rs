//! Recording live values.

mod archive;
mod recording;
mod trends;

pub use archive::{Listing, Shelf};
pub use recording::{Bucket, Series, Trend, TrendPlot};
pub use trends::Trends;

use crate::bus::Priority;
use crate::error::Result;
use crate::module::{Module, ModuleId, Reading, Roster, Target};
use alloc::rc::Rc;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Value, channel_key};
use busbench_link::Instant;
use busbench_text::{Text, text};
use core::ops::RangeInclusive;
use core::time::Duration;
use recording::MOST_ROWS;

const MOST_SERIES: usize = 16;
const INTERVALS_MS: RangeInclusive<u32> = 50..=3_600_000;
/// For a recording that is started by adding one value.
const USUAL_INTERVAL_MS: u32 = 500;
/// How often it is looked whether a new recording has been started.
const LOOK_UP: Duration = Duration::from_millis(100);
const SHORTEST_REST: Duration = Duration::from_millis(2);
/// With the time that writing takes, a crash loses less than five seconds.
const STORE_EVERY: Duration = Duration::from_secs(2);

pub(crate) struct Recorder {
    roster: Rc<Roster>,
    /// The engine keeps them past the connection.
    trends: Rc<Trends>,
}

impl Recorder {
    pub fn new(roster: Rc<Roster>, trends: Rc<Trends>) -> Self {
        Self { roster, trends }
    }

    pub async fn start(&self, sources: Vec<Target>, interval_ms: u32) -> Result<()> {
        if !(1..=MOST_SERIES).contains(&sources.len()) || !INTERVALS_MS.contains(&interval_ms) {
            return Err(text!("trend.malformed", most = MOST_SERIES).into());
        }
        let mut series = Vec::new();
        for source in sources {
            series.push(self.series_of(source).await?);
        }
        self.begin(series, interval_ms.into()).await;
        self.trends.show_latest();
        Ok(())
    }

    pub async fn add(&self, source: Target) -> Result<()> {
        let series = self.series_of(source).await?;
        let recorded = self.sources();
        if recorded.is_empty() {
            self.begin(vec![series], USUAL_INTERVAL_MS.into()).await;
        } else if recorded.len() == MOST_SERIES {
            return Err(text!("trend.malformed", most = MOST_SERIES).into());
        } else if !recorded.contains(&series.source) {
            self.trends.latest.borrow_mut().series.push(series);
        }
        self.trends.show_latest();
        Ok(())
    }

    /// Empty unless a recording is running.
    pub fn sources(&self) -> Vec<Target> {
        let trend = self.trends.latest.borrow();
        let running = trend.series.iter().filter(|_| trend.is_recording);
        running.map(|series| series.source.clone()).collect()
    }

    /// Has the running recording go on with `module`, which is the device that was listed as `old`.
    /// The user is told of the values that its new model does not have.
    pub fn hand_over(&self, old: ModuleId, module: &Module) {
        let mut trend = self.trends.latest.borrow_mut();
        if !trend.is_recording {
            return;
        }
        let mut missing = Vec::new();
        for series in &mut trend.series {
            if series.source.module == old {
                series.source.module = module.id;
                if module.param(&series.source.key).is_err() {
                    missing.push(series.label.clone());
                }
            }
        }
        if !missing.is_empty() {
            let notice = text!("trend.not-in-model", values = Text::List(missing));
            self.roster.connection.notify(notice);
        }
    }

    pub async fn stop(&self) {
        self.trends.latest.borrow_mut().is_recording = false;
        self.store_round().await;
    }

    /// Takes one row. Gives how long to rest.
    pub async fn round(&self) -> Duration {
        let (connection, latest) = (&self.roster.connection, &self.trends.latest);
        if !latest.borrow().is_recording {
            return LOOK_UP;
        }
        if latest.borrow().rows >= MOST_ROWS {
            self.go_on_in_a_new_one().await;
            return Duration::ZERO;
        }
        let (id, series) = (latest.borrow().id, latest.borrow().series.clone());
        let is_running = || latest.borrow().is_recording && latest.borrow().id == id;
        let next = connection.now() + Duration::from_millis(latest.borrow().interval_ms);
        let unix_ms = connection.unix_ms();
        let mut row = vec![f64::NAN; series.len()];
        for module in self.roster.all() {
            // A silent module is left to the poll, so that it does not thin out the others' samples.
            let is_listening = connection.bus.is_listening();
            if module.is_sound() || is_listening && module.is_answering() {
                sample(
                    &module,
                    &series,
                    &mut row,
                    (!is_listening).then(|| connection.now()),
                )
                .await;
            }
        }
        if is_running() {
            latest.borrow_mut().push(unix_ms, &row);
        }
        // A long interval is waited out in pieces, so that a new recording need not wait for it.
        while is_running() && next - connection.now() > 2 * LOOK_UP {
            connection.sleep(LOOK_UP).await;
        }
        if is_running() {
            (next - connection.now()).max(SHORTEST_REST)
        } else {
            Duration::ZERO
        }
    }

    /// Stores the new rows. It is a job of its own, so that a slow disk delays no sample.
    pub async fn store_round(&self) -> Duration {
        if let Some(news) = self.trends.store().await {
            self.roster.connection.notify(news);
        }
        STORE_EVERY
    }

    /// Unless the full one is in storage, it must stay in memory, and recording ends.
    async fn go_on_in_a_new_one(&self) {
        self.store_round().await;
        let latest = &self.trends.latest;
        if latest.borrow().storage_problem.is_some() {
            latest.borrow_mut().is_recording = false;
            return self.roster.connection.notify(text!("trend.ended-full"));
        }
        let (series, interval_ms) = (latest.borrow().series.clone(), latest.borrow().interval_ms);
        self.begin(series, interval_ms).await;
    }

    async fn begin(&self, series: Vec<Series>, interval_ms: u64) {
        let connection = &self.roster.connection;
        self.trends
            .begin(
                connection.unix_ms(),
                series,
                interval_ms,
                connection.is_simulated(),
            )
            .await;
    }

    async fn series_of(&self, source: Target) -> Result<Series> {
        let module = self.roster.get(source.module)?;
        let param = module.param(&source.key)?;
        if let (Kind::Level, Some(channel)) = (&param.kind, param.channel)
            && !self.roster.connection.bus.is_listening()
        {
            module
                .reader(Reading::COMMAND)
                .fetch_keys(&[&channel_key(channel, "range")])
                .await?;
        }
        Ok(Series {
            label: label(&module, param),
            unit: param.unit(&module.values()),
            source,
        })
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

/// Fills the columns of `row` that are this module's. A value counts only if it is read after
/// `since`. While listening that is `None`, and what was last overheard counts until it is stale.
async fn sample(module: &Module, series: &[Series], row: &mut [f64], since: Option<Instant>) {
    let (columns, params): (Vec<usize>, Vec<&Param>) = series
        .iter()
        .enumerate()
        .filter(|(_, series)| series.source.module == module.id)
        .filter_map(|(column, series)| Some((column, module.param(&series.source.key).ok()?)))
        .filter(|(_, param)| since.is_none() || !module.lacks(&param.key))
        .unzip();
    if since.is_some() && !params.is_empty() {
        // After a failure, the values that came before it still count.
        let reader = module.reader(Reading::POLL.at(Priority::Steady));
        reader.fetch(&params).await.ok();
    }
    for (column, param) in columns.into_iter().zip(params) {
        let is_fresh = !module.is_stale(&param.key)
            && (param.is_local() || module.read_at(&param.key) >= since);
        // After a change of range the numbers are in another unit, and belong to no column.
        if is_fresh && param.unit(&module.values()) == series[column].unit {
            row[column] = match module.value(&param.key) {
                Value::Flag(flag) => flag.into(),
                Value::Number(number) => number,
                Value::None | Value::Text(_) => f64::NAN,
            };
        }
    }
}
