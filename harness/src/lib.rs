//! Hardware-in-the-loop tests for monochrome LCD modules.
//!
//! lcdrig is used through its command line; the README is the manual. The library offers only the
//! two entry points, so that everything else stays free to change.

mod cli;
#[cfg(any(test, feature = "fuzz"))]
#[doc(hidden)]
pub mod fuzz;

pub use cli::{hil_main, main};
