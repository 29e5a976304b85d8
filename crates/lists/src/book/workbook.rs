//! An XLSX workbook.

use super::{MOST_COLUMNS, MOST_ROWS, Sheet, too_many_rows};
use busbench_text::csv::Row;
use busbench_text::file::SIZE_LIMIT;
use busbench_text::{Text, text};
use calamine::{DataRef, Reader, Xlsx, XlsxError};
use std::collections::BTreeMap;
use std::io::{Cursor, Read};

pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, Text> {
    check_unpacked(bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    // One shared text can fill every cell.
    let mut room = SIZE_LIMIT;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let mut reader = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            other => other.map_err(unreadable)?,
        };
        let mut rows: BTreeMap<u32, Vec<String>> = BTreeMap::new();
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let ((row, column), content) = (cell.get_position(), text_of(cell.get_value()));
            let column = column as usize;
            if content.is_empty() || column >= MOST_COLUMNS {
                continue;
            }
            room = room.checked_sub(content.len()).ok_or_else(too_large)?;
            let cells = rows.entry(row).or_default();
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = content;
            if rows.len() > MOST_ROWS {
                return Err(too_many_rows());
            }
        }
        let width = rows.values().map(Vec::len).max().unwrap_or(0);
        let rows = rows.into_iter().map(|(row, mut cells)| {
            cells.resize(width, String::new());
            Row {
                line: row as usize + 1,
                cells,
            }
        });
        sheets.push(Sheet {
            name,
            rows: rows.collect(),
        });
    }
    Ok(sheets)
}

/// The sizes that an archive states may be false, so it is unpacked once just to count.
fn check_unpacked(bytes: &[u8]) -> Result<(), Text> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    if archive.index_for_name("xl/workbook.xml").is_none() {
        return Err(text!("import.other-workbook"));
    }
    let mut room = SIZE_LIMIT;
    for index in 0..archive.len() {
        let mut content = Vec::new();
        let part = archive.by_index(index).map_err(unreadable)?;
        part.take(room as u64 + 1)
            .read_to_end(&mut content)
            .map_err(unreadable)?;
        room = room.checked_sub(content.len()).ok_or_else(too_large)?;
        if stated_texts(&content) > Some(SIZE_LIMIT as u128) {
            return Err(too_large());
        }
    }
    Ok(())
}

/// The reader sets memory aside for as many shared texts as their part says that it has.
fn stated_texts(part: &[u8]) -> Option<u128> {
    let part = String::from_utf8_lossy(part);
    let counts = part
        .split("uniqueCount")
        .skip(1)
        .filter_map(|rest| rest.split(['"', '\'']).nth(1)?.parse().ok());
    counts.max()
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(flag) => flag.to_string(),
        DataRef::String(text) => text.trim().into(),
        DataRef::SharedString(text) => text.trim().into(),
        // A spreadsheet makes a date of 1/10. That must not pass for an empty cell, or a number.
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => "#DATE".into(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

fn too_large() -> Text {
    text!("import.unpacks-too-large", limit = SIZE_LIMIT >> 20)
}

fn unreadable(error: impl std::fmt::Display) -> Text {
    text!("import.bad-workbook", detail = Text::plain(error))
}
