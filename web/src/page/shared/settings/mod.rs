//! Settings as a form whose edits collect until they are applied. Only `apply` writes to a module.

pub mod apply;
mod copy;
pub mod fields;
pub mod form;
mod grid;
mod grid_keys;
mod paste;
mod setting;
pub mod summary;
#[cfg(test)]
mod tests;
