//! A recording of live values, kept compactly, and thinned out for drawing.

use crate::bus::Priority;
use crate::read::Reading;
use crate::{Result, Session, Target};
use alloc::collections::VecDeque;
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use busbench_devices::{Kind, Param, Value, channel_key};
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};
use core::time::Duration;
use serde::{Deserialize, Serialize};

const MOST_SERIES: usize = 16;
/// Sixteen hours at 10 Hz. After that the oldest rows go.
const MOST_ROWS: usize = 576_000;
const CHUNK_ROWS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Series {
    pub source: Target,
    pub label: Text,
    pub unit: String,
}

/// The least and the most of one series over a short time. Both are NaN where it has no value.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bucket {
    pub unix_ms: u64,
    pub min: f32,
    pub max: f32,
    /// Data is missing between the bucket before and this one's end.
    pub follows_gap: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TrendPlot {
    pub is_recording: bool,
    pub rows: usize,
    /// The whole recording, and the part of it that is shown, in Unix milliseconds.
    pub extent: (u64, u64),
    pub window: (u64, u64),
    pub series: Vec<(Series, Vec<Bucket>)>,
}

/// Rows, with a summary that stands for them when a plot is zoomed out.
struct Chunk {
    times: Vec<u64>,
    /// Row by row. NaN is a missing value.
    values: Vec<f32>,
    summary: Vec<Bucket>,
}

#[derive(Default)]
pub struct Trend {
    pub(crate) is_recording: bool,
    series: Vec<Series>,
    interval_ms: u64,
    chunks: VecDeque<Chunk>,
}

impl Bucket {
    fn absorb(&mut self, other: Self) {
        // `min` and `max` of floats pass over NaN.
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.follows_gap |= other.follows_gap;
    }
}

impl Trend {
    pub fn new(series: Vec<Series>, interval_ms: u64) -> Self {
        Self {
            is_recording: true,
            series,
            interval_ms,
            chunks: VecDeque::new(),
        }
    }

    /// Adds one value for each series.
    pub fn push(&mut self, unix_ms: u64, row: &[f32]) {
        let last = self
            .chunks
            .back()
            .and_then(|chunk| chunk.times.last().copied());
        // The computer's clock may be set back, and rows must stay in order.
        let unix_ms = last.map_or(unix_ms, |last| unix_ms.max(last + 1));
        if self
            .chunks
            .back()
            .is_none_or(|chunk| chunk.times.len() == CHUNK_ROWS)
        {
            let empty = Bucket {
                unix_ms,
                min: f32::NAN,
                max: f32::NAN,
                follows_gap: false,
            };
            self.chunks.push_back(Chunk {
                times: Vec::with_capacity(CHUNK_ROWS),
                values: Vec::with_capacity(CHUNK_ROWS * row.len()),
                summary: vec![empty; row.len()],
            });
        }
        if self.chunks.len() * CHUNK_ROWS > MOST_ROWS {
            self.chunks.pop_front();
        }
        let is_late = self.is_gap(last, unix_ms);
        let Some(chunk) = self.chunks.back_mut() else {
            return;
        };
        chunk.times.push(unix_ms);
        chunk.values.extend(row);
        for (summary, &value) in chunk.summary.iter_mut().zip(row) {
            summary.absorb(Bucket {
                unix_ms,
                min: value,
                max: value,
                follows_gap: is_late || value.is_nan(),
            });
        }
    }

    /// About `width` buckets for each series, over the `span_ms` up to `until`. `None` for either
    /// means the whole recording, and its end.
    pub fn plot(&self, span_ms: Option<u64>, until: Option<u64>, width: usize) -> TrendPlot {
        let first = self.chunks.front().map_or(0, |chunk| chunk.times[0]);
        let extent = (
            first,
            self.chunks
                .back()
                .and_then(|chunk| chunk.times.last().copied())
                .unwrap_or(first),
        );
        let to = until.unwrap_or(extent.1);
        let from = span_ms
            .map_or(extent.0, |span| to.saturating_sub(span))
            .min(to);
        let step = ((to - from) / width.max(1) as u64).max(1);
        let mut plots: Vec<Vec<Bucket>> = vec![Vec::new(); self.series.len()];
        let mut add = |series: usize, bucket: Bucket| match plots[series].last_mut() {
            Some(last) if last.unix_ms / step == bucket.unix_ms / step => last.absorb(bucket),
            _ => plots[series].push(bucket),
        };
        let start = self
            .chunks
            .partition_point(|chunk| chunk.times[0] <= from)
            .saturating_sub(1);
        let mut previous = None;
        for chunk in self
            .chunks
            .iter()
            .skip(start)
            .take_while(|chunk| chunk.times[0] <= to)
        {
            let (opens, closes) = (chunk.times[0], chunk.times[chunk.times.len() - 1]);
            if from <= opens && closes <= to && closes - opens <= step {
                chunk
                    .summary
                    .iter()
                    .enumerate()
                    .for_each(|(series, &summary)| add(series, summary));
                previous = Some(closes);
                continue;
            }
            for (&unix_ms, row) in chunk
                .times
                .iter()
                .zip(chunk.values.chunks(self.series.len()))
                .filter(|(time, _)| (from..=to).contains(time))
            {
                let is_late = self.is_gap(previous.replace(unix_ms), unix_ms);
                for (series, &value) in row.iter().enumerate() {
                    add(
                        series,
                        Bucket {
                            unix_ms,
                            min: value,
                            max: value,
                            follows_gap: is_late || value.is_nan(),
                        },
                    );
                }
            }
        }
        let rows = self.chunks.len().saturating_sub(1) * CHUNK_ROWS
            + self.chunks.back().map_or(0, |chunk| chunk.times.len());
        TrendPlot {
            is_recording: self.is_recording,
            rows,
            extent,
            window: (from, to),
            series: self.series.iter().cloned().zip(plots).collect(),
        }
    }

