//! The simulated rigs.

mod emulated;
#[cfg(unix)]
pub mod pty;
#[cfg(test)]
mod sampling_tests;
mod simulated;
pub mod simulated_pi;
mod virtual_board;

pub use simulated::{emulated_rig, virtual_rig};
