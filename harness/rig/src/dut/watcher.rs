//! Watches the bus while someone else's firmware drives it.

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Recording;

use super::DutError;
use super::firmware::with_retries;
use super::supply::Supply;
use crate::hardware::observer::Mode;
use crate::hardware::{Image, Rig};

/// With `product`, from its reset, and afterwards the processor is stopped and the module off.
/// Without it, whatever runs is left running, and so the module is left on.
pub fn watch(rig: Rig, product: Option<&Image>, duration: Time) -> Result<Recording, DutError> {
    let Rig { mut clock, flasher, power, meter, observer, profile, lock: _lock, .. } = rig;
    let mut observer =
        observer.ok_or_else(|| RigError("the rig has no `observer` to watch with".to_owned()))?;
    if power.is_none() {
        let problem =
            "only lcdrig's own firmware works the Pico's switch; give `power` a GPIO or commands";
        return Err(RigError(problem.to_owned()).into());
    }
    let mut supply = Supply::new(power, meter, profile);
    let Some(product) = product else {
        supply.turn_on(&mut *clock)?;
        observer.start(Mode::Changes)?;
        supply.wait(&mut *clock, duration)?;
        return Ok(observer.stop()?.changes()?);
    };

    let mut flasher =
        flasher.ok_or_else(|| RigError("the rig has no `probe` to flash with".to_owned()))?;
    flasher.admit(product)?;
    with_retries(|pause| {
        clock.sleep(pause);
        flasher.program(product)
    })?;
    let mut run = || {
        flasher.hold()?;
        supply.switch_on(&mut *clock)?;
        observer.start(Mode::Changes)?;
        flasher.start()?;
        supply.wait(&mut *clock, duration)?;
        Ok(observer.stop()?.changes()?)
    };
    let recording = std::panic::catch_unwind(std::panic::AssertUnwindSafe(&mut run))
        .unwrap_or_else(|_| {
            Err(RigError("lcdrig itself panicked; please report this".to_owned()).into())
        });
    // The supply goes off even if the processor cannot be stopped first.
    let wound_down = flasher.hold().and(supply.switch_off());
    recording.and_then(|recording| Ok(wound_down.map(|()| recording)?))
}
