//! Traffic from a file: Busbench's own, another program's log, or bare hex.

use super::report::{self, Hearing};
use crate::bus::Overheard;
use crate::connection::FIRST_LINE;
use crate::error::Result;
use crate::jobs::explore::Word;
use crate::module::Hearsay;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_devices::{Catalog, Description, Values};
use busbench_link::Instant;
use busbench_protocol::Station;
use busbench_text::{csv, file, text};

const SHORTEST_FRAME: usize = 4;
const MICROS_IN_A_DAY: u64 = 86_400_000_000;
/// In Busbench's own traffic file. An echo or stray bytes name no module.
const MODULE_COLUMN: usize = 2;
const BYTES_COLUMN: usize = 3;
const OWN_COLUMNS: usize = 6;

pub struct Capture {
    overheard: Overheard,
    has_times: bool,
}

impl Capture {
    pub fn of_file(bytes: &[u8]) -> Result<Self> {
        let (mut pieces, mut clock) = (Vec::new(), None);
        for line in decode(bytes)?.lines() {
            let bytes = bytes_in(line);
            if bytes.is_empty() {
                continue;
            }
            if let Some(of_day) = time_of_day(line) {
                clock = Some(next_time(clock, of_day));
            }
            pieces.push((Instant(clock.unwrap_or(0)), bytes));
        }
        let overheard = Overheard::of_recording(&pieces, FIRST_LINE);
        if pieces.is_empty() {
            Err(text!("capture.no-bytes").into())
        } else if overheard.devices.is_empty() {
            Err(text!("capture.no-frames").into())
        } else {
            Ok(Self {
                overheard,
                has_times: clock.is_some(),
            })
        }
    }

    /// The line of each station is a placeholder.
    pub fn hearing(&self) -> Hearing {
        let mut hearing = Hearing::of(&self.overheard, FIRST_LINE);
        for device in &mut hearing.devices {
            device.answer_ms = device.answer_ms.filter(|_| self.has_times);
        }
        hearing
    }

    pub fn words(&self, address: u8) -> Vec<Word> {
        report::words(&self.overheard, address)
    }

    /// The model of the device at `station`, if its answers show that.
    pub fn model(&self, station: Station, catalog: &Catalog) -> Option<String> {
        Some(self.hearsay(station)?.recognised(catalog)?.model.clone())
    }

    /// The last values of the device at `station`, if it follows `description`.
    pub fn values(&self, station: Station, description: &Description) -> Values {
        self.hearsay(station)
            .map(|hearsay| hearsay.values(description))
            .unwrap_or_default()
    }

    fn hearsay(&self, station: Station) -> Option<Hearsay<'_>> {
        let conversation = self
            .overheard
            .devices
            .get(&(station.protocol, station.address))?;
        Some(Hearsay {
            station,
            conversation,
        })
    }
}

/// Only the hex and the times matter, so a log may be in any code page.
fn decode(bytes: &[u8]) -> Result<String> {
    file::check_size(bytes.len())?;
    let lossy = || file::decode(String::from_utf8_lossy(bytes).as_bytes());
    Ok(file::decode(bytes).or_else(|cause| lossy().map_err(|_| cause))?)
}

/// A cell that is all hex, or else the longest run of hex among the words.
fn bytes_in(line: &str) -> Vec<u8> {
    for delimiter in [b'\t', b';', b',']
        .into_iter()
        .filter(|&own| line.as_bytes().contains(&own))
    {
        let cells = csv::read(line, delimiter)
            .pop()
            .map(|row| row.cells)
            .unwrap_or_default();
        if cells.len() == OWN_COLUMNS
            && time_of_day(&cells[0]).is_some()
            && cells[MODULE_COLUMN].is_empty()
            && is_all_hex(&cells[BYTES_COLUMN])
        {
            return Vec::new();
        }
        let hex_cells = cells
            .iter()
            .filter(|cell| is_all_hex(cell))
            .map(|cell| longest_run(cell));
        if let Some(bytes) = hex_cells
            .max_by_key(Vec::len)
            .filter(|bytes| bytes.len() >= SHORTEST_FRAME)
        {
            return bytes;
        }
    }
    // A short run in other text is a date or a count. Alone, it is the end of a frame.
    Some(longest_run(line))
        .filter(|run| run.len() >= SHORTEST_FRAME || is_all_hex(line))
        .unwrap_or_default()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| letter.is_whitespace() || ",;[]<>{}\"'\\".contains(letter))
        .filter(|word| !word.is_empty())
}

fn is_all_hex(text: &str) -> bool {
    words(text).all(|word| hex(word).is_some())
}

/// `1F`, `0x1f`, `x1f`, `1Fh`, or a whole frame as `01-03-00`, `01:03:00:00` or `01030000`.
fn hex(word: &str) -> Option<Vec<u8>> {
    let marked = ["0x", "0X", "x"]
        .iter()
        .find_map(|mark| word.strip_prefix(mark))
        .or(word.strip_suffix('h'));
    let byte = |digits: &str| {
        u8::from_str_radix(digits, 16)
            .ok()
            .filter(|_| !digits.starts_with('+'))
    };
    if let Some(digits) = marked.filter(|digits| digits.len() <= 2) {
        return Some([byte(digits)?].into());
    }
    let digits = marked.unwrap_or(word);
    let pairs: Vec<&str> = match digits.contains(['-', ':']) {
        true => digits.split(['-', ':']).collect(),
        false => (0..digits.len())
            .step_by(2)
            .map(|at| digits.get(at..at + 2))
            .collect::<Option<_>>()?,
    };
    let is_bytes = (pairs.len() == 1 || pairs.len() >= SHORTEST_FRAME)
        && pairs.iter().all(|pair| pair.len() == 2);
    pairs
        .into_iter()
        .map(byte)
        .collect::<Option<_>>()
        .filter(|_| is_bytes)
}

fn longest_run(text: &str) -> Vec<u8> {
    let words: Vec<Option<Vec<u8>>> = words(text).map(hex).collect();
    let runs = words
        .split(Option::is_none)
        .map(|run| run.iter().flatten().flatten().copied().collect());
    runs.max_by_key(Vec::len).unwrap_or_default()
}

/// The first such as `14:05:09.250`, in microseconds.
fn time_of_day(line: &str) -> Option<u64> {
    let mut stamps = line.split(|letter: char| !letter.is_ascii_digit() && !":.".contains(letter));
    stamps.find_map(|stamp| {
        let [hours, minutes, seconds] = stamp.split(':').collect::<Vec<_>>()[..] else {
            return None;
        };
        let whole_minutes =
            60 * u64::from(hours.parse::<u8>().ok()?) + u64::from(minutes.parse::<u8>().ok()?);
        let seconds = seconds
            .parse::<f64>()
            .ok()
            .filter(|seconds| *seconds < 61.0)?;
        Some(60_000_000 * whole_minutes + libm::round(1e6 * seconds) as u64)
    })
}

/// A long way back is midnight. Time never goes back a little.
fn next_time(last: Option<u64>, of_day: u64) -> u64 {
    let Some(last) = last else { return of_day };
    let same_day = last - last % MICROS_IN_A_DAY + of_day;
    if same_day + MICROS_IN_A_DAY / 2 < last {
        same_day + MICROS_IN_A_DAY
    } else {
        same_day.max(last)
    }
}
