//! SysTick's count, worked out from the time. The emulator's own would need a call for every cycle.

use lcdrig_base::units::Time;

use super::CYCLE;
use super::map::{SYSTICK_CONTROL, SYSTICK_RELOAD};

const ENABLE: u32 = 1;
const PROCESSOR_CLOCK: u32 = 1 << 2;

#[derive(Clone, Copy, Default)]
pub struct SysTick {
    control: u32,
    reload: u32,
    /// The count at the last write, and when that was.
    count: u32,
    written_at: Time,
}

impl SysTick {
    pub fn value(&self, now: Time) -> u32 {
        if self.control & ENABLE == 0 {
            return self.count;
        }
        // The other source is the watchdog's tick.
        let tick = if self.control & PROCESSOR_CLOCK != 0 { CYCLE } else { Time::us(1) };
        match i64::from(self.count) - (now - self.written_at).0 / tick.0 {
            left @ 0.. => left as u32,
            below_zero => below_zero.rem_euclid(i64::from(self.reload) + 1) as u32,
        }
    }

    pub fn write(&mut self, now: Time, address: u32, value: u32) {
        (self.count, self.written_at) = (self.value(now), now);
        match address {
            SYSTICK_CONTROL => self.control = value,
            SYSTICK_RELOAD => self.reload = value & 0xFF_FFFF,
            _ => self.count = 0,
        }
    }
}
