//! Incoming inspection: opening a lot, and testing its units one by one.

pub mod demo;
pub mod opening;
pub mod serials;
mod station;

pub use station::{Scan, Station};
