//! A file as rows of cells.

mod delimited;
mod encoding;
mod spaced;
mod workbook;

use crate::Import;
use busbench_text::csv::Row;
use busbench_text::{Text, file, text};

/// Cells further right are ignored.
const MOST_COLUMNS: usize = 64;
/// Several times what a description can hold, so that titles and remarks have room.
const MOST_ROWS: usize = 20_000;
const OLD_EXCEL: &[u8] = &[0xD0, 0xCF, 0x11, 0xE0];

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sheet {
    pub name: String,
    /// Those that hold anything.
    pub rows: Vec<Row>,
}

/// The ways in which one file can be read. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Book {
    pub sheets: Vec<Sheet>,
    /// The sheets are one text in several code pages, each named by its own.
    pub is_encoding_in_doubt: bool,
}

/// Whether [`Book::of_workbook`] is the one to read it.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

impl Book {
    pub fn of_file(bytes: &[u8]) -> Result<Self, Text> {
        if is_workbook(bytes) {
            Self::of_workbook(bytes)
        } else {
            Self::of_text(bytes)
        }
    }

    /// CSV, TSV, or a table that was copied from a spreadsheet or a PDF.
    pub fn of_text(bytes: &[u8]) -> Result<Self, Text> {
        file::check_size(bytes.len())?;
        if bytes.starts_with(OLD_EXCEL) {
            return Err(text!("import.other-workbook"));
        }
        let mut sheets = Vec::new();
        for (name, text) in encoding::readings(bytes)? {
            if text.lines().filter(|line| !line.trim().is_empty()).count() > 2 * MOST_ROWS {
                return Err(too_many_rows());
            }
            let rows = delimited::rows(&text).unwrap_or_else(|| spaced::rows(&text));
            sheets.push(Sheet {
                name: name.into(),
                rows,
            });
        }
        Self::new(sheets.len() > 1, sheets)
    }

    pub fn of_workbook(bytes: &[u8]) -> Result<Self, Text> {
        file::check_size(bytes.len())?;
        Self::new(false, workbook::sheets(bytes)?)
    }

    fn new(is_encoding_in_doubt: bool, mut sheets: Vec<Sheet>) -> Result<Self, Text> {
        sheets.retain(|sheet| !sheet.rows.is_empty());
        for sheet in &mut sheets {
            if sheet.rows.len() > MOST_ROWS {
                return Err(too_many_rows());
            }
            for row in &mut sheet.rows {
                row.cells.truncate(MOST_COLUMNS);
            }
        }
        if sheets.is_empty() {
            return Err(text!("file.empty"));
        }
        Ok(Self {
            sheets,
            is_encoding_in_doubt,
        })
    }

    /// The position of the sheet with the most registers, or of the likeliest code page.
    pub fn likeliest(&self) -> usize {
        if self.is_encoding_in_doubt || self.sheets.len() == 1 {
            return 0;
        }
        let worth = |&index: &usize| {
            let import = Import::new(self.sheets[index].clone());
            (
                import.looks_like_a_list(),
                import.listing().register_count(),
            )
        };
        (0..self.sheets.len()).rev().max_by_key(worth).unwrap_or(0)
    }

    /// The first cell in which the sheet at `index` differs from another, to tell code pages apart.
    pub fn sample(&self, index: usize) -> &str {
        let cells = |index: usize| self.sheets[index].rows.iter().flat_map(|row| &row.cells);
        let other = (index + 1) % self.sheets.len();
        let differing = cells(index).zip(cells(other)).find(|(own, its)| own != its);
        differing.map_or("", |(own, _)| own)
    }
}

fn too_many_rows() -> Text {
    text!("import.too-many-rows", limit = MOST_ROWS)
}
