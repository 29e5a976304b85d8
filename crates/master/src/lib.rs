//! Busbench's engine. It owns no clock and no port: both are passed in, so the same code runs in
//! the browser's worker and, in tests, against the simulator on a virtual clock.
//!
//! An [`Engine`] holds what outlives a connection. A [`Session`] is one connection: its methods are
//! the commands, and [`Session::run`] does the polling and feeding beside them.

#![no_std]

extern crate alloc;

mod bus;
mod console;
mod control;
mod doctor;
mod engine;
mod error;
mod heartbeat;
mod identify;
mod learn;
mod module;
mod motor;
mod pattern;
mod poll;
mod procedure;
mod read;
mod record;
mod relocate;
mod scan;
mod session;
mod site;
mod storage;
mod trend;
mod write;

pub use bus::{Counters, FrameKind, LinkState, Timing, TrafficFilter, TrafficRow};
pub use console::{RawReply, RawRequest};
pub use doctor::{Cause, Diagnosis};
pub use engine::{Engine, Library, Unfinished};
pub use error::{Code, Error, Result};
pub use module::{Label, Labels, ModuleId, ModuleView, Target};
pub use motor::Motion;
pub use pattern::{Pattern, SafeLevels, Shape};
pub use procedure::{Guide, LoopCheck, Operator, Reply, Step};
pub use record::{Point, Record, RecordKind};
pub use relocate::Relocation;
pub use scan::{Coverage, ScanOptions, ScanStage, ScanView};
pub use session::{Session, SessionView};
pub use site::{Comparison, Difference, Finding, Restored, Site, SiteModule, Snapshot};
pub use storage::{MemoryStore, Store};
pub use trend::{Bucket, Series, Trend, TrendPlot};
