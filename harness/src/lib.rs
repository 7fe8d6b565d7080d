//! Hardware-in-the-loop tests for monochrome LCD modules.
//!
//! lcdrig is used through its command line; the README is the manual. The library offers only the
//! two entry points, so that everything else stays free to change.

mod attempts;
mod cli;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;
mod inspection;
mod learning;
mod record;
mod report;
mod rigs;
mod run;
mod sampling;
mod soak;
mod store;
mod workplace;

pub use cli::{hil_main, main};
