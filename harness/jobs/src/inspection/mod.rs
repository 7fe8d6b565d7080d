//! Incoming inspection: opening a lot, testing its units one by one, and correcting its record.

pub mod amending;
mod demo;
mod desk;
mod feeding;
mod job;
mod limits;
pub mod opening;
mod pattern;
pub mod serials;
mod station;
pub mod terms;
pub mod typed;
mod vocabulary;

pub use demo::Staged;
pub use desk::{Attendant, Desk};
pub use job::{Request, open, run};
pub use pattern::SerialPattern;
pub use station::{Scan, Station};
