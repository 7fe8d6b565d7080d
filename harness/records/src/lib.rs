//! Records, stores, sampling rules and reports.
//!
//! May use `base`, `module` and `evidence`. It knows nothing of rigs: a job hands it finished records.

pub mod record;
pub mod report;
pub mod sampling;
pub mod store;
pub mod words;
