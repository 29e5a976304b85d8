//! What crosses from the worker to the page, and how every message is encoded.

use crate::worker::Source;
use busbench_devices::Values;
use busbench_master::{Library, ModuleId, Result, SessionView};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub enum Event {
    /// The encoded result of the call with this number.
    Reply(u32, Result<Vec<u8>>),
    Report(Report),
}

/// What the worker tells the page unasked.
#[derive(Serialize, Deserialize)]
pub enum Report {
    /// With the port that was opened, if the call left that open.
    Connected(Source),
    Session(Option<Box<SessionView>>),
    Values(Vec<(ModuleId, Values)>),
    Library(Library),
    Panic(String),
}

pub fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every message can be encoded")
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("the page and the worker are one program")
}
