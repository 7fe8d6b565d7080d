//! Bus cycles as lists of steps, and bounded polling on top of them.

mod parallel;
mod serial;

use lcdrig_protocol::pico::{MIN_STEP_TICKS, TICK_NS};
use lcdrig_protocol::{DATA_LINES, ModuleFault, SCRIPT_BUDGET_US, Watched};
pub use parallel::{Cycle, Cycles};
pub use serial::Serial;

use crate::{Port, Step};

const MIN_STEP_NS: u32 = MIN_STEP_TICKS * TICK_NS;

/// The module's pins, and the levels that they were left at.
pub struct Bus<P> {
    pub port: P,
    levels: u16,
    drive_data: bool,
    script_started: u32,
}

impl<P: Port> Bus<P> {
    pub fn new(port: P) -> Self {
        Self { port, levels: 0, drive_data: false, script_started: 0 }
    }

    /// Takes hold of the control lines at these levels, with the data lines left alone.
    pub fn engage(&mut self, idle: u16) {
        self.drive_data = false;
        self.set(u16::MAX, idle);
    }

    /// Changes lines outside any cycle.
    pub fn set(&mut self, mask: u16, levels: u16) {
        const SETTLE_NS: u32 = 1000;
        self.play(&[Step::new(self.levels & !mask | levels & mask, self.drive_data, SETTLE_NS)], 0);
    }

    /// Drives the data lines with no strobe, which leaves the byte as charge on a floating bus.
    pub fn precharge(&mut self, byte: u8) {
        self.drive_data = true;
        self.set(DATA_LINES, byte.into());
    }

    pub fn pulse_low(&mut self, line: u16, micros: u32) {
        self.set(line, 0);
        self.port.pause(micros);
        self.set(line, line);
    }

    fn play(&mut self, steps: &[Step], flip: u16) -> u8 {
        if let Some(last) = steps.last() {
            (self.levels, self.drive_data) = (last.levels ^ flip, last.drive_data);
        }
        self.port.play(steps, flip)
    }

    pub fn start_script(&mut self) {
        self.script_started = self.port.micros();
    }

    pub fn script_micros(&self) -> u32 {
        self.port.micros().wrapping_sub(self.script_started)
    }

    /// Repeats a status read until `done` holds or the time is up.
    pub fn poll(
        &mut self,
        status_read: &Cycle,
        address: u16,
        timeout_us: u32,
        done: impl Fn(u8) -> bool,
    ) -> Result<Watched, ModuleFault> {
        let started = self.port.micros();
        let mut waited_us = 0;
        loop {
            // The time is taken before the read, so a time-out always rests on a late enough status.
            let status = self.cycle(status_read, address);
            let matched = done(status);
            if matched || waited_us > timeout_us {
                return Ok(Watched { matched, status, waited_us });
            }
            if self.script_micros() > SCRIPT_BUDGET_US {
                return Err(ModuleFault::TooSlow);
            }
            // Backing off adds at most an eighth to a wait and keeps captures small.
            self.port.rest(1 + waited_us / 8);
            waited_us = self.port.micros().wrapping_sub(started);
        }
    }
}
