//! The HT1621's 3-wire bus: DATA is taken as WR rises, and given from RD's fall.

use lcdrig_protocol::SerialTiming;
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};

use super::{Bus, MIN_STEP_NS};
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
        let steps = [
            self.step(self.bus.levels, self.timing.select_hold),
            self.step(CS | WR | RD, self.timing.select_high),
        ];
        self.bus.play(&steps);
    }

    pub fn write_bit(&mut self, bit: bool) {
        let data = if bit { DATA } else { 0 };
        let setup = self.timing.data_setup.min(self.timing.write_low.saturating_sub(MIN_STEP_NS));
        let steps = [
            self.step(RD, self.timing.write_low - setup),
            Step::new(RD | data, true, setup),
            Step::new(WR | RD | data, true, self.timing.write_high),
        ];
        // After a read the chip may drive DATA until WR has fallen, so the line turns only then.
        let (before_turn, rest) = steps.split_at(usize::from(!self.bus.drive_data));
        if !before_turn.is_empty() {
            self.bus.play(before_turn);
        }
        self.bus.play(rest);
    }

    pub fn read_bit(&mut self) -> bool {
        let steps = [
            Step::new(WR | RD, false, self.timing.select_hold),
            Step::new(WR, false, self.timing.read_low),
            Step::new(WR | RD, false, self.timing.read_high).sampling(),
        ];
        let already_released = usize::from(!self.bus.drive_data);
        u16::from(self.bus.play(&steps[already_released..])) & DATA != 0
    }

    /// A step that leaves DATA as it is.
    fn step(&self, control: u16, hold_ns: u32) -> Step {
        Step::new(control | self.bus.levels & DATA, self.bus.drive_data, hold_ns)
    }
}
