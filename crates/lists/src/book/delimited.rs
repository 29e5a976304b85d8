//! Text with one character between its cells.

use busbench_text::csv::{self, Row};
use std::collections::BTreeMap;

/// A decimal comma can pass for a delimiter, so of two that do as well the comma loses.
const DELIMITERS: [u8; 4] = [b',', b'|', b';', b'\t'];
const LINES_SAMPLED: usize = 300;

/// `None` if no delimiter cuts the lines into like rows.
pub(super) fn rows(text: &str) -> Option<Vec<Row>> {
    let head: String = text.split_inclusive('\n').take(LINES_SAMPLED).collect();
    let lines = head.lines().filter(|line| !line.trim().is_empty()).count();
    let fit = |&delimiter: &u8| {
        let rows = line_by_line(&head, delimiter);
        let (width, _) = usual_width(&rows);
        // A few commas in prose are no table.
        let cut = rows.iter().filter(|row| row.cells.len() >= width).count();
        let least = if delimiter == b',' && width == 2 {
            4 * lines / 5
        } else {
            lines / 5
        };
        if cut > least || cut == lines {
            cut * width
        } else {
            0
        }
    };
    let delimiter = DELIMITERS
        .into_iter()
        .max_by_key(fit)
        .filter(|best| fit(best) > 0)?;

    let rows = csv::read(text, delimiter);
    let (width, _) = usual_width(&rows);
    // A quote that is never closed would swallow the rows after it.
    let is_a_row =
        |line: &str| line.bytes().filter(|&byte| byte == delimiter).count() + 1 >= width.max(3);
    let holds_rows = |cell: &String| {
        let later_lines = || cell.lines().skip(1);
        2 * later_lines().filter(|line| is_a_row(line)).count() > later_lines().count()
    };
    let has_swallowed = rows.iter().flat_map(|row| &row.cells).any(holds_rows);
    Some(if has_swallowed {
        line_by_line(text, delimiter)
    } else {
        rows
    })
}

fn line_by_line(text: &str, delimiter: u8) -> Vec<Row> {
    let mut rows = Vec::new();
    for (line, content) in (1..).zip(text.lines()) {
        let cells = if content.matches('"').count() % 2 == 0 {
            csv::read(content, delimiter).pop().map(|row| row.cells)
        } else {
            csv::read(&content.replace('"', ""), delimiter)
                .pop()
                .map(|row| row.cells)
        };
        if let Some(cells) = cells {
            rows.push(Row { line, cells });
        }
    }
    rows
}

/// The commonest number of cells above one, and how many rows have it.
pub(super) fn usual_width(rows: &[Row]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for row in rows.iter().filter(|row| row.cells.len() > 1) {
        *counts.entry(row.cells.len()).or_insert(0) += 1;
    }
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .unwrap_or((usize::MAX, 0))
}
