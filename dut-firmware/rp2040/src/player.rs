//! Plays steps on the bus lines with PIO, exact to the tick.
//!
//! A whole cycle waits in the state machine before it starts, so a slow flash read cannot stretch it.

use hal::gpio::{DynPinId, FunctionPio0, Pin, PullNone};
use hal::pac::{self, PIO0};
use hal::pio::{PIO, PIOBuilder, PIOExt, Rx, SM0, SM1, Tx};
use lcdrig_core::{MAX_STEPS, Step};
use lcdrig_protocol::pico::{FIRST_LINE, LINES, MIN_STEP_TICKS, SAMPLE_LAG_TICKS};
use pio::{Assembler, InSource, JmpCondition, OutDestination, Program, WaitSource};
use rp2040_hal as hal;

use crate::{SparePin, assign};

const LEVEL_MASK: u32 = (1 << LINES) - 1;
/// A step is one word: the levels, then this many bits of extra ticks.
const HOLD_BITS: u8 = 32 - LINES;
const START_FLAG: u8 = 0;

type Listing = Program<{ pio::RP2040_MAX_PROGRAM_SIZE }>;

/// Five steps of four instructions. The first waits in the shift register and the others in the
/// FIFO. The last four each sample a byte, and the word that those fill signals the end.
fn cycle_program() -> Listing {
    let mut program = Assembler::new();
    program.pull(false, true);
    program.wait(1, WaitSource::IRQ, START_FLAG, false);
    for step in 0..MAX_STEPS {
        let mut hold = program.label();
        program.out(OutDestination::PINS, LINES);
        program.out(OutDestination::X, HOLD_BITS);
        program.bind(&mut hold);
        program.jmp(JmpCondition::XDecNonZero, &mut hold);
        if step == 0 { program.nop() } else { program.r#in(InSource::PINS, 8) }
    }
    program.assemble_program()
}

/// Sets the lines' directions from each word, and answers when they stand.
fn direction_program() -> Listing {
    let mut program = Assembler::new();
    program.pull(false, true);
    program.out(OutDestination::PINDIRS, LINES);
    program.push(false, true);
    program.assemble_program()
}

pub struct Player {
    pio: PIO<PIO0>,
    cycles: (Rx<(PIO0, SM0)>, Tx<(PIO0, SM0)>),
    directions: (Rx<(PIO0, SM1)>, Tx<(PIO0, SM1)>),
    _lines: [Pin<DynPinId, FunctionPio0, PullNone>; LINES as usize],
}

impl Player {
    /// Every line starts as an input.
    pub fn new(device: PIO0, lines: [SparePin; LINES as usize], resets: &mut pac::RESETS) -> Self {
        assert!(lines.iter().map(|pin| pin.id().num).eq(FIRST_LINE..FIRST_LINE + LINES));
        let (mut pio, sm0, sm1, _, _) = device.split(resets);
        let mut builder = |program| {
            let installed = pio.install(&program).expect("both programs fit");
            PIOBuilder::from_installed_program(installed)
                .out_pins(FIRST_LINE, LINES)
                .in_pin_base(FIRST_LINE)
        };
        let (machine, rx, tx) = builder(cycle_program()).autopull(true).autopush(true).build(sm0);
        machine.start();
        let (machine, direction_rx, direction_tx) = builder(direction_program()).build(sm1);
        machine.start();
        Self {
            pio,
            cycles: (rx, tx),
            directions: (direction_rx, direction_tx),
            _lines: lines.map(assign),
        }
    }

    pub fn set_outputs(&mut self, lines: u16) {
        self.directions.1.write(lines.into());
        while self.directions.0.read().is_none() {}
    }

    /// A short list is filled up with its last levels.
    pub fn play(&mut self, steps: &[Step], flip: u16) -> u8 {
        let (mut levels, mut sample_shift) = (0, 0);
        for index in 0..MAX_STEPS {
            let mut extra_ticks = 0;
            if let Some(step) = steps.get(index) {
                levels = u32::from(step.levels ^ flip) & LEVEL_MASK;
                extra_ticks = step.ticks - MIN_STEP_TICKS;
                if step.sample {
                    extra_ticks += SAMPLE_LAG_TICKS;
                    sample_shift = 8 * index.saturating_sub(1);
                }
            }
            // The longest step, a millisecond, is several times any that the host asks for.
            while !self.cycles.1.write(extra_ticks << LINES | levels) {}
        }
        self.pio.force_irq(1 << START_FLAG);
        loop {
            if let Some(samples) = self.cycles.0.read() {
                return (samples >> sample_shift) as u8;
            }
        }
    }
}
