//! From a maker's register list to a description. The page and `busbench import` share all of it.
//!
//! A file becomes a [`Book`] of sheets. An [`Import`] of one sheet guesses what each column holds,
//! and gives a [`Listing`]: its rows, and the [`Question`]s that only a person can settle. With the
//! [`Answers`], the rows become [`Entry`]s, and those a [`Draft`] of a description.

mod book;
mod cells;
mod columns;
mod draft;
mod entry;
mod import;
mod listing;
mod plausible;
mod row;

pub use book::{Book, Sheet, is_workbook};
pub use cells::{Direction, Numbering};
pub use columns::Role;
pub use draft::{DeviceField, Draft, Field, RowKey};
pub use entry::{Entry, Shape};
pub use import::Import;
pub use listing::{Answers, Limits, Listing, Meaning, Outcome, Question};
pub use plausible::{Reading, plausible_readings};
