//! Recordings in storage: a listing for each, and its rows in parts that are written as it runs.

use super::recording::{Chunk, Series, Trend};
use crate::storage::{Store, enveloped, unwrapped};
use alloc::format;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_text::{Text, text};
use serde::{Deserialize, Serialize};
use serde_json::Number;

const LISTINGS: &str = "listing/";
/// For all recordings together.
const LIMIT_BYTES: u64 = 500_000_000;
/// Of the browser's own quota, this is left for records, snapshots and journals.
const RESERVE_BYTES: u64 = 20_000_000;
/// Enough for several hours of the largest recording.
const LOW_BYTES: u64 = 50_000_000;

/// One recording, without its rows. Stored as it stands.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub id: u64,
    pub simulated: bool,
    pub series: Vec<Series>,
    pub interval_ms: u64,
    pub rows: usize,
    /// The times of its first and last rows, in Unix milliseconds.
    pub extent: (u64, u64),
    pub bytes: u64,
}

/// Some rows, each with the same number of values. Stored as it stands.
#[derive(Serialize, Deserialize)]
struct Part {
    times: Vec<u64>,
    /// Row by row. `None` is a missing value.
    values: Vec<Option<Number>>,
}

/// What is stored, and how much more can be.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shelf {
    /// The newest first.
    pub listings: Vec<Listing>,
    /// The ids of the recordings that cannot be read. They stay until the user deletes them.
    pub unreadable: Vec<u64>,
    pub used_bytes: u64,
    pub free_bytes: u64,
}

impl Shelf {
    pub fn is_low(free_bytes: u64) -> bool {
        free_bytes < LOW_BYTES
    }
}

/// How much of the running recording is in storage.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub simulated: bool,
    pub free_bytes: u64,
    pub rows: usize,
    /// The parts that will not change any more, and their size.
    closed_parts: usize,
    closed_bytes: u64,
    /// With the last part, which is written again as it grows.
    bytes: u64,
}

impl Progress {
    pub fn new(simulated: bool, free_bytes: u64) -> Self {
        Self {
            simulated,
            free_bytes,
            ..Self::default()
        }
    }
}

/// What it takes to bring storage up to date with a recording.
pub(super) struct Update {
    /// The listing comes last, so that it never promises rows that are not there.
    items: Vec<(String, String)>,
    pub after: Progress,
}

impl Update {
    /// Fails if there is no room for it.
    pub fn new(trend: &Trend, before: Progress) -> Result<Self, Text> {
        let (mut items, mut after) = (Vec::new(), before);
        for (index, chunk) in trend.chunks.iter().enumerate().skip(before.closed_parts) {
            let item = enveloped(&Part::of(chunk));
            after.bytes = after.closed_bytes + item.len() as u64;
            if index + 1 < trend.chunks.len() {
                (after.closed_parts, after.closed_bytes) = (index + 1, after.bytes);
            }
            items.push((format!("{}{index:06}", parts_prefix(trend.id)), item));
        }
        after.rows = trend.rows;
        after.free_bytes = before
            .free_bytes
            .checked_sub(after.bytes - before.bytes)
            .ok_or(text!("trend.storage-full"))?;
        let listing = Listing {
            id: trend.id,
            simulated: before.simulated,
            series: trend.series.clone(),
            interval_ms: trend.interval_ms,
            rows: trend.rows,
            extent: trend.extent(),
            bytes: after.bytes,
        };
        items.push((listing_key(trend.id), enveloped(&listing)));
        Ok(Self { items, after })
    }
}

impl Part {
    fn of(chunk: &Chunk) -> Self {
        Self {
            times: chunk.times.clone(),
            values: chunk
                .values
                .iter()
                .map(|&value| json_number(value))
                .collect(),
        }
    }

