//! What the core needs from a board.

/// The longest list that [`Port::play`] is given.
pub const MAX_STEPS: usize = 4;

/// One state of the pins within a bus cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub levels: u16,
    /// Whether the data lines are outputs. Control lines always are.
    pub drive_data: bool,
    /// The least time until the next step.
    pub hold_ns: u32,
    /// Read the data lines as the hold ends.
    pub sample: bool,
}

pub trait Port {
    /// Plays the steps without a break and returns the byte sampled, if a step asked for one.
    ///
    /// The pins stay as the last step left them. After [`Port::release`] they go from
    /// high-impedance straight to the first step's levels.
    fn play(&mut self, steps: &[Step]) -> u8;

    /// Makes every pin high-impedance.
    fn release(&mut self);

    fn pause(&mut self, micros: u32);

    /// A free-running clock, which may wrap.
    fn micros(&self) -> u32;
}
