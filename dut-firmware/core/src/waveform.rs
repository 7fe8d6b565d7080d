//! Steps of the pins, and their packing for the Pico's PIO.

use lcdrig_protocol::pico::{LINES, MIN_STEP_TICKS, SAMPLE_LAG_TICKS, TICK_NS};

/// The most that a [`Waveform`] holds.
pub const MAX_STEPS: usize = 5;
const FINAL: usize = MAX_STEPS - 1;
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
    /// The end of the last step, which only keeps the next waveform from starting too soon.
    spare_ticks: u32,
}

impl Waveform {
    pub(crate) fn new(steps: impl IntoIterator<Item = Step>) -> Self {
        let mut last = Step::new(0, false, 0);
        let mut waveform = Self {
            steps: [last; MAX_STEPS],
            len: 0,
            words: [0; MAX_STEPS],
            sample_shift: 0,
            spare_ticks: 0,
        };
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
        waveform.spread_last_step();
        waveform
    }

    /// The words that fill a short list count towards its last step, and the final word holds the remainder.
    fn spread_last_step(&mut self) {
        let (last, levels) = (self.len.saturating_sub(1), u32::from(self.last().levels));
        let filling = ((FINAL - last) as u32 * MIN_STEP_TICKS) << LINES;
        let remainder = self.words[last].checked_sub(filling);
        if self.last().sample {
            // The filling alone would make the sample late.
            let Some(_) = remainder else { return };
            self.sample_shift = 8 * (FINAL as u32 - 1);
        }
        self.words[last] = levels;
        self.words[FINAL] = remainder.unwrap_or(levels);
    }

    /// Its last step needs only `needed_ns` with the data lines read.
    pub(crate) fn needing_at_end(self, needed_ns: u32) -> Self {
        let spare_ticks = self.last().ticks.saturating_sub(needed_ns.div_ceil(TICK_NS));
        Self { spare_ticks: spare_ticks.min(self.words[FINAL] >> LINES), ..self }
    }

    /// Its words without that spare time, and the ticks that are then owed before the next waveform.
    #[inline]
    pub fn cut_short(&self) -> ([u32; MAX_STEPS], u32) {
        let mut words = self.words;
        words[FINAL] -= self.spare_ticks << LINES;
        (words, self.spare_ticks)
    }

    pub(crate) fn lengthened(mut self, ticks: u32) -> Self {
        self.steps[self.len - 1].ticks += ticks;
        self.words[FINAL] += ticks << LINES;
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
        &self.steps[FINAL]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When each word ends, as the PIO plays them.
    fn ends(words: [u32; MAX_STEPS]) -> [u32; MAX_STEPS] {
        let mut now = 0;
        words.map(|word| {
            now += MIN_STEP_TICKS + (word >> LINES);
            now
        })
    }

    #[test]
    fn the_words_sample_on_time_and_never_end_early_or_later_than_they_must() {
        let shapes = (2..=MAX_STEPS).flat_map(|len| (1..len).map(move |sampling| (len, sampling)));
        for (len, sampling) in shapes {
            for hold_ns in (0..400).step_by(TICK_NS as usize) {
                let step =
                    |index| Step { sample: index == sampling, ..Step::new(1, false, hold_ns) };
                let (waveform, ticks) = (Waveform::new((0..len).map(step)), step(0).ticks);
                let ends = ends(waveform.words);
                let sampled_at = ends[1 + waveform.sample_shift as usize / 8];
                assert_eq!(sampled_at, (sampling as u32 + 1) * ticks + SAMPLE_LAG_TICKS);

                let (wanted, filling) = (
                    len as u32 * ticks + SAMPLE_LAG_TICKS,
                    (MAX_STEPS - len) as u32 * MIN_STEP_TICKS,
                );
                let leeway = if ticks >= MIN_STEP_TICKS + filling { 0 } else { filling };
                assert!((wanted..=wanted + leeway).contains(&ends[FINAL]), "{len} x {hold_ns} ns");
            }
        }
    }

    #[test]
    fn what_is_cut_off_is_owed_and_leaves_what_is_needed() {
        for (tail_ns, needed_ns) in [(400, 50), (400, 0), (400, 400), (40, 10), (50, 400)] {
            let steps = [Step::new(1, false, 100), Step::new(0, false, tail_ns)];
            let waveform = Waveform::new(steps).needing_at_end(needed_ns);
            let (words, owed) = waveform.cut_short();
            assert_eq!(ends(words)[FINAL] + owed, ends(waveform.words)[FINAL]);
            assert!((ends(words)[FINAL] - steps[0].ticks) * TICK_NS >= needed_ns.min(tail_ns));
        }
    }
}