    fn add_to(self, trend: &mut Trend) {
        let values: Vec<f64> = self
            .values
            .iter()
            .map(|value| value.as_ref().and_then(Number::as_f64).unwrap_or(f64::NAN))
            .collect();
        let width = values.len().checked_div(self.times.len()).unwrap_or(0);
        // A crash may have come between a part and the listing that names its new series.
        let known = width.min(trend.series.len());
        for (&time, row) in self
            .times
            .iter()
            .zip(values.chunks(width.max(1)))
            .filter(|_| known > 0)
        {
            trend.push(time, &row[..known]);
        }
    }
}

/// A whole number is written without a fraction, so that all its digits are read back exactly.
fn json_number(value: f64) -> Option<Number> {
    let whole = value as i64;
    if whole as f64 == value {
        Some(whole.into())
    } else {
        Number::from_f64(value)
    }
}

fn listing_key(id: u64) -> String {
    format!("{LISTINGS}{id:015}")
}

fn parts_prefix(id: u64) -> String {
    format!("rows/{id:015}/")
}

fn failed(detail: String) -> Text {
    text!("storage.failed", detail = detail)
}

pub(super) struct Archive(pub Rc<dyn Store>);

impl Archive {
    pub async fn shelf(&self) -> Result<Shelf, Text> {
        let items = self.0.load_under(LISTINGS).await.map_err(failed)?;
        let mut listings: Vec<Listing> = Vec::new();
        let mut unreadable = Vec::new();
        for (key, item) in items.iter().rev() {
            match unwrapped(item) {
                Ok(listing) => listings.push(listing),
                Err(_) => unreadable.extend(key[LISTINGS.len()..].parse::<u64>()),
            }
        }
        let used_bytes = listings.iter().map(|listing| listing.bytes).sum();
        let of_browser = self
            .0
            .room()
            .await
            .map_or(u64::MAX, |room| room.saturating_sub(RESERVE_BYTES));
        Ok(Shelf {
            listings,
            unreadable,
            used_bytes,
            free_bytes: LIMIT_BYTES.saturating_sub(used_bytes).min(of_browser),
        })
    }

    /// Whether a recording with this id is listed, readable or not.
    pub async fn has(&self, id: u64) -> Result<bool, Text> {
        Ok(self
            .0
            .read(&listing_key(id))
            .await
            .map_err(failed)?
            .is_some())
    }

    /// Reserves `id` for a new recording. False if a recording of any tab has it already.
    pub async fn claim(&self, id: u64) -> Result<bool, Text> {
        if self.has(id).await? {
            return Ok(false);
        }
        // It lies among the recording's parts, so that it is deleted with them.
        let key = format!("{}claim", parts_prefix(id));
        let marker = enveloped(&true);
        let found = self.0.compare_and_save(&key, None, Some(&marker)).await;
        Ok(found.map_err(failed)?.is_none())
    }

    pub async fn write(&self, update: &Update) -> Result<(), Text> {
        for (key, item) in &update.items {
            self.0.save(key, Some(item)).await.map_err(failed)?;
        }
        Ok(())
    }

    pub async fn read(&self, id: u64) -> Result<Trend, Text> {
        let item = self.0.read(&listing_key(id)).await.map_err(failed)?;
        let item = item.ok_or(text!("trend.no-such"))?;
        let listing: Listing = unwrapped(&item).map_err(|_| text!("trend.unreadable"))?;
        let mut trend = Trend::new(id, listing.series, listing.interval_ms);
        // A hundred parts at a time, so that a long recording is never in memory as text too.
        for hundred in 0.. {
            let prefix = format!("{}{hundred:04}", parts_prefix(id));
            let items = self.0.load_under(&prefix).await.map_err(failed)?;
            if items.is_empty() {
                break;
            }
            for part in items
                .iter()
                .filter_map(|(_, item)| unwrapped::<Part>(item).ok())
            {
                part.add_to(&mut trend);
            }
        }
        trend.is_damaged = trend.rows < listing.rows;
        Ok(trend)
    }

    /// The listing goes last, so that no rows are left that cannot be found.
    pub async fn delete(&self, id: u64) -> Result<(), Text> {
        self.0
            .remove_under(&parts_prefix(id))
            .await
            .map_err(failed)?;
        self.0.save(&listing_key(id), None).await.map_err(failed)
    }
}
