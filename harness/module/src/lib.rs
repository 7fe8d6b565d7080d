//! A kind of module as plain data: its signals, connector, geometry, limits and ratings.
//!
//! May use `base`. It has no behaviour: nothing here drives, decodes or simulates.

pub mod fixture;
pub mod signal;
