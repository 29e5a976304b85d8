use super::words::Words;
use crate::calls::CsvStyle;
use crate::page::browser::{clock, preferences};
use busbench_text::csv::Dialect;
use leptos::prelude::*;

/// How the user wants CSV files written.
#[derive(Clone, Copy)]
pub struct CsvFormat {
    pub dialect: RwSignal<Dialect>,
    words: Words,
}

pub fn use_csv_format() -> CsvFormat {
    expect_context()
}

impl CsvFormat {
    pub(super) fn new(words: Words) -> Self {
        Self {
            dialect: RwSignal::new(preferences::dialect()),
            words,
        }
    }

    pub fn style(self) -> CsvStyle {
        CsvStyle {
            words: self.words.phrasebook(),
            dialect: self.dialect.get_untracked(),
            zone_ms: clock::zone_at(clock::unix_ms()),
        }
    }
}
