//! The HT1621's 3-wire bus: DATA is taken as WR rises, and given from RD's fall.

use lcdrig_protocol::SerialTiming;
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};

use super::Bus;
use crate::{Port, Step};

pub struct Serial<'a, P> {
    pub bus: &'a mut Bus<P>,
    pub timing: &'a SerialTiming,
}

impl<P: Port> Serial<'_, P> {
    pub fn is_selected(&self) -> bool {
        self.bus.levels & CS == 0
    }

    pub fn select(&mut self) {
        self.bus.play(&[self.step(WR | RD, self.timing.select_setup)]);
    }

    pub fn deselect(&mut self) {
        self.bus.play(&[
            self.step(self.bus.levels, self.timing.select_hold),
            self.step(CS | WR | RD, self.timing.select_high),
        ]);
    }

    pub fn write_bit(&mut self, bit: bool) {
        let data = if bit { DATA } else { 0 };
        let driven = |levels, hold_ns| Step { levels, drive_data: true, hold_ns, sample: false };
        // DATA changes only once WR has been low a while: after a read, the chip drives it until then.
        let turnaround = self.timing.write_low / 2;
        self.bus.play(&[
            self.step(RD, turnaround),
            driven(RD | data, self.timing.write_low - turnaround),
            driven(WR | RD | data, self.timing.write_high),
        ]);
    }

    pub fn read_bit(&mut self) -> bool {
        let released =
            |levels, hold_ns, sample| Step { levels, drive_data: false, hold_ns, sample };
        let steps = [
            released(WR | RD, self.timing.select_hold, false),
            released(WR, self.timing.read_low, false),
            released(WR | RD, self.timing.read_high, true),
        ];
        let already_released = usize::from(!self.bus.drive_data);
        u16::from(self.bus.play(&steps[already_released..])) & DATA != 0
    }

    /// A step that leaves DATA as it is.
    fn step(&self, control: u16, hold_ns: u32) -> Step {
        Step {
            levels: control | self.bus.levels & DATA,
            drive_data: self.bus.drive_data,
            hold_ns,
            sample: false,
        }
    }
}
