//! The engine against the simulator, on a virtual clock.

mod bench;
mod busy;
mod calibration;
mod certificates;
mod control;
mod doctor;
mod faults;
mod figures;
mod gateway;
mod live;
mod made_up_maker;
mod models;
mod motor;
mod other_devices;
mod other_readings;
mod relocate;
mod replay;
mod scan;
mod site;
mod soak;
mod stored;
mod transcripts;
mod trends;
mod unit_check;
mod writing;
