//! The buffers between the Pico and the module. Pull-ups keep them all off while the Pico is in reset.

use hal::gpio::{DynPinId, FunctionSioOutput, Pin, PullNone};
use hal::pac;
use lcdrig_protocol::pico::{CONTROL_DISABLE, DATA_DIRECTION, Phase};
use rp2040_hal as hal;

use crate::{SparePin, assign};

const ALL_OFF: u32 = Phase::Released.steering();
const CONTROL_OFF: u32 = 1 << CONTROL_DISABLE;
const DATA_OFF: u32 = ALL_OFF & !CONTROL_OFF;
const DIRECTION: u32 = 1 << DATA_DIRECTION;

pub struct Shifters {
    _pins: [Pin<DynPinId, FunctionSioOutput, PullNone>; 5],
}

impl Shifters {
    pub fn new(pins: [SparePin; 5]) -> Self {
        assert_eq!(pins.iter().map(|pin| 1 << pin.id().num).sum::<u32>(), ALL_OFF | DIRECTION);
        // Before the pins become outputs, so that they never glitch low.
        disable_all();
        Self { _pins: pins.map(assign) }
    }

    /// Gives DIR's pin to the player as its last line, or takes it back. Only while all buffers are off.
    pub fn lend_direction(&mut self, is_lent: bool) {
        // SAFETY: the pin is one of this struct's own, and only its function changes.
        let bank = unsafe { pac::IO_BANK0::steal() };
        let control = bank.gpio(DATA_DIRECTION.into()).gpio_ctrl();
        control.write(|w| if is_lent { w.funcsel().pio0() } else { w.funcsel().sio() });
    }

    pub fn enable_control(&mut self) {
        set(CONTROL_OFF, false);
    }

    #[inline(always)]
    pub fn disable_data(&mut self) {
        set(DATA_OFF, true);
    }

    /// Only while the data buffers are off.
    #[inline(always)]
    pub fn point(&mut self, towards_module: bool) {
        set(DIRECTION, steering(towards_module) & DIRECTION != 0);
    }

    #[inline(always)]
    pub fn enable_data(&mut self, towards_module: bool) {
        set(DATA_OFF & !steering(towards_module), false);
    }
}

#[inline(always)]
const fn steering(towards_module: bool) -> u32 {
    if towards_module { Phase::Writing } else { Phase::Reading }.steering()
}

/// Straight to the register: the bus turns twice for each byte, and the HAL's pins take several times as long.
#[inline(always)]
pub fn set(pins: u32, high: bool) {
    // SAFETY: an atomic write that changes only these pins.
    unsafe {
        let sio = pac::SIO::steal();
        if high {
            sio.gpio_out_set().write(|w| w.bits(pins))
        } else {
            sio.gpio_out_clr().write(|w| w.bits(pins))
        }
    }
    // Well over the buffers' enable and disable times.
    (0..4).for_each(|_| cortex_m::asm::nop());
}

/// Needs no [`Shifters`], so that a crash can call it too.
pub fn disable_all() {
    set(ALL_OFF, true);
}
