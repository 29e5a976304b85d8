//! Settings as a form whose edits collect until they are applied. Nothing here writes to a module.

mod copy;
pub mod fields;
pub mod form;
mod setting;
pub mod summary;
#[cfg(test)]
mod tests;
