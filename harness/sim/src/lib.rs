//! All simulation: the socket and its faults, and the virtual and emulated rigs around it.
//!
//! May use `base`, `module`, `evidence` and `rig`. It knows nothing of cases or diagnosis, and no
//! crate that judges may depend on it.

pub mod rigs;
pub mod unit;
