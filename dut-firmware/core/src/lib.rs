//! The firmware without a board: requests in, bus cycles out. Internal to lcdrig.
//!
//! A board supplies a [`Port`] and feeds the link's bytes to a [`Firmware`]. The virtual rig runs
//! this same code on the host.
#![no_std]

mod bus;
mod drivers;
mod firmware;
mod port;
mod script;

pub use firmware::Firmware;
pub use port::{MAX_STEPS, Port, Step, Waveform};
