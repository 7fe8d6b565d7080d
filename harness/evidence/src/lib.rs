//! Data in, findings out: capture readers, the bus checker, photo analysis and goldens.
//!
//! May use `base` and `module`. It knows nothing of rigs, cases or the simulator.

pub mod bus;
pub mod capture;
pub mod check;
pub mod diagnosis;
pub mod glass;
pub mod golden;
