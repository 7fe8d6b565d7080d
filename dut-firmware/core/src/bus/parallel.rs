//! The 8080 and 6800 cycles. They differ only in which lines make the strobe.

use lcdrig_protocol::{DATA_LINES, ParallelTiming, ks0108, t6963c};

use super::Bus;
use crate::{MAX_STEPS, Port, Step};

/// The shape of a read or a write, into which each use puts its address and data.
#[derive(Clone, Copy)]
pub struct Cycle {
    steps: [Step; MAX_STEPS],
    /// The lines that a cycle sets. The others keep their levels.
    owned: u16,
}

#[derive(Clone, Copy)]
pub struct Cycles {
    pub read: Cycle,
    pub write: Cycle,
}

/// Levels of the strobe and direction lines: around the strobe, during it, and between cycles.
struct Phases {
    around: u16,
    strobe: u16,
    idle: u16,
}

impl Cycles {
    /// CE frames the cycle, and RD or WR low is the strobe.
    pub fn intel_8080(timing: &ParallelTiming) -> Self {
        use t6963c::{CD, CE, RD, WR};
        let phases = |strobe| Phases { around: RD | WR, strobe, idle: CE | RD | WR };
        Self::new(timing, CE | RD | WR | CD, &phases(WR), &phases(RD))
    }

    /// R/W gives the direction, and E high is the strobe.
    pub fn motorola_6800(timing: &ParallelTiming) -> Self {
        use ks0108::{CS1, CS2, CS3, DI, E, RW};
        let phases = |around| Phases { around, strobe: around | E, idle: around };
        Self::new(timing, E | RW | DI | CS1 | CS2 | CS3, &phases(RW), &phases(0))
    }

    fn new(timing: &ParallelTiming, control: u16, read: &Phases, write: &Phases) -> Self {
        let setup = timing.address_setup;
        // What the strobe's length and the next cycle's set-up leave of the recovery and cycle times.
        let rest = |pulse: u32| {
            let gap = timing.recovery.max(timing.cycle.saturating_sub(pulse));
            gap.saturating_sub(setup)
        };
        let step =
            |levels, drive_data, hold_ns| Step { levels, drive_data, hold_ns, sample: false };
        let owned = control | DATA_LINES;

        let pulse = timing.pulse.max(timing.data_setup.saturating_sub(setup));
        let hold = timing.address_hold.max(timing.data_hold);
        let write = [
            step(write.around, true, setup),
            step(write.strobe, true, pulse),
            step(write.around, true, hold),
            step(write.idle, true, rest(pulse).saturating_sub(hold)),
        ];

        // The sample falls at the access limit, so a module that is slower than its sheet fails.
        let pulse = timing.pulse.max(timing.access);
        let tail = timing.address_hold.max(timing.release).max(rest(pulse));
        let read = [
            step(read.around, false, setup),
            Step { sample: true, ..step(read.strobe, false, timing.access) },
            step(read.strobe, false, pulse - timing.access),
            step(read.idle, false, tail),
        ];
        Self { read: Cycle { steps: read, owned }, write: Cycle { steps: write, owned } }
    }
}

impl<P: Port> Bus<P> {
    /// Plays one cycle. `lines` holds its address lines and, for a write, its data.
    pub fn cycle(&mut self, cycle: &Cycle, lines: u16) -> u8 {
        let common = self.levels & !cycle.owned | lines;
        self.play(&cycle.steps.map(|step| Step { levels: step.levels | common, ..step }))
    }
}
