//! lcdrig through its real binary, one file for each capability.

#[path = "../support/mod.rs"]
mod support;

mod check;
mod corrections;
mod current;
mod diagnosis;
#[cfg(unix)]
mod doctor;
mod driver_campaign;
mod driver_faults;
mod drivers;
mod emulated;
mod faults;
mod fixtures;
mod flashing;
mod formats;
mod glass;
mod goldens;
mod hd44780;
mod hd44780_check;
mod inspection;
#[cfg(unix)]
mod kits;
mod layers;
mod learn;
#[cfg(target_os = "linux")]
mod limits;
mod lists;
#[cfg(unix)]
mod manual;
mod margin;
mod nightly;
mod observers;
mod peek;
#[cfg(unix)]
mod pty;
mod real_photos;
#[cfg(unix)]
mod real_rig;
mod reference;
mod released;
mod replay;
mod reports;
mod rig_files;
mod run;
mod sampling;
mod scanning;
mod scope_formats;
mod shapes;
mod soak;
mod soak_group;
#[cfg(unix)]
mod station;
mod stores;
mod switches;
#[cfg(unix)]
mod terminal;
mod trace;
mod user_cases;
#[cfg(unix)]
mod watch;
