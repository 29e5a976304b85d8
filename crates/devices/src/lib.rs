//! What a module is: its parameters, their units and limits, and where each lives in each protocol.
//!
//! Forms, validation, read planning, backups, the module reference and the simulator's registers
//! all come from a [`Description`]. `docs/descriptions.md` defines the file format.

#![no_std]

extern crate alloc;

pub mod advice;
mod catalog;
mod cell;
mod check;
mod codec;
mod description;
mod family;
mod fingerprint;
mod line;
mod load;
pub mod motion;

mod param;
mod plan;
mod range;
mod value;
mod variant;
mod wave;
mod wire_type;

pub use catalog::{BuiltInFile, BuiltIns, Catalog};
pub use cell::{Cell, Raw, table_name};
pub use description::{Channels, Description, Evidence, Terminal, Watchdog};
pub use family::{Family, Guidance, NoFamily, RangeStatement, SetupJumper, Topic};
pub use line::BAUDS;
pub use load::{FORMAT, PARAM_LIMIT};
pub use param::{Access, Bits, Choice, Condition, Encoding, Kind, Param, Place, Role, Stage};
pub use plan::Read;
pub use range::Range;
pub use value::{Value, Values, channel_key};
pub use variant::UntilKnown;
pub use wave::Wave;
pub use wire_type::Type;
