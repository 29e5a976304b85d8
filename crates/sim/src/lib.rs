//! Simulated modules on a simulated RS-485 wire.
//!
//! [`Bus`] is a [`busbench_link::Link`]: it sits where the serial port does and speaks bytes, so the
//! demo and the tests run the real engine. A module's registers come from its description, and
//! its maker's [`Behaviour`] adds what they do.

#![no_std]

extern crate alloc;

mod behaviour;
mod bus;
mod fault;
mod gateway;
mod habit;
mod module;
mod other_master;
mod panel;
mod serve;
mod signal;
mod state;
mod wire;

pub use behaviour::{Behaviour, Behaviours, NewBehaviour, Refusal, Scatter};
pub use bus::{Bus, Device};
pub use fault::Fault;
pub use gateway::Gateway;
pub use habit::Habit;
pub use module::{Module, Quirks};
pub use panel::{Action, Meter, ModulePanel, OtherReading, Panel};
pub use signal::Signal;
pub use state::State;
