//! The records of one run, as they are kept and handed over.

use super::{Judgement, Operator, Particulars, Record, Stage};
use crate::environment::Environment;
use crate::error::Result;
use crate::storage::Storage;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use busbench_text::csv::{Dialect, Writer};
use busbench_text::{Phrasebook, Text, number, text};
use serde::{Deserialize, Serialize};

pub(super) const RECORDS: &str = "record/";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Certificate {
    /// Never empty. They are of one module, in the order in which they were made.
    records: Vec<Record>,
}

fn run_of(record: &Record) -> u64 {
    record.run.unwrap_or(record.unix_ms)
}

impl Certificate {
    /// `None` without a record.
    pub fn new(records: Vec<Record>) -> Option<Self> {
        (!records.is_empty()).then_some(Self { records })
    }

    /// Those in `storage`, the newest first.
    pub(crate) fn all(storage: &Storage) -> Vec<Self> {
        let mut records: Vec<Record> = storage
            .items(RECORDS)
            .into_iter()
            .map(|(_, record)| record)
            .collect();
        // An earlier release passed a record that was cut short.
        for record in &mut records {
            record.judge();
        }
        records.sort_by_key(run_of);
        let runs = records.chunk_by(|one, other| run_of(one) == run_of(other));
        runs.rev()
            .map(|run| Self {
                records: run.into(),
            })
            .collect()
    }

    /// Changes what a person has said about the run `id`. Its measurements stay. Only the fields
    /// that differ from this tab's copy are changed, so another tab's amendments stay too.
    pub(crate) async fn amend(
        environment: &Environment,
        id: u64,
        operator: &Operator,
    ) -> Result<()> {
        let storage = &environment.storage;
        let seen = stored_run(storage, id);
        environment.catch_up().await;
        let stored = stored_run(storage, id);
        let Some((_, before)) = seen.first().or(stored.first()) else {
            return Ok(());
        };
        for (key, _) in &stored {
            let amend = |record: Option<Record>| Some(amended(record?, before, operator));
            storage.update(key, amend).await?;
        }
        Ok(())
    }

    /// Whether `storage` has a run with this id.
    pub(super) fn exists(storage: &Storage, id: u64) -> bool {
        !stored_run(storage, id).is_empty()
    }

    pub(crate) async fn delete(storage: &Storage, id: u64) {
        for (key, _) in stored_run(storage, id) {
            storage.remove(&key).await;
        }
    }

    /// When its run began, which tells it from all others.
    pub fn id(&self) -> u64 {
        run_of(self.first())
    }

    /// It has what all of them share.
    pub fn first(&self) -> &Record {
        &self.records[0]
    }

    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The keys of the channels that the run ended before.
    pub fn left_out(&self) -> Vec<&str> {
        let planned = self.first().planned.iter().map(String::as_str);
        planned
            .filter(|key| self.records.iter().all(|record| record.key != *key))
            .collect()
    }

    pub fn judgement_of(&self, stage: Stage) -> Judgement {
        self.worst(|record| record.judgement_of(stage))
    }

    pub fn judgement(&self) -> Judgement {
        self.worst(Record::judgement)
    }

    fn worst(&self, judge: impl Fn(&Record) -> Judgement) -> Judgement {
        let at_best = if self.left_out().is_empty() {
            Judgement::Pass
        } else {
            Judgement::Incomplete
        };
        self.records.iter().map(judge).fold(at_best, Judgement::max)
    }

