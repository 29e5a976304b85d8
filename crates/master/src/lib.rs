//! Busbench's engine. It owns no clock and no port: both are passed in, so the same code runs in
//! the browser's worker and, in tests, against the simulator on a virtual clock. It knows no maker
//! either: what a description cannot say, a [`driver::Driver`] does.
//!
//! An [`Engine`] holds what outlives a connection. A [`Session`] is one connection: its methods are
//! the commands, and [`Session::run`] does the polling and feeding beside them.
//!
//! Imports point down: `session` and `engine` use `jobs`, which use `module`, which uses
//! `connection`, which uses `control` and `bus`.

#![no_std]

extern crate alloc;

mod bus;
mod connection;
mod control;
mod engine;
mod environment;
mod error;
mod jobs;
mod module;
mod session;
mod storage;

pub use bus::{Counters, FrameKind, LinkState, Timing, place_name};
pub use engine::{Engine, Library};
pub use error::{Code, Error, Result};
pub use jobs::console::{RawReply, RawRequest};
pub use jobs::doctor::{Cause, Diagnosis};
pub use jobs::explore::{Block, Exploration, Word};
pub use jobs::journal::Unfinished;
pub use jobs::listen::{Capture, Hearing, LineSearch, OverheardDevice};
pub use jobs::motor::Motion;
pub use jobs::patterns::{Pattern, Shape};
pub use jobs::procedure::{
    Certificate, Count, Exchange, Guide, Judgement, LoopCheck, Operator, Particulars, Point,
    Record, RecordKind, Reply, Stage, Step, UnitCheck, UnitFinding,
};
pub use jobs::relocate::Relocation;
pub use jobs::safe_levels::SafeLevels;
pub use jobs::scan::{Coverage, ScanOptions, ScanStage, ScanView};
pub use jobs::site::{Comparison, Difference, Finding, Restored, Site, SiteModule, Snapshot};
pub use jobs::traffic::{TrafficFilter, TrafficRow};
pub use jobs::trend::{Bucket, Listing, Series, Shelf, Trend, TrendPlot, Trends};
pub use module::driver::Verdict;
pub use module::{
    Grounds, Introduction, Label, Labels, ModuleId, ModuleView, Naming, Question, Target, driver,
};
pub use session::{Session, SessionView};
pub use storage::{MemoryStore, Store, Stores};
