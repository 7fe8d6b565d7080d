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

/// Each bit is made ready while the one before it plays, so a bit that is read comes in a step late.
pub struct Serial<'a, P> {
    pub bus: &'a mut Bus<P>,
    timing: &'a SerialTiming,
    pub bits: &'a Bits,
    /// The last four bits that have come in, with the first of them lowest.
    pub heard: u8,
    is_bit_due: bool,
}

impl<'a, P: Port> Serial<'a, P> {
    pub fn new(bus: &'a mut Bus<P>, timing: &'a SerialTiming, bits: &'a Bits) -> Self {
        Self { bus, timing, bits, heard: 0, is_bit_due: false }
    }

    fn queue(&mut self, waveform: &Waveform, flip: u16) {
        let sampled_before = self.bus.port.queue(waveform, flip);
        self.bus.note_end_of(waveform, flip);
        self.take_in(sampled_before);
        self.is_bit_due = waveform.last().sample;
    }

    fn take_in(&mut self, sampled: u8) {
        if core::mem::take(&mut self.is_bit_due) {
            self.heard = self.heard >> 1 | u8::from(u16::from(sampled) & DATA != 0) << 3;
        }
    }

    /// For a caller that cannot go on without the bit that it has just asked for.
    pub fn wait_for_bit(&mut self) {
        let sampled = self.bus.port.drain();
        self.take_in(sampled);
    }

    pub fn is_selected(&self) -> bool {
        self.bus.levels & CS == 0
    }

    pub fn select(&mut self) {
        self.queue(&Waveform::new([self.step(WR | RD, self.timing.select_setup)]), 0);
    }

    pub fn deselect(&mut self) {
        let steps = [
            self.step(self.bus.levels, self.timing.select_hold),
            self.step(CS | WR | RD, self.timing.select_high),
        ];
        self.queue(&Waveform::new(steps), 0);
    }

    pub fn write_bit(&mut self, bit: bool) {
        let (before, data) = (self.bus.levels & DATA, if bit { DATA } else { 0 });
        if self.bus.drive_data {
            self.queue(&self.bits.write[usize::from(data != before)], before);
        } else {
            self.queue(&self.bits.turning_write[0], before);
            self.queue(&self.bits.turning_write[1], data);
        }
    }

    pub fn ask_for_bit(&mut self) {
        self.queue(if self.bus.drive_data { &self.bits.turning_read } else { &self.bits.read }, 0);
    }

    /// A step that leaves DATA as it is.
    fn step(&self, control: u16, hold_ns: u32) -> Step {
        Step::new(control | self.bus.levels & DATA, self.bus.drive_data, hold_ns)
    }
}