    /// Part of the CSV file: up to `limit` rows after the time `after`, or with `None` the heading
    /// and the first rows. Also gives the time to go on after, unless this is the end.
    pub fn csv(
        &self,
        after: Option<u64>,
        limit: usize,
        words: &Phrasebook,
        dialect: Dialect,
        zone_ms: i64,
    ) -> (String, Option<u64>) {
        let mut csv = if after.is_some() {
            Writer::resume(dialect)
        } else {
            Writer::new(dialect)
        };
        if after.is_none() {
            let title = |series: &Series| {
                format!("{} [{}]", words.render(&series.label), series.unit).replace(" []", "")
            };
            csv.row(
                [
                    words.render(&text!("column.time")),
                    words.render(&text!("column.elapsed")),
                ]
                .into_iter()
                .chain(self.series.iter().map(title)),
            );
        }
        let began = self.chunks.front().map_or(0, |chunk| chunk.times[0]);
        let start = self
            .chunks
            .partition_point(|chunk| Some(chunk.times[0]) <= after)
            .saturating_sub(1);
        let rows = self.chunks.iter().skip(start).flat_map(|chunk| {
            chunk
                .times
                .iter()
                .zip(chunk.values.chunks(self.series.len()))
        });
        let mut last = None;
        for (count, (&time, row)) in rows
            .filter(|(time, _)| Some(**time) > after)
            .take(limit)
            .enumerate()
        {
            // Excel shows a time with a fraction as bare minutes, so the fraction has its own column.
            csv.digits(&number::date_time(time as i64 + zone_ms))
                .number(Some((time - began) as f64 / 1000.0));
            for &value in row {
                csv.digits(&if value.is_nan() {
                    String::new()
                } else {
                    format!("{value}")
                });
            }
            csv.end_row();
            last = (count + 1 == limit).then_some(time);
        }
        (csv.finish(), last)
    }

    fn is_gap(&self, previous: Option<u64>, unix_ms: u64) -> bool {
        previous.is_some_and(|previous| unix_ms - previous > 3 * self.interval_ms + 1000)
    }
}

impl Session {
    /// Starts a new recording in place of the old one.
    pub async fn start_trend(&self, sources: Vec<Target>, interval_ms: u32) -> Result<()> {
        if !(1..=MOST_SERIES).contains(&sources.len()) || !(50..=3_600_000).contains(&interval_ms) {
            return Err(text!("trend.malformed", most = MOST_SERIES).into());
        }
        let mut series = Vec::new();
        for source in sources {
            let module = self.module(source.module)?;
            let param = module.param(&source.key)?;
            if let (Kind::Level, Some(channel)) = (&param.kind, param.channel) {
                self.fetch_keys(&module, &[&channel_key(channel, "range")], Reading::COMMAND)
                    .await?;
            }
            let labels = module.labels.borrow();
            let name = param
                .channel
                .and_then(|channel| labels.channels.get(&channel))
                .map(|label| &label.name)
                .filter(|name| !name.is_empty());
            let label = text!(
                "trend.series",
                module = module.title(),
                address = module.station.get().address,
                value = name.map_or_else(|| param.full_label(), Text::from)
            );
            series.push(Series {
                label,
                unit: param.unit(&module.values()),
                source,
            });
        }
        self.engine
            .trend
            .replace(Trend::new(series, interval_ms.into()));
        Ok(())
    }

    pub fn stop_trend(&self) {
        self.engine.trend.borrow_mut().is_recording = false;
    }

    pub(crate) async fn sample_trend(&self) -> Duration {
        let (series, interval) = match &*self.engine.trend.borrow() {
            trend if trend.is_recording => (
                trend.series.clone(),
                Duration::from_millis(trend.interval_ms),
            ),
            _ => return Duration::from_millis(100),
        };
        let (began, unix_ms) = (self.now(), self.engine.clock.unix_ms());
        let mut row = vec![f32::NAN; series.len()];
        // A silent module is left to the poll, so that it does not thin out the others' samples.
        for module in self
            .all_modules()
            .iter()
            .filter(|module| module.failures.get() == 0 && !module.is_suspect.get())
        {
            let own = series
                .iter()
                .enumerate()
                .filter(|(_, series)| series.source.module == module.id);
            let (columns, params): (Vec<usize>, Vec<&Param>) = own
                .filter_map(|(column, series)| {
                    Some((column, module.param(&series.source.key).ok()?))
                })
                .unzip();
            if !params.is_empty()
                && self
                    .fetch(
                        module,
                        &params,
                        Reading {
                            priority: Priority::Steady,
                            ..Reading::POLL
                        },
                    )
                    .await
                    .is_ok()
            {
                // After a change of range the numbers are in another unit, and belong to no column.
                for (column, param) in columns
                    .into_iter()
                    .zip(params)
                    .filter(|(column, param)| param.unit(&module.values()) == series[*column].unit)
                {
                    row[column] = match module.value(&param.key) {
                        Value::Flag(flag) => flag.into(),
                        other => other.number().map_or(f32::NAN, |number| number as f32),
                    };
                }
            }
        }
        let is_current = || {
            self.engine.trend.borrow().is_recording && self.engine.trend.borrow().series == series
        };
        if is_current() {
            self.engine.trend.borrow_mut().push(unix_ms, &row);
        }
        // A long interval is waited out in pieces, so that a new recording need not wait for it.
        while is_current() && began + interval - self.now() > Duration::from_millis(200) {
            self.sleep(Duration::from_millis(100)).await;
        }
        if is_current() {
            (began + interval - self.now()).max(Duration::from_millis(2))
        } else {
            Duration::ZERO
        }
    }
}
