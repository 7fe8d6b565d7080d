//! Units, verdicts, errors, text files, YAML and pictures.
//!
//! Uses no other crate of the harness, and knows nothing of LCDs.

pub mod error;
pub mod files;
pub mod picture;
pub mod text;
pub mod units;
pub mod verdict;
pub mod yaml;
