//! What one cell of a list says, in the many ways that lists say it.

mod address;
mod scale;
mod shape;
mod words;

pub use address::Numbering;
pub(crate) use address::{Address, address};
pub use scale::Direction;
pub(crate) use scale::{Scale, is_usual_scale, is_usual_unit, scale, unit};
pub(crate) use shape::{Typed, shape};
pub(crate) use words::{
    access, functions, is_reserved, is_yes, table, table_of_initial, table_of_title,
};

use busbench_text::number;

/// Lists write these where they have nothing to say.
pub(crate) fn is_blank(cell: &str) -> bool {
    let is_dash = |letter: char| "-–—/:".contains(letter);
    cell.chars().all(is_dash)
        || ["n/a", "na", "none", "null", "nan"].contains(&cell.to_lowercase().as_str())
}

/// The words of a cell that starts a comment.
pub(crate) fn comment(cell: &str) -> Option<&str> {
    cell.strip_prefix('#').or(cell.strip_prefix("//"))
}

/// The letters and digits alone, in lower case.
pub(crate) fn squeezed(cell: &str) -> String {
    cell.to_lowercase()
        .chars()
        .filter(|letter| letter.is_alphanumeric())
        .collect()
}

/// `1,000` could be 1 or 1000.
pub(crate) fn is_ambiguous(cell: &str) -> bool {
    cell.split_once(',').is_some_and(|(whole, rest)| {
        rest.len() == 3 && matches!(whole.trim_start_matches('-').parse(), Ok(1..1000))
    })
}

/// A number, with or without a unit after it.
pub(crate) fn limit(cell: &str) -> Option<f64> {
    let (number, unit) = number::parse_with_unit(cell)?;
    let is_unit = !unit.contains(|letter: char| letter.is_ascii_digit() || letter == ' ');
    (is_unit && !is_ambiguous(cell)).then_some(number)
}

/// `0 to 100`, `0..100`, `-5~5` and their like.
pub(crate) fn range(cell: &str) -> Option<(f64, f64)> {
    let cell = cell.trim_matches(['[', ']', '(', ')']);
    for separator in ["...", "..", "…", "~", "～", " to ", " bis ", "÷", "–", "-"] {
        for (at, _) in cell.match_indices(separator) {
            if let (Some(least), Some(most)) = (
                limit(cell[..at].trim()),
                limit(cell[at + separator.len()..].trim()),
            ) {
                return Some((least, most));
            }
        }
    }
    None
}