    /// One row for each point. `zone_ms` is what local time is ahead of UTC.
    pub fn to_csv(
        certificates: &[Self],
        words: &Phrasebook,
        dialect: Dialect,
        zone_ms: i64,
    ) -> String {
        let mut csv = Writer::new(dialect);
        let records = certificates.iter().flat_map(Self::records);
        if let Some(record) = records.clone().next() {
            let leading = leading_columns(record, Stage::AsFound, zone_ms).map(|(title, _)| title);
            let numbers = [
                text!("record.expected"),
                text!("record.measured"),
                text!("record.error"),
            ];
            let trailing = trailing_columns(record, Stage::AsFound).map(|(title, _)| title);
            csv.row(
                leading
                    .iter()
                    .chain(&numbers)
                    .chain(&trailing)
                    .map(|title| words.render(title)),
            );
        }
        for record in records {
            for &stage in record.stages() {
                for point in record.points(stage) {
                    for (_, cell) in leading_columns(record, stage, zone_ms) {
                        csv.text(&words.render(&cell));
                    }
                    csv.number(Some(point.expected))
                        .number(Some(point.measured))
                        .number(Some(point.error_percent));
                    csv.row(trailing_columns(record, stage).map(|(_, cell)| words.render(&cell)));
                }
            }
        }
        csv.finish()
    }
}

/// `record` with the fields in which `operator` differs from `before`.
fn amended(mut record: Record, before: &Record, operator: &Operator) -> Record {
    let take = |field: &mut String, old: &String, new: &String| {
        if old != new {
            field.clone_from(new);
        }
    };
    take(
        &mut record.technician,
        &before.technician,
        &operator.technician,
    );
    take(&mut record.meter, &before.meter, &operator.meter);
    let (old, new) = (&before.particulars, &operator.particulars);
    let Particulars {
        number,
        site,
        tag,
        serial,
        meter_due,
        ambient,
        next_due,
    } = &mut record.particulars;
    take(number, &old.number, &new.number);
    take(site, &old.site, &new.site);
    take(tag, &old.tag, &new.tag);
    take(serial, &old.serial, &new.serial);
    take(meter_due, &old.meter_due, &new.meter_due);
    take(ambient, &old.ambient, &new.ambient);
    take(next_due, &old.next_due, &new.next_due);
    record
}

fn stored_run(storage: &Storage, id: u64) -> Vec<(String, Record)> {
    let mut records = storage.items(RECORDS);
    records.retain(|(_, record)| run_of(record) == id);
    records
}

/// Each as its title and its content. Spreadsheets rely on their order.
fn leading_columns(record: &Record, stage: Stage, zone_ms: i64) -> [(Text, Text); 15] {
    let source = if record.simulated {
        text!("record.simulated")
    } else {
        text!("record.real")
    };
    [
        (
            text!("record.date"),
            number::date_time(record.unix_ms as i64 + zone_ms).into(),
        ),
        (text!("record.source"), source),
        (text!("record.model"), Text::from(&record.model)),
        (text!("record.name"), Text::from(&record.name)),
        (text!("label.serial"), record.serial_number().into()),
        (text!("label.line.address"), record.place().into()),
        (
            text!("record.channel"),
            record
                .channel
                .map_or_else(|| Text::from(&record.key), Text::from),
        ),
        (text!("label.range"), Text::plain(&record.range)),
        (text!("record.technician"), Text::from(&record.technician)),
        (text!("record.meter"), Text::from(&record.meter)),
        (
            text!("record.tolerance"),
            format!("±{} %", number::shortest(record.tolerance_percent)).into(),
        ),
        (text!("record.remark"), Text::List(record.remarks())),
        (text!("record.kind"), record.title()),
        (text!("record.verdict"), record.judgement().label()),
        (text!("record.series"), record.stage_name(stage)),
    ]
}

fn trailing_columns(record: &Record, stage: Stage) -> [(Text, Text); 8] {
    let particulars = &record.particulars;
    [
        (
            text!("record.series-verdict"),
            record.judgement_of(stage).label(),
        ),
        (text!("record.number"), Text::from(&particulars.number)),
        (text!("record.site"), Text::from(&particulars.site)),
        (text!("record.tag"), Text::from(&particulars.tag)),
        (
            text!("record.channel-name"),
            Text::from(&record.channel_name),
        ),
        (
            text!("record.meter-due"),
            Text::from(&particulars.meter_due),
        ),
        (text!("record.ambient"), Text::from(&particulars.ambient)),
        (text!("record.next-due"), Text::from(&particulars.next_due)),
    ]
}
