//! The simulated rigs: a virtual or emulated board, with a probe, meter, observer, camera and chamber.

mod emulated;
mod parts;
pub mod pi;
#[cfg(unix)]
pub mod pty;
mod virtual_board;

pub use parts::{LoneChamber, emulated_rig, virtual_rig};
