//! Frames for RS-485 I/O modules: Modbus (RTU and TCP), AKON's ObjectNet and Priborenergo's DCON.
//!
//! The crate does no I/O and keeps no time. A frame ends by its length and checksum, never by
//! silence, because a USB adapter hands bytes over in batches. No input causes a panic.
//!
//! ```
//! use busbench_protocol::modbus::{Request, Table};
//! use busbench_protocol::{Answer, Parsed, Query};
//!
//! let read = Request::Read { table: Table::Holding, start: 1, count: 1 };
//! let query = Query::Modbus { address: 1, request: read };
//! assert_eq!(query.frame(), [0x01, 0x03, 0x00, 0x01, 0x00, 0x01, 0xD5, 0xCA]);
//!
//! let heard = [0x01, 0x03, 0x02, 0x03, 0xE8, 0xB8, 0xFA];
//! assert_eq!(query.parse_answer(&heard[..4], 1), Parsed::Partial);
//! assert_eq!(query.parse_answer(&heard, 1), Parsed::Complete(Answer::Words(vec![1000]), 7));
//! ```

#![no_std]
#![warn(missing_docs)]

extern crate alloc;

pub mod dcon;
mod line;
pub mod modbus;
pub mod objectnet;
mod order;
mod parsed;
mod query;
mod sniff;

pub use line::{Line, Parity, Protocol, Station};
pub use order::ByteOrder;
pub use parsed::Parsed;
pub use query::{Answer, Query};
pub use sniff::{Sniffed, sniff};
