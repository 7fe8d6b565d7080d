//! The real observers: a Pi's pins, near or far, and a logic analyser.

#[cfg(target_os = "linux")]
mod pi;
pub mod remote;
pub mod sampler;
pub(super) mod section;
mod sigrok;

use lcdrig_base::error::RigError;

pub use self::sigrok::Sigrok;
use crate::hardware::observer::Observer;

/// For each bus line that is wired to the Pi, its bit in the pins and its GPIO.
pub type PiWiring = Vec<(u16, u8)>;

#[cfg(target_os = "linux")]
pub fn open_pi(wiring: &PiWiring) -> Result<Box<dyn Observer>, RigError> {
    Ok(Box::new(pi::Pi::open(wiring)?))
}

#[cfg(not(target_os = "linux"))]
pub fn open_pi(_: &PiWiring) -> Result<Box<dyn Observer>, RigError> {
    Err(RigError(
        "this is no Raspberry Pi; give the observer a `command` that runs `lcdrig observe` on one"
            .to_owned(),
    ))
}
