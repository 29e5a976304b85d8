//! Features that more than one screen offers.

pub mod channel;
pub mod confirm_model;
pub mod control;
pub mod coverage;
pub mod delete;
pub mod diagnosis;
pub mod groups;
pub mod history;
pub mod labels;
pub mod listen;
pub mod marks;
pub mod names;
pub mod no_modules;
pub mod open_module;
pub mod particulars;
pub mod readings;
pub mod records;
pub mod registers;
pub mod relocate;
pub mod rename;
pub mod restore;
pub mod resume;
pub mod scanner;
pub mod settings;
pub mod simulate;
pub mod site_file;
