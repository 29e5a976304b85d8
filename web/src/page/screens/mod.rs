//! What fills the middle of the workspace. No screen imports another.

pub mod certificate;
pub mod console;
pub mod devices;
pub mod help;
pub mod listen;
pub mod module;
pub mod overview;
pub mod records;
pub mod report;
pub mod site;
pub mod trends;
pub mod welcome;
