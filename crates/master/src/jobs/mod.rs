//! What a connection does. Each job owns its state, and reaches modules through the roster.

pub mod commands;
pub mod console;
pub mod doctor;
pub mod explore;
pub mod follower;
pub mod heartbeat;
pub mod journal;
pub mod listen;
pub mod motor;
pub mod patterns;
pub mod poll;
pub mod procedure;
pub mod relocate;
pub mod safe_levels;
pub mod scan;
pub mod site;
pub mod traffic;
pub mod trend;
