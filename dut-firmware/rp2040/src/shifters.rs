//! The two level shifters between the Pico and the module. Pull-ups keep both off while the Pico is in reset.

use hal::gpio::{DynPinId, FunctionSioOutput, Pin, PullNone};
use hal::pac;
use lcdrig_protocol::pico::{CONTROL_DISABLE, DATA_DIRECTION, DATA_DISABLE};
use rp2040_hal as hal;

use crate::{SparePin, assign};

pub struct Shifters {
    _pins: [Pin<DynPinId, FunctionSioOutput, PullNone>; 3],
}

impl Shifters {
    pub fn new(pins: [SparePin; 3]) -> Self {
        assert_eq!(
            pins.each_ref().map(|pin| pin.id().num),
            [DATA_DIRECTION, DATA_DISABLE, CONTROL_DISABLE]
        );
        // Before the pins become outputs, so that they never glitch low.
        disable_both();
        Self { _pins: pins.map(assign) }
    }

    pub fn enable_control(&mut self) {
        set(CONTROL_DISABLE, false);
    }

    pub fn disable_data(&mut self) {
        set(DATA_DISABLE, true);
    }

    pub fn enable_data(&mut self, towards_module: bool) {
        set(DATA_DIRECTION, towards_module);
        set(DATA_DISABLE, false);
    }
}

/// Straight to the register: the bus turns twice for each byte, and the HAL's pins take several times as long.
fn set(pin: u8, high: bool) {
    // SAFETY: an atomic write that changes only this pin.
    unsafe {
        let sio = pac::SIO::steal();
        if high {
            sio.gpio_out_set().write(|w| w.bits(1 << pin))
        } else {
            sio.gpio_out_clr().write(|w| w.bits(1 << pin))
        }
    }
    // Well over a 74LVC8T245's enable and disable times.
    (0..4).for_each(|_| cortex_m::asm::nop());
}

/// Needs no [`Shifters`], so that a crash can call it too.
pub fn disable_both() {
    set(DATA_DISABLE, true);
    set(CONTROL_DISABLE, true);
}
