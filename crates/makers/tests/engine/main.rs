//! The engine against the simulator, on a virtual clock.

mod bench;
mod calibration;
mod control;
mod doctor;
mod faults;
mod live;
mod made_up_maker;
mod models;
mod motor;
mod other_devices;
mod relocate;
mod scan;
mod site;
mod soak;
mod stored;
mod transcripts;
mod writing;
