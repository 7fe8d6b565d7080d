//! Incoming inspection: opening a lot, and testing its units one by one.

mod demo;
mod desk;
mod job;
pub mod opening;
pub mod serials;
mod station;

pub use desk::Desk;
pub use job::{Request, run};
pub use station::{Scan, Station};
