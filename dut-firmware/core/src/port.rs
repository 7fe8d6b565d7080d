//! What the core needs from a board.

use lcdrig_protocol::pico::{MIN_STEP_TICKS, TICK_NS};

/// The longest list that [`Port::play`] is given.
pub const MAX_STEPS: usize = 5;

/// One state of the pins within a bus cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub levels: u16,
    /// Whether the data lines are outputs. Control lines always are.
    pub drive_data: bool,
    /// The time until the next step: at least [`MIN_STEP_TICKS`].
    pub ticks: u32,
    /// Read the data lines as the hold ends. Never the first step of a list.
    pub sample: bool,
}

impl Step {
    pub(crate) fn new(levels: u16, drive_data: bool, hold_ns: u32) -> Self {
        Self {
            levels,
            drive_data,
            ticks: hold_ns.div_ceil(TICK_NS).max(MIN_STEP_TICKS),
            sample: false,
        }
    }

    pub(crate) fn sampling(self) -> Self {
        Self { sample: true, ..self }
    }
}

pub trait Port {
    /// Plays the steps without a break, with each one's levels XORed with `flip`, and returns the
    /// byte sampled, if a step asked for one. All steps of a list drive the data lines, or none does.
    ///
    /// The pins stay as the last step left them. After [`Port::release`] they go from
    /// high-impedance straight to the first step's levels.
    fn play(&mut self, steps: &[Step], flip: u16) -> u8;

    /// Makes every pin high-impedance.
    fn release(&mut self);

    fn pause(&mut self, micros: u32);

    /// The pause between two status reads, which a port may shorten.
    fn rest(&mut self, micros: u32) {
        self.pause(micros);
    }

    /// A free-running clock, which may wrap.
    fn micros(&self) -> u32;

    /// Starts sampling the lines on every tick.
    fn start_capture(&mut self);

    /// Waits for the capture to end. Empty if none was started, or if samples were lost.
    fn captured(&mut self) -> &[u16];
}
