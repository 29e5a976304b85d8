//! Several channels, one after another, onto one certificate.

use super::certificate::RECORDS;
use super::{Certificate, Record};
use crate::connection::Connection;
use crate::error::Result;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_text::{number, text};

/// Does `measure` for each of the `planned` keys, by its position, and keeps each record as it comes.
/// It fails only if none came: what was finished before a failure stands.
pub(super) async fn through(
    connection: &Connection,
    planned: Vec<String>,
    measure: impl AsyncFn(usize) -> Result<Record>,
) -> Result<Certificate> {
    let storage = connection.storage();
    let mut run = connection.unix_ms();
    let mut records: Vec<Record> = Vec::new();
    for index in 0..planned.len() {
        let mut record = match measure(index).await {
            Ok(record) => record,
            Err(error) if records.is_empty() => return Err(error),
            Err(error) => {
                if !error.is_cancelled() {
                    connection.notify(text!("guide.run-ended", cause = error.text));
                }
                break;
            }
        };
        if records.is_empty() {
            // Another tab's run may have begun in the same millisecond.
            connection.environment.catch_up().await;
            while Certificate::exists(storage, run) {
                run += 1;
            }
        }
        record.run = Some(run);
        record.planned.clone_from(&planned);
        if record.particulars.number.is_empty() {
            record.particulars.number = match records.first() {
                Some(first) => first.particulars.number.clone(),
                None => next_number(connection).await,
            };
        }
        storage
            .keep(&storage.fresh_key(RECORDS, record.unix_ms), &record)
            .await;
        records.push(record);
    }
    Ok(Certificate::new(records).ok_or_else(|| text!("guide.no-channels"))?)
}

/// Such as `2026-0007`. Practice on the simulator has a count of its own, and uses up no number.
async fn next_number(connection: &Connection) -> String {
    let (storage, key) = (
        connection.storage(),
        format!("certificates/{}", connection.scope()),
    );
    let mut count = 0;
    let advance = |stored: Option<u32>| {
        count = stored
            .unwrap_or_else(|| highest_count(connection))
            .saturating_add(1);
        Some(count)
    };
    // The storage reports a failure, and goes on counting for this visit.
    storage.update(&key, advance).await.ok();
    let date = number::date_time(connection.unix_ms() as i64);
    let (year, _) = date.split_once('-').unwrap_or_default();
    let mark = if connection.is_simulated() {
        "SIM-"
    } else {
        ""
    };
    format!("{mark}{year}-{count:04}")
}

/// The highest count in the numbers of the stored records, for when the counter cannot be read.
fn highest_count(connection: &Connection) -> u32 {
    let records = connection.storage().items::<Record>(RECORDS);
    records
        .iter()
        .filter(|(_, record)| record.simulated == connection.is_simulated())
        .filter_map(|(_, record)| record.particulars.number.rsplit_once('-')?.1.parse().ok())
        .max()
        .unwrap_or(0)
}
