//! A table that was copied from a PDF, with nothing but spaces between its cells.

use super::delimited::usual_width;
use crate::cells;
use busbench_text::csv::Row;
use busbench_text::number;

const HEADING: [&str; 7] = [
    "Address", "Name", "Type", "Access", "Scale", "Unit", "Remarks",
];

pub(super) fn rows(text: &str) -> Vec<Row> {
    let lines = || {
        (1..)
            .zip(text.lines().map(str::trim))
            .filter(|(_, content)| !content.is_empty())
    };
    let aligned: Vec<Row> = lines()
        .map(|(line, content)| {
            let cells = content
                .split("  ")
                .map(str::trim)
                .filter(|cell| !cell.is_empty());
            Row {
                line,
                cells: cells.map(String::from).collect(),
            }
        })
        .collect();
    // An empty cell leaves no trace, and would shift the rest of its row.
    let (_, alike) = usual_width(&aligned);
    if alike > 1 && alike == aligned.iter().filter(|row| row.cells.len() > 1).count() {
        return aligned;
    }
    let heading = Row {
        line: 1,
        cells: HEADING.map(String::from).into(),
    };
    let sorted = lines().map(|(line, content)| Row {
        line,
        cells: sort_words(content),
    });
    [heading].into_iter().chain(sorted).collect()
}

/// Puts each word under the [`HEADING`] that it fits. A line with no address stays one cell.
fn sort_words(line: &str) -> Vec<String> {
    let mut words: Vec<&str> = line.split_whitespace().collect();
    let is_address = |word: &str| cells::address(word, false).is_some();
    let name_end = words
        .iter()
        .position(|word| cells::shape(word, None).is_some())
        .or_else(|| words.iter().position(|word| cells::access(word).is_some()))
        .unwrap_or(words.len());
    let mut rest = words.split_off(name_end);
    let address = match words.first() {
        Some(first) if is_address(first) => words.remove(0),
        _ => match words.iter().rposition(|word| is_address(word)) {
            Some(index) => words.remove(index),
            None => return vec![String::new(), line.into()],
        },
    };
    let access = take(&mut rest, |word| cells::access(word).is_some())
        .or_else(|| words.pop_if(|word| word.len() > 1 && cells::access(word).is_some()));
    let shape = take(&mut rest, |word| cells::shape(word, None).is_some());
    let scale = take(&mut rest, |word| {
        cells::is_usual_scale(word) || is_fraction(word)
    });
    let unit = take(&mut rest, cells::is_usual_unit);
    let (name, remarks) = (words.join(" "), rest.join(" "));
    let cells = [
        Some(address),
        Some(&name),
        shape,
        access,
        scale,
        unit,
        Some(&remarks),
    ];
    cells.map(|cell| cell.unwrap_or_default().into()).into()
}

fn is_fraction(word: &str) -> bool {
    number::parse(word).is_some_and(|number| number.fract() != 0.0)
}

/// Takes out the first that fits, of the few words that may still be cells of their own.
fn take<'a>(words: &mut Vec<&'a str>, fits: impl Fn(&str) -> bool) -> Option<&'a str> {
    const LOOKED_AT: usize = 4;
    let index = words.iter().take(LOOKED_AT).position(|word| fits(word))?;
    Some(words.remove(index))
}
