//! What the core needs from a board.

use lcdrig_protocol::pico::{LINES, MIN_STEP_TICKS, SAMPLE_LAG_TICKS, TICK_NS};

/// The most that a [`Waveform`] holds.
pub const MAX_STEPS: usize = 5;
/// What a word holds beside the levels, less room to lengthen it. This half millisecond is five
/// times the longest limit that a fixture can state.
const MOST_EXTRA_TICKS: u32 = (u32::MAX >> LINES) - 0xFF;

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

/// Steps that are played without a break. All of them drive the data lines, or none does.
///
/// It holds them packed for the Pico's PIO too: packing them for each cycle would take longer than the cycle.
#[derive(Clone, Copy)]
pub struct Waveform {
    steps: [Step; MAX_STEPS],
    len: usize,
    /// Each step's levels, with its extra ticks above them. A short list is filled up with its last levels.
    pub words: [u32; MAX_STEPS],
    /// Where the sampled byte lies, among the four that the steps after the first take.
    pub sample_shift: u32,
}

impl Waveform {
    pub(crate) fn new(steps: impl IntoIterator<Item = Step>) -> Self {
        let mut last = Step::new(0, false, 0);
        let mut waveform =
            Self { steps: [last; MAX_STEPS], len: 0, words: [0; MAX_STEPS], sample_shift: 0 };
        let mut steps = steps.into_iter();
        for index in 0..MAX_STEPS {
            let mut extra_ticks = 0;
            if let Some(step) = steps.next() {
                (last, waveform.len, extra_ticks) = (step, index + 1, step.ticks - MIN_STEP_TICKS);
                if step.sample {
                    extra_ticks += SAMPLE_LAG_TICKS;
                    waveform.sample_shift = 8 * index.saturating_sub(1) as u32;
                }
            }
            waveform.steps[index] = last;
            waveform.words[index] =
                extra_ticks.min(MOST_EXTRA_TICKS) << LINES | u32::from(last.levels);
        }
        waveform
    }

    pub(crate) fn lengthened(mut self, ticks: u32) -> Self {
        self.steps[self.len - 1].ticks += ticks;
        self.words[self.len - 1] += ticks << LINES;
        self
    }

    /// Only the levels of the first step.
    pub fn opening(&self) -> Self {
        Self::new([self.steps[0]])
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps[..self.len]
    }

    #[inline]
    pub fn last(&self) -> &Step {
        &self.steps[MAX_STEPS - 1]
    }
}

pub trait Port {
    /// Plays the steps with each one's levels XORed with `flip`, and returns the byte sampled, if a
    /// step asked for one.
    ///
    /// The pins stay as the last step left them. After [`Port::release`] they go from
    /// high-impedance straight to the first step's levels.
    fn play(&mut self, waveform: &Waveform, flip: u16) -> u8;

    /// Until the next release, for a board on which that line's pin has another use.
    fn claim_eighth_control(&mut self) {}

    /// Makes every pin high-impedance.
    fn release(&mut self);

    /// Sets the switch in the module's supply, and returns whether that supply is up by now.
    fn switch_supply(&mut self, on: bool) -> bool;

    fn pause(&mut self, micros: u32);

    /// The pause between two status reads, which a port may shorten.
    fn rest(&mut self, micros: u32) {
        self.pause(micros);
    }

    /// Before a first status read. It need only be about the same each time.
    fn lead_in(&mut self, ticks: u32) {
        self.rest(ticks * TICK_NS / 1000);
    }

    /// A free-running clock, which may wrap.
    fn micros(&self) -> u32;

    /// Starts sampling sixteen pins on every tick.
    fn start_capture(&mut self, first_pin: u8);

    /// Waits for the capture to end. Empty if none was started, or if samples were lost.
    fn captured(&mut self) -> &[u16];
}
