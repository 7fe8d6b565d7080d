//! The Pi's GPIOs through rppal, and the power switch on one of them.

use lcdrig_base::error::RigError;
use rppal::gpio::{Error, Gpio, OutputPin, Pin};

use crate::hardware::Power;

pub fn not_a_pi() -> RigError {
    RigError("this is no Raspberry Pi that rppal knows; run lcdrig on the rig's Pi, or give this part a command".to_owned())
}

pub fn pin(number: u8) -> Result<Pin, RigError> {
    Gpio::new().and_then(|gpio| gpio.get(number)).map_err(|error| match error {
        Error::UnknownModel => not_a_pi(),
        Error::PermissionDenied(path) => {
            RigError(format!("no access to {path}; join the `gpio` group and log in again"))
        }
        // On a Pi 5, rppal passes this on as it is.
        Error::Io(error) if error.kind() == std::io::ErrorKind::PermissionDenied => RigError(
            "no access to /dev/gpiomem0; join the `gpio` group and log in again".to_owned(),
        ),
        other => RigError(format!("GPIO {number}: {other}")),
    })
}

pub struct Switch {
    /// Untouched until the first switching, which comes only once the DUT has released its signals.
    unused: Option<Pin>,
    output: Option<OutputPin>,
    active_low: bool,
}

impl Switch {
    pub fn open(number: u8, active_low: bool) -> Result<Self, RigError> {
        Ok(Self { unused: Some(pin(number)?), output: None, active_low })
    }
}

impl Power for Switch {
    fn set(&mut self, on: bool) -> Result<(), RigError> {
        let high = on != self.active_low;
        if let Some(pin) = self.unused.take() {
            // Left as an input, the pin's own pull-up or pull-down could switch the supply back on.
            self.output
                .insert(if high { pin.into_output_high() } else { pin.into_output_low() })
                .set_reset_on_drop(false);
        }
        self.output.iter_mut().for_each(|output| output.write(high.into()));
        Ok(())
    }
}
