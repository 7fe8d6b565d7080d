//! The HT1621's 3-wire bus: DATA is taken as WR rises, and given from RD's fall.

use lcdrig_protocol::SerialTiming;
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};

use super::{Bus, MIN_STEP_NS};
use crate::{Port, Step, Waveform};

/// The shape of each bit, with DATA low before it. Packing one would take a good part of its time.
pub struct Bits {
    /// For a bit that leaves DATA as it was, and one that changes it.
    write: [Waveform; 2],
    /// After a read the chip may drive DATA until WR has fallen, so the line turns only between these.
    turning_write: [Waveform; 2],
    read: Waveform,
    turning_read: Waveform,
}

impl Bits {
    pub fn new(timing: &SerialTiming) -> Self {
        let setup = timing.data_setup.min(timing.write_low.saturating_sub(MIN_STEP_NS));
        let fall = |drive_data| Step::new(RD, drive_data, timing.write_low - setup);
        let rest = |data| {
            [Step::new(RD | data, true, setup), Step::new(WR | RD | data, true, timing.write_high)]
        };
        let read = [
            Step::new(WR | RD, false, timing.select_hold),
            Step::new(WR, false, timing.read_low),
            Step::new(WR | RD, false, timing.read_high).sampling(),
        ];
        Self {
            write: [0, DATA]
                .map(|change| Waveform::new([fall(true)].into_iter().chain(rest(change)))),
            turning_write: [Waveform::new([fall(false)]), Waveform::new(rest(0))],
            read: Waveform::new([read[1], read[2]]),
            turning_read: Waveform::new(read),
        }
    }
}

pub struct Serial<'a, P> {
    pub bus: &'a mut Bus<P>,
    pub timing: &'a SerialTiming,
    pub bits: &'a Bits,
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
        let (before, data) = (self.bus.levels & DATA, if bit { DATA } else { 0 });
        if self.bus.drive_data {
            self.bus.play_waveform(&self.bits.write[usize::from(data != before)], before);
        } else {
            self.bus.play_waveform(&self.bits.turning_write[0], before);
            self.bus.play_waveform(&self.bits.turning_write[1], data);
        }
    }

    pub fn read_bit(&mut self) -> bool {
        let shape = if self.bus.drive_data { &self.bits.turning_read } else { &self.bits.read };
        u16::from(self.bus.play_waveform(shape, 0)) & DATA != 0
    }

    /// A step that leaves DATA as it is.
    fn step(&self, control: u16, hold_ns: u32) -> Step {
        Step::new(control | self.bus.levels & DATA, self.bus.drive_data, hold_ns)
    }
}
