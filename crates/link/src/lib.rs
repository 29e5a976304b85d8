//! Time and I/O as the engine sees them. The browser, the simulator and the tests each supply them.

#![no_std]

extern crate alloc;

mod modbus_tcp;
mod time;
mod virtual_clock;

use alloc::string::String;
use alloc::vec::Vec;
use busbench_protocol::Line;

pub use modbus_tcp::ModbusTcp;
pub use time::{Clock, Instant};
pub use virtual_clock::VirtualClock;

/// Everything runs on one thread, so nothing here is `Send`.
pub type Task<'a, T> = futures_util::future::LocalBoxFuture<'a, T>;

/// What lies between the engine and the modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Medium {
    Serial,
    Simulator,
    /// RTU frames over TCP. The gateway owns the line settings.
    Gateway,
    /// The link presents it as RTU frames, and only ever gives the answer to the newest request.
    ModbusTcp,
}

impl Medium {
    pub fn is_network(self) -> bool {
        matches!(self, Self::Gateway | Self::ModbusTcp)
    }
}

/// The text in a variant is the platform's own words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LinkError {
    /// The port is there, and will not open: it is held, denied, or lacks that rate.
    Unavailable(String),
    /// The adapter or the connection went away.
    Gone(String),
    /// Identical adapters went away, and which of them is back cannot be told.
    Ambiguous,
}

/// One batch of bytes, as the adapter handed it over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heard {
    pub at: Instant,
    /// Empty for a framing, parity or overrun error.
    pub bytes: Vec<u8>,
}

/// A half-duplex byte pipe. One caller uses it at a time.
pub trait Link {
    fn medium(&self) -> Medium;

    /// Opens the link with these settings, also after it was gone.
    fn open(&self, line: Line) -> Task<'_, Result<(), LinkError>>;

    /// Resolves when the bytes are queued, which is before they reach the wire.
    fn send<'a>(&'a self, bytes: &'a [u8]) -> Task<'a, Result<(), LinkError>>;

    /// The oldest unread batch, waiting for one until `deadline`. Nothing is lost on a timeout.
    fn receive(&self, deadline: Instant) -> Task<'_, Result<Option<Heard>, LinkError>>;

    /// On a network, what was sent and has not arrived yet must never arrive.
    fn close(&self) -> Task<'_, ()>;
}
