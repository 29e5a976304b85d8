//! A recording of live values, kept compactly, and thinned out for drawing.

use crate::module::Target;

use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;

use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};

use serde::{Deserialize, Serialize};

/// Sixteen hours at 10 Hz, which is as much as is held in memory.
pub(super) const MOST_ROWS: usize = 576_000;
const CHUNK_ROWS: usize = 64;
/// Rows that are this many intervals and this much more apart have a gap between them.
const GAP_INTERVALS: u64 = 3;
const GAP_MARGIN_MS: u64 = 1000;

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
    pub min: f64,
    pub max: f64,
    /// Data is missing between the bucket before and this one's end.
    pub follows_gap: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct TrendPlot {
    /// That of its [`super::Listing`].
    pub id: u64,
    pub is_recording: bool,
    /// Why its newest samples are in memory only.
    pub storage_problem: Option<Text>,
    /// Some of its stored rows cannot be read, and are not shown.
    pub is_damaged: bool,
    pub rows: usize,
    /// The whole recording, and the part of it that is shown, in Unix milliseconds.
    pub extent: (u64, u64),
    pub window: (u64, u64),
    pub series: Vec<(Series, Vec<Bucket>)>,
}

/// Rows, with a summary that stands for them when a plot is zoomed out.
pub(super) struct Chunk {
    pub times: Vec<u64>,
    /// Row by row. NaN is a missing value.
    pub values: Vec<f64>,
    /// One for each series that there was when it began.
    summary: Vec<Bucket>,
}

impl Chunk {
    fn rows(&self) -> impl Iterator<Item = (u64, &[f64])> {
        self.times
            .iter()
            .copied()
            .zip(self.values.chunks(self.summary.len()))
    }
}

#[derive(Default)]
pub struct Trend {
    /// When it was started, in Unix milliseconds.
    pub(super) id: u64,
    pub(super) is_recording: bool,
    pub(super) storage_problem: Option<Text>,
    pub(super) is_damaged: bool,
    /// More may be added as it runs.
    pub(super) series: Vec<Series>,
    pub(super) interval_ms: u64,
    pub(super) chunks: Vec<Chunk>,
    pub(super) rows: usize,
}

impl Bucket {
    fn of(unix_ms: u64, value: f64, is_late: bool) -> Self {
        Self {
            unix_ms,
            min: value,
            max: value,
            follows_gap: is_late || value.is_nan(),
        }
    }

    fn absorb(&mut self, other: Self) {
        // `min` and `max` of floats pass over NaN.
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.follows_gap |= other.follows_gap;
    }
}

impl Trend {
    pub fn new(id: u64, series: Vec<Series>, interval_ms: u64) -> Self {
        Self {
            id,
            series,
            interval_ms,
            ..Self::default()
        }
    }

    /// The times of its first and last rows.
    pub(super) fn extent(&self) -> (u64, u64) {
        let first = self.chunks.first().map_or(self.id, |chunk| chunk.times[0]);
        (first, self.last_time().unwrap_or(first))
    }

    fn last_time(&self) -> Option<u64> {
        self.chunks.last()?.times.last().copied()
    }

    /// Adds one value for each series.
    pub fn push(&mut self, unix_ms: u64, row: &[f64]) {
        let last = self.last_time();
        // The computer's clock may be set back, and rows must stay in order.
        let unix_ms = last.map_or(unix_ms, |last| unix_ms.max(last + 1));
        if self
            .chunks
            .last()
            .is_none_or(|chunk| chunk.times.len() == CHUNK_ROWS || chunk.summary.len() != row.len())
        {
            let empty = Bucket {
                unix_ms,
                min: f64::NAN,
                max: f64::NAN,
                follows_gap: false,
            };
            self.chunks.push(Chunk {
                times: Vec::with_capacity(CHUNK_ROWS),
                values: Vec::with_capacity(CHUNK_ROWS * row.len()),
                summary: vec![empty; row.len()],
            });
        }
        self.rows += 1;
        let is_late = self.is_gap(last, unix_ms);
        let Some(chunk) = self.chunks.last_mut() else {
            return;
        };
        chunk.times.push(unix_ms);
        chunk.values.extend(row);
        for (summary, &value) in chunk.summary.iter_mut().zip(row) {
            summary.absorb(Bucket::of(unix_ms, value, is_late));
        }
    }

    /// About `width` buckets for each series, over the `span_ms` up to `until`. `None` for either
    /// means the whole recording, and its end.
    pub fn plot(&self, span_ms: Option<u64>, until: Option<u64>, width: usize) -> TrendPlot {
        let extent = self.extent();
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
                for (series, &summary) in chunk.summary.iter().enumerate() {
                    add(series, summary);
                }
                previous = Some(closes);
                continue;
            }
            for (unix_ms, row) in chunk.rows().filter(|(time, _)| (from..=to).contains(time)) {
                let is_late = self.is_gap(previous.replace(unix_ms), unix_ms);
                for (series, &value) in row.iter().enumerate() {
                    add(series, Bucket::of(unix_ms, value, is_late));
                }
            }
        }
        TrendPlot {
            id: self.id,
            is_recording: self.is_recording,
            storage_problem: self.storage_problem.clone(),
            is_damaged: self.is_damaged,
            rows: self.rows,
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
        let (began, _) = self.extent();
        let start = self
            .chunks
            .partition_point(|chunk| Some(chunk.times[0]) <= after)
            .saturating_sub(1);
        let rows = self.chunks.iter().skip(start).flat_map(Chunk::rows);
        let mut last = None;
        for (count, (time, row)) in rows
            .filter(|(time, _)| Some(*time) > after)
            .take(limit)
            .enumerate()
        {
            // Excel shows a time with a fraction as bare minutes, so the fraction has its own column.
            csv.digits(&number::date_time(time as i64 + zone_ms))
                .number(Some((time - began) as f64 / 1000.0));
            for column in 0..self.series.len() {
                let value = row.get(column).filter(|value| !value.is_nan());
                csv.digits(&value.map(|value| format!("{value}")).unwrap_or_default());
            }
            csv.end_row();
            last = (count + 1 == limit).then_some(time);
        }
        (csv.finish(), last)
    }

    fn is_gap(&self, previous: Option<u64>, unix_ms: u64) -> bool {
        previous.is_some_and(|previous| {
            unix_ms - previous > GAP_INTERVALS * self.interval_ms + GAP_MARGIN_MS
        })
    }
}
