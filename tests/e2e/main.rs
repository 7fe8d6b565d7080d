//! lcdrig through its real binary, one file for each capability.

#[path = "../support/mod.rs"]
mod support;

mod check;
mod faults;
mod fixtures;
mod goldens;
mod run;
mod switches;
mod trace;
mod user_cases;
