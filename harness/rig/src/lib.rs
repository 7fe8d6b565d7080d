//! One small trait for each piece of hardware, the link to the firmware, and the real parts.
//!
//! May use `base`, `module` and `evidence`. It knows nothing of simulation.

pub mod dut;
pub mod hardware;
pub mod interrupt;
pub mod journal;
pub mod pool;
pub mod real;
