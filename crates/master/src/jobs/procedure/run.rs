//! Several channels, one after another, onto one certificate.

use super::certificate::RECORDS;
use super::{Certificate, Record};
use crate::connection::Connection;
use crate::error::{Code, Result};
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
    let (began, storage) = (connection.unix_ms(), connection.storage());
    let mut records: Vec<Record> = Vec::new();
    for index in 0..planned.len() {
        let mut record = match measure(index).await {
            Ok(record) => record,
            Err(error) if records.is_empty() => return Err(error),
            Err(error) => {
                if error.code != Code::Cancelled {
                    connection.notify(text!("guide.run-ended", cause = error.text));
                }
                break;
            }
        };
        record.run = Some(began);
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
    let count = storage.get_afresh(&key).await.unwrap_or(0u32) + 1;
    storage.keep(&key, &count).await;
    let date = number::date_time(connection.unix_ms() as i64);
    let (year, _) = date.split_once('-').unwrap_or_default();
    let mark = if connection.is_simulated() {
        "SIM-"
    } else {
        ""
    };
    format!("{mark}{year}-{count:04}")
}
