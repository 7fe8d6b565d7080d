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
mod waveform;

pub use firmware::Firmware;
pub use port::{Played, Port, READS_AFTER_LEAD, Ready};
pub use waveform::{MAX_STEPS, Step, Waveform};
