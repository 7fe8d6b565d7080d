//! The 8080 and 6800 cycles. They differ only in which lines make the strobe.
//!
//! Cycles sit at the corner of their timing: written data is valid only for its set-up and hold
//! times and inverted outside them, and a read samples at the access limit. So a module that needs
//! more than its sheet allows fails.

use lcdrig_protocol::pico::{EIGHTH_CONTROL, TICK_NS};
use lcdrig_protocol::{DATA_LINES, ParallelTiming, RAW_READ, Repeated, ks0108, t6963c};

use super::{Bus, MIN_STEP_NS};
use crate::{Port, Step, Waveform};

/// The shape of a read or a write. Each step's levels are XORed with a use's address and data.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub(super) waveform: Waveform,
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
        let owned = DATA_LINES | CE | RD | WR | CD;
        Self {
            read: read(timing, owned, &phases(WR)),
            write: write(timing, owned, &phases(RD), CD),
        }
    }

    /// R/W gives the direction, and E high is the strobe.
    pub fn motorola_6800(timing: &ParallelTiming) -> Self {
        use ks0108::{CS1, CS2, CS3, CS4, DI, E, RW};
        let phases = |around| Phases { around, strobe: around | E, idle: around };
        let owned = DATA_LINES | E | RW | DI | CS1 | CS2 | CS3 | CS4;
        Self { read: read(timing, owned, &phases(RW)), write: write(timing, owned, &phases(0), DI) }
    }
}

/// What a strobe and the next cycle's set-up leave of the recovery and cycle times.
fn rest(timing: &ParallelTiming, pulse: u32) -> u32 {
    timing.recovery.max(timing.cycle.saturating_sub(pulse)).saturating_sub(timing.address_setup)
}

/// The part of a strobe outside `part`. Each step is rounded up to a tick, and the two together
/// must be rounded only once.
fn remainder(pulse: u32, part: u32) -> u32 {
    pulse.div_ceil(TICK_NS).saturating_sub(part.div_ceil(TICK_NS)) * TICK_NS
}

fn read(timing: &ParallelTiming, owned: u16, phases: &Phases) -> Cycle {
    let step = |levels, hold_ns| Step::new(levels, false, hold_ns);
    let pulse = timing.pulse.max(timing.access);
    let after_sample = remainder(pulse, timing.access);
    let until_released = timing.address_hold.max(timing.release);
    let tail = until_released.max(rest(timing, pulse));
    let steps = [
        Some(step(phases.around, timing.address_setup)),
        Some(step(phases.strobe, timing.access).sampling()),
        (after_sample > 0).then(|| step(phases.strobe, after_sample)),
        Some(step(phases.idle, tail)),
    ];
    let waveform = Waveform::new(steps.into_iter().flatten()).needing_at_end(until_released);
    Cycle { waveform, owned }
}

fn write(timing: &ParallelTiming, owned: u16, phases: &Phases, register_line: u16) -> Cycle {
    let step = |levels, hold_ns| Step::new(levels, true, hold_ns);
    let (setup, pulse) = (timing.address_setup, timing.pulse);
    // The data arrives before the strobe, with it, or within it, but never less than a step after its start.
    let early = timing.data_setup.saturating_sub(pulse);
    let late = Some(remainder(pulse, timing.data_setup)).filter(|&late| late >= MIN_STEP_NS);
    let hold = timing.address_hold.max(timing.data_hold);
    let steps = [
        (early == 0 || setup > early).then(|| step(phases.around ^ DATA_LINES, setup - early)),
        (early > setup).then(|| step(phases.around ^ register_line, early - setup)),
        (early > 0).then(|| step(phases.around, early.min(setup))),
        late.map(|late| step(phases.strobe ^ DATA_LINES, late)),
        Some(step(phases.strobe, pulse.saturating_sub(late.unwrap_or(0)))),
        Some(step(phases.around, hold)),
        Some(step(
            phases.idle ^ DATA_LINES ^ register_line,
            rest(timing, pulse).saturating_sub(hold),
        )),
    ];
    Cycle { waveform: Waveform::new(steps.into_iter().flatten()), owned }
}

impl<P: Port> Bus<P> {
    /// Plays one cycle. `lines` holds its address lines and, for a write, its data.
    pub fn cycle(&mut self, cycle: &Cycle, lines: u16) -> u8 {
        self.play_waveform(&cycle.waveform, self.with_others(cycle, lines))
    }

    /// With the levels of the lines that the cycle leaves alone.
    #[inline(always)]
    pub(super) fn with_others(&self, cycle: &Cycle, lines: u16) -> u16 {
        self.levels & !cycle.owned | lines
    }

    /// Returns how many bytes were read.
    pub fn raw(&mut self, cycles: &Cycles, list: &[u8], pause_us: u16, bytes: &mut [u8]) -> usize {
        let (mut count, kept) = (0, self.levels & EIGHTH_CONTROL);
        for &lines in list.as_chunks().0 {
            let lines = u16::from_le_bytes(lines);
            if lines & RAW_READ == 0 {
                self.cycle(&cycles.write, lines | kept);
            } else if let Some(byte) = bytes.get_mut(count) {
                self.precharge(lines as u8);
                *byte = self.cycle(&cycles.read, lines & !(RAW_READ | DATA_LINES) | kept);
                count += 1;
            }
            self.port.pause(pause_us.into());
        }
        count
    }

    /// The random rests keep an observer's sampling from locking to the cycles.
    pub fn repeat(&mut self, cycle: &Cycle, lines: u16, micros: u32) -> Repeated {
        const DITHER_TICKS: u32 = 128;
        let (started, mut random) = (self.port.micros(), 0x2545_F491_u32);
        let mut done = Repeated { cycles: 0, micros: 0 };
        while done.micros < micros {
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let waveform = cycle.waveform.lengthened((random >> 16) % DITHER_TICKS);
            self.cycle(&Cycle { waveform, ..*cycle }, lines);
            done = Repeated {
                cycles: done.cycles + 1,
                micros: self.port.micros().wrapping_sub(started),
            };
        }
        done
    }
}
