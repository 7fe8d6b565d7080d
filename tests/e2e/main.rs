//! lcdrig through its real binary, one file for each capability.

#[path = "../support/mod.rs"]
mod support;

mod check;
mod diagnosis;
mod emulated;
mod faults;
mod fixtures;
mod formats;
mod glass;
mod goldens;
mod margin;
mod observers;
#[cfg(unix)]
mod pty;
#[cfg(unix)]
mod real_rig;
mod rig_files;
mod run;
mod switches;
mod trace;
mod user_cases;
#[cfg(unix)]
mod watch;
