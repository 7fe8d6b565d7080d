//! Getting the DUT to run the right firmware.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_protocol::DEFAULT_BAUD;

use super::baud::FASTER;
use super::channel::Channel;
use crate::hardware::{Flasher, Image, Profile, Written, is_of_revision};

const FLASH_ATTEMPTS: u32 = 3;
/// A probe that has dropped off USB takes about this long to come back.
const BETWEEN_ATTEMPTS: Time = Time::ms(1500);

pub const HOW_TO_FLASH: &str = "run `lcdrig flash`. Without a probe, hold BOOTSEL while you plug the Pico in, and copy \
     this release's lcdrig-firmware.uf2 to its drive; `cargo xtask firmware` builds that";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flashing {
    Never,
    IfNeeded,
    Always,
}

#[derive(Clone, Copy, Debug)]
pub struct Running {
    pub build: u64,
    /// `None` if the DUT ran the right image already.
    pub flash: Option<Flash>,
}

#[derive(Clone, Copy, Debug)]
pub struct Flash {
    pub written: Written,
    pub attempts: u32,
    /// From the first greeting until one was answered rightly.
    pub time: Time,
}

/// Ends with a handshake at the rig's rate, as a flash that reports success can still leave a dead board.
pub fn bring_up(
    channel: &mut Channel,
    flasher: Option<&mut Box<dyn Flasher>>,
    image: Option<&Image>,
    Profile { baud, firmware_revision, .. }: Profile,
    flashing: Flashing,
) -> Result<Running, RigError> {
    let is_right = |build: u64| match image {
        Some(image) if image.build != Some(build) => Err(RigError(format!(
            "the DUT runs build {build:016x}, not {}; {HOW_TO_FLASH}",
            image.path.display()
        ))),
        None if !is_of_revision(build, firmware_revision) => Err(RigError(format!(
            "the DUT runs an older or newer firmware (build {build:016x}) than this lcdrig's own; {HOW_TO_FLASH}"
        ))),
        _ => Ok(build),
    };
    let started = channel.clock.now();
    if baud.is_none() {
        channel.link.set_baud(DEFAULT_BAUD).ok();
    }
    let mut found = channel.hello();
    // A run that was killed may have left the DUT at the higher rate.
    for rate in baud.as_ref().map_or(&FASTER[..], std::slice::from_ref) {
        if found.is_ok() || *rate == DEFAULT_BAUD || channel.link.set_baud(*rate).is_err() {
            continue;
        }
        found = channel.hello().and_then(|_| channel.change_baud(DEFAULT_BAUD)).or(found);
        channel.link.set_baud(DEFAULT_BAUD)?;
    }
    let running = match (found.and_then(is_right), flasher.zip(image), flashing) {
        (Ok(build), _, Flashing::Never | Flashing::IfNeeded) => Running { build, flash: None },
        (_, None, Flashing::Always) => {
            return Err(RigError(format!("the rig has no `probe`; add one and {HOW_TO_FLASH}")));
        }
        (Err(error), None, _) | (Err(error), _, Flashing::Never) => return Err(error),
        (_, Some((flasher, image)), _) => {
            flasher.admit(image)?;
            let attempt = |pause| {
                channel.clock.sleep(pause);
                let written = flasher.program(image)?;
                flasher.start()?;
                let build = channel.hello().and_then(is_right);
                Ok((written, build.map_err(|error| RigError(format!("after flashing, {error}")))?))
            };
            let ((written, build), attempts) = with_retries(attempt)?;
            let time = channel.clock.now() - started;
            Running { build, flash: Some(Flash { written, attempts, time }) }
        }
    };
    if let Some(baud) = baud.filter(|&baud| baud != DEFAULT_BAUD) {
        channel.change_baud(baud).map_err(|error| {
            RigError(format!("at {baud} baud, {error}; or lower `baud` in the rig file"))
        })?;
    }
    Ok(running)
}

/// The result, and how many attempts it took. Each is told how long to wait first.
pub fn with_retries<T>(
    mut flash: impl FnMut(Time) -> Result<T, RigError>,
) -> Result<(T, u32), RigError> {
    let mut attempts = 0;
    loop {
        attempts += 1;
        crate::interrupt::check()?;
        match flash(if attempts == 1 { Time::ZERO } else { BETWEEN_ATTEMPTS }) {
            Ok(result) => return Ok((result, attempts)),
            Err(error) if attempts == FLASH_ATTEMPTS => {
                return Err(RigError(format!("flashing failed {attempts} times: {error}")));
            }
            Err(_) => {}
        }
    }
}
