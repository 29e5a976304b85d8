//! Text in both directions: messages that can be translated, and files as people save them.

#![no_std]

extern crate alloc;

pub mod csv;
pub mod document;
pub mod file;
mod message;
pub mod number;
mod phrasebook;

pub use message::Text;
pub use phrasebook::{Language, Phrasebook};
